"""Plain warnings about a fit to real data."""

from typing import NamedTuple

import numpy as np

from fsplse.estimators.known import known_of
from fsplse.estimators.likelihood.measured.fit import Peaks
from fsplse.fou import is_at_edge
from fsplse.inference.estimates import Estimated, rates_at
from fsplse.model.model import Model
from fsplse.numerics import Array

_FEW_TIMES, _FEW_RELAXATIONS, _ROUGHEST = 100, 10, 0.08
_WHITE_DECAY = 2.0  # μh
_HEAVY = 5.0  # a kurtosis, where the normal law has 3
_MOST_VALUES = 2**20  # that are looked at


class Diagnosis(NamedTuple):
    doubts: list[str]  # why a check of fit that finds nothing is no comfort
    warnings: list[str]
    notes: list[str]


def diagnose(model: Model, values: Array, step: float, estimated: Estimated, found: Peaks | None) -> Diagnosis:
    """`values` are those that were fitted, shaped (mode or site, time)."""
    times, doubts, warnings, notes = values.shape[1], [], [], list[str]()
    if times < _FEW_TIMES:
        warnings.append(
            f"{times} times are few: the data say little, and the intervals and the check of fit are rough."
        )
    if not estimated:
        return Diagnosis([], [*warnings, *filter(None, [_too_fast(values, 0)])], [])
    hurst = model.hurst or estimated["hurst"].estimate
    if model.hurst is None and is_at_edge(hurst):
        doubts.append("H is at the edge of its range")
        end = "upper" if hurst > 0.5 else "lower"
        warnings.append(
            f"H is at the {end} edge of its range, so the model is a misfit or the data say little about H."
        )
    elif hurst < _ROUGHEST:
        warnings.append(f"Below H = {_ROUGHEST} Whittle's approximation weakens, and the intervals may be too narrow.")
    drifts = model.drift_names
    for name, (estimate, low, high) in estimated.items():
        if estimate == 0:
            needed = name in (*drifts[:1], *model.equation.vital_names)
            edge = f"The {name} is at the edge of its range, 0: the data say little about it, or there is none."
            (warnings if needed else notes).append(edge)
            doubts += [f"the {name} is at the edge of its range"] * needed
        elif name in drifts and low == 0:
            notes.append(f"The data say little about the {name}: it cannot be told apart from 0.")
        elif name in drifts and np.isinf(high):
            notes.append(f"The data say little about the {name}: it may be as large as you like.")
    if drifts:
        slowest, fastest = _rates(model, estimated, len(values), found)
        if model.sigma is None and (cause := _too_fast(values, slowest * step)):
            doubts.append("the values say little of the drift")
            warnings.append(cause)
        if fastest * step * (times - 1) < _FEW_RELAXATIONS:
            warnings.append(
                f"The record spans under {_FEW_RELAXATIONS} relaxation times of every mode, so the data say little "
                "about the drift, and its intervals may be too narrow."
            )
    if found:
        for name in (name for name in found.stopped if name not in ("hurst", *drifts)):
            doubts.append(f"the {name} is at the edge of its range")
            warnings.append(
                f"The {name} is at the edge of its range, the most that is tried, so the model is a misfit."
            )
        warnings += _heavy_tails(found)
    return Diagnosis(doubts, warnings, notes)


def _rates(model: Model, estimated: Estimated, count: int, found: Peaks | None) -> tuple[float, float]:
    """The least and the greatest among the fitted modes or patterns."""
    values = {name: each.estimate for name, each in estimated.items()}
    if found:
        rates = found.record.view.equation(values).rates(found.record.view.spanning_modes)
    else:
        rates = rates_at(known_of(model, np.arange(count)), values)
    return float(rates.real.min()), float(rates.real.max())


def _too_fast(values: Array, slowest_decay: float) -> str | None:
    """The fit may explain white noise by an H near 0, and memory by H alone, so the values are asked too."""
    correlation, unrelated = max(map(_lag_one, values[:, :_MOST_VALUES])), np.exp(-_WHITE_DECAY)
    fast = slowest_decay > _WHITE_DECAY
    if correlation < max(unrelated, fast * 3 / np.sqrt(values.shape[1])):
        return (
            "Successive values are nearly unrelated, as in white noise, so they carry no information on the drift. "
            "Sample more finely; or, if the values are noise and not a path, pass --cumulate."
        )
    return (
        f"The fit relaxes within one step, and explains the lag-one correlation of {correlation:.2f} by H alone, so "
        "the data say little about the drift. Sample more finely, or fix H with --hurst H."
        if fast
        else None
    )


def _lag_one(series: Array) -> float:
    changes = np.diff(series)
    changes = changes[~np.isnan(changes)]
    return float(1 - np.mean(changes**2) / (2 * np.nanvar(series) + 1e-300)) if len(changes) else 1.0


def _heavy_tails(found: Peaks) -> list[str]:
    """With the kurtosis κ, a variance's error is √((κ − 1)/2) times that of normal values."""
    record = found.record
    values = record.view.read(record.draws[0])[: max(_MOST_VALUES // record.draws.shape[2], 1)]
    phi = record.phi[: len(values)] if isinstance(record.phi, np.ndarray) else record.phi
    changes = record.bands.residuals(values, phi).reshape(len(values), -1)
    kurtosis = float(np.mean((changes / changes.std(axis=1, keepdims=True)) ** 4))
    if kurtosis < _HEAVY + 6 * np.sqrt(24 / changes.size):
        return []
    return [
        f"The changes have heavy tails (kurtosis {kurtosis:.0f}, against 3 for normal ones), as with floods or spikes. "
        f"σ's interval is then about {np.sqrt((kurtosis - 1) / 2):.1f} times too narrow, and the others may be too."
    ]
