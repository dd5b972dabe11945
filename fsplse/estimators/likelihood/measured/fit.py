"""One run's estimates and intervals.

The errors come from the inverse information. A ratio interval has the allowance z²/(2·kept), where `kept` is the share
of that parameter's information that gaps leave.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import special

from fsplse.errors import Doubt
from fsplse.estimators.contract import Settings
from fsplse.estimators.likelihood.measured.gaps import information_with_gaps, peaks_with_gaps
from fsplse.estimators.likelihood.measured.objective import ONLY, Objective
from fsplse.estimators.likelihood.measured.record import NO_LIKELIHOOD, FilteredRecord, UnfitError
from fsplse.estimators.likelihood.measured.search import Peak, climb, distinct, find_peaks
from fsplse.estimators.likelihood.measured.views.contract import View
from fsplse.estimators.likelihood.peaks import hull, settled
from fsplse.model.coordinates import Values
from fsplse.numerics import Array
from fsplse.numerics.matrices import floored_inverse

ABSORBED = "fitted a field too rough to have point values, and so left out its finest part"
UNFILLED = Doubt.of(
    "the gaps could not be filled accurately",
    "could not fill the gaps accurately, so its estimates may be biased. Fit a part with shorter gaps instead",
)
_MOST_TURNING = 40  # rates whose decays are left out. Each costs the record a few frequencies.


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
        record, (best, *_) = self.charted()
        return record.coordinates.mapped(
            "error", best.point, np.sqrt(np.diag(floored_inverse(best.local.curvature)[0]))
        )

    @property
    def stopped(self) -> list[str]:
        """The unknowns that rest on a bound of the search."""
        coordinates = self.record.coordinates
        at = coordinates.mapped("value", self.peaks[0].point)
        names = [name for name, own in coordinates.each.items() if own.is_stopped(at[name])]
        return list(dict.fromkeys(coordinates.pair[0] if name in coordinates.pair else name for name in names))

    def charted(self) -> "Peaks":
        """The same, with one coordinate for each unknown."""
        record, searched = copy(self.record), self.record.coordinates
        if not searched.pair:
            return self
        record.coordinates = own = searched.about(self.peaks[0].point)
        points = (own.point_of(searched, peak.point) for peak in self.peaks)
        objectives = (record.objective(record.view, peak.resolution) for peak in self.peaks)
        locals_ = map(Objective.local, objectives, points)
        return Peaks(record, [peak._replace(local=local) for peak, local in zip(self.peaks, locals_, strict=True)])

    def objective(self) -> Objective:
        """As it is at the highest."""
        return self.record.objective(self.record.view, self.peaks[0].resolution)

    def rates(self) -> Array:
        """The estimates of mh, for the modes that are summed."""
        return self.record.view.laws(self.values, self.objective().covariance).rates

    def value_on(self, other: "Peaks") -> float:
        """L at these estimates, of the other's completions of the gaps."""
        objective = other.record.under(self.record.view).objective(self.record.view, self.peaks[0].resolution)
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
    return Peaks(record, distinct(record, [climb(record, record.coordinates.point(values))]))


@_guarded()
def held_at(record: FilteredRecord, values: Values) -> Peaks:
    """These values of the unknowns, as if they were a peak. Raises UnfitError."""
    resolution = record.view.resolution(values)
    local = record.objective(record.view, resolution).local(record.coordinates.point(values), informed=False)
    return Peaks(record, distinct(record, [Peak(local, resolution, True)]))


@_guarded()
def locate(view: View, values: Array) -> Peaks:
    """`values` are shaped (site or mode, time). Raises UnfitError."""
    found = search(FilteredRecord(view, values))
    if view.turns and not view.model.stationary:
        return search(FilteredRecord(view, values, _turning_rates(found)))
    return found


@_guarded()
def uncertainty(found: Peaks, settings: Settings) -> tuple[Values, Values, set[str]]:
    """The standard errors, the intervals' ends, and notices. Raises UnfitError."""
    record, peaks = found.charted()
    best, coordinates = peaks[0], record.coordinates
    if not best.converged:
        raise UnfitError("the Whittle fit did not converge")
    information, filled = information_with_gaps(record, best) if record.has_gaps else (best.local.curvature[0], True)
    variances = np.diag(floored_inverse(information[None])[0])
    z = special.ndtri((1 + settings.confidence) / 2) if settings.confidence else np.nan
    if settings.confidence and settings.ratio_intervals:
        kept = np.minimum(np.diag(floored_inverse(best.local.curvature)[0]) / variances, 1)
        intervals = coordinates.mapped("end", _hull(record, peaks, z * z / 2 / kept))
    else:  # Where a second peak is about as high, the interval stretches to reach it.
        gaps = [peak.point - best.point for peak in peaks if not peak.value > best.value + z * z / 2]
        intervals = coordinates.mapped("wald", best.point, np.sqrt(z * z * variances + np.max(np.square(gaps), axis=0)))
    if found.record.coordinates.pair and settings.confidence:
        ratio, angle = found.record.coordinates.pair
        # No ratio is one value of two unknowns, so it takes χ² with two degrees of freedom to rule it out.
        if (
            np.log(found.values[ratio]) ** 2
            < special.chdtri(2, 1 - settings.confidence) * coordinates.named(variances)[ratio]
        ):
            intervals |= {ratio: (1.0, intervals[ratio][1]), angle: coordinates.each[angle].limits}
    notices = {ABSORBED: not best.resolution.whole_tail, UNFILLED: not filled}
    errors, doubts = coordinates.mapped("error", best.point, np.sqrt(variances)), set(filter(notices.get, notices))
    return errors, intervals, doubts | best.resolution.shortcomings


def _turning_rates(found: Peaks) -> tuple[complex, ...]:
    """Of the slowest modes that turn by more than they decay. Plain decays stand in well for the others."""
    rates = found.rates()
    rates = np.unique(rates[(rates.imag > rates.real / 2) & (rates.real < 1)])[:_MOST_TURNING]
    return tuple(np.outer(rates, [0.95, 1.05]).ravel().tolist())


def _hull(record: FilteredRecord, peaks: list[Peak], allowances: Array) -> Array:
    """The least and the greatest of each coordinate, shaped (unknown, end)."""
    view, (best, *others), resolution = record.view, peaks, peaks[0].resolution
    for attempt in range(3):
        objective = record.objective(view, resolution)
        first = settled(objective, best.local, ONLY) if attempt else best.local
        lifted = [peak.local._replace(value=peak.local.value + first.value - best.value) for peak in others]
        (ends,), points = hull(objective, first, lifted, allowances[None])
        # An open medium's box must also suit the ends, where the reversion is lower.
        reached = [point for point in points if resolution.margins and np.isfinite(point).all()]
        needs = [view.resolution(record.coordinates.values(point)).margins for point in reached]
        wider = resolution._replace(margins=tuple(np.max([resolution.margins, *needs], axis=0).tolist()))
        if resolution.shortfall(wider) < 1.7:
            break
        resolution = wider
    return np.column_stack([np.fmin(ends[:, 0], best.point), np.fmax(ends[:, 1], best.point)])
