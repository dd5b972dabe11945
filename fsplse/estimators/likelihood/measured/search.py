"""The likelihood's peaks. A slow and rough field can mimic a fast and smooth one, so there are often two.

A small problem is searched from the best point of a coarse lattice at each of several H. Its peaks that are nearly as
high as the highest are then climbed on the whole problem.
"""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from fsplse.estimators.known import NOISE_RANGE, OBSERVATION_NOISE
from fsplse.estimators.likelihood.measured.objective import ONLY, Objective
from fsplse.estimators.likelihood.measured.record import NO_LIKELIHOOD, FilteredRecord, UnfitError
from fsplse.estimators.likelihood.measured.views.contract import Resolution, Values
from fsplse.numerics import Array
from fsplse.numerics.descent import Local, descend

_HURSTS = (0.06, 0.3, 0.75)
_NOISE_SHARE = 0.03  # of the least variance, as a start
_WORTH_CLIMBING = 6.0  # in L, below the pilot's best
_ROUGHLY, _WELL, _FINELY = 2e-2, 2e-3, 1e-4  # falls in L, which leave 0.2, 0.06 and 0.01 standard errors
_MOST_RESOLUTIONS = 6
_UNDAMPED = 1e-3  # ρT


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
    model, pilot = record.model, record.model.pilot()
    objective, found = record.objective(pilot, pilot.rough()), []
    for hurst in _HURSTS if model.known.hurst is None else (model.known.hurst,):
        if (start := _best_start(record, objective, hurst)) is not None:
            search = descend(objective, objective.local(start), ONLY, _ROUGHLY)
            found.append(Peak(search.state, pilot.rough(), bool(search.converged[0])))
    found = distinct(found)
    return distinct([climb(record, peak.point) for peak in found if peak.value < found[0].value + _WORTH_CLIMBING])


def distinct(peaks: list[Peak]) -> list[Peak]:
    """The highest first, and each only once."""
    kept: list[Peak] = []
    for peak in sorted((peak for peak in peaks if np.isfinite(peak.value)), key=lambda peak: peak.value):
        gaps = [(peak.point - other.point, other.local.curvature[0]) for other in kept]
        if all(gap @ curvature @ gap > 1 for gap, curvature in gaps):
            kept.append(peak)
    if not kept:
        raise UnfitError(NO_LIKELIHOOD)
    return kept


def climb(record: FilteredRecord, point: Array) -> Peak:
    """From a point, at a resolution that suits where the search ends."""
    model, curvature, point = record.model, None, _affordable_start(record, point)
    needed = model.resolution(record.coordinates.values(point))
    for _ in range(_MOST_RESOLUTIONS):
        resolution, objective = needed, record.objective(model, needed)
        cheap = objective.view.is_cheap
        start = objective.local(point, informed=cheap or curvature is None)
        start = start if cheap or curvature is None else start._replace(curvature=curvature)
        (point,), local, (converged,) = descend(objective, start, ONLY, _FINELY if cheap else _WELL)
        if cheap and not converged:  # Under a wrong model the information is not the curvature, and scoring zigzags.
            (point,), _, (converged,) = descend(replace(objective, informs=False), local, ONLY, _FINELY)
            local = objective.local(point)
        curvature, needed = local.curvature, model.resolution(record.coordinates.values(point))
        if resolution.shortfall(needed) < 1.25:
            break
    return Peak(
        local if cheap else objective.local(point), resolution._replace(is_capped=needed.is_capped), bool(converged)
    )


def _affordable_start(record: FilteredRecord, point: Array) -> Array:
    """An undamped open medium needs a huge box. A climb often leaves such a start, which a small box can show first."""
    model, values = record.model, record.coordinates.values(point)
    if values.get("reversion", np.inf) * model.horizon > _UNDAMPED or not model.rough().margins:
        return point
    objective = record.objective(model, model.rough()._replace(whole_tail=model.resolution(values).whole_tail))
    return descend(objective, objective.local(point), ONLY, _ROUGHLY).points[0]


def _best_start(record: FilteredRecord, objective: Objective, hurst: float) -> Array | None:
    model, best, least = objective.model, None, np.inf
    fixed = dict.fromkeys(model.known.unknown, 0.0) | {"hurst": hurst, "sigma": 1.0}
    if NOISE_RANGE in fixed:
        fixed[NOISE_RANGE] = 0.7 / model.wave_numbers[1]
    if OBSERVATION_NOISE in fixed:
        fixed[OBSERVATION_NOISE] = np.sqrt(_NOISE_SHARE * record.variance)
    for drifts in product(*(_trials(objective, name) for name in model.known.drift_names)):
        values = fixed | dict(zip(model.known.drift_names, drifts, strict=True))
        try:
            value = _scaled_value(objective, values)
        except np.linalg.LinAlgError:
            continue
        if value < least:
            best, least = values, value
    return None if best is None else record.coordinates.point(best)


def _trials(objective: Objective, name: str) -> Array:
    """From rates that the record can hardly see to those that make its values white."""
    model = objective.model
    low, high = model.factor_range(name)
    least, most = 3 / (model.horizon * high), 5 / (model.step * low)
    ratio = 4 if len(model.known.drift_names) == 1 else 10
    return np.geomspace(least, most, min(int(np.log(most / least) / np.log(ratio)) + 2, 16))


def _scaled_value(objective: Objective, values: Values) -> float:
    """L, once an unknown σ in `values` has been set to match the periodogram's level."""
    covariance, diagonal = objective.field_part(values), objective.view.algebra.diagonal
    if objective.model.known.sigma is None:
        ratios = diagonal(objective.observed).real / np.maximum(diagonal(covariance).real, 1e-300)
        scale = np.average(ratios.mean(axis=1), weights=objective.bands.weights)
        covariance *= scale
        values["sigma"] = float(np.sqrt(scale))
    return objective.value_of(objective.with_noise(covariance, objective.model.noise_variance(values)))[0]
