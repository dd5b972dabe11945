"""The sums a₁ + … + a_N for many N at once.

Terms are added strictly in order, so a sum has the same bits whatever other N are asked for.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from fsplse.numerics import Array


def dot(first: Array, second: Array) -> Array:
    """Along the last axis. Unlike a matrix product's, a row's rounding does not depend on the other rows."""
    return np.einsum("...n,...n->...", first, second)


def prefix_sums(terms: Callable[[slice], Array], counts: Array, width: int) -> Array:
    """Shaped (count, width), for ascending `counts`. `terms(stretch)` is a fresh array shaped (term, width)."""
    sums, running, done = np.empty((len(counts), width)), np.zeros(width), 0
    edges = np.union1d(np.arange(0, counts[-1], max(2**15 // width, 16)), counts[-1:] if width <= 16 else counts)
    for low, high in pairwise(edges.tolist()):
        values = np.ascontiguousarray(terms(slice(low, high)))
        values[0] += running
        reached = int(np.searchsorted(counts, high, side="right"))
        if width <= 16:
            np.cumsum(values, axis=0, out=values)
            sums[done:reached], running = values[counts[done:reached] - low - 1], values[-1]
        else:  # The same order as cumsum, and far faster on wide rows.
            sums[done:reached] = running = values.sum(axis=0)
        done = reached
    return sums


def weighted_sums(weights: Array, values: Array, counts: Array, squared: bool = False) -> Array:
    """Σ weights·values, or of the values' squares, for values shaped (row, term). The result is (count, row)."""

    def terms(stretch: slice) -> Array:
        product = values.T[stretch] * weights[stretch, None]
        return np.multiply(product, values.T[stretch], out=product) if squared else product

    return prefix_sums(terms, counts, len(values))
