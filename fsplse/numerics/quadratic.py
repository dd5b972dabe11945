"""Centred quadratic forms in independent standard normals ξ, plus a χ² term:

    X = ξᵀAξ + bᵀξ + scale·χ²(freedom) − its mean,    A = diag(weights) + square·squareᵀ,    b = linear.

The first two terms have the cumulants κᵣ = 2^(r−1)(r − 1)!·(tr Aʳ + r·bᵀA^(r−2)b/4), and the log of their moment
generating function is −½ log det(I − 2sA) − s·tr A + ½s²bᵀ(I − 2sA)⁻¹b.
"""

from typing import NamedTuple

import numpy as np

from fsplse.numerics import Array


class Cumulants(NamedTuple):
    variance: Array
    third: Array
    fourth: Array


class Forms(NamedTuple):
    """One form for each row. The first three fields are shaped (row, normal), and the others (row,)."""

    weights: Array
    square: Array
    linear: Array
    scale: Array
    freedom: Array

    @classmethod
    def none(cls) -> "Forms":
        """No rows at all."""
        return cls(*np.zeros((3, 0, 1)), *np.zeros((2, 0)))

    def cumulants(self) -> Cumulants:
        """Of each form."""
        return Cumulants(*np.add(*self.cumulant_parts()))

    def variances(self) -> Array:
        """Of each form."""
        return self.cumulants().variance

    def least_weights(self) -> Array:
        """At most each form's least eigenvalue, and at most 0."""
        return np.minimum(self.weights.min(axis=1, initial=0), self.scale)

    def cumulant_parts(self) -> tuple[Cumulants, Cumulants]:
        """The cumulants without the linear term, and what that term adds."""
        w, e, b = self.weights, self.square, self.linear
        w2, e2 = w * w, e * e
        m0, m1, m2, m3 = _total(e2), _total(w * e2), _total(w2 * e2), _total(w2 * w * e2)  # mᵣ = Σwʳe²
        chi_square = self.freedom * self.scale**2
        trace2 = chi_square + _total(w2) + 2 * m1 + m0**2
        trace3 = chi_square * self.scale + _total(w2 * w) + 3 * (m2 + m0 * m1) + m0**3
        trace4 = chi_square * self.scale**2 + _total(w2 * w2) + 4 * (m3 + m0 * m2 + m0**2 * m1) + 2 * m1**2 + m0**4
        mapped = w * b + e * _total(e * b)[:, None]  # Ab
        from_linear = Cumulants(_total(b * b), 6 * _total(b * mapped), 48 * _total(mapped * mapped))
        return Cumulants(2 * trace2, 8 * trace3, 48 * trace4), from_linear

    def log_mgf(self, s: Array) -> Array:
        """log E exp(sX) at points s, shaped (row, point), off the real axis or where it is finite."""
        total = self.freedom[:, None] * centred_chi_square(s * self.scale[:, None])
        squares, crosses, linears = np.zeros((3, *s.shape), dtype=s.dtype)
        shifted = self.linear.any()
        for w, e, b in zip(*(field.T[:, :, None] for field in (self.weights, self.square, self.linear)), strict=True):
            pivot = 1 - 2 * w * s
            total -= _log(pivot) / 2 + (w + e * e) * s
            inverse = 1 / pivot
            squares += e * e * inverse
            if shifted:
                crosses += e * b * inverse
                linears += b * b * inverse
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
