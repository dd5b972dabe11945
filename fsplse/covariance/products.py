"""Σₖ g(k)·EₖEₖᴴ over some listed modes, and its transpose, in real arithmetic.

Complex modes come in pairs, with conjugate E. So the real part takes the even part of g over a pair, and the imaginary
part the odd one. If they are few, the entries of each EₖEₖᴴ are kept. Otherwise, with h = Re E + Im E and
h′ = Re E − Im E, one product (h·even + h′·odd)hᵀ has the real part as its symmetric half and the imaginary as the rest.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from fsplse.numerics import Array

MOST_KEPT = 2**24  # entries


class Products:
    """The result is real unless it `turns`.

    Args:
        shapes: E, shaped (pattern, mode).
        opposite: The number of each mode's conjugate. By default complex modes are listed symmetrically.
        is_tame: Whether single precision will do for slopes.
    """

    def __init__(self, shapes: Array, turns: bool, opposite: Array | None = None, is_tame: bool = False) -> None:
        self._shapes, self._turns, own = shapes, turns, np.arange(shapes.shape[1])
        self._opposite = (own[::-1] if np.iscomplexobj(shapes) else own) if opposite is None else opposite
        self._half = own[own <= self._opposite]
        self._slope_type: Any = np.float32 if is_tame else np.float64
        self._are_kept = len(self._half) * len(shapes) * (len(shapes) + 1) // 2 * (1 + turns) <= MOST_KEPT

    @cached_property
    def _upper(self) -> tuple[Array, ...]:
        return np.triu_indices(len(self._shapes))

    @lru_cache(maxsize=3)  # noqa: B019 (The fits of one record would otherwise hold on to them all.)
    def _kept(self) -> Array:
        """The real and any imaginary parts, each shaped (entry of the upper triangle, pair of modes)."""
        half, parts = self._shapes[:, self._half], np.empty((1 + self._turns, len(self._upper[0]), len(self._half)))
        for row, own in enumerate(half):
            entries = own * half[row:].conj()
            parts[:, self._upper[0] == row] = (entries.real, entries.imag)[: len(parts)]
        return parts

    @cached_property
    def _mixed(self) -> tuple[Array, Array]:
        """h and h′."""
        return self._shapes.real + self._shapes.imag, self._shapes.real - self._shapes.imag

    def __call__(self, g: Array, rough: bool = False) -> Array:
        """From real g shaped (mode, column), with the columns first. If `rough`, it is for a slope."""
        if not self._are_kept:
            return self._by_products(g.T, self._slope_type if rough else np.float64)
        parts, (rows, columns), others = self._kept(), self._upper, self._opposite[self._half]
        own, other = g[self._half], g[others] * (others != self._half)[:, None]
        entries = (own + other).T @ parts[0].T + (1j * ((own - other).T @ parts[1].T) if self._turns else 0)
        result = np.empty((g.shape[1], *[len(self._shapes)] * 2), dtype=entries.dtype)
        result[:, columns, rows], result[:, rows, columns] = entries.conj(), entries
        return result

    def _by_products(self, g: Array, kind: Any) -> Array:
        scale = np.abs(g).max(axis=1, keepdims=True, initial=1e-300)
        g = np.where(np.abs(g) > 1e-20 * scale, g / scale, 0)  # Subnormal numbers are very slow.
        evens, odds = (((g + sign * g[:, self._opposite]) / 2).astype(kind) for sign in (1, -1))
        h, other = (each.astype(kind, copy=False) for each in self._mixed)
        left = (h * even + other * odd if self._turns else h * even for even, odd in zip(evens, odds, strict=True))
        packed = np.array([each @ h.T for each in left]) * scale[..., None]
        return (packed + packed.mT) / 2 + (0.5j * (packed.mT - packed) if self._turns else 0)

    def transposed(self, weights: Array) -> Array:
        """EₖᴴWEₖ for Hermitian W, shaped (mode, matrix)."""
        result, opposite = np.empty((len(self._opposite), len(weights))), self._opposite
        if self._are_kept:
            parts, (rows, columns) = self._kept(), self._upper
            entries = (weights[:, rows, columns] * (1 + (rows != columns))).T
            even, odd = parts[0].T @ entries.real, parts[1].T @ entries.imag if self._turns else 0
            result[opposite[self._half]], result[self._half] = even - odd, even + odd
            return result
        h, other = (each.astype(self._slope_type, copy=False) for each in self._mixed)
        for column, each in enumerate(weights):
            scale = np.abs(each).max() + 1e-300
            pushed = ((each.real - each.imag) / scale).astype(h.dtype) @ h
            even, odd = (np.einsum("pk,pk->k", part, pushed).astype(float) * scale for part in (h, other))
            result[:, column] = (even + even[opposite] + (odd - odd[opposite]) * self._turns) / 2
        return result
