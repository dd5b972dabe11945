"""The exact law of M + δB. By Girsanov's theorem its generating function is a Gaussian integral at another rate ν:

    log E exp(s(M + δB)) = −k − ½·log D − y₀²·c²·k(ν − k)·G_(−H)·G_(1−H) / ((1 − H)·D),

    ν = √(τ² − 2s(τ + δ)),    k = (s + ν − τ)/2,    D = 1 − k(1 − e^(−2ν))/ν + k(k − ν)·R,
    R = ((1 + e^(−ν))² − 4·G_(H−1)·G_(−H))/ν²,

with `bessel`'s G at ν. R is 0 at H = ½. The cumulants come from a Cauchy integral, and are tabulated in log(1 + τ).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

from fsplse.fou.transformed.bessel import scaled_bessel, start_gain
from fsplse.numerics import Array
from fsplse.numerics.interpolation import PanelTable
from fsplse.numerics.inversion import split_dominant

LEAST_RATE = 1e-9
_NEARLY_NORMAL = 200.0  # τ
_AT_ONCE = 4096  # modes
_TERMS = np.arange(1, 15)  # of R's series, which serves below |ν| = 2
_CIRCLE = np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24)
_SHIFTS = np.linspace(-1, 1, 5)  # Cumulant r is a polynomial in δ of degree r, and r is at most 4.
_ORDERS = np.arange(1, 5)


def _remainder(nu: Array, bessel: Array, hurst: float) -> Array:
    """R. `bessel` is G_(−H)."""
    gamma, decay = hurst - 0.5, np.exp(-nu)
    if abs(gamma) < 1e-7:
        return 0 * nu
    excess = np.expm1(-np.cumsum(np.log1p(-((gamma / (_TERMS - 0.5)) ** 2))))
    terms = special.poch(_TERMS, _TERMS) / (special.factorial(_TERMS) * special.poch(0.5, _TERMS) ** 2) * excess
    is_small = np.abs(nu) < 2
    series = -decay / 4 * polynomial.polyval(np.where(is_small, nu, 0) ** 2 / 16, terms)
    return np.where(is_small, series, ((1 + decay) ** 2 - 4 * scaled_bessel(hurst - 1, nu) * bessel) / nu**2)


class Parts(NamedTuple):
    k: Array
    growth: Array  # D − 1
    of_start: Array  # the factor of y₀²


def parts(s: Array, tau: Array, delta: Array, hurst: float) -> Parts:
    """The pieces of the formula above."""
    tau = np.maximum(tau, LEAST_RATE)
    nu = np.sqrt(tau**2 - 2 * s * (tau + delta))
    nu = np.where(nu == 0, LEAST_RATE, nu)
    gap = -2 * s * (tau + delta) / (nu + tau)  # ν − τ
    k, bessel = s * (gap - 2 * delta) / (2 * (nu + tau)), scaled_bessel(-hurst, nu)
    growth = k * special.expm1(-2 * nu) / nu + k * (k - nu) * _remainder(nu, bessel, hurst)
    kernel = start_gain(hurst) ** 2 / (1 - hurst) * bessel * scaled_bessel(1 - hurst, nu)
    return Parts(k, growth, k * (k - nu) * kernel / (1 + growth))


def _scaled_cumulants(x: Array, hurst: float) -> Array:
    """Shaped (node, part, order, power). In the time unit 1/(1 + τ), the part without y₀ is per unit of time."""
    size = np.exp(x)[:, None, None]
    tau = size - 1
    # Near H = 0 and 1 the pair's early values are large, and bring the singularities closer.
    radius = 0.05 / (1 + (1 / np.sin(np.pi * hurst) - 1) * (np.abs(_SHIFTS[:, None]) + 1))
    k, growth, of_start = parts(size * radius * _CIRCLE, tau, size * _SHIFTS[:, None], hurst)
    own = (-k - special.log1p(growth) / 2) / size
    values = np.stack([own, of_start / size ** (2 * hurst)], axis=1)
    cumulants = (values[..., None] / (radius * _CIRCLE)[..., None] ** _ORDERS).mean(axis=3).real
    by_shift = np.moveaxis(cumulants * special.factorial(_ORDERS), 2, 0)
    powers = polynomial.polyfit(_SHIFTS, by_shift.reshape(len(_SHIFTS), -1), len(_SHIFTS) - 1)
    return np.moveaxis(powers.reshape(by_shift.shape), 0, -1)


@lru_cache(maxsize=16)
def _table(hurst: float, powers: int) -> PanelTable:
    return PanelTable(lambda x, _: _scaled_cumulants(x, hurst)[..., :powers].reshape(len(x), -1, 1), 1.5, 12)


def cumulants(tau: Array, start: Array, hurst: float, powers: int = len(_SHIFTS)) -> Array:
    """The first four of M + δB, by the first powers of δ, shaped (order, power, mode)."""
    result, degrees = np.empty((len(_ORDERS), powers, len(tau))), np.arange(powers)
    is_there = (degrees <= _ORDERS[:, None]) & ((degrees > 0) | (_ORDERS[:, None] > 1))  # The rest is rounding.
    for modes in (slice(low, low + _AT_ONCE) for low in range(0, len(tau), _AT_ONCE)):
        size = 1 + tau[modes]
        own, of_start = _table(hurst, powers)(np.log(size)).reshape(2, len(_ORDERS), powers, -1)
        units = size ** -(_ORDERS[:, None, None] + degrees[:, None]).astype(float) * is_there[..., None]
        result[..., modes] = (own * size + of_start * (start[modes] * size**hurst) ** 2) * units
    return result


def split_exact(cumulants: Array, tau: Array, hurst: float) -> tuple[Array, Array]:
    """As `split_dominant`. A fast mode is so nearly normal that four cumulants serve even if it dominates."""
    head, rest = split_dominant(cumulants)
    is_fast = tau[head] * np.sin(np.pi * hurst) > _NEARLY_NORMAL
    return head[~is_fast], rest + cumulants[:, head[is_fast]].sum(axis=1)


class ScoreForms(NamedTuple):
    """weight·(M + δB) less its mean, one for each row, as `numerics.inversion` takes them. No τ + δ is negative."""

    weight: Array
    tau: Array
    delta: Array
    start: Array
    hurst: float

    def _moment(self, order: int) -> Array:
        by_power = cumulants(self.tau, self.start, self.hurst)[order - 1]
        return polynomial.polyval(self.delta, by_power, tensor=False) * self.weight**order

    def variances(self) -> Array:
        """Of each form."""
        return self._moment(2)

    def least_weights(self) -> Array:
        """The one negative eigenvalue, which −p² brings. D is 0 at s = 1/(2·eigenvalue), so bisect for that."""
        low, high = np.full((2, len(self.tau)), [[-15.0], [30.0]])
        for _ in range(12):
            middle = (low + high) / 2
            is_inside = parts(-np.exp(middle), self.tau, self.delta, self.hurst).growth > -1
            low, high = np.where(is_inside, middle, low), np.where(is_inside, high, middle)
        return -self.weight * np.exp(-low) / 2

    def log_mgf(self, s: Array) -> Array:
        """At points shaped (row, point): on the negative axis, or along a path that starts there."""
        scaled, tau, delta = s * self.weight[:, None], self.tau[:, None], self.delta[:, None]
        k, growth, of_start = parts(scaled, tau, delta, self.hurst)
        logarithm = special.log1p(growth)
        if np.iscomplexobj(s):
            logarithm.imag = np.unwrap(logarithm.imag, axis=1)
        return -k - logarithm / 2 + of_start * self.start[:, None] ** 2 - s * self._moment(1)[:, None]
