"""H and σ from second-order variations, as Kříž and Šnupárková remark.

With V_d the mean of (x[j + 2d] − 2x[j + d] + x[j])² over times and modes,

    Ĥ = ½ log₂(V₂/V₁),    σ̂² = V₁ / ((4 − 4^H) h^2H).

This reads a mode as fractional Brownian motion, which it is only over steps with μh ≪ 1. The rates are unknown, so the
fit begins with the slowest mode and alternates with the pathwise LSE. The LSE's rates also take out the decay of the
start, whose curvature would otherwise count as noise.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fsplse.estimators.contract import Task
from fsplse.estimators.known import Known
from fsplse.estimators.least_squares.equations import Equations
from fsplse.estimators.least_squares.solving import solve
from fsplse.estimators.likelihood.plain.fit import WhittleFits
from fsplse.estimators.noise import NoiseFit, NoiseFits
from fsplse.fou import HURST_RANGE
from fsplse.model.observations import Observations
from fsplse.numerics import Array

_FINE, _COARSEST = 0.06, 0.2  # the largest μh of the modes used, and of the slowest, which always is
_PASSES = 5  # between the variations and the LSE, the same for every run
_ABSURD = 1.0  # the slowest mode's μh by the LSE, at which the variations cannot have measured H
_TOO_COARSE = f"variations need a mode with rate × step below {_COARSEST}: use more steps, or `noise_fit: whittle`"


@dataclass(frozen=True)
class VariationsFit(NoiseFit):
    covariance: Array  # of H and log σ²

    def total_covariance(self, covariance: Array, jacobian: Array, by_hurst: Array, by_scale: Array) -> Array:
        # The variations use the highest frequencies of slow modes, on which the equations hardly depend.
        slopes = np.stack([by_hurst, by_scale.sum(axis=2)], axis=2)
        return covariance + slopes @ self.covariance @ slopes.mT

    def extremes(self, confidence: float) -> list[tuple[Array, Array]]:
        (hurst_variance, cross), (_, scale_variance) = self.covariance.transpose(1, 2, 0)
        slope = cross / np.where(hurst_variance > 0, hurst_variance, 1)  # of log σ² on H
        own_error, found = np.sqrt(np.maximum(scale_variance - slope * cross, 0)), []
        for z in special.ndtri([(1 - confidence) / 2, (1 + confidence) / 2]):
            hurst = np.where(hurst_variance > 0, np.clip(self.hurst + z * self.hurst_error, *HURST_RANGE), self.hurst)
            found.append((hurst, self.sigma * np.exp(slope * (hurst - self.hurst) / 2)[:, None]))
            found.append((self.hurst, self.sigma * np.exp(z * own_error / 2)[:, None]))
        return found


class VariationsFits(NoiseFits[VariationsFit]):
    name = "variations"

    def __init__(self, task: Task, observations: Observations) -> None:
        super().__init__(task, observations)
        self._whittle = WhittleFits(task, observations)

    def _is_fine_enough(self, count: int, rates: Array) -> Array:
        """A small error in H moves the LSE's rates a long way, so Whittle's decide wherever that fit is clear."""
        fit = self._whittle.at(count)
        slowest = np.where(fit.succeeded & ~fit.ambiguous, fit.rates.min(axis=1), rates.min(axis=1))
        return slowest * self._whittle.objective.step <= _COARSEST

    def _fit(self, count: int) -> VariationsFit:
        data, known = self.observations.subset(slice(None), count), self.task.known.first(count)
        runs, step = len(data.energy), data.horizon / data.steps
        slowest = np.arange(count) == np.lexsort((known.alpha, known.alpha + known.beta))[0]
        next_used, rates = np.tile(slowest, (runs, 1)), np.zeros((runs, count))
        levels = np.ones(count) if known.sigma is None else known.sigma
        for _ in range(_PASSES):
            used = next_used
            fine, coarse = _variations(data, used, rates, levels)
            hurst = np.full(runs, known.hurst or np.clip(np.log2(coarse / fine) / 2, *HURST_RANGE))
            sigma = (np.sqrt(fine / (4 - 4**hurst)) / step**hurst)[:, None] if known.sigma is None else levels[None]
            equations = Equations.of(data, known, known.hurst or hurst, sigma)
            rates = equations.tau(np.nan_to_num(solve(equations).drift, nan=1e30, posinf=1e30)) / data.horizon
            next_used = (rates * step <= _FINE) | slowest

        covariance = _covariance(known, hurst, step) / (data.steps * used.sum(axis=1))[:, None, None]
        hurst_variance, log_scale_variance = np.diagonal(covariance, axis1=1, axis2=2).T
        return VariationsFit(
            hurst=hurst,
            sigma=np.broadcast_to(sigma, (runs, sigma.shape[1])),
            hurst_error=np.sqrt(hurst_variance),
            log_sigma_error=np.sqrt(log_scale_variance) / 2,
            failure=np.where(self._is_fine_enough(count, rates), "", _TOO_COARSE),
            drift_ceiling=np.zeros(runs),
            too_fast=rates.min(axis=1) * step > _ABSURD,
            covariance=covariance,
        )


def _variations(data: Observations, used: Array, rates: Array, levels: Array) -> Array:
    """V₁ and V₂ for each run, over the modes marked in `used`, each divided by its noise level."""
    assert data.paths is not None
    times, sums = np.linspace(0, data.horizon, data.steps + 1), np.zeros((2, len(used)))
    for mode in np.flatnonzero(used.any(axis=0)):
        decaying_start = data.start[:, mode, None] * np.exp(-rates[:, mode, None] * times)
        x = (data.paths[:, mode] - decaying_start) / levels[mode]
        for lag, total in enumerate(sums, 1):
            bends = x[:, 2 * lag :] - 2 * x[:, lag:-lag] + x[:, : -2 * lag]
            total += used[:, mode] * (bends * bends).mean(axis=1)
    return np.maximum(sums / used.sum(axis=1), 1e-300)


def _covariance(known: Known, hurst: Array, step: float) -> Array:
    """n times the covariance of Ĥ and log σ̂² from n steps, by the delta method from that of log V₁ and log V₂."""
    by_hurst = np.array([-1, 1]) / np.log(4) * (known.hurst is None)
    by_scale = np.array([1, 0]) + (np.log(4) * 4**hurst / (4 - 4**hurst) - 2 * np.log(step))[:, None] * by_hurst
    slopes = np.stack([np.broadcast_to(by_hurst, by_scale.shape), by_scale * (known.sigma is None)], axis=1)
    return slopes @ _log_variation_covariance(hurst) @ slopes.mT


def _log_variation_covariance(hurst: Array) -> Array:
    """n times the covariance of log V₁ and log V₂ for n steps of fractional Brownian motion."""
    reach, taps = 40, ((0, 1), (1, -2), (2, 1))
    lag = np.arange(-reach, reach + 1)

    def cross(first: int, second: int) -> Array:
        terms = (a * b * np.abs(lag + i * first - j * second) ** (2 * hurst[:, None]) for i, a in taps for j, b in taps)
        return -np.sum(list(terms), axis=0) / 2

    variance = {step: cross(step, step)[:, reach] for step in (1, 2)}
    entries = [[2 * (cross(i, j) ** 2).sum(axis=1) / (variance[i] * variance[j]) for j in (1, 2)] for i in (1, 2)]
    return np.moveaxis(np.array(entries), 2, 0)
