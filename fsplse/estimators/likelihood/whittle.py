"""The Whittle estimator: any of the drift parameters, H and σ together, at any step and from any start."""

from dataclasses import dataclass

import numpy as np

from fsplse.estimators.block import Block
from fsplse.estimators.estimates import NO_ROOT, Estimates, unidentified
from fsplse.estimators.likelihood.objective import Evaluation, Likelihood
from fsplse.estimators.likelihood.periodogram import bands, periodogram
from fsplse.estimators.noise import NoiseFit, record_noise
from fsplse.fou.estimating_function import HURST_RANGE
from fsplse.numerics import Array
from fsplse.numerics.roots import bounded_newton_step, inverse, scaled_step, step_scale

FEWEST_STEPS = 8
_WHITE = 1e4  # At this μh in every mode, the search for a faster drift stops.
# Slow and rough can mimic fast and smooth, so the search starts once on each side of H = ½.
_HURST_STARTS = ((0.1, 0.25, 0.4), (0.6, 0.75, 0.9))
_CORRECTIONS = 2  # scoring steps that take the edges' bias out of the score
_RIVAL = 1.92  # the fall in log likelihood that a 95% interval allows


@dataclass(frozen=True)
class WhittleFit(NoiseFit):
    parameters: Array
    errors: Array
    ambiguous: Array
    covariance: Array  # the inverse information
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


def _observed(block: Block) -> Array:
    assert block.observations.paths is not None
    return bands(block.observations.steps, block.settings.centred).observed(block.observations.paths)


def likelihood(block: Block, count: int) -> Likelihood:
    data, settings = block.observations, block.settings
    observed, known = block.shared(_observed)[:, :, :count], block.known.first(count)
    return Likelihood(
        observed, bands(data.steps, settings.centred), known, data.horizon / data.steps, settings.sigma_per_mode
    )


def _lattice_sums(block: Block, drift: float, hurst: float) -> tuple[Array, Array]:
    """Each mode's Σ log f and Σ I/f at one trial point, which serve every number of modes."""
    whole = likelihood(block, len(block.known.alpha))
    decay = (drift * whole.known.alpha + whole.known.beta)[None] * whole.step
    expected, weights = whole.bands.expected(decay, np.array([hurst])), whole.bands.weights
    return (weights * np.log(expected)).sum(axis=2), (weights / expected * periodogram(whole.observed, decay)).sum(
        axis=2
    )


def _best_on_lattice(block: Block, model: Likelihood, hursts: tuple[float, ...]) -> Array:
    alpha, count, drifts = model.known.alpha, len(model.known.alpha), np.zeros(1)
    if len(model.design):
        lowest, highest = 0.3 * model.unit, 10 / (model.step * alpha[alpha > 0].min())
        drifts = 4.0 ** np.arange(np.floor(np.log2(lowest) / 2), np.ceil(np.log2(highest) / 2) + 1)
    points = [(drift, hurst) for drift in drifts.tolist() for hurst in hursts]
    objectives = []
    for point in points:
        logs, ratios = block.shared(_lattice_sums, *point)
        objectives.append(model.profile(logs[:, :count], ratios[:, :count], np.array(point[1:]))[0])
    drift, hurst = np.array(points)[np.argmin(objectives, axis=0)].T
    columns = [drift, np.zeros_like(drift)][: len(model.design)] + [hurst] * (model.known.hurst is None)
    return np.array(columns).reshape(len(columns), block.runs).T.copy()


def _move(model: Likelihood, point: Array, step: Array, length: Array | float = 1.0) -> Array:
    """Take a step, kept short and within the bounds."""
    drifts, horizon = slice(len(model.design)), model.step * model.bands.steps
    step = step * (length / np.maximum(np.abs(step[:, drifts.stop :]).sum(axis=1) / 0.15, 1))[:, None]
    moved = np.clip(point + step, *HURST_RANGE)
    moved[:, drifts] = scaled_step(point[:, drifts], step[:, drifts], model.design, model.split(point)[0], horizon)
    return moved


def _scoring_step(model: Likelihood, point: Array, gradient: Array, information: Array) -> Array:
    is_hurst = np.arange(point.shape[1]) == len(model.design)
    slowest = np.where(model.known.alpha > 0, model.split(point)[0], np.inf).min(axis=1, keepdims=True)
    at_upper = np.where(is_hurst, point >= HURST_RANGE[1], slowest * model.step > _WHITE)
    return bounded_newton_step(information, gradient, point <= is_hurst * HURST_RANGE[0], at_upper)


def _descend(model: Likelihood, parameters: Array) -> tuple[Array, Evaluation, Array]:
    """Fisher scoring with step halving. Also returns which runs converged."""
    active = np.arange(len(parameters))
    best, length = model.evaluate(parameters, active), np.ones(len(parameters))
    for _ in range(200 if parameters.size else 0):
        point, gradient = parameters[active], best.gradient[active]
        step = _scoring_step(model, point, gradient, best.information[active])
        going = (-(step * gradient).sum(axis=1) > 1e-7) & (length[active] > 1e-5)
        active, point, step = active[going], point[going], step[going]
        if not len(active):
            break
        trial = _move(model, point, step, length[active])
        tried = model.evaluate(trial, active)
        gain = best.objective[active] - tried.objective
        better = gain > 0
        parameters[active[better]] = trial[better]
        for kept, new in zip(best, tried, strict=True):
            kept[active[better]] = new[better]
        length[active] = np.where(better, np.minimum(2 * length[active], 1) * (gain > 1e-7), length[active] / 4)
    return parameters, best, ~np.isin(np.arange(len(parameters)), active if parameters.size else [])


def fit(block: Block, count: int) -> WhittleFit:
    model = likelihood(block, count)
    starts = _HURST_STARTS if model.known.hurst is None else ((model.known.hurst,),)
    (parameters, best, converged), *others = (_descend(model, _best_on_lattice(block, model, s)) for s in starts)
    ambiguity = np.zeros_like(parameters)
    for other_parameters, other, other_converged in others:
        gap = other_parameters - parameters
        ambiguity = gap * ((np.abs(other.objective - best.objective) < _RIVAL) & (np.abs(gap[:, -1]) > 0.05))[:, None]
        better = other.objective < best.objective - 1e-4
        for kept, new in zip((parameters, converged, *best), (other_parameters, other_converged, *other), strict=True):
            kept[better] = new[better]

    covariance = sandwich = inverse(best.information)
    if len(model.design):
        # Where the data hardly bound the parameters, the correction has nothing to hold on to.
        trusted = (parameters[:, 0] > 0) & (covariance[:, 0, 0] < 4 * (parameters[:, 0] + model.unit) ** 2)
        for _ in range(_CORRECTIONS):
            bias, excess = model.edge_terms(parameters, best.scales, block.observations.start[:, :count])
            step = _scoring_step(model, parameters, best.gradient - bias, best.information)
            parameters = _move(model, parameters, step * trusted[:, None])
            best = model.evaluate(parameters, np.arange(block.runs))
        covariance = inverse(best.information)
        sandwich = covariance + covariance @ excess @ covariance

    # Where a second optimum is about as likely, the errors stretch to reach it.
    stretch = ambiguity[:, :, None] * ambiguity[:, None] / (2 * _RIVAL)
    covariance, sandwich = covariance + stretch, sandwich + stretch
    hurst = model.split(parameters)[1]
    scale_slopes, hurst_error = -best.scale_slopes, np.zeros(block.runs)
    if model.known.hurst is None:
        scale_slopes[:, -1] -= 2 * np.log(model.step)
        hurst_error = np.sqrt(np.abs(sandwich[:, -1, -1]))
    fitted = max(scale_slopes.shape[2], 1)
    mean_slope = scale_slopes.sum(axis=2) / fitted
    log_variance = (mean_slope[:, :, None] * sandwich * mean_slope[:, None]).sum(
        axis=(1, 2)
    ) + 2 / model.freedom / fitted
    return WhittleFit(
        hurst=hurst,
        sigma=np.sqrt(best.scales) / model.step ** hurst[:, None],
        hurst_error=hurst_error,
        log_sigma_error=np.sqrt(np.maximum(log_variance, 0)) / 2,
        failure=np.where(converged & np.isfinite(best.objective), "", "the Whittle fit did not converge"),
        parameters=parameters,
        errors=np.sqrt(np.abs(np.diagonal(sandwich, axis1=1, axis2=2))),
        ambiguous=np.count_nonzero(ambiguity, axis=1) > 0,
        covariance=covariance,
        scale_slopes=scale_slopes,
        scale_variance=np.full(block.runs, 2 / model.freedom),
    )


def whittle(block: Block) -> dict[str, Estimates]:
    results, confidence = block.blank(), block.settings.confidence
    for row, count in enumerate(block.counts.tolist()):
        known = block.known.first(count)
        if obstacle := unidentified(known):
            for estimates in results.values():
                estimates.fail(row, obstacle)
            continue
        fitted = block.shared(fit, count)
        rates = likelihood(block, count).split(fitted.parameters)[0]
        for column, size in enumerate(step_scale(known.design, rates, block.observations.horizon).T):
            estimates = results[known.drift_names[column]]
            estimates.estimate[row] = fitted.parameters[:, column]
            estimates.status[row, fitted.parameters[:, column] == 0] = NO_ROOT
            if confidence:
                estimates.set_wald(row, fitted.errors[:, column], confidence, size)
        record_noise(fitted, results, row, confidence)
    return results
