"""What is removed from each series before it is fitted: its least-squares fit, where it is observed, on

    1, t, …    and    cos(2πjt/P), sin(2πjt/P)  for each period P, with j = 1…4, or up to 12 if P is at most 24 steps.

A shift in time maps that space to itself, and so does the filter y[t + 1] − φy[t].
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fsplse.numerics import Array
from fsplse.numerics.matrices import orthonormal

TREND, SEASON = "trend", "season"
REMOVALS = ("mean", TREND, SEASON)


def is_removable(period: float, times: int) -> bool:
    """Whether a cycle of so many steps can be seen, and recurs. Two calendar years may fall short of two mean ones."""
    return 2 <= period <= 0.505 * times


@dataclass(frozen=True)
class RemovedTerms:
    degree: int = 0  # of the polynomial
    periods: tuple[float, ...] = ()  # in steps

    @property
    def is_mean(self) -> bool:
        """Whether it is the constant alone."""
        return not (self.degree or self.periods)

    @lru_cache(maxsize=2)  # noqa: B019
    def basis(self, times: int) -> Array:
        """Orthonormal columns."""
        index = np.arange(times)
        columns = [(index / index[-1] - 0.5) ** power for power in range(self.degree + 1)]
        for period in self.periods:
            for harmonic in range(1, min(int(period / 2 + 1e-9), 12 if period <= 24 else 4) + 1):
                columns += [wave(2 * np.pi * harmonic * index / period) for wave in (np.cos, np.sin)]
        return orthonormal(np.column_stack(columns))

    def residuals(self, values: Array) -> Array:
        """Of values shaped (series, time), with NaN where they are missing."""
        basis = self.basis(values.shape[1])
        result = values - values @ basis @ basis.T
        for row in np.flatnonzero(np.isnan(result[:, 0])):
            seen = ~np.isnan(values[row])
            result[row] = values[row] - basis @ np.linalg.lstsq(basis[seen], values[row, seen], rcond=1e-8)[0]
        return result


MEAN_ALONE = RemovedTerms()
