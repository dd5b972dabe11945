"""What is removed from each series before it is fitted: its least-squares fit, where it is observed, on

    1, t, …    and    cos(2πjt/P), sin(2πjt/P)  for each period P, with j = 1…4, or up to 12 if P is at most 24 steps.

A shift in time maps that space to itself, and so does the filter y[t + 1] − φy[t]. Any covariates x are removed too:
from a filtered series, both x[t + 1] and x[t].
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fsplse.numerics import Array
from fsplse.numerics.matrices import orthonormal

REMOVALS = MEAN, TREND, SEASON = "mean", "trend", "season"
MOST_TERMS = 200  # The likelihood's memory grows as their square.


def is_removable(period: float, times: int) -> bool:
    """Whether a cycle of so many steps can be seen, and recurs. Two calendar years may fall short of two mean ones."""
    return 2 <= period <= 0.505 * times


@dataclass(frozen=True)
class RemovedTerms:
    degree: int = 0  # of the polynomial
    periods: tuple[float, ...] = ()  # in steps
    covariates: tuple[tuple[float, ...], ...] = ()  # each at every time

    @property
    def is_mean(self) -> bool:
        """Whether it is the constant alone."""
        return not (self.degree or self.periods or self.covariates)

    @property
    def _waves(self) -> list[tuple[int, float]]:
        """Each harmonic, with its period."""
        tops = (min(int(period / 2 + 1e-9), 12 if period <= 24 else 4) for period in self.periods)
        return [(j, period) for period, top in zip(self.periods, tops, strict=True) for j in range(1, top + 1)]

    @property
    def size(self) -> int:
        """The most columns that its basis can have."""
        return self.degree + 1 + 2 * len(self._waves) + 2 * len(self.covariates)

    def at_steps(self, steps: Array, times: int) -> list[Array]:
        """Powers of t/(times − 1) − ½, and then waves, for a record of so many times. The steps may lie beyond it."""
        columns = [(steps / (times - 1) - 0.5) ** power for power in range(self.degree + 1)]
        for harmonic, period in self._waves:
            columns += [wave(2 * np.pi * harmonic * steps / period) for wave in (np.cos, np.sin)]
        return columns

    def columns(self, times: int) -> Array:
        """Those, and then the covariates. A piece of a long record has no covariates."""
        columns = self.at_steps(np.arange(times), times)
        for own in map(np.array, self.covariates):
            columns += {0: [own], 1: [own[1:], own[:-1]]}.get(len(own) - times, [])
        return np.column_stack(columns)

    @lru_cache(maxsize=2)  # noqa: B019
    def basis(self, times: int) -> Array:
        """Orthonormal columns with the same span."""
        return orthonormal(self.columns(times))

    def coefficients(self, values: Array) -> Array:
        """Of the `columns`, for values shaped (series, time) with NaN where they are missing."""
        columns = self.columns(values.shape[1])
        result = values @ np.linalg.pinv(columns, rcond=1e-8).T
        for row in np.flatnonzero(np.isnan(result[:, 0])):
            seen = ~np.isnan(values[row])
            result[row] = np.linalg.lstsq(columns[seen], values[row, seen], rcond=1e-8)[0]
        return result

    def residuals(self, values: Array) -> Array:
        """What they leave of such values."""
        return values - self.coefficients(values) @ self.columns(values.shape[1]).T


MEAN_ALONE = RemovedTerms()
