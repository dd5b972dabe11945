"""Minus the log likelihood of one record,

    L = Σ_b n_b[log det F_b + tr F_b⁻¹I_b],    F_b = Σₖ σₖ²·f̄_bk·EₖEₖᴴ + s²·(the band's mean for the errors)·identity,

where I_b is the periodogram of the kept patterns (see `bands`) and F_b is its exact mean (see `spectra` and `views`).
The derivatives of f̄ in the rate and in H are exact. Those of the rates and levels in the unknowns are differences.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fsplse.covariance.contract import Covariance
from fsplse.estimators.likelihood.measured.bands import Bands
from fsplse.estimators.likelihood.measured.spectra import Spectra
from fsplse.estimators.likelihood.measured.views.contract import ModeLaws, View
from fsplse.model.coordinates import Coordinates, Values
from fsplse.numerics import Array
from fsplse.numerics.descent import Local

ONLY = np.zeros(1, dtype=int)  # the number of an `Objective`'s one function, as a search asks for it
_NUDGE = 1e-6  # A difference then keeps about six digits, which is more than a search needs.


class _Changes(NamedTuple):
    """The derivatives of what F is made of, with the unknowns first."""

    spectra: Array  # (unknown, mode, band)
    errors: Array  # (unknown, band, pattern or 1)
    by_tilt: Array | None  # of F itself, if they move the tilt


@dataclass(eq=False)
class Objective:
    """A `LikelihoodSurface` with one run."""

    view: View
    covariance: Covariance
    bands: Bands
    spectra: Spectra
    phi: Array | float
    coordinates: Coordinates
    observed: Array  # I
    informs: bool = True  # whether a search is given the information at each step, where that is cheap

    def __post_init__(self) -> None:
        self.lower, self.upper, self.stride = self.coordinates.lower, self.coordinates.upper, self.coordinates.stride
        self.algebra = self.covariance.algebra

    def field_part(self, laws: ModeLaws) -> Array:
        """F without the errors of measurement."""
        spectra = self.spectra.expected(laws.rates, laws.hurst, self.phi, slopes=False).value
        return self.covariance.tilted(laws.tilt)(laws.levels[:, None] * spectra)

    def errors_part(self, laws: ModeLaws) -> Array:
        """The rest of F, which is diagonal."""
        return laws.noise_variance * self.spectra.errors(laws.noise_hurst, self.phi)

    def with_errors(self, expected: Array, errors: Array) -> Array:
        """In place."""
        self.algebra.diagonal(expected)[...] += errors
        return expected

    def expected(self, values: Values) -> Array:
        """F."""
        laws = self.view.laws(values, self.covariance)
        return self.with_errors(self.field_part(laws), self.errors_part(laws))

    def value_of(self, expected: Array) -> tuple[float, Array]:
        """L and F⁻¹. Raises LinAlgError where there are none."""
        algebra, weights = self.algebra, self.bands.weights
        if not np.isfinite(expected).all():
            raise np.linalg.LinAlgError
        inverse, log_determinants = algebra.invert(expected)
        fit = algebra.traces(algebra.weighted(inverse, weights)[None], self.observed[None]).item()
        return float(weights @ log_determinants + fit), inverse

    def at(self, points: Array, functions: Array) -> Local:
        """With the information only where that is cheap."""
        rows = [self.local(point, self.informs and self.covariance.is_cheap) for point in points]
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
        algebra, weights, (tilted, expected, changes) = self.algebra, self.bands.weights, self._parts(point)
        value, inverse = self.value_of(expected)
        # Where F is real, so is all that is traced against it.
        observed = self.observed if np.iscomplexobj(inverse) else self.observed.real
        pull = algebra.weighted(inverse - algebra.product(algebra.product(inverse, observed), inverse), weights)
        gradient = changes.spectra.reshape(len(point), -1) @ tilted.transposed(pull).ravel()
        gradient += (changes.errors * algebra.diagonal(pull).real).sum(axis=(1, 2))
        if changes.by_tilt is not None:
            gradient += algebra.traces(changes.by_tilt, pull[None])[:, 0]
        if not informed:
            return value, gradient, np.full((len(point), len(point)), np.nan)
        return value, gradient, algebra.information(inverse, self._slopes(tilted, changes), weights)

    def score_weights(self, point: Array) -> Array:
        """n_b·F⁻¹∂F F⁻¹ for each unknown. The gradient is a constant less the traces of these against I."""
        algebra, (tilted, expected, changes) = self.algebra, self._parts(point)
        inverse, slopes = algebra.invert(expected)[0], self._slopes(tilted, changes)
        return algebra.product(algebra.product(algebra.weighted(inverse, self.bands.weights), slopes), inverse)

    def _parts(self, point: Array) -> tuple[Covariance, Array, _Changes]:
        """The tilted covariance, F, and the derivatives."""
        points = point + _NUDGE * np.eye(len(point) + 1, len(point), -1)
        laws, *nudged = (self.view.laws(self.coordinates.values(each), self.covariance) for each in points)
        slopes, levels = self.spectra.expected(laws.rates, laws.hurst, self.phi, slopes=True), laws.levels
        changes = np.zeros((len(point), *slopes.value.shape))
        for change, new in zip(changes, nudged, strict=True):
            faster = new.rates - laws.rates
            moves = new.levels - levels, levels * faster.real, levels * faster.imag, levels * (new.hurst - laws.hurst)
            for move, slope in zip(moves, slopes, strict=True):
                if move.any():
                    change += move[:, None] / _NUDGE * slope
        errors = self.errors_part(laws)
        noisier = np.array([self.errors_part(new) - errors for new in nudged]) / _NUDGE
        steeper, spectra = np.array([new.tilt - laws.tilt for new in nudged]) / _NUDGE, levels[:, None] * slopes.value
        by_tilt = np.tensordot(steeper, self._by_tilt(spectra, laws.tilt), 1) if steeper.any() else None
        tilted = self.covariance.tilted(laws.tilt)
        return tilted, self.with_errors(tilted(spectra), errors), _Changes(changes, noisier, by_tilt)

    def _by_tilt(self, spectra: Array, tilt: Array) -> Array:
        """∂F/∂tilt on each axis."""
        nudge = 1e-4 * self.view.scales.wave_numbers[0]
        ends = [
            [self.covariance.tilted(tilt + side * move)(spectra) for side in (-1, 1)]
            for move in nudge * np.eye(len(tilt))
        ]
        return np.diff(ends, axis=1)[:, 0] / (2 * nudge)

    def _slopes(self, tilted: Covariance, changes: _Changes) -> Array:
        """∂F, with the unknowns first."""
        parts = zip(changes.spectra, changes.errors, strict=True)
        slopes = np.array([self.with_errors(tilted(spectra, rough=True), errors) for spectra, errors in parts])
        return slopes if changes.by_tilt is None else slopes + changes.by_tilt
