"""Distribution functions and quantiles of sums of quadratic forms, by inverting the characteristic function.

A few dominant modes enter exactly. The many small ones are pooled into a normal and a χ² variable with the same first
four cumulants. The inversion integral runs along a hyperbola through the saddle point, where the integrand neither
oscillates nor cancels, so that a short trapezoid rule is good to about 10⁻⁷.
"""

import numpy as np
from scipy import special

from fsplse.fou import Array
from fsplse.fou.quadratic import Forms, centred_chi_square

_CROSSINGS = -(2.0 ** np.arange(-6, 18))  # where the contour may cross the real axis, in inverse standard deviations
_STEP, _BEND = 0.125, np.pi / 8
_ARC = _STEP * np.arange(60)
_PATH = -1 + np.sin(_BEND) * (np.cosh(_ARC) - 1) + 1j * np.cos(_BEND) * np.sinh(_ARC)
_WEIGHTS = (np.sin(_BEND) * np.sinh(_ARC) + 1j * np.cos(_BEND) * np.cosh(_ARC)) * _STEP / np.pi / (1 + (_ARC == 0))
_NEGLIGIBLE = -30.0


def split_dominant(cumulants: Array) -> tuple[Array, Array]:
    """From (cumulant, mode): the modes to treat exactly, and the pooled cumulants of the others.

    A dominant mode has over 4% of the variance. The largest 12 at most are taken.
    """
    variances = cumulants[0]
    large = np.flatnonzero(variances > 0.04 * variances.sum())
    head = np.sort(large[np.argsort(-variances[large], kind="stable")[:12]])
    return head, (np.delete(cumulants, head, axis=1) if len(head) else cumulants).sum(axis=1)


class FormSums:
    """Several centred sums at once. Form i belongs to sum `owner[i]`; `pooled` is (cumulant, sum)."""

    def __init__(self, forms: Forms, owner: Array, pooled: Array) -> None:
        self._forms, self._owner = forms, owner
        variance, third, fourth = pooled
        self.sd = np.sqrt(variance + np.bincount(owner, forms.cumulants()[0], len(variance)))
        self._pooled_scale = np.divide(fourth, 6 * third, out=np.zeros_like(third), where=third != 0)
        skewed = np.divide(third, 4 * self._pooled_scale, out=np.zeros_like(third), where=self._pooled_scale != 0)
        skewed = np.clip(skewed, 0, variance)
        self._pooled_normal = variance - skewed
        self._pooled_freedom = np.divide(skewed, 2 * self._pooled_scale**2, out=np.zeros_like(third), where=skewed > 0)

        # Negative weights put singularities on the negative axis; stay well to their right.
        negative = np.minimum(self._pooled_scale, 0)
        np.minimum.at(negative, owner, np.minimum(forms.weights.min(axis=1, initial=0), forms.scale))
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
        height = self._on_axis - self._crossings * z[:, None] - np.log(-self._crossings)
        s = -np.take_along_axis(self._crossings, height.argmin(axis=1)[:, None], axis=1) * _PATH
        return s, self._log_mgf(s)

    @staticmethod
    def _invert(s: Array, log_mgf: Array, z: Array) -> tuple[Array, Array]:
        exponent = log_mgf - s * z[:, None]
        exponent.real = np.minimum(exponent.real, 50)  # Only reached outside the support.
        terms = np.exp(exponent) * _WEIGHTS
        return -(terms / _PATH).imag.sum(axis=1), -s[:, 0].real * terms.imag.sum(axis=1)

    def cdf(self, x: Array) -> Array:
        """P(sum ≤ x), one x for each sum."""
        z = x / self.sd
        impossible = (self._on_axis - self._crossings * z[:, None]).min(axis=1) < _NEGLIGIBLE
        z = np.where(impossible, 0, np.minimum(z, 60))
        return np.where(impossible, 0, np.clip(self._invert(*self._contour(z), z)[0], 0, 1))

    def quantile(self, probability: float) -> Array:
        """By Newton's method on the logarithm of the nearer tail."""
        if probability < 0.5:
            # Chernoff's bound stays inside the support, which may end just below the quantile.
            z, near = (
                ((self._on_axis - np.log(p)) / self._crossings).max(axis=1)
                for p in (min(3 * probability, 0.6), min(5 * probability, 0.8))
            )
        else:
            z = near = np.full(len(self.sd), special.ndtri(probability))
        contour = self._contour(near)
        for _ in range(8):
            below, density = self._invert(*contour, z)
            tail, target, sign = (below, probability, 1) if probability < 0.5 else (1 - below, 1 - probability, -1)
            tail, density = np.maximum(tail, 1e-300), np.maximum(density, 1e-300)
            z = z + sign * np.clip(np.log(target / tail) * tail / density, -3, 3)
        return z * self.sd
