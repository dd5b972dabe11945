"""The peaks of a likelihood, and the intervals that hold them all. L is minus its logarithm, for one run or many.

A slow and rough process can mimic a fast and smooth one, so there are often two peaks, and a search starts in each
kind. A ratio interval is the hull, over every peak, of {θ : L(θ) − least L ≤ allowance}.
"""

from collections.abc import Sequence
from copy import copy
from typing import Protocol

import numpy as np

from fsplse.fou import MIMICKING_HURST
from fsplse.model.coordinates import Coordinates
from fsplse.model.parameters import HURST
from fsplse.numerics import Array
from fsplse.numerics.descent import Local, Surface, descend
from fsplse.numerics.newton import Search
from fsplse.numerics.profile import extremes, reach

APART = 0.05  # in H. On a flat L, peaks that are within an error of each other can still tell different stories.
_SETTLED = 1e-3  # a fall in L, which leaves 0.05 standard errors


class LikelihoodSurface(Surface, Protocol):
    """Its functions are the runs."""

    coordinates: Coordinates


def _is_near(coordinates: Coordinates, points: Array, peak: Local, in_hurst: float = APART) -> Array:
    """Whether each run's point is within a standard error of its peak."""
    gap = points - peak.point
    near = np.einsum("ri,rij,rj->r", gap, peak.curvature, gap) <= 1
    return near & (np.abs(coordinates.named(gap).get(HURST.name, 0)) <= in_hurst)


class _Stopping:
    """It is flat near a peak that is known already, and to which a search would only lead."""

    def __init__(self, surface: LikelihoodSurface, found: Search[Local]) -> None:
        self.lower, self.upper, self.stride = surface.lower, surface.upper, surface.stride
        self._surface, self._found = surface, found

    def at(self, points: Array, functions: Array) -> Local:
        local, peak = self._surface.at(points, functions), self._found.state.take(functions)
        is_near = _is_near(self._surface.coordinates, points, peak, APART / 2) & self._found.converged[functions]
        local.gradient[is_near & (local.value > peak.value) & (local.value < peak.value + 1)] = 0
        return local


def climbs(surface: LikelihoodSurface, starts: Sequence[Local], tolerance: float) -> list[Search[Local]]:
    """From each start, which has a row for every run, until a step promises a fall below `tolerance`."""
    runs = np.arange(len(starts[0].value))
    first = descend(surface, starts[0], runs, tolerance)
    return [first, *(descend(_Stopping(surface, first), start, runs, tolerance) for start in starts[1:])]


def ranking(coordinates: Coordinates, peaks: Sequence[Local]) -> tuple[Array, Array]:
    """The peaks' numbers from the highest down, and whether each is finite and new. Both are shaped (rank, run)."""
    values = np.array([peak.value for peak in peaks])
    order = np.argsort(values, axis=0, kind="stable")
    ranked, is_new = [chosen(peaks, numbers) for numbers in order], np.isfinite(np.sort(values, axis=0))
    for rank, peak in enumerate(ranked):
        for higher, counts in zip(ranked[:rank], is_new, strict=False):
            is_new[rank] &= ~(counts & _is_near(coordinates, peak.point, higher))
    return order, is_new


def chosen(peaks: Sequence[Local], numbers: Array) -> Local:
    """Each run's row from the peak that has its number."""
    return Local(*(np.array(each)[numbers, np.arange(len(numbers))] for each in zip(*peaks, strict=True)))


def hull(surface: LikelihoodSurface, best: Local, others: Sequence[Local], allowances: Array) -> tuple[Array, Array]:
    """Each coordinate's least and greatest, and the points that have them. An end at a bound is infinite.

    `allowances` are shaped (run, coordinate), and the ends (run, coordinate, end). A run that lacks one of the other
    peaks has an infinite value there.
    """
    runs, coordinates, found = np.arange(len(allowances)), surface.coordinates, []
    found.append(reach(surface, best, runs, best.value, allowances))
    ends, surface = extremes(surface, found[0]), copy(surface)
    surface.lower = np.where([name == HURST.name for name in coordinates.each], MIMICKING_HURST, surface.lower)
    for other in others:
        if len(rows := runs[other.value < best.value + allowances.max(axis=1) + 1]):
            found.append(
                reach(surface, settled(surface, other.take(rows), rows), rows, best.value[rows], allowances[rows])
            )
            low, high = np.moveaxis(extremes(surface, found[-1]), 2, 0)
            ends[rows] = np.stack([np.fmin(ends[rows, :, 0], low), np.fmax(ends[rows, :, 1], high)], axis=2)
    return ends, np.concatenate(found).reshape(-1, allowances.shape[1])


def settled(surface: Surface, peak: Local, runs: Array) -> Local:
    """A peak that was found at another resolution or within other bounds."""
    start = surface.at(np.maximum(peak.point, surface.lower), runs)
    curvature = np.where(np.isnan(start.curvature), peak.curvature, start.curvature)
    return descend(surface, start._replace(curvature=curvature), runs, _SETTLED).state
