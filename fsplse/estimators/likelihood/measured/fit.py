"""One run's estimates and intervals.

The errors come from the inverse information. A ratio interval is the hull of {θ : 2·(L(θ) − least L)·kept ≤ z²}, over
every peak, where `kept` is the share of that parameter's information that gaps leave.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from scipy import special

from fsplse.estimators.contract import Settings
from fsplse.estimators.likelihood.measured.gaps import information_with_gaps, peaks_with_gaps
from fsplse.estimators.likelihood.measured.objective import ONLY, Objective
from fsplse.estimators.likelihood.measured.record import NO_LIKELIHOOD, FilteredRecord, UnfitError
from fsplse.estimators.likelihood.measured.search import Peak, climb, distinct, find_peaks
from fsplse.estimators.likelihood.measured.views.contract import Values, View
from fsplse.fou import MIMICKING_HURST
from fsplse.numerics import Array
from fsplse.numerics.descent import Local, descend
from fsplse.numerics.matrices import floored_inverse
from fsplse.numerics.profile import extremes, reach

CAPPED = "met a velocity or a correlation length too large for it to resolve, so some of its estimates may be biased"
ABSORBED = "fitted a field too rough to have point values, and so left out its finest part"
UNFILLED = "could not fill the gaps accurately, so its estimates may be biased. Fit a part with shorter gaps instead"
_MOST_TURNING = 40


class RunEstimates(NamedTuple):
    """Each has an entry for each unknown."""

    estimate: Array
    std_error: Array
    intervals: Array  # (unknown, end); NaN if none are wanted
    notices: set[str]


class Peaks(NamedTuple):
    """A record's peaks, the highest first."""

    record: FilteredRecord
    peaks: list[Peak]

    @property
    def values(self) -> Values:
        """The estimates."""
        return self.record.coordinates.values(self.peaks[0].point)

    @property
    def errors(self) -> Values:
        """The standard errors, as if no value were missing."""
        best, each = self.peaks[0], self.record.coordinates.each
        errors = np.sqrt(np.diag(floored_inverse(best.local.curvature)[0]))
        return {name: own.error(*at) for (name, own), *at in zip(each.items(), best.point, errors, strict=True)}

    def objective(self) -> Objective:
        """As it is at the highest."""
        return self.record.objective(self.record.model, self.peaks[0].resolution)

    def value_on(self, other: "Peaks") -> float:
        """L at these estimates, of the other's completions of the gaps."""
        objective = other.record.under(self.record.model).objective(self.record.model, self.peaks[0].resolution)
        return objective.value_of(objective.expected(self.values))[0]

    def gain_over(self, other: "Peaks") -> float:
        """How much lower its −2 log likelihood is than that of another model of the same `FilteredRecord`.

        With gaps, each model's own draws flatter it. The two errors are equal and opposite, to second order.
        """
        own, others = self.peaks[0].value, other.peaks[0].value
        if not self.record.has_gaps:
            return 2 * (others - own)
        return (other.value_on(self) - own) + (others - self.value_on(other))


@contextmanager
def _guarded() -> Iterator[None]:
    try:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):  # L is then infinite.
            yield
    except np.linalg.LinAlgError:
        raise UnfitError(NO_LIKELIHOOD) from None


@_guarded()
def search(record: FilteredRecord) -> Peaks:
    """Raises UnfitError."""
    return Peaks(record, peaks_with_gaps(record) if record.has_gaps else find_peaks(record))


@_guarded()
def climbed_from(record: FilteredRecord, values: Values) -> Peaks:
    """The peak that is nearest to these values, with the gaps as they are filled. Raises UnfitError."""
    return Peaks(record, distinct([climb(record, record.coordinates.point(values))]))


@_guarded()
def held_at(record: FilteredRecord, values: Values) -> Peaks:
    """These values of the unknowns, as if they were a peak. Raises UnfitError."""
    resolution = record.model.resolution(values)
    local = record.objective(record.model, resolution).local(record.coordinates.point(values), informed=False)
    return Peaks(record, distinct([Peak(local, resolution, True)]))


@_guarded()
def locate(model: View, values: Array) -> Peaks:
    """`values` are shaped (site or mode, time). Raises UnfitError."""
    found = search(FilteredRecord(model, values))
    if model.turns and not model.told.stationary:
        return search(FilteredRecord(model, values, _turning_rates(found.record, found.peaks[0])))
    return found


@_guarded()
def with_errors(found: Peaks, settings: Settings) -> RunEstimates:
    """Raises UnfitError."""
    record, peaks = found
    best, coordinates = peaks[0], list(record.coordinates.each.values())
    if not best.converged:
        raise UnfitError("the Whittle fit did not converge")
    information, filled = information_with_gaps(record, best) if record.has_gaps else (best.local.curvature[0], True)
    variances = np.diag(floored_inverse(information[None])[0])
    intervals = np.full((len(coordinates), 2), np.nan)
    if settings.confidence:
        z = special.ndtri((1 + settings.confidence) / 2)
        if settings.ratio_intervals:
            kept = np.minimum(np.diag(floored_inverse(best.local.curvature)[0]) / variances, 1)
            ends = _hull(record, peaks, z * z / 2 / kept)
            intervals = np.array([[own.end(x) for x in pair] for own, pair in zip(coordinates, ends, strict=True)])
        else:
            # Where a second peak is about as high, the interval stretches to reach it.
            gaps = [peak.point - best.point for peak in peaks if peak.value < best.value + z * z / 2]
            reaches = np.sqrt(z * z * variances + np.max(np.square(gaps), axis=0))
            intervals = np.array([own.wald(*each) for own, *each in zip(coordinates, best.point, reaches, strict=True)])
    errors = [own.error(*each) for own, *each in zip(coordinates, best.point, np.sqrt(variances), strict=True)]
    notices = {CAPPED: best.resolution.is_capped, ABSORBED: not best.resolution.whole_tail, UNFILLED: not filled}
    estimates = np.array(list(found.values.values()))
    return RunEstimates(estimates, np.array(errors), intervals, {text for text, holds in notices.items() if holds})


def _turning_rates(record: FilteredRecord, peak: Peak) -> tuple[complex, ...]:
    """Of the slowest modes that turn by more than they decay. Plain decays stand in well for the others."""
    model = record.model
    rates, _levels = model.terms(record.coordinates.values(peak.point), record.objective(model, peak.resolution).view)
    rates = np.unique(rates[(rates.imag > rates.real / 2) & (rates.real < 1)])[:_MOST_TURNING]
    return tuple(np.outer(rates, [0.95, 1.05]).ravel().tolist())


def _hull(record: FilteredRecord, peaks: list[Peak], allowances: Array) -> Array:
    """The least and the greatest of each coordinate, shaped (unknown, end)."""
    model, (best, *others) = record.model, peaks
    others, resolution = [peak for peak in others if peak.value < best.value + allowances.max() + 1], best.resolution
    for attempt in range(3):
        objective = record.objective(model, resolution)
        first = best.local if resolution == best.resolution else _settled(objective, best)
        points = [reach(objective, first, ONLY, first.value, allowances[None])]
        ends = [extremes(objective, points[0])]
        if model.known.hurst is None:
            objective.lower[model.known.unknown.index("hurst")] = MIMICKING_HURST
        for other in others:
            points.append(reach(objective, _settled(objective, other), ONLY, first.value, allowances[None]))
            ends.append(extremes(objective, points[-1]))
        # An open medium's box must also suit the ends, where the reversion is lower.
        reached = [point for point in np.reshape(points, (-1, len(allowances))) if np.isfinite(point).all()]
        needs = [model.resolution(record.coordinates.values(point)).margins for point in reached if resolution.margins]
        wider = resolution._replace(margins=tuple(np.max([resolution.margins, *needs], axis=0).tolist()))
        if attempt == 2 or resolution.shortfall(wider) < 1.7:
            break
        resolution = wider
    low, high = np.concatenate(ends).T
    return np.column_stack(
        [np.fmin(np.fmin.reduce(low, axis=1), best.point), np.fmax(np.fmax.reduce(high, axis=1), best.point)]
    )


def _settled(objective: Objective, peak: Peak) -> Local:
    """The peak, at this objective's resolution and within its bounds."""
    start = objective.local(np.maximum(peak.point, objective.lower), informed=False)
    return descend(objective, start._replace(curvature=peak.local.curvature), ONLY, 1e-3).state
