"""The Whittle fit and its errors.

From the minimum of the objective, two more scoring steps solve ∂L/∂θ = b(θ), where b is the mean that the record's ends
give the score. With V the inverse information and X the score's excess covariance (see `edges`), the estimates have the
covariance V + VXV. The noise level follows from the scale: log σ² = log s − 2H log h.
"""

from dataclasses import dataclass, replace

import numpy as np

from fsplse.estimators.contract import ROBUST, WALD, Task
from fsplse.estimators.likelihood.plain.objective import PlainObjective
from fsplse.estimators.likelihood.plain.periodogram import bands
from fsplse.estimators.likelihood.plain.ratio import ratio_intervals
from fsplse.estimators.likelihood.plain.scores import robust_spread
from fsplse.estimators.likelihood.plain.search import RIVAL, Optimum, TrialPoints, corrected, drift_ceiling, minimise
from fsplse.estimators.likelihood.plain.series import MOST_STEPS, SeriesObjective
from fsplse.estimators.likelihood.plain.surface import PlainSurface
from fsplse.estimators.noise import NoiseFit, NoiseFits
from fsplse.model.observations import Observations
from fsplse.model.parameters import HURST, SIGMA
from fsplse.numerics import Array
from fsplse.numerics.matrices import floored_inverse


@dataclass(frozen=True)
class WhittleFit(NoiseFit):
    drifts: Array  # the unknown drift parameters, shaped (run, parameter)
    drift_errors: Array
    stopped: Array  # whether each rests on the bound of its search
    drift_ends: Array  # of their ratio intervals, shaped (run, parameter, end); NaN where there are none
    hurst_ends: Array
    sigma_ends: Array
    rates: Array
    rival_gap: Array  # to the parameters of a second optimum that is about as likely, or 0
    covariance: Array  # V, of the drift parameters and then an unknown H
    scale_slopes: Array  # of each log σ² on those
    scale_variance: Array  # of each log σ², given those

    @property
    def ambiguous(self) -> Array:
        """Whether each run has such a second optimum."""
        return np.count_nonzero(self.rival_gap, axis=1) > 0

    def interval(self, name: str) -> Array:
        return self.sigma_ends if name == SIGMA.name else self.hurst_ends

    def drift_spread(self) -> tuple[Array, Array] | None:
        errors = np.sqrt(np.abs(np.diagonal(self.covariance, axis1=1, axis2=2)))[:, : self.drifts.shape[1]]
        return None if np.isnan(self.drift_ends).all() else (self.drift_ends, errors)

    def drift(self, estimate: Array) -> Array:
        return self.drifts

    def total_covariance(self, covariance: Array, jacobian: Array, by_hurst: Array, by_scale: Array) -> Array:
        # This fit is efficient, so the equations split into a function of it and an uncorrelated rest (Hausman).
        drifts, scales = jacobian.shape[1], self.scale_slopes.shape[2]
        slopes = np.concatenate([jacobian, by_hurst[:, :, None]], axis=2)[:, :, : self.covariance.shape[1]]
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
        self.objective = PlainObjective(observed, grouping, task.known, step, task.settings.sigma_per_mode)
        self._lattice = TrialPoints(self.objective)

    def _fit(self, count: int) -> WhittleFit:
        objective = self.objective.first(count)
        start, settings, series = self.observations.start[:, :count], self.task.settings, None
        paths = self.observations.paths
        if count == 1 and len(objective.operators) and paths is not None and self.observations.steps <= MOST_STEPS:
            series = SeriesObjective.of(paths[:, :1], objective.known, objective.step)
        optimum = minimise(objective, self._lattice, series)
        final, excess = corrected(objective, optimum, start)
        by_ratio = settings.confidence and settings.interval_method != WALD
        fit, inflation = _with_errors(objective, final, excess, None if by_ratio else settings.confidence)
        if not (settings.confidence and by_ratio):
            return fit
        least = np.zeros((len(start), len(objective.names) + 1))
        if settings.interval_method == ROBUST and paths is not None:
            errors, least = robust_spread(objective, optimum, paths[:, :count], settings.confidence)
            fit = replace(
                fit,
                drift_errors=np.fmax(fit.drift_errors, objective.of_drifts(errors)),
                hurst_error=np.fmax(fit.hurst_error, objective.named(errors[:, :-1]).get(HURST.name, 0)),
                log_sigma_error=np.fmax(fit.log_sigma_error, errors[:, -1]),
            )
        ends = ratio_intervals(objective, series, optimum, final, inflation, least, start, settings.confidence)
        for name, own in zip(objective.known.drift_names, fit.drift_ends.swapaxes(0, 1), strict=True):
            own[:] = ends[name]
        return replace(
            fit, hurst_ends=ends.get(HURST.name, fit.hurst_ends), sigma_ends=ends.get(SIGMA.name, fit.sigma_ends)
        )


def _with_errors(
    objective: PlainObjective, optimum: Optimum, excess: Array, confidence: float | None
) -> tuple[WhittleFit, Array]:
    """With no ratio intervals; and each parameter's variance over that of V."""
    parameters, evaluation, converged, rival_gap, *_ = optimum
    covariance = floored_inverse(evaluation.information)
    sandwich = covariance + covariance @ excess @ covariance
    # Where a second optimum is about as likely, the errors stretch to reach it.
    stretch = rival_gap[:, :, None] * rival_gap[:, None] / (2 * RIVAL)
    covariance, sandwich = covariance + stretch, sandwich + stretch
    errors = np.sqrt(np.abs(np.diagonal(sandwich, axis1=1, axis2=2)))

    hurst, scale_slopes, hurst_error = objective.hurst(parameters), -evaluation.scale_slopes, np.zeros(len(parameters))
    if objective.known.hurst is None:
        objective.named(scale_slopes)[HURST.name] -= 2 * np.log(objective.step)
        hurst_error = objective.named(errors)[HURST.name]
    scales = max(scale_slopes.shape[2], 1)
    mean_slope, scale_variance = scale_slopes.sum(axis=2) / scales, 2 / objective.freedom
    carried = (mean_slope[:, :, None] * sandwich * mean_slope[:, None]).sum(axis=(1, 2))
    ceiling = np.zeros(len(parameters))
    if confidence and len(objective.operators):
        ceiling = drift_ceiling(objective, optimum, objective.named(errors)[objective.known.drift_names[0]], confidence)
    drifts, each = objective.of_drifts(parameters), PlainSurface(objective).coordinates.each
    stopped = np.zeros(drifts.shape, dtype=bool)
    for column, name in enumerate(objective.known.drift_names):
        stopped[:, column] = each[name].is_stopped(drifts[:, column])
    fit = WhittleFit(
        hurst=hurst,
        sigma=np.sqrt(evaluation.scales) / objective.step ** hurst[:, None],
        hurst_error=hurst_error,
        log_sigma_error=np.sqrt(np.maximum(carried + scale_variance / scales, 0)) / 2,
        failure=np.where(converged & np.isfinite(evaluation.objective), "", "the Whittle fit did not converge"),
        drift_ceiling=ceiling,
        too_fast=stopped.sum(axis=1) > 0,
        drifts=drifts,
        stopped=stopped,
        drift_errors=objective.of_drifts(errors),
        drift_ends=np.full((len(parameters), len(objective.operators), 2), np.nan),
        hurst_ends=np.full((len(parameters), 2), np.nan),
        sigma_ends=np.full((len(parameters), 2), np.nan),
        rates=objective.rates(parameters),
        rival_gap=rival_gap,
        covariance=covariance,
        scale_slopes=scale_slopes,
        scale_variance=np.full(len(parameters), scale_variance),
    )
    return fit, errors**2 / np.diagonal(covariance, axis1=1, axis2=2)
