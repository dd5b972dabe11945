"""One mode's estimating function when it is seen on equal steps, at unit horizon:

    g(τ) = y(1)²/2 + τS − Δₙ(τ),

where S is the trapezoid rule for ∫y² on n steps, and Δₙ is the exact mean of the terms before it given y(0). So g keeps
mean 0 at any step, and tends to the paper's as n grows. The term of y(0) itself is left out of both S and Δₙ: it would
cancel, and take with it the digits of a mode that forgets a large start within a step. `trapezoid` has the exact
moments; here they are tabulated.
"""

from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from fsplse.fou import HURST_RANGE, trapezoid
from fsplse.fou.compensator import Compensator
from fsplse.fou.covariance import end_variance
from fsplse.fou.estimating_function import EstimatingFunction, Spread, continuous_function
from fsplse.numerics import Array
from fsplse.numerics.interpolation import PanelTable
from fsplse.numerics.quadratic import Cumulants

_HURST_LATTICE = np.linspace(*HURST_RANGE, 41)
_EXACT_STEPS = 2048  # With more steps, the variance is the continuous one plus a correction.


class _Tabulated(NamedTuple):
    """The `start_` quantities are for each unit of y(h)², the square of the start after one step's decay."""

    variance: Array
    start_variance: Array
    third: Array
    fourth: Array
    start_third: Array
    start_fourth: Array
    sensitivity: Array


class _GridTables:
    """Logarithms as functions of u = log(1 + τ), with a column for each H."""

    def __init__(self, hursts: tuple[float, ...], steps: int) -> None:
        self._hursts, self._steps = hursts, steps
        self.compensator = PanelTable(self._build_compensator, width=0.5, size=10, columns=len(hursts))
        self.spread = PanelTable(self._build_spread, width=0.5, size=5, columns=len(hursts))

    def _build_compensator(self, u: Array, columns: Array) -> Array:
        tau, hursts = np.expm1(u), [self._hursts[column] for column in columns]
        values = [end_variance(tau, h) / 2 + tau * trapezoid.mean_trapezoid_energy(tau, h, self._steps) for h in hursts]
        return np.log(values).T[:, None]

    def _build_spread(self, u: Array, columns: Array) -> Array:
        return np.stack([np.log(self._moments(u, column)).T for column in columns], axis=2)

    def _moments(self, u: Array, column: int) -> _Tabulated:
        tau, hurst, steps = np.expm1(u), self._hursts[column], self._steps
        variance, start_variance = self._variances(u, hurst)
        log_free, log_started = continuous_function(hurst).log_cumulants(u)

        # The shape only shifts an interval. The skewness is the continuous one, or that of χ²(steps) if greater.
        continuous_skewness2 = np.exp(2 * log_free.third - 3 * log_free.variance)
        skewness = (continuous_skewness2**2 + (8 / steps) ** 2) ** 0.25
        kurtosis = np.exp(log_free.fourth - 2 * log_free.variance) + 1.5 * (skewness**2 - continuous_skewness2)

        (log_compensator,), (log_slope,) = self.compensator.with_slope(u, column)
        compensator_slope = np.exp(log_compensator) * log_slope / (1 + tau)
        return _Tabulated(
            variance=variance,
            third=skewness * variance**1.5,
            fourth=kurtosis * variance**2,
            start_variance=start_variance,
            start_third=start_variance * np.exp(log_started.third - log_started.variance),
            start_fourth=start_variance * np.exp(log_started.fourth - log_started.variance),
            sensitivity=trapezoid.mean_trapezoid_energy(tau, hurst, steps) - compensator_slope,
        )

    def _variances(self, u: Array, hurst: float) -> tuple[Array, Array]:
        tau, steps, continuous = np.expm1(u), self._steps, continuous_function(hurst)
        if steps <= _EXACT_STEPS:
            from_zero, from_start = np.array([trapezoid.variances(t, hurst, steps) for t in tau]).T
            return from_zero, from_start
        log_free, log_started = continuous.log_cumulants(u)
        from_zero = np.exp(log_free.variance) + [trapezoid.excess_variance(t, hurst, steps) for t in tau]
        short = np.maximum(tau * _EXACT_STEPS / steps, 0.01)  # the same μh on fewer steps
        _, log_short_started = continuous.log_cumulants(np.log1p(short))
        from_start = np.array([trapezoid.variances(t, hurst, _EXACT_STEPS).from_start for t in short])
        return from_zero, from_start * np.exp(log_started.variance - log_short_started.variance)


_tables = lru_cache(maxsize=32)(_GridTables)


class GridFunction(EstimatingFunction):
    """An `EstimatingFunction`. An array of H, one for each row of τ, is served by cubics through fixed values of H."""

    def __init__(self, hurst: Array | float, steps: int) -> None:
        self._steps = steps
        self._stencil: list[tuple[Array, Array]] = []  # columns and their weights
        if np.ndim(hurst) == 0:
            self._tables = _tables((float(hurst),), steps)
            return
        self._tables = _tables(tuple(_HURST_LATTICE), steps)
        place = (np.asarray(hurst)[:, None] - _HURST_LATTICE[0]) / (_HURST_LATTICE[1] - _HURST_LATTICE[0])
        first = np.clip(place.astype(int) - 1, 0, len(_HURST_LATTICE) - 4)
        self._stencil = [
            (first + i, np.prod([(place - first - j) / (i - j) for j in range(4) if j != i], axis=0)) for i in range(4)
        ]

    def _look_up(self, table: PanelTable, tau: Array) -> tuple[Array, Array]:
        """The quantities, and the slopes in τ of the first two."""
        u = np.log1p(tau)
        if self._stencil:
            parts = [[w * each for each in table.with_slope(u, column, sloped=2)] for column, w in self._stencil]
            logs, slopes = (reduce(np.add, each) for each in zip(*parts, strict=True))
        else:
            logs, slopes = table.with_slope(u, sloped=2)
        values = np.exp(logs)
        return values, values[:2] * slopes / (1 + tau)

    def compensator(self, tau: Array, count: Array, start2: Array) -> Compensator:
        (value,), (slope,) = self._look_up(self._tables.compensator, tau)
        if not start2.any():
            return Compensator(count * value, count * slope)
        start = trapezoid.start_terms(tau, self._steps)
        return Compensator(count * value + start2 * start.compensator, count * slope + start2 * start.compensator_slope)

    def spread(self, tau: Array, count: Array, start2: Array) -> Spread:
        quantities, (slope, start_slope) = self._look_up(self._tables.spread, tau)
        value = _Tabulated(*quantities)
        cumulants = Cumulants(count * value.variance, count * value.third, count * value.fourth)
        if not start2.any():
            return Spread(cumulants, count * slope, count * value.sensitivity)
        left = start2 * np.exp(-2 * tau / self._steps)
        added = (value.start_variance, value.start_third, value.start_fourth)
        return Spread(
            Cumulants(*(own + left * more for own, more in zip(cumulants, added, strict=True))),
            count * slope + left * (start_slope - 2 * value.start_variance / self._steps),
            count * value.sensitivity + start2 * trapezoid.start_terms(tau, self._steps).sensitivity,
        )
