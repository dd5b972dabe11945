"""The mean periodogram of a mode with unit noise and the rate m = μ + iν, at unit step (see `bands`):

    f̄_b = ∫K_b(ω)·|1 − φe^(iω)|²·[sinc²(ω/2), for means]·f(ω) dω/2π,    f = Γ(2H+1) sin(πH) |ω|^(1−2H)/(μ² + (ω + ν)²).

The integral is a fixed matrix times f at some nodes (see `quadrature`). The filter is (1 − φ)² + φ(2 − 2cos ω), so two
such matrices serve every φ. Below the first node f is taken as a power, and beyond the last it has a closed form.

A mode that turns faster than it decays has a narrow peak at ω = −ν. So modes that turn are grouped by |m| and by that
sharpness, and each group gets finer nodes near its peaks alone. Far below |m|, three nodes stand for all.
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from fsplse.estimators.likelihood.measured.quadrature import BandRule, spreading
from fsplse.fou.increments import noise_covariance
from fsplse.numerics import Array

_SPACING = 0.2  # between the nodes' logarithms
_LOWEST, _HIGHEST = 1e-3, 500.0  # the nodes run from ω = _LOWEST/n
_NODES_IN_A_PEAK, _FINER, _MOST_REFINEMENTS = 3.5, 3, 4  # Each refinement makes the nodes so many times finer.
SHARPEST = 2.5 * _SPACING / _FINER**_MOST_REFINEMENTS  # the least μ/|m| that the nodes resolve
_BIN, _BROAD_BIN, _NEAR, _FAR_BELOW = 0.75, 3.0, 1.3, 4.0  # in log|m|: a group's range, and distances from that
_NUDGE = 1e-6
_AT_ONCE = 2**15  # modes × nodes, to stay in the cache


class Slopes(NamedTuple):
    """f̄ and its derivatives, each shaped (mode, band)."""

    value: Array
    by_rate: Array
    by_turn: Array
    by_hurst: Array


class Kernels(Protocol):
    """Any K that are 0 at ω = 0, as `Bands` gives them."""

    @property
    def size(self) -> int:
        """The number of lags."""

    @property
    def lag_kernels(self) -> list[Array]:
        """Each k(l)."""


class _Nodes(NamedTuple):
    """A rule for the integral. The nodes that stand for all below them come first."""

    omega: Array
    weights: Array  # (filter, node, band)
    lowest: int  # how many of those there are
    lumping: Array = np.zeros((0, 0))  # from its first nodes to the three that replace them
    lumps: Array = np.zeros(0)  # the ω of those

    def factors(self, hurst: Array | float) -> Array:
        """What multiplies each node's 1/(μ² + (ω + ν)²). H may be a column."""
        factors = np.abs(self.omega) ** (1 - 2 * hurst) * _constant(hurst)
        factors[..., : self.lowest] /= 2 - 2 * hurst
        return factors

    def at(self, hurst: float, shares: Array) -> tuple[Array, Array]:
        """ω, and the weights with their slopes in H, shaped (2, node, filter and band). `shares` mixes the filters."""
        factors = self.factors(hurst)
        slopes = 2 * (special.digamma(2 * hurst + 1) - np.log(np.abs(self.omega))) + np.pi / np.tan(np.pi * hurst)
        slopes[: self.lowest] += 1 / (1 - hurst)
        weights = (shares @ self.weights.reshape(2, -1)).reshape(len(shares), len(factors), -1).swapaxes(0, 1)
        weights = np.array([factors, factors * slopes])[..., None] * weights.reshape(len(factors), -1)
        lumped = len(self.lumping.T)
        omega = np.concatenate([self.lumps, self.omega[lumped:]])
        return omega, np.concatenate([self.lumping @ weights[:, :lumped], weights[:, lumped:]], axis=1)


def _constant(hurst: Array | float) -> Array:
    return special.gamma(2 * hurst + 1) * np.sin(np.pi * hurst)


class Spectra:
    def __init__(self, bands: Kernels, averaged: bool) -> None:
        self._averaged, self._bands, filtered = averaged, bands, []
        for kernel in bands.lag_kernels:
            both = [plain := np.append(kernel, [0, 0]), _differenced(plain)]
            filtered.append([_differenced(each) for each in both] if averaged else both)
        self._kernels = np.array(filtered).swapaxes(0, 1)  # (filter, band, lag)
        self._far = self._kernels[..., 0].real / np.pi
        self._rule, self._nodes_for = cache(self._made_rule), lru_cache(maxsize=256)(self._made_nodes)
        self._of_errors, (logs, weights) = lru_cache(maxsize=4)(self._errors_unfiltered), self._rule(0)
        self._even = _Nodes(np.exp(np.append(logs[0], logs)), weights.sum(axis=1), 1)  # for rates that do not turn

    def _made_rule(self, refinements: int) -> tuple[Array, Array]:
        """The nodes' logarithms, and the weights of `BandRule`."""
        low, high = np.log(_LOWEST / self._bands.size), np.log(_HIGHEST)
        logs = np.linspace(low, high, int((high - low) / _SPACING * _FINER**refinements) + 2)
        return logs, BandRule(logs, self._bands.size, self._averaged).weights(self._kernels)

    def _made_nodes(self, refinements: int, side: int, low: float) -> _Nodes:
        """For the modes whose log|m| is in the bin from `low`, and whose peaks are at ω of the sign (−1)^side."""
        (coarse, _), (fine, weights) = self._rule(0), self._rule(refinements)
        is_kept = np.zeros((2, len(fine)), dtype=bool)
        is_kept[side] = (fine > low - _NEAR) & (fine < low + _BIN + _NEAR) & bool(refinements)
        to_coarse = spreading(coarse, fine, np.ones(len(fine)), np.arange(len(fine)), len(fine)).T
        others = np.array([[to_coarse @ own for own in each] for each in weights[:, :, 1:] * ~is_kept[..., None]])
        sides = np.concatenate([weights[:, :, :1], others], axis=2).swapaxes(1, 2).reshape(2, -1, others.shape[-1])
        omega = np.append(np.outer(self._even.omega, [1, -1]), (-1) ** side * np.exp(fine[is_kept[side]]))
        nodes = _Nodes(omega, np.concatenate([sides, weights[:, :, 1:][:, is_kept]], axis=1), 2)
        lumps = np.exp(low - _FAR_BELOW) * np.arange(-1, 2)
        x = omega[: 2 * np.searchsorted(self._even.omega, lumps[-1])] / lumps[-1]
        lumping = np.array([x * (x - 1) / 2, 1 - x * x, x * (x + 1) / 2])
        return nodes._replace(lumping=lumping, lumps=lumps) if len(x) else nodes

    def _groups(self, rates: Array) -> Iterator[tuple[Array, _Nodes]]:
        """The numbers of some modes, and their rule."""
        if not np.iscomplexobj(rates):
            yield np.arange(len(rates)), self._even
            return
        logs = np.log(np.clip(np.abs(rates), np.abs(self._even.omega[0]), _HIGHEST * np.e**_NEAR))
        width = np.maximum(np.arctan2(rates.real, np.abs(rates.imag)), SHARPEST) / (_NODES_IN_A_PEAK * _SPACING)
        refinements = np.clip(np.ceil(-np.log(width) / np.log(_FINER)), 0, _MOST_REFINEMENTS).astype(int)
        refinements *= logs < np.log(_HIGHEST) + _NEAR - 1e-9  # A peak beyond the nodes needs none.
        sides, bins = (rates.imag > 0) & (refinements > 0), np.where(refinements, _BIN, _BROAD_BIN)
        keys = ((places := np.floor(logs / bins).astype(int)) * 2 + sides) * (_MOST_REFINEMENTS + 1) + refinements
        order = np.argsort(keys.astype(np.int16), kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
            first = group[0]
            yield group, self._nodes_for(refinements[first], int(sides[first]), places[first] * bins[first])

    def _errors_unfiltered(self, hurst: float) -> Array:
        lags = noise_covariance(hurst, self._bands.size + 1)
        both = np.array([lags, _differenced(lags)])[:, :-1] * np.where(np.arange(self._bands.size), 2, 1)
        return np.column_stack([both @ kernel.real for kernel in self._bands.lag_kernels])

    def errors(self, hurst: float, phi: Array | float) -> Array:
        """The mean periodogram of fractional noise of variance 1, shaped (band, series or 1). It is Σ k(l)γ(l)."""
        plain, differenced = self._of_errors(hurst)
        return np.atleast_2d((1 - phi) ** 2 * plain + phi * differenced).T

    def _beyond(self, mu: Array, hurst: Array | float) -> Array:
        """∫ω^(1−2c)/(μ² + ω²) from the last node on, times f's constant. c is H, or H + 1 for means."""
        c, x = hurst + self._averaged, (mu / _HIGHEST) ** 2
        values, large = 1 - x * c / (c + 1), x > 1e-4
        own = c[large] if isinstance(c, np.ndarray) else c
        values[large] = special.hyp2f1(1, own, own + 1, -x[large])
        return values * _HIGHEST ** (-2 * c) / (2 * c) * _constant(hurst)

    def of_series(self, rates: Array, hursts: Array, phi: Array) -> Array:
        """f̄ of series that each have their own real rate, H and φ, the last as a column."""
        at_nodes = self._even.factors(hursts[:, None]) / (rates[:, None] ** 2 + self._even.omega**2)
        # A product for each series, so that its rounding does not depend on the others.
        both = (at_nodes[:, None] @ np.hstack([*self._even.weights]))[:, 0]
        plain, differenced = np.hsplit(both + np.outer(self._beyond(rates, hursts), self._far), 2)
        return (1 - phi) ** 2 * plain + phi * differenced

    def expected(self, rates: Array, hurst: float, phi: Array | float, slopes: bool) -> Slopes:
        """φ is one number, or a column with one for each mode. Without `slopes` the derivatives are 0."""
        mu, turns = np.minimum(rates.real, 1e100), np.iscomplexobj(rates)
        shares = np.array([(1 - phi) ** 2, phi]).reshape(2, -1).T
        mixing = shares if len(shares) == 1 else np.eye(2)
        far, beyond = (mixing @ self._far).ravel(), np.zeros((4, len(mu), 1))
        beyond[0, :, 0] = value = self._beyond(mu, hurst)
        if slopes:
            beyond[1, :, 0] = (self._beyond(mu * (1 + _NUDGE), hurst) - value) / (_NUDGE * mu + 1e-300)
            beyond[3, :, 0] = (self._beyond(mu, hurst + _NUDGE) - value) / _NUDGE
        result = beyond * far
        for group, nodes in self._groups(rates):
            omega, (plain, by_hurst) = nodes.at(hurst, mixing)
            for first in range(0, len(group), size := _AT_ONCE // len(omega) + 1):
                some = group[first : first + size]
                offset = omega + rates.imag[some, None] if turns else omega
                peak = np.reciprocal(mu[some, None] ** 2 + offset * offset)
                result[0, some] += peak @ plain
                if slopes:
                    result[3, some] += peak @ by_hurst
                    peak *= peak
                    result[1, some] -= 2 * mu[some, None] * (peak @ plain)
                    if turns:
                        result[2, some] = -2 * ((peak * offset) @ plain)
        if len(shares) > 1:
            result = (result.reshape(4, len(mu), 2, -1) * shares[..., None]).sum(axis=2)
        return Slopes(*result)


def _differenced(kernel: Array) -> Array:
    """The lag kernel of K·(2 − 2cos ω). Its last lag must be 0."""
    return 2 * kernel - np.append(kernel[1].conj(), kernel[:-1]) - np.append(kernel[1:], 0)
