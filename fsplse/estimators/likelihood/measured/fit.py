"""One run's estimates, and how two fits of one record compare.

A fit's gain g over another is how much lower its −2 log likelihood is. If its model holds and contains the other, g
has the variance 4g. Where the measured variance V is greater (see `robust`), g is weighed: it counts as 4g²/V.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import NamedTuple

import numpy as np

from fsplse.estimators.likelihood.measured.gaps import peaks_with_gaps
from fsplse.estimators.likelihood.measured.objective import Objective
from fsplse.estimators.likelihood.measured.record import NO_LIKELIHOOD, FilteredRecord, UnfitError
from fsplse.estimators.likelihood.measured.search import Peak, climb, distinct, find_peaks
from fsplse.estimators.likelihood.measured.views.contract import View
from fsplse.estimators.likelihood.measured.whitening import Whitening
from fsplse.estimators.likelihood.robust import slow_parts
from fsplse.model.coordinates import Values
from fsplse.numerics import Array
from fsplse.numerics.matrices import floored_inverse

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
        if not self.record.has_gaps or self.record.draws is other.record.draws:
            return 2 * (others - own)
        return (other.value_on(self) - own) + (others - self.value_on(other))

    def weighed_gain_over(self, other: "Peaks") -> float:
        """The same, less what a misfit could explain."""
        own, others = (each.whitening().energies(self.record.draws) for each in (self, other))
        gain, variance = self.gain_over(other), (slow_parts(others - own, len(self.values)) ** 2).sum()
        return gain * float(np.fmin(4 * abs(gain) / (variance + 1e-300), 1))

    def whitening(self) -> Whitening:
        """At the highest."""
        return Whitening(self.record, self.objective(), self.peaks[0].point)

    def others(self) -> list["Peaks"]:
        """Each of the lower peaks alone."""
        return [Peaks(self.record, [peak]) for peak in self.peaks[1:]]


@contextmanager
def guarded() -> Iterator[None]:
    """Turns a likelihood that cannot be computed into UnfitError."""
    try:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):  # L is then infinite.
            yield
    except np.linalg.LinAlgError:
        raise UnfitError(NO_LIKELIHOOD) from None


@guarded()
def search(record: FilteredRecord) -> Peaks:
    """Raises UnfitError."""
    return Peaks(record, peaks_with_gaps(record) if record.has_gaps else find_peaks(record))


@guarded()
def climbed_from(record: FilteredRecord, values: Values) -> Peaks:
    """The peak that is nearest to these values, with the gaps as they are filled. Raises UnfitError."""
    return Peaks(record, distinct(record, [climb(record, record.coordinates.point(values))]))


@guarded()
def held_at(record: FilteredRecord, values: Values) -> Peaks:
    """These values of the unknowns, as if they were a peak. Raises UnfitError."""
    resolution = record.view.resolution(values)
    local = record.objective(record.view, resolution).local(record.coordinates.point(values), informed=False)
    return Peaks(record, distinct(record, [Peak(local, resolution, True)]))


@guarded()
def locate(view: View, values: Array) -> Peaks:
    """`values` are shaped (site or mode, time). Raises UnfitError."""
    found = search(FilteredRecord(view, values))
    if view.turns and not view.model.stationary:
        return search(FilteredRecord(view, values, _turning_rates(found)))
    return found


def _turning_rates(found: Peaks) -> tuple[complex, ...]:
    """Of the slowest modes that turn by more than they decay. Plain decays stand in well for the others."""
    rates = found.rates()
    rates = np.unique(rates[(rates.imag > rates.real / 2) & (rates.real < 1)])[:_MOST_TURNING]
    return tuple(np.outer(rates, [0.95, 1.05]).ravel().tolist())
