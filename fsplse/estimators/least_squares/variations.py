"""H and σ from second-order variations at lags 1 and 2, as the paper remarks.

The method reads a mode as fractional Brownian motion, which it is only over steps with μh ≪ 1. The rates are unknown,
so it begins with the slowest mode and alternates with the pathwise LSE. The LSE's rates also take out the decay of
the start, whose curvature would otherwise count as noise.
"""

from dataclasses import dataclass

import numpy as np

from fsplse.estimators.block import Block
from fsplse.estimators.least_squares.equations import Equations
from fsplse.estimators.least_squares.solving import solve
from fsplse.estimators.noise import NoiseFit
from fsplse.fou.estimating_function import HURST_RANGE
from fsplse.numerics import Array

_FINE, _COARSEST = 0.06, 0.2  # the largest μh of the modes used, and of the slowest, which always is
_PASSES = 5


@dataclass(frozen=True)
class VariationsFit(NoiseFit):
    covariance: Array  # of H and log σ²

    def total_covariance(self, covariance: Array, jacobian: Array, by_hurst: Array, by_scale: Array) -> Array:
        # The variations use the highest frequencies of slow modes, on which the equations hardly depend.
        slopes = np.stack([by_hurst, by_scale.sum(axis=2)], axis=2)
        return covariance + slopes @ self.covariance @ slopes.mT


def _log_variation_covariance(hurst: Array) -> Array:
    """n times the covariance of the two log variations of n steps of fractional Brownian motion."""
    lag, taps = np.arange(-40, 41), ((0, 1), (1, -2), (2, 1))

    def cross(first: int, second: int) -> Array:
        terms = (a * b * np.abs(lag + i * first - j * second) ** (2 * hurst[:, None]) for i, a in taps for j, b in taps)
        return -np.sum(list(terms), axis=0) / 2

    scale = {step: cross(step, step)[:, 40] for step in (1, 2)}
    entries = [[2 * (cross(i, j) ** 2).sum(axis=1) / (scale[i] * scale[j]) for j in (1, 2)] for i in (1, 2)]
    return np.moveaxis(np.array(entries), 2, 0)


def fit(block: Block, count: int) -> VariationsFit:
    data, known = block.observations.subset(slice(None), count), block.known.first(count)
    assert data.paths is not None
    step, times = data.horizon / data.steps, np.linspace(0, data.horizon, data.steps + 1)
    slowest = np.arange(count) == np.lexsort((known.alpha, known.alpha + known.beta))[0]
    used, rates = np.tile(slowest, (block.runs, 1)), np.zeros((block.runs, count))
    pattern = np.ones(count) if known.sigma is None else known.sigma
    for _ in range(_PASSES):
        chosen, sums = used, np.zeros((2, block.runs))
        for mode in np.flatnonzero(chosen.any(axis=0)):
            x = (data.paths[:, mode] - data.start[:, mode, None] * np.exp(-rates[:, mode, None] * times)) / pattern[
                mode
            ]
            for lag in 1, 2:
                bends = x[:, 2 * lag :] - 2 * x[:, lag:-lag] + x[:, : -2 * lag]
                sums[lag - 1] += chosen[:, mode] * (bends * bends).mean(axis=1)
        fine, coarse = np.maximum(sums / chosen.sum(axis=1), 1e-300)
        hurst = (
            np.clip(np.log2(coarse / fine) / 2, *HURST_RANGE)
            if known.hurst is None
            else np.full(block.runs, known.hurst)
        )
        sigma = (np.sqrt(fine / (4 - 4**hurst)) / step**hurst)[:, None] if known.sigma is None else pattern[None]
        equations = Equations.of(data, known, known.hurst or hurst, sigma, merge=False)
        rates = equations.rates(np.nan_to_num(solve(equations).parameters, nan=1e30, posinf=1e30))
        used = (rates * step <= _FINE) | slowest

    by_hurst = np.array([-1, 1]) / np.log(4) * (known.hurst is None)
    by_scale = np.array([1, 0]) + (np.log(4) * 4**hurst / (4 - 4**hurst) - 2 * np.log(step))[:, None] * by_hurst
    slopes = np.stack([np.broadcast_to(by_hurst, by_scale.shape), by_scale * (known.sigma is None)], axis=1)
    covariance = (
        slopes @ _log_variation_covariance(hurst) @ slopes.mT / (data.steps * chosen.sum(axis=1))[:, None, None]
    )
    too_coarse = f"variations need a mode with rate × step below {_COARSEST}: use more steps, or `noise_fit: whittle`"
    return VariationsFit(
        hurst=hurst,
        sigma=np.broadcast_to(sigma, (block.runs, sigma.shape[1])),
        hurst_error=np.sqrt(covariance[:, 0, 0]),
        log_sigma_error=np.sqrt(covariance[:, 1, 1]) / 2,
        failure=np.where(rates.min(axis=1) * step <= _COARSEST, "", too_coarse),
        covariance=covariance,
    )
