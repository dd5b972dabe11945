"""Whittle's likelihood of the first N modes, debiased by using the exact mean of the periodogram.

In band b, of n_b degrees of freedom, let I_kb(μₖh) be the periodogram of mode k's innovations and sₖ·f_kb(μₖh, H) its
mean, where the scale is sₖ = σₖ²h^2H (see `periodogram`). The objective is minus the log likelihood,

    L = ½ Σₖ Σ_b n_b [log(sₖf_kb) + I_kb/(sₖf_kb)].

Where σ is unknown, s is profiled out: it is the weighted mean of I/f. The free parameters are the other
unknowns. For one of them, p, with the residual R = 1 − I/(sf),

    ∂L/∂p = ½ ΣΣ n_b [R·∂log(sf)/∂p + (∂I/∂p)/(sf)],        information(p, q) = ½ ΣΣ n_b·∂log F/∂p·∂log F/∂q,

where F = sf/|1 − φe^(iω)|² is the spectrum of the mode itself, and φ = e^(−μh). A start far from 0 adds to the
information on the rate, and profiling a scale takes out what that scale's score explains.
"""

from typing import NamedTuple, Self

import numpy as np

from fsplse.estimators.known import Known
from fsplse.estimators.likelihood.plain.edges import edge_effects
from fsplse.estimators.likelihood.plain.periodogram import Expected, InnovationBands, Periodogram
from fsplse.model.coordinates import Values
from fsplse.model.parameters import HURST, SIGMA, Scales, positive_range
from fsplse.numerics import Array
from fsplse.numerics.sums import dot

_AT_ONCE = 2**15  # runs × modes × bands, to stay in the cache


class Evaluation(NamedTuple):
    """One entry for each run. There is one scale for each mode, or one for all."""

    objective: Array
    gradient: Array
    information: Array  # with the fitted scales profiled out
    scales: Array
    scale_slopes: Array  # (run, parameter, fitted scale): the regression of the parameters' scores on the log scales'


class EdgeTerms(NamedTuple):
    gradient_mean: Array
    excess_covariance: Array  # what the gradient's covariance has beyond the information


class Sensitivity(NamedTuple):
    """To one quantity of each mode: its μh, or H."""

    score: Array  # ∂L/∂quantity, (run, mode)
    log_spectrum_slope: Array  # ∂log F/∂quantity, (run, mode, band)
    start_curvature: Array | float  # what a start far from 0 adds to the stationary information, (run, mode)


class _Effect(NamedTuple):
    acts_on: Sensitivity
    factor: Array  # ∂quantity/∂parameter, for each mode


class PlainObjective:
    """L for the runs of one block. Parameters are shaped (run, parameter), in the order of `names`."""

    def __init__(
        self, observed: Periodogram, bands: InnovationBands, known: Known, step: float, sigma_per_mode: bool
    ) -> None:
        self.observed, self.bands, self.known, self.step = observed, bands, known, step
        self.sigma_per_mode = sigma_per_mode
        self.operators, self.names = known.design, tuple(name for name in known.unknown if name != SIGMA.name)
        self.freedom = bands.weights.sum() * (1 if sigma_per_mode else len(known.alpha))  # behind each scale

    @property
    def _versine(self) -> Array:
        """|1 − φe^(iω)|² = (1 − φ)² + 2φ·versine."""
        return 1 - np.cos(self.bands.frequencies)

    def first(self, modes: int) -> "PlainObjective":
        """The same for the first modes."""
        observed = self.observed.take(np.s_[:, :modes])
        return PlainObjective(observed, self.bands, self.known.first(modes), self.step, self.sigma_per_mode)

    def of_runs(self, runs: Array) -> Self:
        """The same for some runs."""
        return type(self)(self.observed.take(runs), self.bands, self.known, self.step, self.sigma_per_mode)

    @property
    def has_one_scale(self) -> bool:
        """Whether all the modes share their σ."""
        return not self.sigma_per_mode or len(self.known.alpha) == 1

    @property
    def horizon(self) -> float:
        """T."""
        return self.step * self.bands.steps

    @property
    def unit(self) -> float:
        """The first drift parameter's value at which the fastest mode has μT = 1."""
        return 1 / (self.horizon * self.known.alpha.max())

    @property
    def scales(self) -> Scales:
        """What its record can resolve."""
        factors = dict(zip(self.known.drift_names, map(positive_range, self.operators), strict=True))
        return Scales(self.step, self.horizon, factors, self.known.noise_is_known)

    def named(self, columns: Array) -> Values:
        """Views of an array that has the parameters on its second axis."""
        return dict(zip(self.names, columns.swapaxes(0, 1), strict=True))

    def stacked(self, values: Values, runs: int) -> Array:
        """The inverse."""
        return np.reshape([values[name] for name in self.names], (len(self.names), runs)).T

    def of_drifts(self, columns: Array) -> Array:
        """The drift parameters' part of such an array."""
        return columns[:, : len(self.operators)]

    def rates(self, parameters: Array) -> Array:
        """μ, shaped (run, mode)."""
        return (self.of_drifts(parameters)[:, :, None] * self.operators).sum(axis=1) + self.known.beta

    def hurst(self, parameters: Array) -> Array:
        """H, for each run."""
        return self.named(parameters).get(HURST.name, np.full(len(parameters), self.known.hurst))

    def expected(self, observed: Periodogram, decay: Array, hurst: Array) -> Array:
        """f, for the runs of `observed`. μh and H may also be the same for all of them."""
        return self.bands.expected(decay, hurst)

    def _with_slopes(self, observed: Periodogram, decay: Array, hurst: Array) -> Expected:
        return self.bands.with_slopes(decay, hurst)

    def _over_bands(self, values: Array) -> Array:
        return np.einsum("rmb,b->rm", values, self.bands.weights)

    def _for_each_scale(self, values: Array) -> Array:
        return values if self.sigma_per_mode else values.sum(axis=-1, keepdims=True)

    def profile(
        self, log_expected: Array, ratios: Array, hurst: Array, held: Array | None = None
    ) -> tuple[Array, Array]:
        """L and the best scales, from each mode's Σ n_b log f and Σ n_b I/f. L is at the `held` scales, if any."""
        if self.known.sigma is None:
            best = np.maximum(self._for_each_scale(ratios) / self.freedom, 1e-300)
        else:
            best = self.known.sigma**2 * self.step ** (2 * hurst[:, None])
        scales = best if held is None else held
        return (log_expected + self.bands.weights.sum() * np.log(scales) + ratios / scales).sum(axis=1) / 2, best

    def value(self, parameters: Array, runs: Array) -> Array:
        """L alone, for the numbered runs."""
        decay, hurst, observed = self.rates(parameters) * self.step, self.hurst(parameters), self.observed.take(runs)
        expected = self.expected(observed, decay, hurst)
        totals = observed.total(decay, self.bands.weights / expected)
        value, _scales = self.profile(self._over_bands(np.log(expected)), totals, hurst)
        return value

    def evaluate(self, parameters: Array, runs: Array, held: Array | None = None) -> Evaluation:
        """L and its derivatives, for the numbered runs, at the best scales or at the `held` ones."""
        size = max(_AT_ONCE // self.observed.constant[0].size, 1)
        some = (slice(low, low + size) for low in range(0, len(runs), size))
        parts = [self._evaluate(parameters[each], runs[each], None if held is None else held[each]) for each in some]
        return Evaluation(*map(np.concatenate, zip(*parts, strict=True)))

    def _evaluate(self, parameters: Array, runs: Array, held: Array | None) -> Evaluation:
        decay, hurst, in_a_row = self.rates(parameters) * self.step, self.hurst(parameters), (np.diff(runs) == 1).all()
        observed = self.observed.take(slice(runs[0], runs[-1] + 1) if in_a_row else runs)  # A slice is no copy.
        expected = self._with_slopes(observed, decay, hurst)
        whitening = self.bands.weights / expected.value
        ratios = observed.at(decay) * whitening
        logs, totals = self._over_bands(np.log(expected.value)), np.einsum("rmb->rm", ratios)
        objective, best = self.profile(logs, totals, hurst, held)
        scales = best if held is None else held

        def score(slope: Array) -> Array:
            """From the change in log(sf) alone."""
            return (self._over_bands(slope) - dot(slope, ratios) / scales) / 2

        free = []
        if len(self.operators):
            to_decay = self._to_decay(observed, decay, expected.by_decay, score(expected.by_decay), whitening, scales)
            free += [_Effect(to_decay, operator * self.step) for operator in self.operators]
        if self.known.hurst is None:  # With σ known, the scale moves with H.
            slope = expected.by_hurst if self.known.sigma is None else expected.by_hurst + 2 * np.log(self.step)
            free.append(_Effect(Sensitivity(score(slope), slope, 0.0), np.ones(len(self.known.alpha))))

        gradient, information = np.zeros((len(runs), len(free))), np.zeros((len(runs), len(free), len(free)))
        scale_slopes = np.zeros((len(runs), len(free), scales.shape[1] if self.known.sigma is None else 0))
        for i, (own, factor) in enumerate(free):
            gradient[:, i] = (factor * own.score).sum(axis=1)
            weighted = own.log_spectrum_slope * self.bands.weights
            if self.known.sigma is None:
                scale_slopes[:, i] = self._for_each_scale(factor * np.einsum("rmb->rm", weighted)) / self.freedom
            for j, (other, other_factor) in enumerate(free[: i + 1]):
                each_mode = dot(weighted, other.log_spectrum_slope) / 2
                each_mode += own.start_curvature if own is other else 0
                information[:, i, j] = information[:, j, i] = (factor * other_factor * each_mode).sum(axis=1)
        information -= self.freedom / 2 * (scale_slopes[:, :, None] * scale_slopes[:, None]).sum(axis=3)
        return Evaluation(objective, gradient, information, best, scale_slopes)

    def _to_decay(
        self, observed: Periodogram, decay: Array, slope: Array, score: Array, whitening: Array, scales: Array
    ) -> Sensitivity:
        """From the `slope` of log f and its `score`. The filter moves with μh too. `whitening` is n_b/f."""
        phi, psi = np.exp(-decay), -np.expm1(-decay)
        # A record of finite length cannot resolve a rate below 1/T, which bounds the lowest band's slope.
        floor = (psi**2 + (2 / self.bands.steps) ** 2) / np.maximum(2 * phi, 1e-100)
        filter_slope = (psi[..., None] - self._versine) / (floor[..., None] + self._versine)
        linear, quadratic = dot(observed.linear, whitening) / scales, dot(observed.quadratic, whitening) / scales
        curvature = phi**2 * quadratic - self._over_bands(filter_slope * filter_slope) / 2
        return Sensitivity(
            score=score + phi * (linear / 2 + observed.offset(decay) * quadratic),
            log_spectrum_slope=slope - filter_slope,
            start_curvature=np.maximum(curvature, 0),
        )

    def edge_terms(self, parameters: Array, scales: Array, start: Array) -> EdgeTerms:
        """What the record's ends do to the gradient (see `edges`). `start` is x(0), shaped (run, mode)."""
        decay, hurst, steps = self.rates(parameters) * self.step, self.hurst(parameters), self.bands.steps
        effects = edge_effects(decay, hurst, steps, self.bands.centred)
        a = np.maximum(decay, 1e-12)[..., None]
        phi = np.exp(-a)
        start_power = (phi * np.expm1(-a * steps)) ** 2 / (np.expm1(-a) ** 2 + 2 * phi * self._versine) / steps
        whitened = (self.bands.weights * start_power / self.bands.expected(decay, hurst)).sum(axis=2)
        excess_variance = start**2 / scales * whitened * (effects.inflation - 1)

        factors, drifts, (runs, size) = self.operators * self.step, slice(len(self.operators)), parameters.shape
        mean, excess = np.zeros((runs, size)), np.zeros((runs, size, size))
        mean[:, drifts] = (factors * effects.score_mean[:, None]).sum(axis=2)
        excess[:, drifts, drifts] = (factors[:, None] * factors * excess_variance[:, None, None]).sum(axis=3)
        return EdgeTerms(mean, excess)
