"""The moments of one mode's estimating function (Kříž and Šnupárková), at unit horizon:

    g(τ) = (y(1)² − y(0)²)/2 + τS − Δ(τ),    S = ∫y².

At the true τ it has mean 0. Its cumulants and its sensitivity E dg/dτ = E S − Δ′(τ) are linear in y(0)², so one call
serves a group of `count` equal modes whose squared starts sum to `start2`. This module has continuous observation, and
`on_a_grid` the trapezoid rule.
"""

from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from fsplse.fou.compensator import Compensator, compensator
from fsplse.fou.covariance import mean_decay, mean_energy
from fsplse.fou.energy.law import mode_law
from fsplse.numerics import Array
from fsplse.numerics.interpolation import PanelTable
from fsplse.numerics.quadratic import Cumulants

_FIRST_AND_LAST = slice(None, None, 3)  # of the tabulated variance, third and fourth cumulants, and sensitivity


class Spread(NamedTuple):
    """How g varies when τ is the truth."""

    cumulants: Cumulants
    variance_slope: Array  # d(Var g)/dτ
    sensitivity: Array  # E dg/dτ


class EstimatingFunction(Protocol):
    """g for one way of observing a mode. The arguments broadcast to the shape of `tau`, and so do the results."""

    def compensator(self, tau: Array, count: Array, start2: Array) -> Compensator:
        """What gives the group's g mean 0."""

    def spread(self, tau: Array, count: Array, start2: Array) -> Spread:
        """Of the sum of the group's g."""

    def variance_and_sensitivity(self, tau: Array, count: Array, start2: Array) -> tuple[Array, Array]:
        """Those two of the `spread`, which may be quicker to find alone."""
        cumulants, _, sensitivity = self.spread(tau, count, start2)
        return cumulants.variance, sensitivity


class ContinuousFunction(EstimatingFunction):
    """The logarithms of the moments are tabulated in u = log(1 + τ)."""

    def __init__(self, hurst: float) -> None:
        self._hurst = hurst
        self._from_zero = PanelTable(self._build_from_zero, width=0.25, size=5)
        self._from_start = PanelTable(self._build_from_start, width=0.25, size=5)

    def _cumulants(self, tau: Array) -> tuple[Cumulants, Cumulants]:
        law, ones = mode_law(tau, self._hurst, coupled=True), np.ones_like(tau)
        return law.forms(tau, start=ones, on_energy=tau, on_end=ones / 2).cumulant_parts()

    def _build_from_zero(self, u: Array, _: Array) -> Array:
        tau = np.expm1(u)
        from_zero, _from_start = self._cumulants(tau)
        sensitivity = mean_energy(tau, self._hurst) - compensator(tau, self._hurst).slope
        return np.log([*from_zero, sensitivity]).T[:, :, None]

    def _build_from_start(self, u: Array, _: Array) -> Array:
        _from_zero, from_start = self._cumulants(np.expm1(u))
        return np.log(from_start).T[:, :, None]

    def compensator(self, tau: Array, count: Array, start2: Array) -> Compensator:
        value, slope = compensator(tau, self._hurst)
        return Compensator(count * value, count * slope)

    def spread(self, tau: Array, count: Array, start2: Array) -> Spread:
        u = np.log1p(tau)
        logs, (log_variance_slope,) = self._from_zero.with_slope(u, sloped=1)
        variance, third, fourth, sensitivity = count * np.exp(logs)
        cumulants, variance_slope = Cumulants(variance, third, fourth), variance * log_variance_slope
        if start2.any():
            started = np.broadcast_to(start2, tau.shape) > 0
            squares = np.broadcast_to(start2, tau.shape)[started]
            logs, (log_variance_slope,) = self._from_start.with_slope(u[started], sloped=1)
            added = Cumulants(*squares * np.exp(logs))
            for whole, part in zip(cumulants, added, strict=True):
                whole[started] += part
            variance_slope[started] += added.variance * log_variance_slope
            sensitivity[started] += squares * mean_decay(tau[started])
        return Spread(cumulants, variance_slope / (1 + tau), sensitivity)

    def variance_and_sensitivity(self, tau: Array, count: Array, start2: Array) -> tuple[Array, Array]:
        if start2.any():
            return super().variance_and_sensitivity(tau, count, start2)
        variance, sensitivity = count * np.exp(self._from_zero(np.log1p(tau), quantities=_FIRST_AND_LAST))
        return variance, sensitivity

    def log_cumulants(self, u: Array) -> tuple[Cumulants, Cumulants]:
        """At u = log(1 + τ): those from a zero start, and those that each unit of y(0)² adds."""
        *from_zero, _sensitivity = self._from_zero(u)
        return Cumulants(*from_zero), Cumulants(*self._from_start(u))


@lru_cache(maxsize=128)
def continuous_function(hurst: float) -> ContinuousFunction:
    """The one instance for this H, whose tables fill as they are used."""
    return ContinuousFunction(hurst)
