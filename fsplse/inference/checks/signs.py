"""One test of a fit's residuals, and the laws that such tests use."""

from typing import NamedTuple

import numpy as np
from scipy import special

from fsplse.numerics import Array

SPECIFIC, GENERAL, CATCH_ALL = 3.0, 1.0, 1 / 3  # how much a test says of the cause
_ACCURACY = 0.003  # A smaller misfit of a variance may be the likelihood's own error.


class Symptom(NamedTuple):
    finding: str
    # What could explain it, each with the name of the unknown, the removed term or the option that rules that out.
    causes: tuple[tuple[str, str], ...] = ()


class Sign(NamedTuple):
    p_value: float
    strength: float  # about the χ² that it explains, times how much it says of the cause
    symptom: Symptom


def scores(sums: Array, freedom: Array | float) -> Array:
    """Sums of |e|², which have the gamma law of shape `freedom`, as standard normal values."""
    ratios = sums / freedom
    ratios = np.maximum(ratios - np.clip(ratios - 1, -_ACCURACY, _ACCURACY), 1e-300)
    lower, upper = special.gammainc(freedom, freedom * ratios), special.gammaincc(freedom, freedom * ratios)
    exact = np.where(lower < upper, special.ndtri(lower), -special.ndtri(upper))
    far = np.sign(ratios - 1) * np.sqrt(2 * freedom * np.abs(ratios - 1 - np.log(ratios)))
    return np.where(np.isfinite(exact), exact, far)


def of_all(normals: Array, weight: float, symptom: Symptom) -> Sign:
    """By the sum of their squares."""
    total = float((normals**2).sum())
    return Sign(float(special.chdtrc(normals.size, total)), weight * (total - normals.size), symptom)


def of_largest(normal: float, among: float, weight: float, symptom: Symptom) -> Sign:
    """By the largest of so many, with Bonferroni's rule."""
    p_value = min(among * float(special.ndtr(-normal)), 1.0)
    return Sign(p_value, weight * (max(normal, 0) ** 2 - 2 * np.log(among)), symptom)
