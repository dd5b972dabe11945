"""The mean periodogram of a mode with unit noise and the rate m = μ + iν, at unit step (see `bands`):

    f̄_b = ∫K_b(ω)·|1 − φe^(iω)|²·[sinc²(ω/2), for means]·f(ω) dω/2π,    f = Γ(2H+1) sin(πH) |ω|^(1−2H)/(μ² + (ω + ν)²).

f is interpolated by quintics in log|ω|, so the integral is a fixed matrix times f at the nodes. The filter is
(1 − φ)² + φ(2 − 2cos ω), so two such matrices serve every φ. Below the first node f is taken as a power, and beyond the
last K_b as its mean, where the integral has a closed form.
"""

from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import fft, special

from fsplse.fou.increments import noise_covariance
from fsplse.numerics import Array

SPACING = 0.2  # between the nodes' logarithms, unless a mode's peak is narrow
_LOWEST, _HIGHEST = 1e-3, 500.0  # the nodes run from ω = _LOWEST/n
_FADE, _FADE_WIDTH, _PERIODS = 30.0, 5.0, 9  # where K_b gives way to its mean
_STENCIL = 6  # nodes, for a quintic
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


class Spectra:
    def __init__(self, bands: Kernels, averaged: bool, spacing: float) -> None:
        self._averaged, n, low = averaged, bands.size, np.log(_LOWEST / bands.size)
        logs = np.linspace(low, np.log(_HIGHEST), int((np.log(_HIGHEST) - low) / spacing) + 2)
        self._nodes = np.exp(np.append(low, logs))  # The first stands for all below it.
        self._logs, rule = np.append(np.log(self._nodes), 0), _Rule(logs, n, averaged)
        weights, far = [], []
        for kernel in bands.lag_kernels:
            plain = np.append(kernel, [0, 0])
            filtered = [plain, _differenced(plain)]
            filtered = [_differenced(each) for each in filtered] if averaged else filtered
            far.append([each[0].real / np.pi for each in filtered])
            weights.append(filtered)
        self._weights = rule.weights(np.array(weights).swapaxes(0, 1))  # (filter, sign, node, band)
        self._even_weights = self._weights.sum(axis=1, keepdims=True)  # for rates that do not turn
        self._far, self._bands = np.transpose(far), bands
        self._of_errors = lru_cache(maxsize=4)(self._errors_unfiltered)

    def _errors_unfiltered(self, hurst: float) -> Array:
        lags = noise_covariance(hurst, self._bands.size + 1)
        both = np.array([lags, _differenced(lags)])[:, :-1] * np.where(np.arange(self._bands.size), 2, 1)
        return np.column_stack([both @ kernel.real for kernel in self._bands.lag_kernels])

    def errors(self, hurst: float, phi: Array | float) -> Array:
        """The mean periodogram of fractional noise of variance 1, shaped (band, series or 1). It is Σ k(l)γ(l)."""
        plain, differenced = self._of_errors(hurst)
        return np.atleast_2d((1 - phi) ** 2 * plain + phi * differenced).T

    def _factors(self, hurst: Array | float) -> Array:
        """What multiplies each node's 1/(μ² + (ω + ν)²), and then the integral beyond the nodes. H may be a column."""
        factors = np.exp(self._logs * (1 - 2 * hurst)) * special.gamma(2 * hurst + 1) * np.sin(np.pi * hurst)
        factors[..., :1] /= 2 - 2 * hurst
        return factors

    def _beyond(self, mu: Array, hurst: Array | float) -> Array:
        """∫ω^(1−2c)/(μ² + ω²) from the last node on, where c is H, or H + 1 for means."""
        c, x = hurst + self._averaged, (mu / _HIGHEST) ** 2
        values, large = 1 - x * c / (c + 1), x > 1e-4
        own = c[large] if isinstance(c, np.ndarray) else c
        values[large] = special.hyp2f1(1, own, own + 1, -x[large])
        return values * _HIGHEST ** (-2 * c) / (2 * c)

    def of_series(self, rates: Array, hursts: Array, phi: Array) -> Array:
        """f̄ of series that each have their own real rate, H and φ, the last as a column."""
        factors, weights = self._factors(hursts[:, None]), np.hstack(self._even_weights[:, 0])
        # A product for each series, so that its rounding does not depend on the others.
        both = ((factors[:, :-1] / (rates[:, None] ** 2 + self._nodes**2))[:, None] @ weights)[:, 0]
        both += np.outer(self._beyond(rates, hursts) * factors[:, -1], self._far)
        plain, differenced = np.hsplit(both, 2)
        return (1 - phi) ** 2 * plain + phi * differenced

    def expected(self, rates: Array, hurst: float, phi: Array | float, slopes: bool) -> Slopes:
        """φ is one number, or a column with one for each mode. Without `slopes` the derivatives are 0."""
        mu, turns, nudge = np.minimum(rates.real, 1e100), np.iscomplexobj(rates), 1e-6
        shares = np.array([(1 - phi) ** 2, phi]).reshape(2, -1).T
        weights, far = self._weights if turns else self._even_weights, self._far
        if len(shares) == 1:
            weights = (shares @ weights.reshape(2, -1)).reshape(1, *weights.shape[1:])
            far, shares = shares @ far, np.ones((1, 1))
        factors, above, below = self._factors(hurst + nudge * np.array([[0], [1], [-1]]))
        factor_slopes, weights = (above - below) / (2 * nudge), weights.transpose(1, 2, 0, 3)
        plain, by_hurst = ((weights * each[:-1, None, None]).reshape(-1, far.size) for each in (factors, factor_slopes))
        nodes = np.concatenate([self._nodes, -self._nodes][: 1 + turns])
        result = np.zeros((4, len(mu), far.size))
        for first in range(0, len(mu), size := _AT_ONCE // len(nodes) + 1):
            some = slice(first, first + size)
            offset = nodes + rates.imag[some, None] if turns else nodes
            peak = 1 / (mu[some, None] ** 2 + offset**2)
            result[0, some] = peak @ plain
            if slopes:
                result[3, some] = peak @ by_hurst
                peak *= peak
                result[1, some] = -2 * mu[some, None] * (peak @ plain)
                if turns:
                    result[2, some] = -2 * ((peak * offset) @ plain)
        beyond = self._beyond(mu, hurst)
        result[0] += np.outer(beyond * factors[-1], far)
        if slopes:
            faster, smoother = self._beyond(mu * (1 + nudge), hurst) - beyond, self._beyond(mu, hurst + nudge) - beyond
            result[1] += np.outer(faster * factors[-1] / (nudge * mu + 1e-300), far)
            result[3] += np.outer(smoother * factors[-1] / nudge + beyond * factor_slopes[-1], far)
        if len(far) == 2:
            result = (result.reshape(4, len(mu), 2, -1) * shares[..., None]).sum(axis=2)
        return Slopes(*result)


def _differenced(kernel: Array) -> Array:
    """The lag kernel of K·(2 − 2cos ω). Its last lag must be 0."""
    return 2 * kernel - np.append(kernel[1].conj(), kernel[:-1]) - np.append(kernel[1:], 0)


class _Rule:
    """Quadrature in three overlapping parts: in log ω near 0, evenly over the first periods, and in log ω beyond."""

    def __init__(self, logs: Array, n: int, averaged: bool) -> None:
        self._logs, self._averaged = logs, averaged
        spacing = logs[1] - logs[0]
        self._size = fft.next_fast_len(max(2 * n + 4, int(120 / spacing)))
        self._gap = 2 * np.pi / self._size
        self._near, self._near_widths = _log_rule(logs[0], np.log(26 * self._gap), min(spacing, 0.03))

    def _from_near(self, omega: Array) -> Array:
        return special.ndtr((omega / self._gap - 14) / 2)

    def _interpolation(self, omega: Array, widths: Array, rows: Array, count: int) -> Any:
        """A sparse matrix (row, node) that adds up each ω's width, spread over its nodes."""
        from scipy import sparse

        places = (np.log(omega) - self._logs[0]) / (self._logs[1] - self._logs[0])
        first, offsets = np.clip(places.astype(int) - 2, 0, len(self._logs) - _STENCIL), np.arange(_STENCIL)
        widths = widths / (2 * np.pi) / omega ** (2 * self._averaged)
        lagrange = np.vander(places - first, _STENCIL) @ np.linalg.inv(np.vander(offsets))
        where = np.repeat(rows, _STENCIL), (first[:, None] + offsets).ravel()
        return sparse.csr_array(((lagrange * widths[:, None]).ravel(), where), shape=(count, len(self._logs)))

    def weights(self, kernels: Array) -> Array:
        """From lag kernels (filter, band, lag) to weights (filter, sign, node, band)."""
        size, near, rows = self._size, self._near, np.arange(self._size)
        even = 0
        for period in range(_PERIODS):
            omega = np.maximum(rows + period * size, 1) * self._gap
            share = self._from_near(omega) * special.ndtr((_FADE - omega) / _FADE_WIDTH)
            even = even + self._interpolation(omega, self._gap * share, rows, size)
        omega, widths = _log_rule(0.0, self._logs[-1], min(self._logs[1] - self._logs[0], 0.03))
        share = special.ndtr((omega - _FADE) / _FADE_WIDTH)
        far = self._interpolation(omega, widths * share, np.zeros(len(omega), dtype=int), 1).toarray()[0]
        close = self._interpolation(
            near, self._near_widths * (1 - self._from_near(near)), np.arange(len(near)), len(near)
        )
        below = np.exp(self._logs[0] * (1 - 2 * self._averaged)) / (2 * np.pi)

        at_near = _near_zero(kernels, np.append(np.exp(self._logs[0]), near))
        result = np.empty((2, 2, len(self._logs) + 1, kernels.shape[1]))
        for which, band in np.ndindex(*kernels.shape[:2]):
            kernel = kernels[which, band]
            on_grid = 2 * size * fft.ifft(kernel, size).real - kernel[0].real
            for sign, values in enumerate((on_grid, on_grid[-rows])):
                own = at_near[sign][which, band]
                result[which, sign, :, band] = np.append(
                    own[0] * below, values @ even + own[1:] @ close + kernel[0].real * far
                )
        return result


def _near_zero(kernels: Array, omega: Array) -> tuple[Array, Array]:
    """K(ω) and K(−ω), computed from K(0) = 0 so that they keep their digits."""
    even, odd = np.zeros((2, *kernels.shape[:2], len(omega)))
    for first in range(0, kernels.shape[2], 2048):
        some = kernels[..., first : first + 2048]
        angles = np.outer(first + np.arange(some.shape[2]), omega)
        even, odd = even - 4 * some.real @ np.sin(angles / 2) ** 2, odd - 2 * some.imag @ np.sin(angles)
    return even + odd, even - odd


def _log_rule(low: float, high: float, spacing: float) -> tuple[Array, Array]:
    """The midpoint rule in log ω."""
    count = int((high - low) / spacing) + 1
    omega = np.exp(low + (np.arange(count) + 0.5) * (high - low) / count)
    return omega, omega * (high - low) / count
