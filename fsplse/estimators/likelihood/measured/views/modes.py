"""The view of an equation's first modes. Of modes that are mixed, only whole families are read."""

import numpy as np

from fsplse.covariance.box.families import signed_numbers, to_real_modes
from fsplse.covariance.contract import Covariance, OwnModes
from fsplse.estimators.likelihood.measured.views.contract import Resolution, View
from fsplse.model.domains.box import Box
from fsplse.model.domains.contract import Modes
from fsplse.model.model import Model


class ModeView(View):
    own_filters = True

    def __init__(self, model: Model, step: float, steps: int, count: int) -> None:
        super().__init__(model, step, steps, count)
        self.series, mixing = np.arange(count), None
        if model.probe.mixes and isinstance(box := model.equation.domain, Box):
            numbers = signed_numbers(box, count)
            self.series = np.flatnonzero(abs(to_real_modes(numbers)).sum(axis=1))
            mixing = to_real_modes(numbers[self.series])
        self._own = OwnModes(model.equation.modes(self.series), mixing)
        self._sigma = model.sigma.at(self.series) if model.sigma else np.nan

    def _covariance(self, resolution: Resolution) -> Covariance:
        return self._own

    @property
    def spanning_modes(self) -> Modes:
        return self._own.modes

    def shows(self, name: str) -> bool:
        """Whether a parameter of the equation moves any of these modes' rates or noise levels."""
        (own,) = self.model.coordinates(self.scales, [name]).each.values()
        probe, modes = self.model.probe, self._own.modes
        low, high = (probe.at({name: own.value(x)}) for x in (own.upper / 3, 2 * own.upper / 3))
        return bool(
            (low.rates(modes) != high.rates(modes)).any() or (low.noise_shape(modes) != high.noise_shape(modes)).any()
        )
