"""The coefficients β of a trend and covariates X in a sum of the series, by generalised least squares:

    β̂ = aᵀy,    aᵀ = (XᵀΣ⁻¹X)⁻¹XᵀΣ⁻¹,    se(θ)² = aᵀΣ(θ)a = ∫|â(ω)|²·f(ω; θ) dω/2π.

Σ is close to the fitted covariance, and se is exact for those weights. With D(θ) the rise of the restricted −2 log
likelihood above its least, the interval is where D(θ) + (β̂ − β)²/se(θ)² ≤ z² for some θ. So its half width is

    max over θ of  se(θ)·√(z² − D(θ)).

With gaps, β̂ is the mean over the completions. Their variance is added to se², with Student's t by Rubin's rule.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from fsplse.estimators.likelihood.measured.fit import Peaks
from fsplse.estimators.likelihood.measured.objective import ONLY, Objective
from fsplse.estimators.likelihood.measured.spectra import Spectra
from fsplse.estimators.likelihood.measured.views.contract import ModeLaws
from fsplse.fou.increments import noise_covariance
from fsplse.fou.measured.lags import few_lags, value_covariance
from fsplse.inference.terms.removal import Regression
from fsplse.numerics import Array
from fsplse.numerics.circulant import solve_toeplitz
from fsplse.numerics.descent import Local, descend
from fsplse.numerics.matrices import orthonormal

_BIN = 0.35  # in the logarithm of a rate. Σ takes the modes of one bin as equal.
_NUDGE, _SETTLED = 1e-5, 2e-3
_LEAST_FREEDOM = 8.0  # of the frequencies at which a series' level is measured


class Sums(NamedTuple):
    """What some weighted sums of the series see. Each is a column."""

    shares: Array  # of each mode's variance
    errors: Array  # of the errors' variance

    def variances(self, spectra: Spectra, laws: ModeLaws, phi: float = 0.0) -> Array:
        """Through each of the spectra's kernels, shaped (kernel, sum)."""
        modes = spectra.expected(laws.rates, laws.hurst, phi, slopes=False).value.T * laws.levels
        return modes @ self.shares + laws.noise_variance * spectra.errors(laws.noise_hurst, phi) * self.errors


class _Weights(NamedTuple):
    size: int
    lag_kernels: list[Array]


class Effects:
    """The weights and the widening that suit one `typical` sum, for use on others like it. Terms are rows."""

    def __init__(self, found: Peaks, typical: Sums, regression: Regression, confidence: float) -> None:
        self._objective, self._confidence, view = found.objective(), confidence, found.record.view
        self._laws, self._phi = view.laws(found.values, self._objective.covariance), float(np.mean(found.record.phi))
        terms, others, times = regression.terms, regression.others, regression.terms.shape[1]
        if not (view.model.stationary or regression.is_of_sums):  # A start's decay must not pass for a trend.
            seen = np.log2(self._laws.rates.real[typical.shares[:, 0] > 0] + 1e-300)
            rates = 2 ** np.arange(seen.min() - 0.5, min(seen.max() + 1, 2))
            others = np.vstack([others, np.exp(-np.outer(rates[rates > 1 / times], np.arange(times)))])
        sizes = np.linalg.norm(terms, axis=1, keepdims=True)
        design = np.vstack([terms / sizes, orthonormal(others.T).T])
        covariance = _autocovariance(self._laws, typical, times, view.model.averaged)
        solved, _ = solve_toeplitz(np.broadcast_to(covariance, design.shape), design)
        self._weights = np.linalg.solve(solved @ design.T, solved)[: len(terms)] / sizes
        lags = fft.irfft(np.abs(fft.rfft(self._weights, 2 * times)) ** 2)[:, :times]
        self._spectra = Spectra(_Weights(times, list(lags)), view.model.averaged)
        self._widening = np.array([self._widest(found, typical, term) for term in range(len(terms))])[:, None]
        self._deciding = self._deciding_bands(typical)

    def _widest(self, found: Peaks, typical: Sums, term: int) -> float:
        """The half width, over the fitted se."""
        objective, best, record = self._objective, found.peaks[0], found.record
        kept = 1 - record.missing[record.view.series].mean()  # L takes the gaps as measured.
        surface = _Reach(
            objective, self._spectra, typical, term, best.value, special.ndtri((1 + self._confidence) / 2) ** 2, kept
        )
        starts = [surface.of(peak.local) for peak in found.peaks]
        values = [descend(surface, start, ONLY, _SETTLED).state.value[0] for start in starts if start.value[0] < np.inf]
        return float(np.exp((-min(values) - surface.log_variance(best.point)) / 2))

    def _deciding_bands(self, typical: Sums) -> Array:
        """For each term, the lowest bands that give nine tenths of its variance, as 1 or 0."""
        bands, phi, times = self._objective.bands, self._phi, self._weights.shape[1]
        tops, angles = bands.angles[[band.stop - 1 for band in bands.slices]], 2 * np.pi * fft.rfftfreq(times)
        spectrum = typical.variances(self._objective.spectra, self._laws, phi)[:, 0] / (
            1 + phi**2 - 2 * phi * np.cos(tops)
        )
        parts = np.cumsum(np.abs(fft.rfft(self._weights)) ** 2 * np.interp(angles, tops, spectrum), axis=1)
        highest = angles[(parts < 0.9 * parts[:, -1:]).sum(axis=1)]
        return (tops <= highest[:, None]) | (np.cumsum(bands.weights) - bands.weights < _LEAST_FREEDOM)

    def _levels(self, draws: Array, sums: Sums) -> Array:
        """Each sum's power in those bands, over the model's."""
        bands = self._objective.bands
        power = (np.abs(bands.transform(draws, self._phi)) ** 2).mean(axis=0)
        ratios = np.array([power[:, band].sum(axis=1) for band in bands.slices]) / sums.variances(
            self._objective.spectra, self._laws, self._phi
        )
        return self._deciding @ ratios / (self._deciding @ bands.weights)[:, None]

    def of(self, draws: Array, sums: Sums, is_robust: bool) -> tuple[Array, Array, Array]:
        """The estimates, errors and half widths, shaped (term, sum), from completions shaped (draw, sum, time).

        If they are to be robust, a variance rises where the sum has more power than the model gives it.
        """
        each = (draws @ self._weights.T).mT
        between = each.var(axis=0)
        variances = sums.variances(self._spectra, self._laws) + between
        freedom = max(len(draws) // 2, 1) / np.maximum(between / variances, 1e-4) ** 2
        errors = np.sqrt(variances * (np.maximum(self._levels(draws, sums), 1) if is_robust else 1))
        level = (1 + self._confidence) / 2
        return (
            each.mean(axis=0),
            errors,
            errors * self._widening * special.stdtrit(freedom, level) / special.ndtri(level),
        )


def _autocovariance(laws: ModeLaws, typical: Sums, times: int, averaged: bool) -> Array:
    """Σ's first row. A mode that is very slow or very fast is stood in for by one that is less so."""
    speeds = np.maximum(laws.rates.real, 0.1 / times)
    places = np.round([np.log(np.minimum(speeds, 1e3)) / _BIN, np.arcsinh(np.abs(laws.rates.imag) / speeds) / _BIN])
    (logs, turns), which = np.unique(places, axis=1, return_inverse=True)
    levels = laws.levels * typical.shares[:, 0] * np.minimum(1e3 / speeds, 1) ** (2 if averaged else 2 * laws.hurst)
    rates = np.exp(_BIN * logs) * (1 + 1j * np.sinh(_BIN * turns) if turns.any() else 1)
    lags = few_lags(times, rates.real.min(), laws.hurst)
    weights = np.maximum(np.bincount(which.ravel(), levels), 0)
    field = sum(
        weight * value_covariance(rate[None], lags.nodes, laws.hurst, averaged)[0].real
        for weight, rate in zip(weights, rates, strict=True)
    )
    return lags.to_all(np.asarray(field)) + laws.noise_variance * typical.errors * noise_covariance(
        laws.noise_hurst, times
    )


@dataclass
class _Reach:
    """A `Surface` whose value is −log(se²·(z² − D))."""

    objective: Objective
    spectra: Spectra
    typical: Sums
    term: int
    least: float  # L
    allowed: float  # z²
    kept: float  # the share of L that counts

    def __post_init__(self) -> None:
        self.lower, self.upper, self.stride = self.objective.lower, self.objective.upper, self.objective.stride

    def log_variance(self, point: Array) -> float:
        objective = self.objective
        laws = objective.view.laws(objective.coordinates.values(point), objective.covariance)
        return float(np.log(self.typical.variances(self.spectra, laws)[self.term, 0]))

    def at(self, points: Array, functions: Array) -> Local:
        return self.of(self.objective.at(points, functions))

    def of(self, local: Local) -> Local:
        """From L at the same point."""
        (point,), left = local.point, self.allowed - 2 * self.kept * (local.value[0] - self.least)
        if not left > 0:
            return local._replace(value=np.array([np.inf]))
        here, *nudged = map(self.log_variance, point + _NUDGE * np.eye(len(point) + 1, len(point), -1))
        pull, bend = (2 * self.kept / left * each for each in (local.gradient, local.curvature))
        gradient = pull - (np.array(nudged) - here) / _NUDGE
        return Local(local.point, np.array([-here - np.log(left)]), gradient, bend + np.outer(pull, pull))
