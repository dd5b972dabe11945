"""Minus the log likelihood of one record,

    L = Σ_b n_b[log det F_b + tr F_b⁻¹I_b],    F_b = Σₖ σₖ²·f̄_bk·EₖEₖᴴ + s²·(the band's mean for white noise)·identity,

where I_b is the periodogram of the kept patterns (see `bands`) and F_b is its exact mean (see `spectra` and `views`).
The derivatives of f̄ in the rate and in H are exact. Those of the rates and levels in the unknowns are differences.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fsplse.covariance.contract import Covariance
from fsplse.estimators.likelihood.measured.bands import Bands
from fsplse.estimators.likelihood.measured.spectra import Spectra
from fsplse.estimators.likelihood.measured.views.contract import Values, View
from fsplse.model.coordinates import Coordinates
from fsplse.numerics import Array
from fsplse.numerics.descent import Local

ONLY = np.zeros(1, dtype=int)  # the number of an `Objective`'s one function, as a search asks for it
_NUDGE = 1e-6


class _Changes(NamedTuple):
    """The derivatives of what F is made of, with the unknowns first."""

    spectra: Array  # (unknown, wave, band)
    noise_variance: Array
    tilt: Array  # (unknown, axis)


@dataclass(eq=False)
class Objective:
    """A `Surface` with one function."""

    model: View
    view: Covariance
    bands: Bands
    spectra: Spectra
    phi: Array | float
    coordinates: Coordinates
    observed: Array  # I
    informs: bool = True  # whether a search is given the information at each step, where that is cheap

    def __post_init__(self) -> None:
        self.lower, self.upper, self.stride = map(self.coordinates.listed, ("lower", "upper", "stride"))
        self._white = self.spectra.white(self.phi).reshape(-1, len(self.bands)).T  # (band, pattern or 1)

    def _tilted(self, tilt: Array) -> Covariance:
        return self.view.tilted(tilt) if len(tilt) else self.view

    def field_part(self, values: Values) -> Array:
        """F without the errors of measurement."""
        rates, levels = self.model.terms(values, self.view)
        spectra = levels[:, None] * self.spectra.expected(rates, self.model.hurst(values), self.phi, slopes=False).value
        return self._tilted(self.model.tilt(values)).covariance(spectra)

    def with_noise(self, covariance: Array, variance: float) -> Array:
        """In place."""
        self.view.algebra.diagonal(covariance)[...] += variance * self._white
        return covariance

    def expected(self, values: Values) -> Array:
        """F."""
        return self.with_noise(self.field_part(values), self.model.noise_variance(values))

    def value_of(self, covariance: Array) -> tuple[float, Array]:
        """L and F⁻¹. Raises LinAlgError where there are none."""
        algebra, weights = self.view.algebra, self.bands.weights
        if not np.isfinite(covariance).all():
            raise np.linalg.LinAlgError
        inverse, log_determinants = algebra.invert(covariance)
        fit = algebra.traces(algebra.weighted(inverse, weights)[None], self.observed[None]).item()
        return float(weights @ log_determinants + fit), inverse

    def at(self, points: Array, functions: Array) -> Local:
        """With the information only where that is cheap."""
        rows = [self.local(point, self.informs and self.view.is_cheap) for point in points]
        return Local(*map(np.concatenate, zip(*rows, strict=True)))

    def local(self, point: Array, informed: bool = True) -> Local:
        """At one point, as a single row."""
        size = len(point)
        try:
            value, gradient, curvature = self._evaluate(point, informed)
        except np.linalg.LinAlgError:
            value, gradient, curvature = np.inf, np.zeros(size), np.eye(size) * (1 if informed else np.nan)
        return Local(point[None].copy(), np.array([value]), gradient[None], curvature[None])

    def _evaluate(self, point: Array, informed: bool) -> tuple[float, Array, Array]:
        algebra, weights = self.view.algebra, self.bands.weights
        view, spectra, tilt, covariance, changes = self._parts(point)
        value, inverse = self.value_of(covariance)
        # Where F is real, so is all that is traced against it.
        observed = self.observed if np.iscomplexobj(inverse) else self.observed.real
        pull = algebra.weighted(inverse - algebra.product(algebra.product(inverse, observed), inverse), weights)
        by_tilt = self._by_tilt(spectra, tilt, changes)
        gradient = changes.spectra.reshape(len(point), -1) @ view.transposed(pull).ravel()
        gradient += changes.noise_variance * (algebra.diagonal(pull).real * self._white).sum()
        if len(by_tilt):
            gradient += changes.tilt @ algebra.traces(by_tilt, pull[None])[:, 0]
        if not informed:
            return value, gradient, np.full((len(point), len(point)), np.nan)
        return value, gradient, algebra.information(inverse, self._slopes(view, changes, by_tilt), weights)

    def score_weights(self, point: Array) -> Array:
        """n_b·F⁻¹∂F F⁻¹ for each unknown. The gradient is a constant less the traces of these against I."""
        algebra, (view, spectra, tilt, covariance, changes) = self.view.algebra, self._parts(point)
        inverse = algebra.invert(covariance)[0]
        slopes = self._slopes(view, changes, self._by_tilt(spectra, tilt, changes))
        return algebra.product(algebra.product(algebra.weighted(inverse, self.bands.weights), slopes), inverse)

    def _parts(self, point: Array) -> tuple[Covariance, Array, Array, Array, _Changes]:
        """The tilted view, g, the tilt, F, and the derivatives."""
        model, values = self.model, self.coordinates.values(point)
        (rates, levels), hurst, tilt = model.terms(values, self.view), model.hurst(values), model.tilt(values)
        variance, view = model.noise_variance(values), self._tilted(tilt)
        slopes = self.spectra.expected(rates, hurst, self.phi, slopes=True)
        changes = _Changes(
            np.zeros((len(point), *slopes.value.shape)), np.zeros(len(point)), np.zeros((len(point), len(tilt)))
        )
        for i, nudged in enumerate(map(self.coordinates.values, point + _NUDGE * np.eye(len(point)))):
            new_rates, new_levels = model.terms(nudged, self.view)
            faster, smoother = new_rates - rates, model.hurst(nudged) - hurst
            moves = new_levels - levels, levels * faster.real, levels * faster.imag, levels * smoother
            for move, slope in zip(moves, slopes, strict=True):
                if move.any():
                    changes.spectra[i] += move[:, None] / _NUDGE * slope
            changes.noise_variance[i] = (model.noise_variance(nudged) - variance) / _NUDGE
            changes.tilt[i] = (model.tilt(nudged) - tilt) / _NUDGE
        spectra = levels[:, None] * slopes.value
        return view, spectra, tilt, self.with_noise(view.covariance(spectra), variance), changes

    def _by_tilt(self, spectra: Array, tilt: Array, changes: _Changes) -> Array:
        """∂F/∂tilt on each axis, if the unknowns move it."""
        if not changes.tilt.any():
            return np.zeros(0)
        nudge = 1e-4 * self.model.wave_numbers[0]
        ends = [
            [self._tilted(tilt + side * move).covariance(spectra) for side in (-1, 1)]
            for move in nudge * np.eye(len(tilt))
        ]
        return np.diff(ends, axis=1)[:, 0] / (2 * nudge)

    def _slopes(self, view: Covariance, changes: _Changes, by_tilt: Array) -> Array:
        """∂F, with the unknowns first."""
        slopes = [
            self.with_noise(view.covariance(spectra, rough=True), variance)
            for spectra, variance in zip(changes.spectra, changes.noise_variance, strict=True)
        ]
        return np.array(slopes) + np.tensordot(changes.tilt, by_tilt, 1) if len(by_tilt) else np.array(slopes)
