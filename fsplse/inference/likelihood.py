"""The likelihood of one record, under the assumed model and under others. All share one filter, and so compare."""

from collections.abc import Callable

from fsplse.estimators.likelihood.measured.fit import Peaks, climbed_from, held_at, locate, search
from fsplse.estimators.likelihood.measured.record import UnfitError
from fsplse.estimators.likelihood.measured.runs import view_of
from fsplse.estimators.likelihood.measured.views.contract import View
from fsplse.inference.assumptions import Assumed
from fsplse.numerics import Array


class Likelihood:
    """Raises UnfitError if the assumed model cannot be fitted.

    Args:
        values: Shaped (mode or site, time).
        count: Of the modes or patterns to fit.
        tick: Called after each fit.
    """

    def __init__(self, assumed: Assumed, values: Array, step: float, count: int, tick: Callable[[], None]) -> None:
        self.assumed, self.count, self._step, self._steps, self._tick = assumed, count, step, values.shape[1] - 1, tick
        self.found = locate(self._model(assumed, count), values)
        tick()

    def _model(self, assumed: Assumed, count: int) -> View:
        return view_of(assumed.measured(count), self._step, self._steps, count)

    def under(self, assumed: Assumed, count: int | None = None) -> Peaks | None:
        """The fit of another model; None if there is none."""
        try:
            return search(self.found.record.under(self._model(assumed, count or self.count)))
        except UnfitError:
            return None
        finally:
            self._tick()

    def on_fewer(self, count: int) -> tuple[Peaks, float] | None:
        """The assumed model's nearest peak on the first modes, and its gain there over the estimates from all."""
        try:
            record = self.found.record.under(self._model(self.assumed, count))
            own, held = climbed_from(record, self.found.values), held_at(record, self.found.values)
            return own, 2 * (held.peaks[0].value - own.peaks[0].value)
        except UnfitError:
            return None
        finally:
            self._tick()
