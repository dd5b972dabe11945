"""Quadratic forms in a mode's normals: what every estimating equation is a sum of."""

from typing import NamedTuple

import numpy as np

from fsplse.numerics import Array


class Forms(NamedTuple):
    """Σ weights·ξ² + (Σ square·ξ)² + Σ linear·ξ + scale·χ²(freedom), less its mean; one for each row."""

    weights: Array
    square: Array
    linear: Array
    scale: Array
    freedom: Array

    def cumulants(self) -> Array:
        """The second, third and fourth, shaped (3, row)."""
        return np.add(*self.cumulant_parts())

    def cumulant_parts(self) -> tuple[Array, Array]:
        """The cumulants without the linear term, and what that term adds."""
        w, e, linear = self.weights, self.square, self.linear
        w2, e2 = w * w, e * e
        m0, m1, m2, m3 = _total(e2), _total(w * e2), _total(w2 * e2), _total(w2 * w * e2)
        gamma = self.freedom * self.scale**2
        second = gamma + _total(w2) + 2 * m1 + m0**2
        third = gamma * self.scale + _total(w2 * w) + 3 * (m2 + m0 * m1) + m0**3
        fourth = gamma * self.scale**2 + _total(w2 * w2) + 4 * (m3 + m0 * m2 + m0**2 * m1) + 2 * m1**2 + m0**4
        mapped = w * linear + e * _total(e * linear)[:, None]
        shifted = [_total(linear * linear), 6 * _total(linear * mapped), 48 * _total(mapped * mapped)]
        return np.array([2 * second, 8 * third, 48 * fourth]), np.array(shifted)

    def log_mgf(self, s: Array) -> Array:
        """log E exp(s·form) at points s, shaped (row, point), off the real axis or where it is finite."""
        total = self.freedom[:, None] * centred_chi_square(s * self.scale[:, None])
        squares, crosses, linears = np.zeros((3, *s.shape), dtype=s.dtype)
        shifted = self.linear.any()
        for w, e, linear in zip(*(field.T[:, :, None] for field in self[:3]), strict=True):
            pivot = 1 - 2 * w * s
            total -= _log(pivot) / 2 + (w + e * e) * s
            inverse = 1 / pivot
            squares += e * e * inverse
            if shifted:
                crosses += e * linear * inverse
                linears += linear * linear * inverse
        # The square is a rank-one update of the diagonal: Sherman–Morrison.
        pivot = 1 - 2 * s * squares
        return total - _log(pivot) / 2 + s * s * (linears / 2 + s * crosses * crosses / pivot)


def _total(terms: Array) -> Array:
    # Strictly in order, so that padding with zeros changes no bit.
    return np.cumsum(terms, axis=1)[:, -1]


def _log(z: Array) -> Array:
    if not np.iscomplexobj(z):
        return np.log(z)
    return np.log(z.real**2 + z.imag**2) / 2 + 1j * np.arctan2(z.imag, z.real)  # several times faster than np.log


def centred_chi_square(s: Array) -> Array:
    """log E exp(s(ξ² − 1)), with full relative accuracy near 0, where it is multiplied by a huge freedom."""
    series = s * s * (1 + s * (4 / 3 + s * (2 + s * (16 / 5 + s * 16 / 3))))
    return np.where(np.abs(s) < 2e-3, series, -_log(1 - 2 * s) / 2 - s)
