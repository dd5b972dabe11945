"""Draws of M and B with no time step.

The pair is drawn exactly at the end, or for τ < 40 at the ends of four equal pieces. Given those values, B has three
known cumulants (see `pieces`), and is drawn as a shifted inverse Gaussian that has them. In the time unit 1/τ, all the
coefficients are smooth in 1/τ, but for the term τ·(½, ½, 3/2) of the cumulants. Below τ = 40 they are smooth in
log(1 + τ).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from fsplse.fou.transformed.pieces import conditional_forms
from fsplse.numerics import Array
from fsplse.numerics.interpolation import chebyshev_nodes, evaluate_polynomial, fit_polynomial

FAST = 40.0
_PIECES, _SLOW_NODES = 4, 22
_FAST_NODES = np.array([24.0, 32, 48, 80])
_GROWTH = np.array([0, 0.5, 0.5, 1.5])


def _flat(rate: Array, horizon: Array, pieces: int, hurst: float) -> Array:
    """Shaped (rate, form, term): the constant, and then the products zᵢzⱼ with i ≤ j."""
    matrices, constants = conditional_forms(rate, horizon, pieces, hurst)
    rows, columns = np.triu_indices(matrices.shape[-1])
    return np.concatenate([constants[..., None], matrices[..., rows, columns] * (1 + (rows < columns))], axis=2)


def _slow_scales(size: Array) -> Array:
    """Of the four forms, which would otherwise span too many digits for one polynomial."""
    return (size**2 / (size**2 + (np.pi * _PIECES) ** 2))[:, None, None] ** np.array([0, 0, 2, 3])[:, None]


@lru_cache(maxsize=16)
def _slow_polynomial(hurst: float) -> Array:
    size = np.exp((chebyshev_nodes(_SLOW_NODES) + 1) / 2 * np.log1p(FAST))
    return fit_polynomial(_flat(1 - 1 / size, size, _PIECES, hurst) / _slow_scales(size))


@lru_cache(maxsize=16)
def _fast_polynomial(hurst: float) -> Array:
    values = _flat(np.ones(len(_FAST_NODES)), _FAST_NODES, 1, hurst)
    values[..., 0] -= _FAST_NODES[:, None] * _GROWTH
    fitted = polynomial.polyfit(1 / _FAST_NODES, values.reshape(len(values), -1), len(values) - 1)
    return fitted.reshape(values.shape)


class ScoreLaw(NamedTuple):
    """Of some modes that are all fast or all slow, in a time unit of their own."""

    constants: Array  # shaped (mode, form, 1)
    linear: Array | None  # shaped (mode, form, normal); None without a start
    quadratic: Array  # shaped (mode, form, product)
    rate: Array  # shaped (mode, 1), in that unit
    size: Array  # the horizon in that unit, shaped (mode, 1)

    @classmethod
    def of(cls, tau: Array, start: Array, hurst: float) -> "ScoreLaw":
        """`start` is y₀."""
        if tau[0] >= FAST:
            size, terms = tau, evaluate_polynomial(_fast_polynomial(hurst), 1 / tau)
            terms[..., 0] += tau[:, None] * _GROWTH
        else:
            size, terms = 1 + tau, evaluate_polynomial(_slow_polynomial(hurst), 2 * np.log1p(tau) / np.log1p(FAST) - 1)
            terms *= _slow_scales(size)
        normals, start = 1 + 2 * (1 if tau[0] >= FAST else _PIECES), (start * size**hurst)[:, None, None]
        constant, squared, linear, quadratic = np.split(terms, [1, 2, 2 + normals], axis=2)
        coupled, quadratic = linear * start if start.any() else None, np.ascontiguousarray(quadratic)
        return cls(constant + squared * start**2, coupled, quadratic, (tau / size)[:, None], size[:, None])

    @property
    def normals(self) -> int:
        """For each draw, beside one uniform."""
        return int(np.sqrt(2 * self.quadratic.shape[2])) + 1

    def draw(self, normals: Array, uniforms: Array) -> tuple[Array, Array]:
        """M and B, shaped (mode, run), from normals shaped (mode, normal, run) and uniforms shaped (mode, run)."""
        z, count = normals[:, :-1], normals.shape[1] - 1
        products, done = np.empty((len(z), self.quadratic.shape[2], z.shape[2])), 0
        for i in range(count):
            np.multiply(z[:, i : i + 1], z[:, i:], out=products[:, done : (done := done + count - i)])
        forms = self.quadratic @ products
        forms += self.constants
        if self.linear is not None:
            forms += self.linear @ z
        score, mean, variance, third = forms.swapaxes(0, 1)
        third = np.maximum(third, variance * variance / mean)  # It is, but for the tables' errors.
        rest = _centred_inverse_gaussian(variance, third, normals[:, -1], uniforms)
        return (score + self.rate * rest) / self.size, np.maximum(mean + rest, 1e-3 * mean) / self.size**2


def _centred_inverse_gaussian(variance: Array, third: Array, normals: Array, uniforms: Array) -> Array:
    """The method of Michael, Schucany and Haas, written so that a small skewness loses no digits."""
    ratio = third / variance
    mean = 3 * variance / ratio
    y = ratio / (6 * mean) * normals * normals
    up = y + np.sqrt(y * (y + 2))
    return mean * np.where(uniforms * (2 + up) < 1, up, -up / (1 + up))
