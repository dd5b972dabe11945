"""The joint law of a mode's first random value and of its innovations w[j] = y[j+1] − φy[j], where φ = e^(−m).

The innovations are stationary whatever the start. For most rates their covariances are differences of those in `lags`.
Those differences cancel as m nears 0, so there the noise of each step is integrated directly. With s the time into
step j, and a = (1 − φ)/m,

    x(j + 1) = φx(j) + ξ[j],    ξ = ∫e^(−m(1−s)) dB;        mean j + 1 = a·x(j) + η[j],    η = ∫(1 − e^(−m(1−s)))/m dB,

so w[j] is ξ[j] for instants, and aξ[j] − φη[j] + η[j+1] for means. Two such integrals, of f and g and l steps apart,
have the covariance ∫Ψ(u)·H(2H − 1)|l + u|^(2H−2) du, as a finite part, where Ψ(u) = ∫f(s + u)ḡ(s) ds.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fsplse.fou.measured.lags import mean_with_start, step_mean, value_covariance
from fsplse.fou.paths import accumulate
from fsplse.fou.stationary import covariance, past_noise
from fsplse.numerics import Array
from fsplse.numerics.quadrature import gauss_legendre

_SLOW = 0.25  # |m|
_NODES = 10  # For such an m, the kernels are polynomials of this degree to rounding.
_FEWEST_LAGS = 512  # from where a sum over the past may be taken as an integral

_Kernel = Callable[[Array], Array]  # from times shaped (a, b) to values shaped (mode, a, b)


class InnovationMoments(NamedTuple):
    """The first value is x(0) or the first mean, less what a given start adds."""

    autocovariance: Array  # Cov(w[l], w[0]), shaped (mode, lag)
    cross: Array  # Cov(w[l], first value)
    variance: Array  # of the first value


def moments(rates: Array, hurst: float, lags: int, averaged: bool, stationary: bool) -> InnovationMoments:
    """At lags 0 to `lags` − 1."""
    result = InnovationMoments(
        np.zeros((len(rates), lags), complex), np.zeros((len(rates), lags), complex), np.zeros(len(rates))
    )
    slow = np.abs(rates) < _SLOW
    for chosen, method in (slow, by_integration), (~slow, by_differences):
        if chosen.any():
            for whole, part in zip(result, method(rates[chosen], hurst, lags, averaged, stationary), strict=True):
                whole[chosen] = part
    return result


def by_differences(rates: Array, hurst: float, lags: int, averaged: bool, stationary: bool) -> InnovationMoments:
    """Unless m is near 0."""
    phi = np.exp(-rates)[:, None]
    values = value_covariance(rates, np.arange(-1.0, lags + 1), hurst, averaged)
    with_value = values[:, 1:] - phi * values[:, :-1]
    autocovariance = with_value[:, :-1] - phi.conj() * with_value[:, 1:]
    cross, variance = with_value[:, 1:], values[:, 1].real
    if stationary:
        return InnovationMoments(autocovariance, cross, variance)
    if not averaged:
        return InnovationMoments(autocovariance, 0 * cross, 0 * variance)
    a, with_start = step_mean(rates), mean_with_start(rates, np.arange(1.0, lags + 2), hurst)
    cross = cross - a.conj()[:, None] * (with_start[:, 1:] - phi * with_start[:, :-1])
    variance = variance + (a.conj() * (a * covariance(rates, np.zeros(1), hurst) - 2 * with_start[:, 0])).real
    return InnovationMoments(autocovariance, cross, variance)


def by_integration(rates: Array, hurst: float, lags: int, averaged: bool, stationary: bool) -> InnovationMoments:
    """For a small m."""
    steps = _StepIntegrals(rates, hurst, max(lags, _FEWEST_LAGS) + 2)
    m, a, xi, eta = rates[:, None, None], step_mean(rates), steps.xi, steps.eta

    def early(s: Array) -> Array:
        return step_mean(m) * xi(s) - np.exp(-m) * eta(s)

    parts = [early, eta] if averaged else [xi]  # of w, step by step

    def with_innovation(other: _Kernel, step: int) -> Array:
        return np.sum([steps.pair(part, other)[:, 1 + i - step :][:, :lags] for i, part in enumerate(parts)], axis=0)

    autocovariance = np.sum([with_innovation(part, step) for step, part in enumerate(parts)], axis=0)
    cross, variance = np.zeros_like(autocovariance), np.zeros(len(rates))
    if averaged:
        cross, variance = with_innovation(eta, 0), steps.pair(eta, eta)[:, 1].real
    if stationary:
        weight = a if averaged else np.ones(len(rates))
        with_start = np.sum([steps.with_start(part)[:, i : i + lags] for i, part in enumerate(parts)], axis=0)
        cross = cross + weight.conj()[:, None] * with_start
        variance = variance + np.abs(weight) ** 2 * covariance(rates, np.zeros(1), hurst).real
        if averaged:
            variance += 2 * (a.conj() * steps.with_start(eta)[:, 0]).real
    return InnovationMoments(autocovariance, cross, variance)


class _StepIntegrals:
    """Covariances of integrals of the noise over single steps."""

    def __init__(self, rates: Array, hurst: float, lags: int) -> None:
        self._rates, self._hurst, self._lags = rates, hurst, lags
        nodes, weights = gauss_legendre(_NODES)
        # Row j + 2 integrates a polynomial on [0, 1] against the noise's covariance at j + u.
        self._rules = (
            weights * hurst * (2 * hurst - 1) * np.abs(np.arange(-2, lags + 1)[:, None] + nodes) ** (2 * hurst - 2)
        )
        finite_parts = np.append(hurst, hurst * (2 * hurst - 1) / (2 * hurst - 1 + np.arange(1, _NODES)))
        self._rules[2] = np.linalg.solve(np.vander(nodes, increasing=True).T, finite_parts)
        self._rules[1] = self._rules[2, ::-1]

    def xi(self, s: Array) -> Array:
        return np.exp(-self._rates[:, None, None] * (1 - s))

    def eta(self, s: Array) -> Array:
        return (1 - s) * step_mean(self._rates[:, None, None] * (1 - s))

    def pair(self, f: _Kernel, g: _Kernel) -> Array:
        """Shaped (mode, lag), from lag −1."""
        nodes, weights = gauss_legendre(_NODES)
        u = nodes[:, None]
        ahead = (f(u + (1 - u) * nodes) * g((1 - u) * nodes).conj() * (1 - u)) @ weights
        behind = (f(u * nodes) * g(1 - u + u * nodes).conj() * u) @ weights
        return np.einsum("mu,lu->ml", ahead, self._rules[1:]) + np.einsum("mu,lu->ml", behind, self._rules[:-1])

    def with_start(self, f: _Kernel) -> Array:
        """With a stationary x(0) = Σᵢ φⁱξ[−1 − i], from step 0. The far past is summed as an integral."""
        (nodes, weights), rates = gauss_legendre(_NODES), self._rates
        values = f(nodes[None])[:, 0] * weights
        mass = values.sum(axis=1)
        terms = self.pair(f, self.xi)[:, 2:]
        terms[:, -1] = mass * past_noise(
            rates, self._lags - 1 + ((values * nodes).sum(axis=1) / mass).real, self._hurst
        )
        return accumulate(terms[None, :, ::-1].copy(), np.exp(-rates.conj()))[0, :, ::-1]
