"""Each reading is fitted, and compared with the assumed one by its gain: how much lower its −2 log likelihood is."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fsplse.estimators.likelihood.measured.fit import Peaks, climbed_from, held_at
from fsplse.estimators.likelihood.measured.record import UnfitError
from fsplse.inference.estimates import Estimated
from fsplse.inference.likelihood import Likelihood
from fsplse.inference.rivals.readings import ANISOTROPY, CURRENT, PATTERNS_BETWEEN_WALLS, Reading

DECISIVE, AS_GOOD = 6.0, -4.0  # gains
_FORGETFUL = 5.0  # a μh at which nothing lasts a step, so that a current could only mimic some other misfit
_MOST_SITES_BETWEEN_WALLS = 200  # for a current


class Rival(NamedTuple):
    reading: Reading
    found: Peaks
    null: Peaks  # the assumed model's fit to the same patterns
    whole_gain: float
    gain: float  # as much of that as counts
    moved: tuple[str, ...]  # the estimates that it takes out of their intervals

    @property
    def is_explained(self) -> bool:
        """Whether it would be preferred, but that a misfit could give it that gain."""
        return self.whole_gain > DECISIVE >= self.gain

    def weighed(self) -> "Rival":
        """With the gain that a misfit could not explain."""
        gain = self.found.weighed_gain_over(self.null)
        return self._replace(gain=min(gain, 0) if self.reading.key == CURRENT and self._gains_reversed() else gain)

    def _gains_reversed(self) -> bool:
        """A fast current mimics an anisotropy, whichever way it runs. A true one's reverse gains nothing."""
        declared = self.reading.model.equation.all_parameters
        reverse = {
            name: -value if declared[name].key.name == CURRENT else value for name, value in self.found.values.items()
        }
        try:
            return held_at(self.found.record, reverse).gain_over(self.null) > self.whole_gain / 2
        except UnfitError:
            return False

    @property
    def is_decisive(self) -> bool:
        """Whether it changes the answer, and the data prefer it."""
        return bool(self.moved) and self.gain > DECISIVE


def tried(reading: Reading, likelihood: Likelihood, estimated: Estimated) -> Rival | None:
    """None if it cannot be fitted."""
    null, count, model = likelihood.found, likelihood.count, likelihood.model
    layout, domain = model.layout, model.equation.domain
    if reading.key == CURRENT and null.rates().real.min() > _FORGETFUL:
        return None
    if reading.key == CURRENT and domain and not (model.equation.has_current or (layout and reading.model.probe.turns)):
        # A current changes which patterns are fitted. One too slow to matter gives the assumed model those too.
        if layout and len(layout) > _MOST_SITES_BETWEEN_WALLS:
            return None
        count = min(count, PATTERNS_BETWEEN_WALLS) if layout else count
        slow = tuple(1e-12 * side / null.record.view.horizon for side in domain.lengths)
        if not (own := likelihood.under(model.with_values(**{CURRENT: slow}), count)):
            return None
        null = own
    if reading.key == ANISOTROPY and not (layout or model.probe.mixes):  # It mixes modes, likewise.
        if not (own := likelihood.under(model.with_values(**{ANISOTROPY: 1 + 1e-12}))):
            return None
        null = own
    if reading.most_patterns and reading.most_patterns < count:
        if not (fewer := likelihood.on_fewer(count := reading.most_patterns)):
            return None
        null = fewer[0]
    if not (found := likelihood.under(reading.model, count)):
        return None
    if found.gain_over(null) < -1 and len(found.values) > len(null.values) and not reading.is_declared:
        with suppress(UnfitError):  # It holds the null, so the search has missed a peak.
            found = climbed_from(found.record, model.equation.nil_values(found.values) | null.values)
    if not np.isfinite(gain := found.gain_over(null)):
        return None
    moved, errors = [], null.errors if estimated else {}
    for name, error in errors.items():
        # The printed estimate may rest on more than this null does, such as a large start or more patterns.
        shift, (estimate, low, high) = (
            model.equation.all_parameters[name].between(null.values, found.values),
            estimated[name],
        )
        if abs(shift) > min(error, abs(null.values[name]) / 2) and (estimate + shift < low or estimate + shift > high):
            moved.append(name)
    return Rival(reading, found, null, gain, gain, tuple(moved))
