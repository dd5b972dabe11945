"""The law of what is not observed, for series of mean 0 that are shaped (series, time), with NaN in their gaps.

A long record goes in overlapping stretches, so that the time grows with its length and the memory does not.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fsplse.covariance.lagged.forms import ORDER, Lagged
from fsplse.covariance.lagged.means import means_given
from fsplse.covariance.lagged.nearby import LONGEST_TILE, Neighbourhood
from fsplse.errors import InputError
from fsplse.inference.prediction.law import FittedLaw, SeriesBlock
from fsplse.numerics import Array

_USUAL_NUMBERS, _MOST_NUMBERS = 2**23, 2**26  # in a block's law
_SHORTEST, _LONGEST = 64, 2**17  # steps in a stretch
_FARTHEST = 4096  # steps, at which a value still counts as near


class Conditioned(NamedTuple):
    means: Array  # the values themselves, where those are observed
    variances: Array
    roughness: float  # the mean square of the observed values' standard innovations, which should be about 1
    converged: bool


def _sizes(block: SeriesBlock, times: int) -> tuple[int, int]:
    """Of a stretch, and of a neighbourhood's reach."""
    length = int(np.clip(_USUAL_NUMBERS // block.size, _SHORTEST, _LONGEST))
    return length, min(length // 4, _FARTHEST, times)


def _stretches(values: Array, wanted: Array, length: int) -> Iterator[tuple[slice, slice]]:
    """The times to predict, and those to read for them: some beyond the nearest observed ones on each side."""
    observed, first = np.flatnonzero(~np.isnan(values).all(axis=0)), 0
    if len(wanted) <= length or not len(observed):
        yield from [(slice(0, len(wanted)),) * 2] * bool(wanted.any())
        return
    while wanted[first:].any():
        first += int(wanted[first:].argmax())
        after = np.searchsorted(observed, first + length // 2)
        end = len(wanted) if after == len(observed) else observed[after]
        before = observed[max(int(np.searchsorted(observed, first)) - 1, 0)]
        margin = max(length // 4, length - (end - before)) if end == len(wanted) else length // 4
        yield slice(first, end), slice(max(min(before - margin, first), 0), min(end + length // 4, len(wanted)))
        first = end


def _lagged(block: SeriesBlock, count: int, remedy: str) -> Lagged:
    if block.size * count > _MOST_NUMBERS:
        cause = f"it would reach over {count:,} steps, and these sites allow {_MOST_NUMBERS // block.size:,}"
        raise InputError(f"The prediction is too long: {cause}. {remedy}")
    return block.lagged(max(count, ORDER + 1))


def conditioned(law: FittedLaw, values: Array, places: Array | None, tick: Callable[[int, int], None]) -> Conditioned:
    """The new places' series follow the others. `tick` is told how many are done, and of how many."""
    blocks = [*law.blocks(), *(() if places is None else law.blocks(places))]
    values = np.vstack([values, np.full((0 if places is None else len(places), values.shape[1]), np.nan)])
    means, variances, energy, counted, converged, done = values.copy(), np.zeros(values.shape), 0.0, 0, True, 0.0
    for block in blocks:
        own, inner = values[block.series], np.concatenate(block.tiles)
        length, reach = _sizes(block, values.shape[1])
        if stretches := list(_stretches(own, np.isnan(own[inner]).any(axis=0), length)):
            longest = max(read.stop - read.start for _, read in stretches)
            remedy = "Lower --ahead, or cut away the longest gap with --select time=LOW:HIGH."
            lagged = _lagged(block, longest + 2 * (reach + LONGEST_TILE), remedy)
        for times, read in stretches:
            part, wanted = own[:, read], np.zeros(values.shape[1], dtype=bool)
            found, wanted[times] = means_given(lagged, part), True
            means[block.series[inner], times] = found.values[inner][:, wanted[read]]
            energy, counted = energy + found.energy, counted + (~np.isnan(part)).sum()
            converged, observed = converged and found.converged, np.flatnonzero(~np.isnan(part).all(axis=1))
            for tile in block.tiles:
                nearby = Neighbourhood(lagged, tile, part, observed, reach)
                variances[block.series[tile], times] = nearby.variances(wanted[read])[:, wanted[read]]
                tick(int(done := done + len(tile) / len(stretches)), len(values))
    return Conditioned(np.where(np.isnan(values), means, values), variances, energy / max(counted, 1), converged)


def forecasts(law: FittedLaw, values: Array, origins: Array, leads: Array) -> tuple[Array, Array]:
    """The means and the variances at each lead, from the values up to each origin. Both are (lead, series, origin)."""
    means, variances = np.empty((2, len(leads), len(values), len(origins)))
    for block in law.blocks():
        own, (_, reach) = values[block.series], _sizes(block, values.shape[1])
        lagged = _lagged(block, reach + leads[-1] + 1, "Lower --lead.")
        for tile in block.tiles:
            found = Neighbourhood(lagged, tile, own, np.arange(len(own)), reach).forecasts(origins, leads)
            means[:, block.series[tile]], variances[:, block.series[tile]] = np.moveaxis(np.array(found), 1, -1)
    return means, variances
