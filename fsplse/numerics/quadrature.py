"""Gauss's rules: ∫₀¹ f, or a sum of f over given points, ≈ Σ weights·f(nodes), exact below degree 2·size."""

from functools import cache

import numpy as np

from fsplse.numerics import Array


@cache
def gauss_legendre(size: int) -> tuple[Array, Array]:
    """The nodes and the weights of the rule with `size` points on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2


def gauss_rule_of(points: Array, size: int) -> tuple[Array, Array]:
    """The nodes for a sum over these points, and each node's Lagrange polynomial at each point, shaped (node, point).

    A row's total is that node's weight. The nodes are the eigenvalues of multiplication by x among the polynomials of
    degree below `size` (Golub and Welsch). The points must have more than `size` different values.
    """
    middle, half = (points.max() + points.min()) / 2, np.ptp(points) / 2
    x = (points - middle) / half
    basis, _ = np.linalg.qr(np.polynomial.chebyshev.chebvander(x, size - 1))
    nodes, rotation = np.linalg.eigh(basis.T @ (x[:, None] * basis))
    polynomials = rotation.T @ basis.T
    totals = polynomials.sum(axis=1)
    kept = totals**2 > 1e-12  # Points that differ only by rounding leave a node with no weight.
    return middle + half * nodes[kept], (totals[:, None] * polynomials)[kept]
