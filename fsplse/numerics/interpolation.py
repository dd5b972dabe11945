"""Smooth functions as piecewise polynomials that are built on first use.

On the panel [jw, (j + 1)w] a function is replaced by the polynomial through its values at the Chebyshev points. The
panels lie on a fixed lattice and the arithmetic is elementwise, so a value never depends on what else was asked for.
That keeps a stored row the same whatever the block of runs it was computed in.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, reduce

import numpy as np
from numpy.polynomial import chebyshev

from fsplse.numerics import Array


def chebyshev_nodes(size: int) -> Array:
    """Chebyshev points of the first kind, ascending, inside (−1, 1)."""
    return chebyshev.chebpts1(size)


@cache
def _transforms(size: int) -> tuple[Array, Array]:
    to_chebyshev = np.linalg.inv(chebyshev.chebvander(chebyshev_nodes(size), size - 1))
    to_powers = np.zeros((size, size))
    for degree in range(size):
        to_powers[: degree + 1, degree] = chebyshev.cheb2poly(np.eye(size)[degree])
    return to_chebyshev, to_powers


def fit_polynomial(values: Array) -> Array:
    """Ascending power coefficients, on axis 0, from values at the Chebyshev nodes on that axis."""
    # Two stages: their product would amplify rounding in the values.
    for matrix in _transforms(len(values)):
        values = reduce(np.add, map(np.multiply.outer, matrix.T, values))
    return values


def evaluate_polynomial(coefficients: Array, position: Array) -> Array:
    """A polynomial from `fit_polynomial` at each position, with the positions on the first axis."""
    position = position.reshape(-1, *[1] * (coefficients.ndim - 1))
    total = coefficients[-1] * position
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= position
    return total + coefficients[0]


class PanelTable:
    """Several quantities as functions of x, for each of several columns.

    `build(x, columns)` gives the values at the nodes x of one panel, shaped (node, quantity, column). A panel
    is `width` wide and has `size` nodes.
    """

    def __init__(self, build: Callable[[Array, Array], Array], width: float, size: int, columns: int = 1) -> None:
        self._build, self._width, self._size, self._columns = build, width, size, columns
        self._first = 0
        self._slots = np.empty((0, columns), dtype=np.intp)
        self._coefficients = np.empty((size, 0, 0))

    def __call__(self, x: Array, column: Array | int = 0, quantities: slice = slice(None)) -> Array:
        """Values, shaped (quantity, *x.shape)."""
        slot, position = self._locate(x, column)
        value = self._coefficients[-1, quantities].take(slot, axis=1)
        for coefficient in self._coefficients[-2::-1, quantities]:
            value *= position
            value += coefficient.take(slot, axis=1)
        return value

    def with_slope(self, x: Array, column: Array | int = 0, sloped: int | None = None) -> tuple[Array, Array]:
        """Values, and the derivatives in x of all the quantities or of the first `sloped`."""
        slot, position = self._locate(x, column)
        value = self._coefficients[-1].take(slot, axis=1)
        slope = value[:sloped].copy()
        for degree in range(self._size - 2, -1, -1):
            value *= position
            value += self._coefficients[degree].take(slot, axis=1)
            if degree:
                slope *= position
                slope += value[:sloped]
        return value, slope * (2 / self._width)

    @cached_property
    def _by_panel(self) -> Array:
        return np.ascontiguousarray(self._coefficients.transpose(2, 0, 1))

    def _basis(self, position: Array) -> Array:
        """The powers and their derivatives in x, shaped (point, 2, power)."""
        basis = np.zeros((2, self._size, position.size))
        basis[0, 0] = 1
        for degree in range(1, self._size):
            np.multiply(basis[0, degree - 1], position.ravel(), out=basis[0, degree])
        basis[1, 1:] = basis[0, :-1] * (np.arange(1, self._size)[:, None] * 2 / self._width)
        return np.ascontiguousarray(basis.transpose(2, 0, 1))

    def gathered(self, x: Array, column: Array | int = 0) -> Array:
        """Values and derivatives, shaped (*x.shape, 2, quantity). This is the faster way for dozens of quantities."""
        slot, position = self._locate(x, column)
        return (self._basis(position) @ self._by_panel.take(slot.ravel(), axis=0)).reshape(*slot.shape, 2, -1)

    def rows(self, x: Array, slopes: bool = False) -> Array:
        """Values of a table with one column, shaped (point, 1, quantity), or with `slopes` (point, 2, quantity).

        This is the faster way for hundreds of quantities. Each point has its own product, as BLAS rounds by shape.
        """
        slot, position = self._locate(x, 0)
        basis = self._basis(position) if slopes else np.vander(position, self._size, increasing=True)[:, None]
        commonest, *others = np.argsort(-(sizes := np.bincount(slot)))[: np.count_nonzero(sizes)]
        result = basis @ self._by_panel[commonest]
        for panel in others:
            result[slot == panel] = basis[slot == panel] @ self._by_panel[panel]
        return result

    def _locate(self, x: Array, column: Array | int) -> tuple[Array, Array]:
        scaled = x / self._width
        floor = np.floor(scaled)
        panel = floor.astype(np.intp)
        self._cover(int(panel.min()), int(panel.max()))
        cell = (panel - self._first) * self._columns + column
        slot = self._slots.take(cell)
        if slot.min() < 0:
            self._fill(np.unique(cell[slot < 0]))
            slot = self._slots.take(cell)
        return slot, 2 * (scaled - floor) - 1

    def _cover(self, low: int, high: int) -> None:
        if not len(self._slots):
            self._first = low
        before, after = max(self._first - low, 0), max(high + 1 - self._first - len(self._slots), 0)
        if before or after:
            slots = np.full((before + len(self._slots) + after, self._columns), -1, dtype=np.intp)
            slots[before : before + len(self._slots)] = self._slots
            self._slots = slots
            self._first -= before

    def _polynomials(self, nodes: Array, columns: Array) -> Array:
        return fit_polynomial(self._build(nodes, columns))

    def _fill(self, cells: Array) -> None:
        rows, columns = np.divmod(cells, self._columns)
        pieces = [self._coefficients] if self._coefficients.size else []
        for row in np.unique(rows):
            nodes = (row + self._first + (chebyshev_nodes(self._size) + 1) / 2) * self._width
            pieces.append(self._polynomials(nodes, columns[rows == row]))
        self._slots[rows, columns] = self._coefficients.shape[2] + np.arange(len(cells))
        self._coefficients = np.concatenate(pieces, axis=2)
        vars(self).pop("_by_panel", None)


class SumTable(PanelTable):
    """Quantity q of column c is Σₖ weights[q][c, k]·fₖ(x). `terms(x)` gives the f, shaped (node, quantity, k)."""

    def __init__(self, terms: Callable[[Array], Array], weights: Sequence[Array], width: float, size: int) -> None:
        super().__init__(lambda x, _: terms(x), width, size, columns=len(weights[0]))
        self._weights, self._of_terms = weights, dict[float, Array]()

    def _polynomials(self, nodes: Array, columns: Array) -> Array:
        if nodes[0] not in self._of_terms:
            self._of_terms[nodes[0]] = super()._polynomials(nodes, columns).swapaxes(0, 1)
        # One product for each column, as BLAS rounds by shape.
        sums = [
            own @ weights[columns, :, None]
            for own, weights in zip(self._of_terms[nodes[0]], self._weights, strict=True)
        ]
        return np.array(sums)[..., 0].transpose(2, 0, 1)
