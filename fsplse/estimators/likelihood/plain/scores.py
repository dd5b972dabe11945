"""The plain fit's `robust` errors, from its gradient time by time.

With ŵ the transform of a mode's innovations, x̂ that of its values and ê = ŵ/√(sf), the gradient is −Σₖ Σₜ eₜqₜ/2 plus a
constant, where

    q̂ = ê·∂log f/∂(μh) − 2φx̂/√(sf)  for μh,    ê·∂log f/∂H  for H,    and ê  for log s.

Where σ is unknown, each parameter's series loses its regression on the log scales', as the information does.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from fsplse.estimators.likelihood import robust
from fsplse.estimators.likelihood.plain.objective import PlainObjective
from fsplse.estimators.likelihood.plain.search import Optimum
from fsplse.fou import HURST_RANGE
from fsplse.model.parameters import HURST
from fsplse.numerics import Array

_AT_ONCE = 2**13  # values of one run


class RobustSpread(NamedTuple):
    """Shaped (run, unknown): the parameters, and then log σ."""

    errors: Array
    allowances: Array


def _slow_scores(objective: PlainObjective, optimum: Optimum, paths: Array, unknowns: int) -> tuple[Array, Array]:
    """Of the parameters, shaped (run, parameter, m), and of the log scales, shaped (run, scale, m)."""
    bands, parameters, scales = objective.bands, optimum.parameters, optimum.evaluation.scales
    decays, hurst, size = (
        objective.rates(parameters) * objective.step,
        objective.hurst(parameters),
        _AT_ONCE // bands.steps + 1,
    )
    scales, parts = np.broadcast_to(scales, decays.shape), []
    for some in (slice(low, low + size) for low in range(0, decays.shape[1], size)):
        value, by_decay, by_hurst = bands.with_slopes(decays[:, some], hurst)
        phi, x = np.exp(-decays[:, some, None]), paths[:, some]
        gain = bands.spread_out((scales[:, some, None] * value) ** -0.5)
        e, level = (fft.rfft(each, norm="ortho") * gain for each in (x[..., 1:] - phi * x[..., :-1], x[..., :-1]))
        moved = e * bands.spread_out(by_decay) - 2 * phi * level, e * bands.spread_out(by_hurst), e
        series = fft.irfft(np.array(moved), bands.steps, norm="ortho")
        parts.append(robust.slow_parts(series * series[-1] / 2, unknowns))
    of_decay, of_hurst, of_scale = np.concatenate(parts, axis=2)
    scores = objective.step * objective.operators @ of_decay
    if objective.known.hurst is None:  # With σ known, the scale moves with H.
        of_hurst += of_scale * (0 if objective.known.sigma is None else 2 * np.log(objective.step))
        scores = np.concatenate([scores, of_hurst.sum(axis=1, keepdims=True)], axis=1)
    return scores, of_scale if objective.sigma_per_mode else of_scale.sum(axis=1, keepdims=True)


def robust_spread(objective: PlainObjective, optimum: Optimum, paths: Array, confidence: float) -> RobustSpread:
    """`paths` are shaped (run, mode, time)."""
    points, evaluation, runs = optimum.parameters, optimum.evaluation, np.arange(len(paths))
    scores, of_scales = _slow_scores(objective, optimum, paths, len(objective.known.unknown))
    regression, inverse = evaluation.scale_slopes, evaluation.information
    if objective.names:
        bounds = np.transpose([HURST_RANGE if name == HURST.name else (0, np.inf) for name in objective.names])
        excess = robust.excess_curvature(lambda at: objective.evaluate(at, runs).gradient, points, inverse, *bounds)
        inverse = robust.inverse_curvature(inverse, excess)
    moves = inverse @ (scores - regression @ of_scales[:, : regression.shape[2]])

    slopes = -regression.sum(axis=2) / of_scales.shape[1]  # of log σ² on the parameters
    if objective.known.hurst is None:
        objective.named(slopes)[HURST.name] -= 2 * np.log(objective.step)
    of_sigma = (slopes[:, None] @ moves + of_scales.mean(axis=1, keepdims=True) * 2 / objective.freedom) / 2
    variances = (np.concatenate([moves, of_sigma], axis=1) ** 2).sum(axis=2)
    sigmas_own = (
        (slopes[:, None] @ inverse @ slopes[:, :, None])[:, 0] + 2 / objective.freedom / of_scales.shape[1]
    ) / 4
    own = np.hstack([np.diagonal(inverse, axis1=1, axis2=2), sigmas_own])
    return RobustSpread(np.sqrt(variances), robust.allowance(confidence, scores) * variances / own)
