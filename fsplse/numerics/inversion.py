"""Distribution functions and quantiles of sums of quadratic forms, by inverting the moment generating function M:

    P(X ≤ x) = −(1/2πi) ∫ M(s) e^(−sx) ds/s,    upwards along a path that passes to the left of 0.

A few dominant forms enter exactly. The many small ones are pooled into a normal and a χ² variable with the same first
four cumulants. The path is a hyperbola through the saddle point, where the integrand neither oscillates nor cancels,
so that a short trapezoid rule is good to about 10⁻⁷.
"""

from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy import special

from fsplse.numerics import Array
from fsplse.numerics.quadratic import Forms, centred_chi_square

_CROSSINGS = -(2.0 ** np.arange(-6, 38))  # where the contour may cross the real axis, in inverse standard deviations
_STEP, _BEND = 0.125, np.pi / 8  # The trapezoid rule's error falls as e^(−2π·bend/step), which is 3·10⁻⁹.


def _hyperbola(bend: float, points: int) -> tuple[Array, Array]:
    """Its points upwards from −1, and their weights."""
    arc = _STEP * np.arange(points)
    path = -1 + np.sin(bend) * (np.cosh(arc) - 1) + 1j * np.cos(bend) * np.sinh(arc)
    return path, (np.sin(bend) * np.sinh(arc) + 1j * np.cos(bend) * np.cosh(arc)) * _STEP / np.pi / (1 + (arc == 0))


_PATH, _WEIGHTS = _hyperbola(_BEND, 60)
_BOTH_PATHS, _BOTH_WEIGHTS = np.stack([_hyperbola(_BEND, 76), _hyperbola(-_BEND, 76)], axis=1)
_NEGLIGIBLE, _FALLEN = -30.0, -16.0  # logs of the integrand's size, at which a path may end


def split_dominant(cumulants: Array) -> tuple[Array, Array]:
    """From (cumulant, form): the forms to treat exactly, and the pooled cumulants of the others.

    A dominant form has over 4% of the variance. The largest 12 at most are taken.
    """
    variances = cumulants[0]
    large = np.flatnonzero(variances > 0.04 * variances.sum())
    head = np.sort(large[np.argsort(-variances[large], kind="stable")[:12]])
    return head, (np.delete(cumulants, head, axis=1) if len(head) else cumulants).sum(axis=1)


def _chi_square_part(variance: Array, third: Array, fourth: Array) -> tuple[Array, Array]:
    """The scale and the variance of the χ² in a normal plus χ². It matches the fourth cumulant too, where it can."""
    skewed = (third != 0) & (variance > 0)
    size, variance = np.where(skewed, np.abs(third), 1), np.where(skewed, variance, 1)
    scale = np.maximum(fourth / (6 * size), size / (4 * variance))
    return np.sign(third) * scale * skewed, np.minimum(size / (4 * scale), variance) * skewed


class AnyForms(Protocol):
    """Centred quadratic forms in normals, one for each row, as `quadratic.Forms` are."""

    def variances(self) -> Array:
        """Of each form."""

    def least_weights(self) -> Array:
        """At most each form's least eigenvalue."""

    def log_mgf(self, s: Array) -> Array:
        """At points shaped (row, point)."""


class FormSums:
    """Several centred sums at once. Form i belongs to sum `owner[i]`; `pooled` is (cumulant, sum)."""

    def __init__(self, forms: AnyForms, owner: Array, pooled: Array) -> None:
        self._forms, self._owner = forms, owner
        variance, third, fourth = pooled
        self.sd = np.sqrt(variance + np.bincount(owner, forms.variances(), len(variance)))
        self._pooled_scale, skewed = _chi_square_part(variance, third, fourth)
        self._pooled_normal = variance - skewed
        self._pooled_freedom = np.divide(skewed, 2 * self._pooled_scale**2, out=np.zeros_like(third), where=skewed > 0)

        # Negative weights put singularities on the negative axis; stay well to their right.
        negative = np.minimum(self._pooled_scale, 0)
        np.minimum.at(negative, owner, forms.least_weights())
        self._crossings = np.maximum(_CROSSINGS, 0.3 / np.minimum(negative / self.sd, -1e-30)[:, None])
        self._on_axis = self._log_mgf(self._crossings)

    def _log_mgf(self, s: Array) -> Array:
        s = s / self.sd[:, None]
        total = self._pooled_normal[:, None] * s * s / 2
        total += self._pooled_freedom[:, None] * centred_chi_square(self._pooled_scale[:, None] * s)
        if len(self._owner):
            np.add.at(total, self._owner, self._forms.log_mgf(s[self._owner]))
        return total

    def _contour(self, z: Array) -> tuple[Array, Array]:
        """Points s suited to standardised values near z, and the log of the moment generating function there."""
        s = self._reach(z) * _PATH
        return s, self._log_mgf(s)

    def _reach(self, z: Array) -> Array:
        """How far left of 0 the saddle point is, shaped (sum, 1)."""
        height = self._on_axis - self._crossings * z[:, None] - np.log(-self._crossings)
        return -np.take_along_axis(self._crossings, height.argmin(axis=1)[:, None], axis=1)

    @staticmethod
    def _invert(s: Array, log_mgf: Array, z: Array) -> tuple[Array, Array]:
        exponent = log_mgf - s * z[:, None]
        # Below the form's constant term the contour bends the wrong way, and the integrand grows.
        exponent[exponent[:, -1].real > exponent[:, 0].real] = np.nan
        exponent.real = np.minimum(exponent.real, 50)
        terms = np.exp(exponent) * _WEIGHTS
        return -(terms / _PATH).imag.sum(axis=1), -s[:, 0].real * terms.imag.sum(axis=1)

    def cdf(self, x: Array) -> Array:
        """P(sum ≤ x), one x for each sum; NaN where the integral does not converge."""
        z = x / self.sd
        impossible = (self._on_axis - self._crossings * z[:, None]).min(axis=1) < _NEGLIGIBLE
        z = np.where(impossible, 0, np.minimum(z, 60))
        return np.where(impossible, 0, np.clip(self._invert(*self._contour(z), z)[0], 0, 1))

    def _chernoff(self, probability: float) -> Array:
        """A standardised value below the quantile, yet inside the support, which may end just there."""
        return ((self._on_axis - np.log(probability)) / self._crossings).max(axis=1)

    def quantile(self, probability: float) -> Array:
        """One for each sum, by Newton's method on the logarithm of the nearer tail, inside a bracket."""
        lower = probability < 0.5
        if lower:
            low, high = self._chernoff(probability), np.zeros(len(self.sd))
            z = self._chernoff(min(4 * probability, 0.7))
        else:
            low, high = self._chernoff(0.5), np.full(len(self.sd), 60.0)
            z = np.full(len(self.sd), special.ndtri(probability))
        contour, target = self._contour(z), min(probability, 1 - probability)
        for _ in range(14):
            below, density = self._invert(*contour, z)
            short = ~(below >= probability)
            low, high = np.where(short, z, low), np.where(short, high, z)
            tail = np.maximum(below if lower else 1 - below, 1e-100)
            newton = z + (1 if lower else -1) * np.log(target / tail) * tail / np.maximum(density, 1e-100)
            z = np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
        return z * self.sd


class TwoSidedSums(FormSums):
    """For forms with negative eigenvalues, which can fall below their constant term. There the path must bend left.

    Both paths are cut where the integrand is least, before any rise. The one on which it has fallen further is used.
    """

    def _contour(self, z: Array) -> tuple[Array, Array]:
        s = self._reach(z) * _BOTH_PATHS[:, None]
        return s, np.array([self._log_mgf(own) for own in s])

    @staticmethod
    def _invert(s: Array, log_mgf: Array, z: Array) -> tuple[Array, Array]:
        exponent = log_mgf - s * z[:, None]
        heights = (exponent - exponent[..., :1]).real
        heights[np.logical_or.accumulate(~(heights < 1), axis=2)] = np.inf
        side, sums = np.maximum(heights.min(axis=2), _FALLEN).argmin(axis=0), np.arange(len(z))
        exponent, heights = exponent[side, sums], heights[side, sums]
        is_used = (np.arange(heights.shape[1]) <= heights.argmin(axis=1)[:, None]) & (exponent.real < 50)
        terms = np.exp(np.where(is_used, exponent, -np.inf)) * _BOTH_WEIGHTS[side]
        return -(terms / _BOTH_PATHS[side]).imag.sum(axis=1), -s[0, :, 0].real * terms.imag.sum(axis=1)


_SHARES, _SCALES = np.linspace(0, 1, 21), np.linspace(0, 1.2, 41)


@lru_cache(maxsize=16)
def _pooled_quantiles(probability: float) -> Array:
    """Of standardised normal plus χ² sums, by the normal's standard deviation and the χ²'s skewness/√8."""
    normal, scale = (grid.ravel() for grid in np.meshgrid(_SHARES, _SCALES, indexing="ij"))
    share = 1 - normal**2
    scale = scale * np.sqrt(share / 2)
    pooled = np.array([np.ones_like(share), 4 * scale * share, 24 * scale**2 * share])
    sums = FormSums(Forms.none(), np.zeros(0, int), pooled)
    return sums.quantile(probability).reshape(len(_SHARES), -1)


def standard_quantile(probability: float, skewness: Array, kurtosis: Array) -> Array:
    """Of a standardised sum, from its skewness and excess kurtosis alone: a table look-up, for use in every run."""
    scale, share = _chi_square_part(np.ones_like(skewness), skewness, kurtosis)
    row, column = np.sqrt(1 - share) / _SHARES[1], np.minimum(scale * np.sqrt(2 / share), _SCALES[-1]) / _SCALES[1]
    top, left = np.minimum(row.astype(int), len(_SHARES) - 2), np.minimum(column.astype(int), len(_SCALES) - 2)
    table, down, right = _pooled_quantiles(probability), row - top, column - left
    upper, lower = (table[i, left] * (1 - right) + table[i, left + 1] * right for i in (top, top + 1))
    return upper * (1 - down) + lower * down
