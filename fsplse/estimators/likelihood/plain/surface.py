"""The plain objective in the unknowns' coordinates, as `peaks` takes it."""

import numpy as np

from fsplse.estimators.likelihood.plain.objective import PlainObjective
from fsplse.model.parameters import HURST, SIGMA
from fsplse.numerics import Array
from fsplse.numerics.descent import Local


class PlainSurface:
    """σ is profiled out, unless it is asked for and there is one of it to find."""

    def __init__(self, objective: PlainObjective, with_sigma: bool = False) -> None:
        self._objective, known = objective, objective.known
        self.has_sigma = with_sigma and known.sigma is None and objective.has_one_scale
        self.coordinates = known.model.coordinates(
            objective.scales, known.unknown if self.has_sigma else objective.names
        )
        self.lower, self.upper, self.stride = self.coordinates.lower, self.coordinates.upper, self.coordinates.stride

    def point(self, parameters: Array, scales: Array | None = None) -> Array:
        """The scales are needed if it has σ."""
        objective, values = self._objective, self._objective.named(parameters)
        if scales is not None:
            values[SIGMA.name] = np.sqrt(scales[:, 0]) / objective.step ** objective.hurst(parameters)
        return self.coordinates.point(values).reshape(len(parameters), len(self.lower))

    def parameters(self, points: Array) -> Array:
        """The inverse."""
        return self._objective.stacked(self.coordinates.values(points), len(points))

    def at(self, points: Array, functions: Array) -> Local:
        """As `Surface.at`."""
        if self.has_sigma:
            return self.local(points, *self._with_sigma(points, functions))
        return self.local(points, *self._objective.evaluate(self.parameters(points), functions)[:3])

    def local(self, points: Array, value: Array, gradient: Array, information: Array) -> Local:
        """From the derivatives in the unknowns themselves."""
        slopes = np.reshape(list(self.coordinates.mapped("slope", points.T).values()), points.T.shape).T
        gradient, information = gradient * slopes, information * slopes[:, :, None] * slopes[:, None]
        usable = np.isfinite(value + gradient.sum(axis=1) + information.sum(axis=(1, 2)))
        gradient[~usable], information[~usable] = 0, np.eye(points.shape[1])
        return Local(points.copy(), np.where(usable, value, np.inf), gradient, information)

    def _with_sigma(self, points: Array, runs: Array) -> tuple[Array, Array, Array]:
        """The scale s = σ²h^2H moves with both σ and H. σ is the last unknown."""
        objective = self._objective
        parameters = self.parameters(points)
        sigma = self.coordinates.values(points)[SIGMA.name]
        scales = (sigma * objective.step ** objective.hurst(parameters))[:, None] ** 2
        value, gradient, profiled, best, regression = objective.evaluate(parameters, runs, scales)
        of_log_scale = {HURST.name: np.full(len(runs), 2 * np.log(objective.step)), SIGMA.name: 2 / sigma}
        moves = np.column_stack([of_log_scale.get(name, 0 * sigma) for name in self.coordinates.each])
        gradient = np.hstack([gradient, 0 * scales]) + objective.freedom / 2 * (1 - best / scales) * moves
        moves[:, :-1] += regression[..., 0]
        information = objective.freedom / 2 * moves[:, :, None] * moves[:, None]
        information[:, :-1, :-1] += profiled
        return value, gradient, information
