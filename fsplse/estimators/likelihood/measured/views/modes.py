"""What is fitted to the first modes of an equation."""

from functools import cached_property

import numpy as np

from fsplse.covariance import contract as views
from fsplse.covariance.box.basis import signed_numbers, to_real_modes
from fsplse.estimators.known import Known
from fsplse.estimators.likelihood.measured.views.contract import Resolution, Values, View
from fsplse.model.medium import squares
from fsplse.numerics import Array


class ModeView(View):
    """The first modes themselves. Of modes that turn into each other, only whole families are read."""

    own_filters = True

    def __init__(self, known: Known, step: float, steps: int) -> None:
        super().__init__(known, step, steps)
        self.series, self._mixing, self._waves = np.arange(len(known.alpha)), None, np.zeros((len(known.alpha), 1))
        if medium := self.told.medium:
            if self.turns:
                numbers = signed_numbers(medium.box, len(known.alpha))
                self.series = np.flatnonzero(abs(to_real_modes(numbers)).sum(axis=1))
                self._mixing = to_real_modes(numbers[self.series])
            self._waves = medium.box.wave_vectors(len(known.alpha))[self.series]

    def _view(self, resolution: Resolution) -> views.Covariance:
        return views.OwnModes(self._waves, self._mixing)

    @cached_property
    def wave_numbers(self) -> tuple[float, float]:
        return _positive_range(np.sqrt(squares(self._waves)))

    @cached_property
    def eigenvalues(self) -> tuple[float, float]:
        return super().eigenvalues if self.told.medium else _positive_range(self.known.alpha)

    def terms(self, values: Values, view: views.Covariance) -> tuple[Array, Array]:
        sigma = self._sigma(values, self.series)
        if self.told.medium:
            medium = self.medium(values)
            return self._rates(medium, view.waves), (sigma * medium.levels(view.waves)) ** 2
        drifts = np.array([values[name] for name in self.known.drift_names])
        return (drifts @ self.known.design + self.known.beta) * self.step, sigma**2


def _positive_range(values: Array) -> tuple[float, float]:
    return (float(values[values > 0].min()), float(values.max())) if values.any() else (1.0, 1.0)
