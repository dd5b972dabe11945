"""Quantiles, moments and distance from normality of an estimator, from its distribution function."""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline, PchipInterpolator

from fsplse.estimators.distribution import Events
from fsplse.fou import Array

_REACH = 5.0  # in normal scores; the inversion's error hides what lies beyond


class Description(NamedTuple):
    quantiles: Array
    mean: float
    sd: float  # NaN where the tail is too heavy to integrate
    normal_distance: float  # the largest gap to the normal distribution function of the same mean and sd


def _trace(events: Events) -> tuple[Array, Array]:
    """Points y = asinh((ℓ − centre)/(4·scale)) and their normal scores, refined until the scores are close together."""
    lowest = np.arcsinh(-events.centre / (4 * events.scale)) if events.positive else -np.inf
    y, z = np.empty(0), np.empty(0)
    new = np.unique(np.maximum(np.linspace(-1.2, 1.3, 24), lowest))
    for _ in range(60):
        scores = special.ndtri(events.cdf(_value(events, new))).clip(-_REACH - 1, _REACH + 1)
        order = np.argsort(np.append(y, new))
        y, z = np.append(y, new)[order], np.append(z, scores)[order]
        # With H < ½ the chance that G(ℓ) ≥ 0 rises again towards 0, below the lesser root.
        rising = np.minimum.accumulate(z[::-1])[::-1]
        wide = (np.diff(rising) > 0.6) | ((np.diff(y) > 0.25) & (np.diff(rising) > 0.02))
        wide &= (rising[1:] > -_REACH) & (rising[:-1] < _REACH) & (np.diff(y) > 1e-9)
        additions = [((y[1:] + y[:-1]) / 2)[wide]]
        if z[-1] < _REACH and y[-1] < 60:
            additions.append(y[-1] + np.array([0.25, 0.5]) * max(y[-1], 1))
        if rising[0] > -_REACH and max(lowest, -60) < y[0]:
            additions.append(np.maximum(y[0] - np.array([0.25, 0.5]) * max(-y[0], 1), lowest))
        new = np.unique(np.concatenate(additions))
        if not len(new):
            break
    return y, np.minimum.accumulate(z[::-1])[::-1]


def _value(events: Events, y: Array) -> Array:
    value = events.centre + 4 * events.scale * np.sinh(y)
    return np.maximum(value, 0) if events.positive else value


def describe(events: Events, probabilities: Array) -> Description:
    y, z = _trace(events)
    kept = np.append(np.diff(z) > 1e-6, True) & (np.abs(z) < _REACH + 0.9)
    y, z = y[kept], z[kept]
    if len(z) < 2:  # all of the mass at one point, which is 0
        return Description(np.zeros(len(probabilities)), 0.0, 0.0, np.nan)
    scores = np.linspace(-_REACH - 1, _REACH + 1, 1201)
    curve = CubicSpline(z, y)
    if (np.diff(curve(scores.clip(z[0], z[-1]))) < 0).any():
        curve = PchipInterpolator(z, y)
    has_atom = events.positive and z[0] > -_REACH

    def quantile(score: Array) -> Array:
        return np.where(has_atom & (score < z[0]), 0, _value(events, curve(score.clip(z[0], z[-1]))))

    # One correction against the exact distribution function removes the interpolation's error.
    target = special.ndtri(probabilities)
    reached = special.ndtri(events.cdf(quantile(target)))
    miss = np.where((target > z[0]) & (np.abs(reached - target) < 0.1), reached - target, 0)

    values, weights = quantile(scores), np.exp(-(scores**2) / 2)
    mean = np.average(values, weights=weights)
    squares = (values - mean) ** 2 * weights / weights.sum()
    sd = np.sqrt(squares.sum()) if squares[np.abs(scores) > _REACH - 0.3].sum() <= 0.01 * squares.sum() else np.nan
    distance = np.abs(special.ndtr(scores) - special.ndtr((values - mean) / sd)).max() if sd > 0 else np.nan
    return Description(quantile(target - miss), mean, sd, distance)
