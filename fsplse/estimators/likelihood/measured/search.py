"""The search for one record's `peaks`.

A small problem is searched once in each kind of peak, from the best of the unknowns' starts there. Its peaks that are
nearly as high as the highest are then climbed on the whole problem.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from fsplse.estimators.likelihood.measured.objective import ONLY, Objective
from fsplse.estimators.likelihood.measured.record import NO_LIKELIHOOD, FilteredRecord, UnfitError
from fsplse.estimators.likelihood.measured.views.contract import CAPPED, Resolution
from fsplse.estimators.likelihood.peaks import climbs, ranking
from fsplse.model.coordinates import Values
from fsplse.model.parameters import HURST, SIGMA
from fsplse.numerics import Array
from fsplse.numerics.descent import Local, descend

_WORTH_CLIMBING = 15.0  # in L, below the pilot's best. On real oceans its ranking is off by up to 10.
_PER_VALUE = 0.003  # The same for each value, where a small box stands for an open medium in the pilot.
_ROUGHLY, _WELL, _FINELY = 2e-2, 2e-3, 1e-4  # falls in L, which leave 0.2, 0.06 and 0.01 standard errors
_MOST_RESOLUTIONS = 6


class Peak(NamedTuple):
    local: Local  # one row, with the information as its curvature
    resolution: Resolution
    converged: bool

    @property
    def point(self) -> Array:
        """The coordinates."""
        return self.local.point[0]

    @property
    def value(self) -> float:
        """L."""
        return float(self.local.value[0])


def find_peaks(record: FilteredRecord) -> list[Peak]:
    """The highest first."""
    trials, rough = _trials(record), record.view.pilot.rough()
    peaks = _climbed(record, _pilot_peaks(record, trials, rough))
    if HURST.name in trials and not (rough.whole_tail or any(peak.resolution.whole_tail for peak in peaks)):
        # Without its finest part a field at points looks rougher than it is, which can hide the peak at a high H.
        smooth = trials | {HURST.name: [max(trials[HURST.name])]}
        with suppress(UnfitError):
            more = _climbed(record, _pilot_peaks(record, smooth, rough._replace(whole_tail=True)))
            peaks = distinct(record, peaks + more)
    return peaks


def rough_peak(record: FilteredRecord) -> Peak:
    """The pilot's highest."""
    return _pilot_peaks(record, _trials(record), record.view.pilot.rough())[0]


def _trials(record: FilteredRecord) -> dict[str, Any]:
    """Each unknown's groups of starts."""
    each = record.under(pilot := record.view.pilot).coordinates.each
    trials = {name: [(x,) for x in own.starts] if own.splits else [own.starts] for name, own in each.items()}
    return trials | {name: [(x,)] for name, x in pilot.model.equation.nil_values(record.coordinates.pair).items()}


def _pilot_peaks(
    record: FilteredRecord, trials: Mapping[str, Sequence[tuple[float, ...]]], rough: Resolution
) -> list[Peak]:
    """Those that are worth climbing, from a search for each way to pick a group of starts for every unknown."""
    objective = record.objective(record.view.pilot, rough)
    kinds = [dict(zip(trials, kind, strict=True)) for kind in product(*trials.values())]
    starts = [objective.local(start) for kind in kinds if (start := _best_start(objective, kind)) is not None]
    searches = climbs(objective, starts, _ROUGHLY) if starts else []
    found = distinct(record, [Peak(search.state, rough, bool(search.converged[0])) for search in searches])
    values = 2 * objective.covariance.size * record.bands.weights.sum() * bool(rough.margins and not rough.turns)
    return [peak for peak in found if peak.value < found[0].value + max(_WORTH_CLIMBING, _PER_VALUE * values)]


def _climbed(record: FilteredRecord, peaks: list[Peak]) -> list[Peak]:
    return distinct(record, [climb(record, peak.point) for peak in peaks])


def distinct(record: FilteredRecord, peaks: list[Peak]) -> list[Peak]:
    """The highest first, and each only once."""
    if not any(np.isfinite(peak.value) for peak in peaks):
        raise UnfitError(NO_LIKELIHOOD)
    order, is_new = ranking(record.coordinates, [peak.local for peak in peaks])
    return [peaks[number] for number in order[is_new]]


def climb(record: FilteredRecord, point: Array) -> Peak:
    """From a point, at a resolution that suits where the search ends."""
    view, curvature = record.view, None
    needed = view.resolution(record.coordinates.values(point))
    for _ in range(_MOST_RESOLUTIONS):
        resolution, objective = needed, record.objective(view, needed)
        cheap = objective.covariance.is_cheap
        start = objective.local(point, informed=cheap or curvature is None)
        start = start if cheap or curvature is None else start._replace(curvature=curvature)
        is_capped = CAPPED in resolution.shortcomings  # L is then slow, and too rough to be worth more care.
        tolerance = _ROUGHLY if is_capped else _FINELY if cheap else _WELL
        (point,), local, (converged,) = descend(objective, start, ONLY, tolerance)
        if cheap and not converged:  # Under a wrong model the information is not the curvature, and scoring zigzags.
            (point,), _, (converged,) = descend(replace(objective, informs=False), local, ONLY, tolerance)
            local = objective.local(point)
        curvature, needed = local.curvature, view.resolution(record.coordinates.values(point))
        if resolution.shortfall(needed) < 1.25 or (is_capped and CAPPED in needed.shortcomings):
            break
    return Peak(
        local if cheap else objective.local(point),
        resolution._replace(shortcomings=needed.shortcomings),
        bool(converged),
    )


def _best_start(objective: Objective, trials: dict[str, tuple[float, ...]]) -> Array | None:
    best, least = None, np.inf
    for each in product(*trials.values()):
        with suppress(np.linalg.LinAlgError):
            if (value := _scaled_value(objective, values := dict(zip(trials, each, strict=True)))) < least:
                best, least = values, value
    return None if best is None else objective.coordinates.point(best)


def _scaled_value(objective: Objective, values: Values) -> float:
    """L, once an unknown σ in `values` has been set to match the periodogram's level."""
    laws, diagonal = objective.view.laws(values, objective.covariance), objective.algebra.diagonal
    expected = objective.field_part(laws)
    if SIGMA.name in values:
        ratios = diagonal(objective.observed).real / np.maximum(diagonal(expected).real, 1e-300)
        scale = np.average(ratios.mean(axis=1), weights=objective.bands.weights)
        expected *= scale
        values[SIGMA.name] *= float(np.sqrt(scale))
    return objective.value_of(objective.with_errors(expected, objective.errors_part(laws)))[0]
