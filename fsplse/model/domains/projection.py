"""From a field's values on a regular grid that fills a box to its modes, one axis at a time (see `axis`).

Each coefficient also holds its mode's aliases, and a cell's mean is taken as the value at its centre.
"""

from collections.abc import Sequence

import numpy as np

from fsplse.model.domains.axis import GridAxis
from fsplse.model.domains.box import Box
from fsplse.numerics import Array


class Projection:
    """The grid has so many cells along each axis, and its points lie at these offsets, as in `GridAxis`."""

    def __init__(self, box: Box, cells: Sequence[int], offsets: Sequence[float]) -> None:
        self.box, self.cells = box, tuple(cells)
        self._axes = list(map(GridAxis, box.axes, cells, offsets))

    def told_apart(self, count: int) -> Array:
        """The numbers of the first `count` modes that the grid tells apart, or of all of them."""
        # A periodic grid sees its finest sine and cosine as one, so the fainter is left out.
        allowed = [np.sort(np.argsort(-np.minimum(a.mean_squares, 0.5), kind="stable")[: a.points]) for a in self._axes]
        total, wanted = count, min(count, int(np.prod([axis.points for axis in self._axes])))
        while True:
            seen = [np.isin(*pair) for pair in zip(self.box.numbers(total).T, allowed, strict=True)]
            if len(kept := np.flatnonzero(np.all(seen, axis=0))) >= wanted:
                return kept[:count]
            total *= 2

    def __call__(self, values: Array, modes: Array) -> Array:
        """From values shaped (time, *grid) to the numbered modes, shaped (mode, time)."""
        for axis in self._axes:
            values = axis.to_coefficients(np.moveaxis(values, 1, -1))
        return values[(slice(None), *self.box.numbers(int(modes[-1]) + 1)[modes].T)].T
