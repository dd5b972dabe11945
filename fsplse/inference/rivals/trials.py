"""Each reading is fitted, and compared with the assumed one by its gain: how much lower its −2 log likelihood is."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fsplse.estimators.likelihood.measured.fit import Peaks, climbed_from
from fsplse.estimators.likelihood.measured.record import UnfitError
from fsplse.inference.estimates import Estimated
from fsplse.inference.likelihood import Likelihood
from fsplse.inference.rivals.readings import PATTERNS_BETWEEN_WALLS, Reading

DECISIVE, AS_GOOD = 6.0, -4.0  # gains
_FORGETFUL = 5.0  # a μh at which nothing lasts a step, so that a current could only mimic some other misfit
_MOST_SITES_BETWEEN_WALLS = 200  # for a current


class Rival(NamedTuple):
    reading: Reading
    found: Peaks
    gain: float
    moved: tuple[str, ...]  # the estimates that it takes out of their intervals

    @property
    def is_decisive(self) -> bool:
        """Whether it changes the answer, and the data prefer it."""
        return bool(self.moved) and self.gain > DECISIVE


def _slowest_decay(found: Peaks) -> float:
    return float(found.record.model.terms(found.values, found.objective().view)[0].real.min())


def tried(reading: Reading, likelihood: Likelihood, estimated: Estimated) -> Rival | None:
    """None if it cannot be fitted."""
    null, count, assumed = likelihood.found, likelihood.count, likelihood.assumed
    medium, layout = assumed.equation.medium, assumed.layout
    if reading.key == "velocity" and _slowest_decay(null) > _FORGETFUL:
        return None
    if reading.key == "velocity" and medium and not any(medium.velocity) and (medium.has_walls or layout is None):
        # A current changes which patterns are fitted. One too slow to matter gives the assumed model those too.
        if layout and len(layout) > _MOST_SITES_BETWEEN_WALLS:
            return None
        count = min(count, PATTERNS_BETWEEN_WALLS) if layout else count
        slow = tuple(1e-12 * side / null.record.model.horizon for side in medium.lengths)
        if not (own := likelihood.under(assumed.with_values(velocity=slow), count)):
            return None
        null = own
    if reading.most_patterns and reading.most_patterns < count:
        if not (fewer := likelihood.on_fewer(count := reading.most_patterns)):
            return None
        null = fewer[0]
    if not (found := likelihood.under(reading.assumed, count)):
        return None
    if found.gain_over(null) < -1 and len(found.values) > len(null.values) and not reading.is_declared:
        with suppress(UnfitError):  # It holds the null, so the search has missed a peak.
            found = climbed_from(found.record, dict.fromkeys(found.values, 0.0) | null.values)
    if not np.isfinite(gain := found.gain_over(null)):
        return None
    moved = []
    for name, error in null.errors.items():
        # The printed estimate may rest on more than this null does, such as a large start or more patterns.
        shift, (estimate, low, high) = found.values[name] - null.values[name], estimated[name]
        if abs(shift) > min(error, abs(null.values[name]) / 2) and (estimate + shift < low or estimate + shift > high):
            moved.append(name)
    return Rival(reading, found, gain, tuple(moved))
