"""A sum over many stationary modes of their values' covariances, at every lag from 0. See `lags`.

A very slow mode's variance dwarfs its changes, which rounding would then hide. Its covariances are built up from those
of its innovations instead: c(l + 1) = φ·c(l) + Cov(w[l], y[0]).
"""

from collections.abc import Callable

import numpy as np

from fsplse.fou.measured.innovations import moments
from fsplse.fou.measured.lags import FORGOTTEN, few_lags, value_covariance
from fsplse.fou.paths import accumulate
from fsplse.numerics import Array

_VERY_SLOW = 0.05  # |m|
_UNSEEN = 0.01  # A μ × count that stands for any less. Longer memories would cost the covariances their digits.
_AT_ONCE = 2**21  # modes × lags


def summed_lags(rates: Array, hurst: float, averaged: bool, count: int, total: Callable[[Array], Array]) -> Array:
    """At `count` lags. `total` is linear, takes covariances shaped (mode, lag), and gives a sum with the lags first."""
    rates = rates + np.maximum(_UNSEEN / count - rates.real, 0)
    distinct, which = np.unique(np.where(rates.real < 1e30, rates, 1e30), return_inverse=True)
    few = few_lags(count, distinct.real.min(), hurst)
    # Modes of about one speed forget their start at about one lag.
    octaves = np.floor(np.log2(np.minimum(distinct.real, FORGOTTEN / 5)))
    kinds = np.where(np.abs(distinct) < _VERY_SLOW, -np.inf, octaves)
    groups = [(own := kinds == kind, _first_lags(distinct[own], hurst, averaged, few.near)) for kind in set(kinds)]
    sums = []
    for lags in np.array_split(np.arange(few.near), min(few.near * len(rates) // _AT_ONCE + 1, few.near)):
        values = np.empty((len(distinct), len(lags)), dtype=distinct.dtype)
        for own, at in groups:
            values[own] = at(lags)
        sums.append(total(values[which]))
    if few.near < count:
        sums.append(total(value_covariance(distinct, few.nodes[few.near :], hurst, averaged)[which]))
    return few.to_all(np.concatenate(sums))


def _first_lags(rates: Array, hurst: float, averaged: bool, count: int) -> Callable[[Array], Array]:
    """From some ascending lags below `count` to these modes' covariances there."""
    if np.abs(rates).max() < _VERY_SLOW:
        pieces = np.array_split(rates, len(rates) * max(count, 512) // _AT_ONCE + 1)
        every = np.vstack([_from_innovations(piece, hurst, averaged, count) for piece in pieces])
        return lambda lags: every[:, lags]
    few = few_lags(count, rates.real.min(), hurst)
    far = value_covariance(rates, few.nodes[few.near :], hurst, averaged)

    def at(lags: Array) -> Array:
        near = value_covariance(rates, lags[lags < few.near].astype(float), hurst, averaged)
        return np.hstack([near, far @ few.spread[lags[lags >= few.near] - few.near].T])

    return at


def _from_innovations(rates: Array, hurst: float, averaged: bool, count: int) -> Array:
    _, cross, variance = moments(rates.astype(complex), hurst, count, averaged, stationary=True)
    values = accumulate(np.column_stack([variance, cross[:, :-1]])[None], np.exp(-rates))[0]
    return values if np.iscomplexobj(rates) else values.real
