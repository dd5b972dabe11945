"""Σₖ g(k)·EₖEₖᴴ over every mode, from g at finitely many `waves`: the modes below a cutoff, then the `Tail`'s nodes.

On a lattice the sum is a value for each carrier. Elsewhere it is a matrix.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from fsplse.covariance.box.basis import BoxBasis
from fsplse.covariance.box.heat_kernel import box_kernel
from fsplse.covariance.box.lattice import Lattice
from fsplse.covariance.box.tail import Tail
from fsplse.model.layout import Layout
from fsplse.model.medium import squares
from fsplse.numerics import Array

_AT_ONCE = 2**22  # entries of E


class _Sum:
    def __init__(self, room: BoxBasis, numbers: Array, tail: Tail) -> None:
        self.numbers, self.tail = numbers, tail
        self.waves = np.vstack([numbers * room.units, tail.waves])
        self._exponentials = np.exp(-squares(numbers * room.units)[:, None] * tail.times)

    def stretch(self, smoothness: float) -> Array:
        """`Tail.stretch`, for all the waves."""
        return np.concatenate([np.ones(len(self.numbers)), self.tail.stretch(smoothness)])


class FoldedSum(_Sum):
    def __init__(self, lattice: Lattice, numbers: Array, tail: Tail) -> None:
        super().__init__(lattice.room, numbers, tail)
        self.amplitudes = lattice.amplitudes(numbers)
        self._folding = abs(self.amplitudes) ** 2
        self._beyond = np.column_stack([lattice.exponential(s) for s in tail.times])
        self._beyond -= self._folding @ self._exponentials

    def __call__(self, values: Array) -> Array:
        """From g shaped (wave, column) to Λ shaped (carrier, column)."""
        low, high = np.split(values, [len(self.numbers)])
        return self._folding @ low + self._beyond @ (self.tail.mixing @ high).real

    def transposed(self, weights: Array) -> Array:
        """From ∂/∂Λ to ∂/∂g."""
        return np.vstack([self._folding.T @ weights, self.tail.mixing.T @ (self._beyond.T @ weights)])


class MatrixSum(_Sum):
    """With `patterns` P, shaped (site, pattern), it is the sum for Pᵀ times the values."""

    def __init__(
        self, room: BoxBasis, layout: Layout, numbers: Array, tail: Tail, patterns: Array | None = None
    ) -> None:
        super().__init__(room, numbers, tail)
        pieces = np.array_split(numbers, len(numbers) * len(layout) // _AT_ONCE + 1)
        shapes = (room.shapes(piece, layout) for piece in pieces)
        self.shapes = np.hstack([each if patterns is None else patterns.T @ each for each in shapes])
        self._beyond = np.array(list(_whole_exponentials(room, layout, tail.times, patterns)))
        self._beyond -= weighted_products(self.shapes, self._exponentials).real

    def __call__(self, values: Array) -> Array:
        """From g shaped (wave, column) to matrices shaped (column, site, site)."""
        low, high = np.split(values, [len(self.numbers)])
        return weighted_products(self.shapes, low) + np.tensordot((self.tail.mixing @ high).real.T, self._beyond, 1)

    def transposed(self, weights: Array) -> Array:
        """From Hermitian W shaped (column, site, site) to ∂tr(W·sum)/∂g."""
        high = self.tail.mixing.T @ np.tensordot(self._beyond, weights.real, ((1, 2), (1, 2)))
        return np.vstack([quadratic_forms(self.shapes, weights), high])


def weighted_products(shapes: Array, weights: Array) -> Array:
    """E·diag(g)·Eᴴ for each column g of the weights."""
    size, adjoint = len(shapes), shapes.conj().T
    result = np.empty((weights.shape[1], size, size), dtype=np.result_type(shapes, weights))
    together = max(_AT_ONCE // 16 // max(shapes.size, 1), 1)
    for first in range(0, len(result), together):
        result[first : first + together] = (shapes * weights.T[first : first + together, None]) @ adjoint
    return result


def quadratic_forms(shapes: Array, matrices: Array) -> Array:
    """EₖᴴWEₖ, shaped (mode, matrix)."""
    conjugate = shapes.conj()
    return np.column_stack([np.einsum("sk,sk->k", conjugate, matrix @ shapes).real for matrix in matrices])


def _whole_exponentials(room: BoxBasis, layout: Layout, times: Array, patterns: Array | None) -> Iterator[Array]:
    """The sum for g = e^(−sκ), which is a product over the axes."""
    places, shape = [which for _, which in layout.axes], [len(centres) for centres, _ in layout.axes]
    for s in times:
        kernels = [
            box_kernel(centres, s, width, length, room.boundary, tilt)
            for (centres, _), width, length, tilt in zip(
                layout.axes, layout.widths, room.lengths, room.tilt, strict=True
            )
        ]
        if patterns is not None and np.prod(shape, dtype=float) * sum(shape) < len(layout) ** 2:
            spread = np.zeros((*shape, patterns.shape[1]))
            spread[tuple(places)] = patterns
            for axis, kernel in enumerate(kernels):
                spread = np.moveaxis(np.tensordot(kernel, spread, (1, axis)), 0, axis)
            yield patterns.T @ spread[tuple(places)]
        else:
            whole = reduce(np.multiply, (kernel[np.ix_(at, at)] for kernel, at in zip(kernels, places, strict=True)))
            yield whole if patterns is None else patterns.T @ whole @ patterns
