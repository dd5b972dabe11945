"""Gauss–Legendre quadrature: ∫₀¹ f ≈ Σ weights·f(nodes), exact for polynomials of degree below 2·size."""

from functools import cache

import numpy as np

from fsplse.numerics import Array


@cache
def gauss_legendre(size: int) -> tuple[Array, Array]:
    """The nodes and the weights of the rule with `size` points on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2
