"""How large a misfit is. Over n frequencies of N patterns, the residuals' G = Σe·eᴴ/n should be the identity.

Its eigenvalues are the ratios of the true variances to the model's, along the patterns that differ most. Their mean
squared distance from 1 is ‖G − identity‖²/N, of which chance alone gives (tr G)²/(nN).
"""

from typing import NamedTuple

import numpy as np

from fsplse.covariance.patterns import USUAL_PATTERNS, wavelengths
from fsplse.inference.checks.residuals import Residuals
from fsplse.inference.checks.spectra import power_by_cell
from fsplse.numerics import Array

_CHANCE = 3.0  # standard errors, that a ratio's logarithm must exceed


class MisfitSize(NamedTuple):
    typical: float  # the share by which a variance is off, beyond chance
    worst: float  # the ratio of the true variance to the model's where it is furthest from 1; or 1, if nowhere clearly
    periods: tuple[float, float]  # where that is: the shortest and the longest
    patterns: range
    wavelengths: tuple[float, float] | None  # of those, for sites


def size_of(residuals: Residuals) -> MisfitSize:
    """Each frequency and each pattern counts alike."""
    bands, (sums, freedom, smooth, low) = residuals.bands, power_by_cell(residuals)
    edges = np.array([*(bands.slices[band].start for band in low), bands.slices[-1].stop])
    counts, parts = np.add.reduceat(bands.weights, low), np.hsplit(residuals.whitened[:USUAL_PATTERNS], edges)[1:-1]
    typical = np.sqrt(max(np.average(list(map(_squared_distance, parts, counts)), weights=counts), 0))
    beyond = np.abs(np.log(sums / freedom + 1e-300)) - _CHANCE / np.sqrt(freedom)
    row, column = np.unravel_index(beyond.argmax(), beyond.shape)
    patterns = range(*np.append(smooth, len(residuals.whitened))[row : row + 2])
    shortest, longest = 2 * np.pi * residuals.step / bands.angles[[edges[column + 1] - 1, edges[column]]]
    lengths = wavelengths(residuals.layout, patterns.stop + 1) if residuals.layout else None
    return MisfitSize(
        float(typical),
        float(sums[row, column] / freedom[row, column]) if beyond.max() > 0 else 1.0,
        (shortest, longest),
        patterns,
        None if lengths is None else (lengths[patterns.stop], lengths[patterns.start]),
    )


def _squared_distance(e: Array, count: float) -> float:
    covariance = e @ e.conj().T / count
    return float((np.abs(covariance - np.eye(len(e))) ** 2).sum() - covariance.trace().real ** 2 / count) / len(e)
