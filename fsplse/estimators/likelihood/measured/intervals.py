"""One run's standard errors and intervals.

The errors come from the inverse information. A ratio interval has the allowance z²/(2·kept), where `kept` is the share
of that parameter's information that gaps leave. A `robust` one has that or more, and gaps lower its B likewise.
"""

import numpy as np
from scipy import special

from fsplse.errors import Doubt
from fsplse.estimators.contract import ROBUST, WALD, Settings
from fsplse.estimators.likelihood import robust
from fsplse.estimators.likelihood.measured.fit import Peaks, guarded
from fsplse.estimators.likelihood.measured.gaps import information_with_gaps
from fsplse.estimators.likelihood.measured.objective import ONLY
from fsplse.estimators.likelihood.measured.record import FilteredRecord, UnfitError
from fsplse.estimators.likelihood.measured.search import Peak
from fsplse.estimators.likelihood.peaks import hull, settled
from fsplse.model.coordinates import Values
from fsplse.numerics import Array
from fsplse.numerics.matrices import floored_inverse

ABSORBED = "fitted a field too rough to have point values, and so left out its finest part"
UNFILLED = Doubt.of(
    "the gaps could not be filled accurately",
    "could not fill the gaps accurately, so its estimates may be biased. Fit a part with shorter gaps instead",
)


@guarded()
def uncertainty(found: Peaks, settings: Settings) -> tuple[Values, Values, set[str]]:
    """The standard errors, the intervals' ends, and notices. Raises UnfitError."""
    record, peaks = charted = found.charted()
    best, coordinates, confidence = peaks[0], record.coordinates, settings.confidence
    if not best.converged:
        raise UnfitError("the Whittle fit did not converge")
    information, filled = information_with_gaps(record, best) if record.has_gaps else (best.local.curvature[0], True)
    variances = np.diag(floored_inverse(information[None])[0])
    allowance = special.ndtri((1 + confidence) / 2) ** 2 / 2 if confidence else np.nan
    if confidence and settings.interval_method != WALD:
        allowances = allowance * np.maximum(variances / np.diag(floored_inverse(best.local.curvature)[0]), 1)
        if is_robust := settings.interval_method == ROBUST:
            variances, allowances = np.fmax((variances, allowances), _robust(charted, information, confidence))
        ends = _hull(record, peaks, allowances)
        beyond = (other for other in charted.others() if other.peaks[0].value > best.value + allowances.min())
        for other in beyond if is_robust else ():  # The misfit may still explain why it is lower.
            if (left := 1 - charted.weighed_gain_over(other) / (2 * allowance)) > 0:
                low, high = _hull(record, other.peaks, allowances * min(left, 1)).T
                ends = np.column_stack([np.fmin(ends[:, 0], low), np.fmax(ends[:, 1], high)])
        intervals = coordinates.mapped("end", ends)
    else:  # Where a second peak is about as high, the interval stretches to reach it.
        gaps = [peak.point - best.point for peak in peaks if not peak.value > best.value + allowance]
        reaches = np.sqrt(2 * allowance * variances + np.max(np.square(gaps), axis=0))
        intervals = coordinates.mapped("wald", best.point, reaches)
    if found.record.coordinates.pair and confidence:
        ratio, angle = found.record.coordinates.pair
        # Isotropy fixes two unknowns, so it takes χ² with two degrees of freedom to rule it out.
        if np.log(found.values[ratio]) ** 2 < special.chdtri(2, 1 - confidence) * coordinates.named(variances)[ratio]:
            intervals |= {ratio: (1.0, intervals[ratio][1]), angle: coordinates.each[angle].limits}
    notices = {ABSORBED: not best.resolution.whole_tail, UNFILLED: not filled}
    errors, doubts = coordinates.mapped("error", best.point, np.sqrt(variances)), set(filter(notices.get, notices))
    return errors, intervals, doubts | best.resolution.shortcomings


def _robust(found: Peaks, information: Array, confidence: float) -> tuple[Array, Array]:
    """The coordinates' variances and allowances. The `information` is what gaps leave of that in L."""
    objective, local = found.objective(), found.peaks[0].local
    excess = robust.excess_curvature(
        lambda points: objective.local(points[0], informed=False).gradient,
        local.point,
        local.curvature,
        objective.lower,
        objective.upper,
    )
    slow = robust.slow_parts(found.whitening().scores(), len(information))
    of_the_estimates, of_the_profile = (
        robust.inverse_curvature(own, excess)[0] for own in (information[None], local.curvature)
    )
    variances = ((of_the_estimates @ slow) ** 2).sum(axis=1)
    return variances, robust.allowance(confidence, slow) * variances / np.diag(of_the_profile)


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
        margins = np.max([resolution.margins, *needs], axis=0)
        if (margins < 1.7 * np.array(resolution.margins)).all():
            break
        resolution = view.widened(resolution, tuple(margins.tolist()))
    return np.column_stack([np.fmin(ends[:, 0], best.point), np.fmax(ends[:, 1], best.point)])
