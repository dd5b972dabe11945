"""Consecutive eigenpairs on one mesh. On each cell an eigenfunction is the polynomial through its nodes' values."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from fsplse.elements.simplices import Simplices
from fsplse.numerics import Array


class Tier(NamedTuple):
    """Only arrays, so that it is stored as it is."""

    eigenvalues: Array
    error: Array  # the greatest that was measured, as a share of the eigenvalue
    points: Array
    cells: Array
    nodes: Array  # as shares of a cell's spans, shaped (node, axis)
    rows: Array  # of `vectors`, shaped (cell, node)
    vectors: Array  # shaped (row, mode)

    def probes(self, points: Array) -> Any:
        """The sparse matrix that takes the nodes' values to those at the points."""
        from scipy import sparse

        cells, shares = Simplices(self.points, self.cells).locate(points)
        places = np.repeat(np.arange(len(points)), len(self.nodes)), self.rows[cells].ravel()
        return sparse.csr_array((lagrange(self.nodes, shares).ravel(), places), (len(points), len(self.vectors)))


def lagrange(nodes: Array, points: Array) -> Array:
    """The polynomials that are 1 at one of a cell's equally spaced nodes and 0 at the others, shaped (point, node)."""
    order = round(1 / nodes[nodes > 1e-9].min())
    powers = np.array([each for each in product(range(order + 1), repeat=nodes.shape[1]) if sum(each) <= order])
    at_nodes, at_points = ((each[:, None] ** powers).prod(axis=2) for each in (nodes, points))
    return at_points @ np.linalg.inv(at_nodes)
