"""Quantiles, moments and distance from normality of an estimator, from its distribution function F.

The normal score z = Φ⁻¹(F(ℓ)) is traced at enough points to interpolate its inverse ℓ(z). Then the p-quantile is
ℓ(Φ⁻¹(p)), the mean is ∫ℓ(z)φ(z) dz, and the distance from normality is max |Φ(z) − Φ((ℓ(z) − mean)/sd)|.
"""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline, PchipInterpolator

from fsplse.numerics import Array
from fsplse.theory.exact_law import Distribution

_REACH = 5.0  # in normal scores; the inversion's error hides what lies beyond


class Characteristics(NamedTuple):
    quantiles: Array  # NaN where one could not be resolved
    mean: float
    sd: float  # NaN where the tail is too heavy to integrate
    normal_distance: float  # the largest gap to the normal distribution function of the same mean and sd


def _trace(law: Distribution) -> tuple[Array, Array]:
    """Points y = asinh((ℓ − centre)/(4·scale)) and their normal scores, refined until the scores are close together."""
    lowest = np.arcsinh(-law.centre / (4 * law.scale)) if law.cut_at_zero else -np.inf
    y, z = np.empty(0), np.empty(0)
    new = np.unique(np.maximum(np.linspace(-1.2, 1.3, 24), lowest))
    for _ in range(60):
        scores = special.ndtri(law.cdf(_value(law, new))).clip(-_REACH - 1, _REACH + 1)
        new, scores = new[~np.isnan(scores)], scores[~np.isnan(scores)]
        if not len(new):
            break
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


def _value(law: Distribution, y: Array) -> Array:
    if law.logarithmic:
        return law.centre * np.exp(np.clip(4 * law.scale * np.sinh(y), -300, 300))
    value = law.centre + 4 * law.scale * np.sinh(y)
    return np.maximum(value, 0) if law.cut_at_zero else value


def characterise(law: Distribution, probabilities: Array) -> Characteristics:
    """With a quantile for each of the probabilities."""
    y, z = _trace(law)
    kept = (np.diff(z, append=np.inf) > 1e-6) & (np.abs(z) < _REACH + 0.9)
    y, z = y[kept], z[kept]
    if len(z) < 2:  # Either all of the mass is at 0, or it is out of reach.
        point = 0.0 if law.cut_at_zero and law.cdf(np.zeros(1))[0] > 1 - 1e-6 else np.nan
        return Characteristics(np.full(len(probabilities), point), point, point, np.nan)
    scores = np.linspace(-_REACH - 1, _REACH + 1, 1201)
    curve = CubicSpline(z, y)
    if (np.diff(curve(scores.clip(z[0], z[-1]))) < 0).any():
        curve = PchipInterpolator(z, y)
    has_atom = law.cut_at_zero and z[0] > -_REACH

    def quantile(score: Array) -> Array:
        return np.where(has_atom & (score < z[0]), 0, _value(law, curve(score.clip(z[0], z[-1]))))

    # One correction against the exact distribution function removes the interpolation's error.
    target = special.ndtri(probabilities)
    reached = special.ndtri(law.cdf(quantile(target)))
    at_zero, close = has_atom & (target <= z[0]), np.abs(reached - target) < 0.1
    quantiles = np.where(at_zero | close, quantile(np.where(close & ~at_zero, 2 * target - reached, target)), np.nan)

    values, weights = quantile(scores), np.exp(-(scores**2) / 2)
    complete = z[-1] > _REACH - 1 and (has_atom or z[0] < 1 - _REACH)
    mean = np.average(values, weights=weights) if complete else np.nan
    size = np.abs(values - mean).max() or 1.0
    squares = ((values - mean) / size) ** 2 * weights / weights.sum()
    sd = (
        size * np.sqrt(squares.sum())
        if squares[np.abs(scores) > _REACH - 0.3].sum() <= 0.01 * squares.sum()
        else np.nan
    )
    distance = np.abs(special.ndtr(scores) - special.ndtr((values - mean) / sd)).max() if sd > 0 else np.nan
    return Characteristics(quantiles, mean, sd, distance)
