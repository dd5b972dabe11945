"""The quantiles, standard deviation and mean slope of an estimating function G(ℓ) = Σ αₖgₖ, when ℓ is the truth.

They are tabulated in log ℓ, once for all runs, with a column for each number of modes. The cost of an exact interval
then does not grow with the modes.
"""

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from fsplse.estimators.contract import Task
from fsplse.estimators.known import Known
from fsplse.numerics import Array
from fsplse.numerics.interpolation import PanelTable
from fsplse.numerics.inversion import FormSums, split_dominant
from fsplse.numerics.roots import STRAIGHT_BELOW


class _TabulatedSpread(NamedTuple):
    """Of G(ℓ) when ℓ is the truth."""

    low: Array  # the quantiles, in standard deviations
    high: Array
    log_sd: Array
    log_mean_slope: Array


class SpreadTables(ABC):
    """At unit horizon and unit noise: `start` is y(0), and mode k has τ = horizon·(ℓ·alpha[k] + beta[k])."""

    def __init__(self, known: Known, horizon: float, start: Array, counts: Array, confidence: float | None) -> None:
        assert known.hurst is not None
        self._alpha, self._beta, self._hurst = known.alpha, known.beta, known.hurst
        self._horizon, self._start, self._counts, self._confidence = horizon, start, counts, confidence
        self._spread = PanelTable(self._build_spread, 1.5, 5, len(counts))
        fastest = np.maximum.accumulate(known.alpha)[counts - 1]
        self.unit = np.divide(1, horizon * fastest, out=np.full(len(counts), np.inf), where=fastest > 0)

    def _tau(self, drift: Array | float, modes: slice | Array) -> Array:
        return self._horizon * (drift * self._alpha[modes] + self._beta[modes])

    @abstractmethod
    def _moments(self, tau: Array, start: Array) -> tuple[Array, Array]:
        """Each g's cumulants from the second to the fourth, shaped (cumulant, mode), and its mean slope in τ."""

    @abstractmethod
    def _sums(self, mode: Array, tau: Array, owner: Array, pooled: Array) -> FormSums:
        """The laws of G, from the modes that enter exactly and the others' cumulants."""

    def _split(self, cumulants: Array, tau: Array) -> tuple[Array, Array]:
        return split_dominant(cumulants)

    def _build_spread(self, x: Array, columns: Array) -> Array:
        assert self._confidence is not None
        counts = self._counts[columns]
        modes = slice(counts[-1])
        alpha = self._alpha[modes]
        heads, pooled, slopes, taus = [], [], [], []
        for drift in np.exp(x):
            tau = self._tau(drift, modes)
            own, sensitivity = self._moments(tau, self._start[modes])
            cumulants = np.multiply(own, [alpha**2, alpha**3, alpha**4])
            slopes.append(self._horizon * np.cumsum(alpha**2 * sensitivity)[counts - 1])
            for count in counts:
                head, rest = self._split(cumulants[:, :count], tau)
                heads.append(head)
                pooled.append(rest)
                taus.append(tau[head])
        owner = np.repeat(np.arange(len(heads)), [len(head) for head in heads])
        sums = self._sums(np.concatenate(heads), np.concatenate(taus), owner, np.array(pooled).T)
        low, high = (sums.quantile((1 + side * self._confidence) / 2) / sums.sd for side in (-1, 1))
        values = _TabulatedSpread(low, high, np.log(sums.sd), np.log(np.concatenate(slopes)))
        return np.reshape(values, (len(values), len(x), -1)).swapaxes(0, 1)

    def _spread_at(self, drift: Array, column: Array) -> tuple[_TabulatedSpread, _TabulatedSpread]:
        """The values, and their slopes in ℓ."""
        floor = STRAIGHT_BELOW * self.unit[column]
        values, slopes = self._spread.with_slope(np.log(np.maximum(drift, floor)), column)
        return _TabulatedSpread(*values), _TabulatedSpread(
            *np.where(drift > floor, slopes / np.maximum(drift, floor), 0)
        )

    def std_error(self, drift: Array, column: Array) -> Array:
        """sd G / E G′ when `drift` is the truth."""
        values, _ = self._spread_at(drift, column)
        return np.exp(values.log_sd - values.log_mean_slope)

    def quantile(self, upper: bool, drift: Array, column: Array) -> tuple[Array, Array]:
        """The upper or the lower quantile of G(drift) when `drift` is the truth, and its slope."""
        values, slopes = self._spread_at(drift, column)
        sd, (z, z_slope) = np.exp(values.log_sd), (values.high, slopes.high) if upper else (values.low, slopes.low)
        return z * sd, (z_slope + z * slopes.log_sd) * sd


T = TypeVar("T", bound=SpreadTables)


class TablesByStart(Generic[T]):
    """The tables' quantiles depend on the start, so they are kept for as long as the blocks share it."""

    def __init__(self, task: Task, kind: type[T]) -> None:
        self.task, self.variance_unit = task, task.known.variance_unit(task.horizon)
        self._start, self._kind = np.empty(0), kind

    def tables(self, start: Array) -> T:
        """For a start in the user's units."""
        if not np.array_equal(start, self._start):
            task, self._start = self.task, start.copy()
            unit_start = start / np.sqrt(self.variance_unit)
            self._tables = self._kind(task.known, task.horizon, unit_start, task.counts, task.settings.confidence)
        return self._tables
