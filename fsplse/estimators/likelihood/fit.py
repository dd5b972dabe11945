"""The Whittle fit and its errors.

From the minimum of the objective, two more scoring steps solve ∂L/∂θ = b(θ), where b is the mean that the record's ends
give the score. With V the inverse information and X the score's excess covariance (see `edges`), the estimates have the
covariance V + VXV. The noise level follows from the scale: log σ² = log s − 2H log h.
"""

from dataclasses import dataclass

import numpy as np

from fsplse.estimators.contract import Task
from fsplse.estimators.likelihood.objective import Objective
from fsplse.estimators.likelihood.periodogram import bands
from fsplse.estimators.likelihood.search import RIVAL, Lattice, Optimum, Scoring, drift_ceiling, minimise
from fsplse.estimators.noise import NoiseFit, NoiseFits
from fsplse.model.observations import Observations
from fsplse.numerics import Array
from fsplse.numerics.matrices import floored_inverse

_CORRECTIONS = 2


@dataclass(frozen=True)
class WhittleFit(NoiseFit):
    parameters: Array  # the unknown drift parameters and then, if it is unknown, H
    errors: Array  # theirs
    rates: Array
    ambiguous: Array  # whether a second optimum is about as likely
    covariance: Array  # V
    scale_slopes: Array  # of each log σ² on the parameters
    scale_variance: Array  # of each log σ², given the parameters

    def drift(self, estimate: Array) -> Array:
        return self.parameters[:, : estimate.shape[1]]

    def total_covariance(self, covariance: Array, jacobian: Array, by_hurst: Array, by_scale: Array) -> Array:
        # This fit is efficient, so the equations split into a function of it and an uncorrelated rest (Hausman).
        drifts, scales = jacobian.shape[1], self.scale_slopes.shape[2]
        slopes = np.concatenate([jacobian, by_hurst[:, :, None]], axis=2)[:, :, : self.parameters.shape[1]]
        by_scale = (by_scale.sum(axis=2, keepdims=True) if scales == 1 else by_scale)[:, :, :scales]
        slopes = slopes + by_scale @ self.scale_slopes.mT
        explained = slopes @ self.covariance @ slopes.mT + self.scale_variance[:, None, None] * by_scale @ by_scale.mT
        scale = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
        unit = scale[:, :, None] * scale[:, None]
        values, vectors = np.linalg.eigh((covariance - explained) / unit)
        rest = (vectors * np.maximum(values, 0)[:, None]) @ vectors.mT * unit
        return rest + jacobian @ self.covariance[:, :drifts, :drifts] @ jacobian.mT


class WhittleFits(NoiseFits[WhittleFit]):
    """The data are transformed once, for every number of modes."""

    name = "whittle"

    def __init__(self, task: Task, observations: Observations) -> None:
        super().__init__(task, observations)
        assert observations.paths is not None
        grouping = bands(observations.steps, task.settings.centred)
        observed, step = grouping.observed(observations.paths), observations.horizon / observations.steps
        self.objective = Objective(observed, grouping, task.known, step, task.settings.sigma_per_mode)
        self._lattice = Lattice(self.objective)

    def _fit(self, count: int) -> WhittleFit:
        objective = self.objective.first(count)
        optimum, excess = minimise(objective, self._lattice), None
        if len(objective.operators):
            optimum, excess = _corrected(objective, optimum, self.observations.start[:, :count])
        return _with_errors(objective, optimum, excess, self.task.settings.confidence)


def _corrected(objective: Objective, optimum: Optimum, start: Array) -> tuple[Optimum, Array]:
    """The optimum less the edges' bias, and X."""
    scoring, parameters, evaluation = Scoring(objective), optimum.parameters, optimum.evaluation
    drift, drift_variance = parameters[:, 0], floored_inverse(evaluation.information)[:, 0, 0]
    # Where the data hardly bound the drift, the correction has nothing to hold on to.
    trusted = (drift > 0) & (drift_variance < 4 * (drift + objective.unit) ** 2)
    for _ in range(_CORRECTIONS):
        edges = objective.edge_terms(parameters, evaluation.scales, start)
        steps, _small = scoring.step(
            parameters, evaluation._replace(gradient=evaluation.gradient - edges.gradient_mean)
        )
        parameters = scoring.move(parameters, steps * trusted[:, None], np.ones(len(steps)))
        evaluation = objective.evaluate(parameters, np.arange(len(parameters)))
    return optimum._replace(parameters=parameters, evaluation=evaluation), edges.excess_covariance


def _with_errors(objective: Objective, optimum: Optimum, excess: Array | None, confidence: float | None) -> WhittleFit:
    parameters, evaluation, converged, rival_gap = optimum
    covariance = floored_inverse(evaluation.information)
    sandwich = covariance if excess is None else covariance + covariance @ excess @ covariance
    # Where a second optimum is about as likely, the errors stretch to reach it.
    stretch = rival_gap[:, :, None] * rival_gap[:, None] / (2 * RIVAL)
    covariance, sandwich = covariance + stretch, sandwich + stretch
    errors = np.sqrt(np.abs(np.diagonal(sandwich, axis1=1, axis2=2)))

    hurst, scale_slopes, hurst_error = objective.hurst(parameters), -evaluation.scale_slopes, np.zeros(len(parameters))
    if objective.known.hurst is None:
        scale_slopes[:, -1] -= 2 * np.log(objective.step)
        hurst_error = errors[:, -1]
    scales = max(scale_slopes.shape[2], 1)
    mean_slope, scale_variance = scale_slopes.sum(axis=2) / scales, 2 / objective.freedom
    carried = (mean_slope[:, :, None] * sandwich * mean_slope[:, None]).sum(axis=(1, 2))
    ceiling = np.zeros(len(parameters))
    if confidence and len(objective.operators):
        ceiling = drift_ceiling(objective, optimum, errors[:, 0], confidence)
    return WhittleFit(
        hurst=hurst,
        sigma=np.sqrt(evaluation.scales) / objective.step ** hurst[:, None],
        hurst_error=hurst_error,
        log_sigma_error=np.sqrt(np.maximum(carried + scale_variance / scales, 0)) / 2,
        failure=np.where(converged & np.isfinite(evaluation.objective), "", "the Whittle fit did not converge"),
        drift_ceiling=ceiling,
        parameters=parameters,
        errors=errors,
        rates=objective.rates(parameters),
        ambiguous=np.count_nonzero(rival_gap, axis=1) > 0,
        covariance=covariance,
        scale_slopes=scale_slopes,
        scale_variance=np.full(len(parameters), scale_variance),
    )
