"""The Whittle likelihood of the first N modes, with σ profiled out where it is unknown.

The free parameters are the unknown drift parameters and then, if it is unknown, H.
"""

from typing import NamedTuple

import numpy as np

from fsplse.estimators.known import Known
from fsplse.estimators.likelihood.edges import edge_effects
from fsplse.estimators.likelihood.periodogram import Bands, periodogram
from fsplse.numerics import Array


class Evaluation(NamedTuple):
    """One entry for each run. A scale is σ²h^2H; there is none, one, or one for each mode."""

    objective: Array  # minus the log likelihood
    gradient: Array
    information: Array  # with the scales profiled out
    scales: Array
    scale_slopes: Array  # (run, parameter, scale): the regression of the parameters' scores on the log scales'


class Likelihood:
    def __init__(self, observed: Array, bands: Bands, known: Known, step: float, sigma_per_mode: bool) -> None:
        self.observed, self.bands, self.known, self.step = observed, bands, known, step
        self._per_mode = sigma_per_mode
        self.design, self._bend = known.design, 1 - np.cos(bands.frequencies)
        self.freedom = bands.weights.sum() * (1 if sigma_per_mode else len(known.alpha))  # behind each scale

    @property
    def unit(self) -> float:
        """The first drift parameter's value at which the fastest mode has μT = 1."""
        return 1 / (self.step * self.bands.steps * self.known.alpha.max())

    def split(self, parameters: Array) -> tuple[Array, Array]:
        """The modes' rates and H."""
        drift, hurst = parameters[:, : len(self.design)], self.known.hurst
        rates = (drift[:, :, None] * self.design).sum(axis=1) + self.known.beta
        return rates, parameters[:, -1] if hurst is None else np.full(len(parameters), hurst)

    def _pool(self, values: Array) -> Array:
        return values if self._per_mode else values.sum(axis=-1, keepdims=True)

    def profile(self, log_expected: Array, ratios: Array, hurst: Array) -> tuple[Array, Array]:
        """The objective and the scales, from each mode's weighted sums of log f and of I/f."""
        if self.known.sigma is None:
            scales = np.maximum(self._pool(ratios) / self.freedom, 1e-300)
        else:
            scales = self.known.sigma**2 * self.step ** (2 * hurst[:, None])
        return (log_expected + self.bands.weights.sum() * np.log(scales) + ratios / scales).sum(axis=1) / 2, scales

    def edge_terms(self, parameters: Array, scales: Array, start: Array) -> tuple[Array, Array]:
        """The gradient's mean, and what its covariance has beyond the information."""
        rates, hurst = self.split(parameters)
        decay, steps, (runs, size) = rates * self.step, self.bands.steps, parameters.shape
        bias, inflation = edge_effects(decay, hurst, steps, self.bands.centred)
        a = np.maximum(decay, 1e-12)[..., None]
        phi = np.exp(-a)
        start_power = (phi * np.expm1(-a * steps)) ** 2 / (np.expm1(-a) ** 2 + 2 * phi * self._bend) / steps
        nominal = start**2 / scales * (self.bands.weights * start_power / self.bands.expected(decay, hurst)).sum(axis=2)
        chain, drifts = self.design * self.step, slice(len(self.design))
        mean, excess = np.zeros((runs, size)), np.zeros((runs, size, size))
        mean[:, drifts] = (chain * bias[:, None]).sum(axis=2)
        excess[:, drifts, drifts] = (chain[:, None] * chain * (nominal * (inflation - 1))[:, None, None]).sum(axis=3)
        return mean, excess

    def evaluate(self, parameters: Array, runs: Array) -> Evaluation:
        rates, hurst = self.split(parameters)
        decay, weights, observed = rates * self.step, self.bands.weights, self.observed[:, runs]

        def total(values: Array) -> Array:
            return np.einsum("rmb,b->rm", values, weights)

        expected = self.bands.expected(decay, hurst)
        ratios = periodogram(observed, decay) / expected
        objective, scales = self.profile(total(np.log(expected)), total(ratios), hurst)
        surprise = 1 - ratios / scales[..., None]

        # For each direction: a mode's score, and the slope of the log spectrum of x itself.
        scores, slopes, chains, extra = [], [], [], np.zeros_like(decay)
        if len(self.design):
            nudge, phi = 1e-6 * (1 + decay), np.exp(-decay)[..., None]
            slope = (self.bands.expected(decay + nudge, hurst) / expected - 1) / nudge[..., None]
            psi, scaled = -np.expm1(-decay)[..., None], expected * scales[..., None]
            scores.append(total(slope * surprise + phi * (observed[1] + 2 * psi * observed[2]) / scaled) / 2)
            # A record of finite length cannot resolve a rate below 1/T, which bounds the lowest band's slope.
            gain = 2 * phi * (psi - self._bend) / (psi**2 + 2 * phi * self._bend + (2 / self.bands.steps) ** 2)
            slopes.append(slope - gain)
            chains.append(self.design * self.step)
            # A start far from 0 adds curvature that the stationary information leaves out.
            extra = np.maximum(total(phi**2 * observed[2] / scaled - gain**2 / 2), 0)
        if self.known.hurst is None:
            slope = (self.bands.expected(decay, hurst + 1e-6) / expected - 1) / 1e-6
            slope += 0 if self.known.sigma is None else 2 * np.log(self.step)
            scores.append(total(slope * surprise) / 2)
            slopes.append(slope)
            chains.append(np.ones((1, len(self.known.alpha))))

        direction = [index for index, chain in enumerate(chains) for _ in chain]
        factors = [factor for chain in chains for factor in chain]
        size = len(factors)
        gradient, information = np.zeros((len(runs), size)), np.zeros((len(runs), size, size))
        scale_slopes = np.zeros((len(runs), size, scales.shape[1] if self.known.sigma is None else 0))
        for i in range(size):
            gradient[:, i] = (factors[i] * scores[direction[i]]).sum(axis=1)
            if self.known.sigma is None:
                scale_slopes[:, i] = self._pool(factors[i] * total(slopes[direction[i]])) / self.freedom
            for j in range(i + 1):
                shared = total(slopes[direction[i]] * slopes[direction[j]]) / 2 + extra * (i < len(self.design))
                information[:, i, j] = information[:, j, i] = (factors[i] * factors[j] * shared).sum(axis=1)
        information -= self.freedom / 2 * (scale_slopes[:, :, None] * scale_slopes[:, None]).sum(axis=3)
        return Evaluation(objective, gradient, information, scales, scale_slopes)
