"""Weights wⱼ for which ∫K(ω)·f(ω) dω/2π = Σ wⱼ·f(ωⱼ), where K is given by its lags and f is smooth in log|ω|.

f is interpolated by quintics between nodes that are evenly spaced in log|ω|. The first node stands for all below it.
Beyond the first few periods, K is taken as its mean. For means over the step, the weights hold a factor 1/ω².
"""

from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy import fft, special

from fsplse.numerics import Array
from fsplse.numerics.interpolation import chebyshev_nodes

_FADE, _FADE_WIDTH, _PERIODS = 30.0, 5.0, 9  # where K gives way to its mean
_STENCIL = 6  # nodes, for a quintic


def spreading(logs: Array, places: Array, widths: Array, rows: Array, count: int) -> Any:
    """A sparse matrix (row, node) that adds up the width at each log ω in `places`, spread over its nodes."""
    from scipy import sparse

    places = (places - logs[0]) / (logs[1] - logs[0])
    first, offsets = np.clip(places.astype(int) - 2, 0, len(logs) - _STENCIL), np.arange(_STENCIL)
    lagrange = np.vander(places - first, _STENCIL) @ np.linalg.inv(np.vander(offsets))
    where = np.repeat(rows, _STENCIL), (first[:, None] + offsets).ravel()
    return sparse.csr_array(((lagrange * widths[:, None]).ravel(), where), shape=(count, len(logs)))


class BandRule:
    """Quadrature in three overlapping parts: in log ω near 0, evenly over the first periods, and in log ω beyond."""

    def __init__(self, logs: Array, n: int, averaged: bool) -> None:
        self._logs, self._averaged = logs, averaged
        spacing = logs[1] - logs[0]
        self._size = fft.next_fast_len(max(2 * n + 4, int(120 / spacing)))
        self._gap = 2 * np.pi / self._size
        self._handover = max(14, 0.5 / spacing)  # in gaps. Below it, those would be too wide for a peak.
        top = np.log((self._handover + 12) * self._gap)
        self._near, self._near_widths = _log_rule(logs[0], top, min(spacing, 0.03))

    def _from_near(self, omega: Array) -> Array:
        return special.ndtr((omega / self._gap - self._handover) / 2)

    def _interpolation(self, omega: Array, widths: Array, rows: Array, count: int) -> Any:
        widths = widths / (2 * np.pi) / omega ** (2 * self._averaged)
        return spreading(self._logs, np.log(omega), widths, rows, count)

    def weights(self, kernels: Array) -> Array:
        """From lag kernels (filter, band, lag) to weights (filter, sign, node, band)."""
        size, near, rows = self._size, self._near, np.arange(self._size)
        omega = np.maximum(np.arange(_PERIODS * size), 1) * self._gap
        share = self._from_near(omega) * special.ndtr((_FADE - omega) / _FADE_WIDTH)
        even = self._interpolation(omega, self._gap * share, np.tile(rows, _PERIODS), size)
        omega, widths = _log_rule(0.0, self._logs[-1], min(self._logs[1] - self._logs[0], 0.03))
        share = special.ndtr((omega - _FADE) / _FADE_WIDTH)
        far = self._interpolation(omega, widths * share, np.zeros(len(omega), dtype=int), 1).toarray()[0]
        close = self._interpolation(
            near, self._near_widths * (1 - self._from_near(near)), np.arange(len(near)), len(near)
        )
        below = np.exp(self._logs[0] * (1 - 2 * self._averaged)) / (2 * np.pi)

        at_near = _near_zero(kernels, np.append(np.exp(self._logs[0]), near))
        result = np.empty((2, 2, len(self._logs) + 1, kernels.shape[1]))
        for which, own in enumerate(kernels):
            on_grid = (2 * size * fft.ifft(own, size).real - own[:, :1].real).T.copy()
            for sign, values in enumerate((on_grid, on_grid[-rows])):
                first, rest = at_near[sign][which, :, 0], at_near[sign][which, :, 1:]
                result[which, sign, 0] = first * below
                result[which, sign, 1:] = even.T @ values + close.T @ rest.T + np.outer(far, own[:, 0].real)
        return result


def _near_zero(kernels: Array, omega: Array) -> tuple[Array, Array]:
    """K(ω) and K(−ω), computed from K(0) = 0 so that they keep their digits. They are interpolated from a few ω."""
    nodes = chebyshev_nodes((degree := int(0.6 * omega[-1] * kernels.shape[2]) + 40) + 1)
    few, (even, odd) = (nodes + 1) / 2 * omega[-1], np.zeros((2, *kernels.shape[:2], len(nodes)))
    for first in range(0, kernels.shape[2], 2048):
        some = kernels[..., first : first + 2048]
        angles = np.outer(first + np.arange(some.shape[2]), few)
        even, odd = even - 4 * some.real @ np.sin(angles / 2) ** 2, odd - 2 * some.imag @ np.sin(angles)
    to_all = np.linalg.solve(chebvander(nodes, degree).T, chebvander(2 * omega / omega[-1] - 1, degree).T)
    even, odd = (even / few**2) @ to_all * omega**2, (odd / few) @ to_all * omega
    return even + odd, even - odd


def _log_rule(low: float, high: float, spacing: float) -> tuple[Array, Array]:
    """The midpoint rule in log ω."""
    count = int((high - low) / spacing) + 1
    omega = np.exp(low + (np.arange(count) + 0.5) * (high - low) / count)
    return omega, omega * (high - low) / count
