"""Covariances of a stationary mode's values y[j], which are x(j), or else the means ∫x over [j − 1, j]:

    Cov(y[l], y[0]) = c(l),  or  K(l + 1) − 2K(l) + K(l − 1);        Cov(mean l, x(0)) = K′(l) − K′(l − 1).

See `stationary`. Once μl > 40 these are l^(2H−2) times a smooth function of 1/l, so a few long lags give the others.
"""

from typing import NamedTuple

import numpy as np

from fsplse.fou.stationary import covariance, covariance_double_integral, covariance_integral
from fsplse.numerics import Array

FORGOTTEN = 40.0  # the μt after which nothing of a start is left
_FAR_NODES = 10  # They stand for every longer lag, so the cost does not grow with the record.


def value_covariance(rates: Array, lags: Array, hurst: float, averaged: bool) -> Array:
    """Shaped (mode, lag)."""
    if not averaged:
        return covariance(rates[:, None], lags, hurst)
    times, places = np.unique(lags + np.array([[-1], [0], [1]]), return_inverse=True)
    integrals, (before, at, after) = covariance_double_integral(rates[:, None], times, hurst), places.reshape(3, -1)
    return integrals[:, before] - 2 * integrals[:, at] + integrals[:, after]


def mean_with_start(rates: Array, lags: Array, hurst: float) -> Array:
    """Cov(mean l, x(0)), shaped (mode, lag). Lags may be negative."""
    times, places = np.unique(lags - np.array([[1], [0]]), return_inverse=True)
    integrals, (before, at) = covariance_integral(rates[:, None], times, hurst), places.reshape(2, -1)
    return integrals[:, at] - integrals[:, before]


def step_mean(rates: Array) -> Array:
    """(1 − e^(−m))/m: the first mean of a unit start."""
    still = rates == 0
    return np.where(still, 1, -np.expm1(-rates) / np.where(still, 1, rates))


class FewLags(NamedTuple):
    """A covariance at lags 0, 1, … is its values at `nodes`, times `spread`."""

    nodes: Array
    near: int  # so many of the first lags are nodes
    spread: Array  # from the other nodes to the other lags

    def to_all(self, values: Array) -> Array:
        """From (node, …) to (lag, …)."""
        return np.concatenate([values[: self.near], np.tensordot(self.spread, values[self.near :], 1)])


def few_lags(count: int, slowest: float, hurst: float) -> FewLags:
    """For the first `count` lags of modes whose μ is at least `slowest`."""
    near = int(max(FORGOTTEN / slowest, 6)) + 2
    if count <= near + _FAR_NODES:
        return FewLags(np.arange(float(count)), count, np.zeros((0, 0)))
    points, lags = np.polynomial.chebyshev.chebpts1(_FAR_NODES), np.arange(float(near), count)
    nodes = 2 * near / (1 + points)
    at_nodes, at_lags = (
        np.polynomial.chebyshev.chebvander(2 * near / t - 1, _FAR_NODES - 1) * t[:, None] ** (2 * hurst - 2)
        for t in (nodes, lags)
    )
    return FewLags(np.concatenate([np.arange(near), nodes]), near, at_lags @ np.linalg.inv(at_nodes))
