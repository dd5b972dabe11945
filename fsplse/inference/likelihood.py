"""The likelihood of one record, under the assumed model and under others. All share one filter, and so compare."""

from fsplse.estimators.likelihood.measured.fit import Peaks, climbed_from, held_at, locate, search
from fsplse.estimators.likelihood.measured.record import UnfitError
from fsplse.estimators.likelihood.measured.runs import view_of
from fsplse.estimators.likelihood.measured.views.contract import View
from fsplse.model.model import Model
from fsplse.numerics import Array


class Likelihood:
    """Raises UnfitError if the assumed model cannot be fitted.

    Args:
        values: Shaped (mode or site, time).
        count: Of the modes or patterns to fit.
    """

    def __init__(self, model: Model, values: Array, step: float, count: int) -> None:
        self.model, self.count, self._step, self._steps = model, count, step, values.shape[1] - 1
        self.found = locate(self._view(model, count), values)

    def _view(self, model: Model, count: int) -> View:
        return view_of(model, self._step, self._steps, count)

    def under(self, model: Model, count: int | None = None) -> Peaks | None:
        """The fit of another model; None if there is none."""
        try:
            return search(self.found.record.under(self._view(model, count or self.count)))
        except UnfitError:
            return None

    def on_fewer(self, count: int) -> tuple[Peaks, Peaks] | None:
        """On the first modes: the assumed model's nearest peak, and the estimates from all."""
        try:
            record = self.found.record.under(self._view(self.model, count))
            return climbed_from(record, self.found.values), held_at(record, self.found.values)
        except UnfitError:
            return None
