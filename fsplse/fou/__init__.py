"""One fractional Ornstein–Uhlenbeck mode, dx = −μx dt + dB^H.

By self-similarity only τ = μT and H matter. Two scalings are used. `stationary` and `energy.moments` work at unit
rate, on [0, τ]. Everything that other layers call works at unit horizon: y(s) = x(sT)/T^H has rate τ on [0, 1], which
keeps τ = 0 an ordinary case.
"""

from typing import Any

from fsplse.errors import InputError

HURST_RANGE = (0.01, 0.99)  # where a fitted H may lie
MIMICKING_HURST = 0.03  # A second peak counts from here up. Below, a slow mode mimics any nearly white record.
SURE_HURSTS = (1e-6, 0.9999)  # where every law can be computed


def is_at_edge(hurst: Any, within: float = 0.005) -> Any:
    """Of the range in which a fitted H may lie. It takes a number or an array."""
    return (abs(hurst - HURST_RANGE[0]) < within) | (abs(hurst - HURST_RANGE[1]) < within)


def too_extreme(hurst: float) -> InputError:
    """To raise where rounding defeats a computation at this H."""
    remedy = f"Keep it from {SURE_HURSTS[0]:g} to {SURE_HURSTS[1]:g}."
    return InputError(f"`hurst`: {hurst!r} is too close to {round(hurst)} for this setting to be computed. {remedy}")
