"""What an estimator needs to know of g = (y(1)² − y(0)²)/2 + τS − Δ(τ), for one way of observing a mode.

Everything is at unit horizon and linear in y(0)², so one call serves a group of `count` equal modes whose squared
starts sum to `start2`.
"""

from functools import lru_cache

import numpy as np

from fsplse.fou import trapezoid
from fsplse.fou.compensator import compensator
from fsplse.fou.covariance import end_variance, mean_decay, mean_energy
from fsplse.fou.law import mode_law
from fsplse.numerics import Array
from fsplse.numerics.interpolation import PanelTable

HURST_RANGE = (0.01, 0.99)  # where a fitted H may lie
_LATTICE = np.linspace(*HURST_RANGE, 41)
_EXACT_STEPS = 2048


class Continuous:
    def __init__(self, hurst: float) -> None:
        self._hurst = hurst
        self._free, self._started = (PanelTable(build, 0.25, 5) for build in (self._build_free, self._build_started))

    def _parts(self, u: Array, started: bool) -> Array:
        tau = np.expm1(u)
        forms = mode_law(tau, self._hurst, True).forms(tau, np.ones_like(tau), tau, np.full_like(tau, 0.5))
        return forms.cumulant_parts()[started]

    def _build_free(self, u: Array, _: Array) -> Array:
        tau = np.expm1(u)
        sensitivity = mean_energy(tau, self._hurst) - compensator(tau, self._hurst)[1]
        return np.log([*self._parts(u, False), sensitivity]).T[:, :, None]

    def _build_started(self, u: Array, _: Array) -> Array:
        return np.log(self._parts(u, True)).T[:, :, None]

    def compensator(self, tau: Array, count: Array, start2: Array) -> tuple[Array, Array]:
        """Δ and its slope in τ."""
        value, slope = compensator(tau, self._hurst)
        return count * value, count * slope

    def spread(self, tau: Array, count: Array, start2: Array) -> tuple[Array, Array, Array]:
        """The second to fourth cumulants of g, the slope of the second in τ, and E dg/dτ."""
        u = np.log1p(tau)
        logs, slopes = self._free.with_slope(u)
        values = count * np.exp(logs)
        cumulants, variance_slope, sensitivity = values[:3], values[0] * slopes[0], values[3]
        started = np.broadcast_to(start2, tau.shape) > 0
        if started.any():
            squares = np.broadcast_to(start2, tau.shape)[started]
            logs, slopes = self._started.with_slope(u[started])
            added = squares * np.exp(logs)
            cumulants[:, started] += added
            variance_slope[started] += added[0] * slopes[0]
            sensitivity[started] += squares * mean_decay(tau[started])
        return cumulants, variance_slope / (1 + tau), sensitivity

    def log_cumulants(self, u: Array) -> tuple[Array, Array]:
        """At u = log(1 + τ): for a zero start, and for each unit of y(0)²."""
        return self._free(u)[:3], self._started(u)


@lru_cache(maxsize=128)
def continuous(hurst: float) -> Continuous:
    return Continuous(hurst)


class _GridTables:
    """Logarithms as functions of log(1 + τ), with a column for each H."""

    def __init__(self, hursts: tuple[float, ...], steps: int) -> None:
        self._hursts, self._steps = hursts, steps
        self.compensator = PanelTable(self._build_compensator, 0.5, 10, len(hursts))
        self.spread = PanelTable(self._build_spread, 0.5, 5, len(hursts))

    def _build_compensator(self, u: Array, columns: Array) -> Array:
        tau, hursts = np.expm1(u), [self._hursts[column] for column in columns]
        values = [end_variance(tau, h) / 2 + tau * trapezoid.mean_trapezoid_energy(tau, h, self._steps) for h in hursts]
        return np.log(values).T[:, None]

    def _build_spread(self, u: Array, columns: Array) -> Array:
        return np.stack([self._spread(u, column) for column in columns], axis=2)

    def _spread(self, u: Array, column: int) -> Array:
        tau, hurst, steps = np.expm1(u), self._hursts[column], self._steps
        free, started = continuous(hurst).log_cumulants(u)
        if steps <= _EXACT_STEPS:
            variance, added = np.array([trapezoid.variances(t, hurst, steps) for t in tau]).T
        else:
            variance = np.exp(free[0]) + [trapezoid.excess_variance(t, hurst, steps) for t in tau]
            short = np.maximum(tau * _EXACT_STEPS / steps, 0.01)  # the same μh on fewer steps
            added = np.array([trapezoid.variances(t, hurst, _EXACT_STEPS)[1] for t in short])
            added *= np.exp(started[0] - continuous(hurst).log_cumulants(np.log1p(short))[1][0])
        # Skewness only shifts an interval. It is taken as the continuous one, or that of χ²(steps) if greater.
        skewness = (np.exp(4 * free[1] - 6 * free[0]) + (8 / steps) ** 2) ** 0.25
        logs, slopes = self.compensator.with_slope(u, column)
        sensitivity = trapezoid.mean_trapezoid_energy(tau, hurst, steps) - np.exp(logs[0]) * slopes[0] / (1 + tau)
        kurtosis = np.exp(free[2] - 2 * free[0]) + 1.5 * (skewness**2 - np.exp(2 * free[1] - 3 * free[0]))
        cumulants = variance, skewness * variance**1.5, kurtosis * variance**2
        return np.log([*cumulants, *added * np.exp(started - started[0]), sensitivity]).T


_grid_tables = lru_cache(maxsize=32)(_GridTables)


class Grid:
    """Observation on equal steps. An array of H, one for each row, is served by interpolation between fixed values."""

    def __init__(self, hurst: Array | float, steps: int) -> None:
        self._steps = steps
        self._stencil: list[tuple[Array | int, Array | float]] = [(0, 1.0)]
        if np.ndim(hurst) == 0:
            self._tables = _grid_tables((float(hurst),), steps)
            return
        self._tables = _grid_tables(tuple(_LATTICE), steps)
        place = (np.asarray(hurst)[:, None] - _LATTICE[0]) / (_LATTICE[1] - _LATTICE[0])
        first = np.clip(place.astype(int) - 1, 0, len(_LATTICE) - 4)
        self._stencil = [
            (first + i, np.prod([(place - first - j) / (i - j) for j in range(4) if j != i], axis=0)) for i in range(4)
        ]

    def _look_up(self, table: PanelTable, tau: Array) -> tuple[Array, Array]:
        u = np.log1p(tau)
        logs, slopes = sum(weight * np.array(table.with_slope(u, column)) for column, weight in self._stencil)  # type: ignore[misc]
        values = np.exp(logs)
        return values, values * slopes / (1 + tau)

    def compensator(self, tau: Array, count: Array, start2: Array) -> tuple[Array, Array]:
        (value,), (slope,) = self._look_up(self._tables.compensator, tau)
        if not start2.any():
            return count * value, count * slope
        added, added_slope, _ = trapezoid.start_terms(tau, self._steps)
        return count * value + start2 * added, count * slope + start2 * added_slope

    def spread(self, tau: Array, count: Array, start2: Array) -> tuple[Array, Array, Array]:
        values, slopes = self._look_up(self._tables.spread, tau)
        left = start2 * np.exp(-2 * tau / self._steps)
        variance_slope = count * slopes[0] + left * (slopes[3] - 2 * values[3] / self._steps)
        sensitivity = count * values[6] + start2 * trapezoid.start_terms(tau, self._steps)[2]
        return count * values[:3] + left * values[3:6], variance_slope, sensitivity


def scheme(hurst: Array | float, steps: int) -> Continuous | Grid:
    """0 steps is continuous observation."""
    return Grid(hurst, steps) if steps else continuous(float(hurst))
