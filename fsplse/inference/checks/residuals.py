"""A fit's residuals. With z the patterns' transforms and F their fitted covariance (see `measured.objective`),

    e_j = F_b^(−½)·z_j    for each frequency j in band b.

If the model holds they are independent complex normals of variance 1. The root is the symmetric one, so that e can be
turned back to the sites. Gaps are filled by one draw from their law given the rest.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fsplse.covariance.patterns import USUAL_PATTERNS, smoothest_patterns
from fsplse.estimators.likelihood.measured.bands import Bands
from fsplse.estimators.likelihood.measured.fit import Peaks
from fsplse.model.layout import Layout
from fsplse.numerics import Array

_MOST_SHAPE_VALUES = 2**22


@dataclass(frozen=True)
class Residuals:
    """The patterns go from the smoothest to the finest."""

    whitened: Array  # e, shaped (pattern, frequency)
    bands: Bands
    step: float
    observed: Array  # the spectra of the values themselves, shaped (pattern, band)
    fitted: Array
    layout: Layout | None
    shapes: Array | None  # the first patterns, shaped (site, pattern)
    name: Callable[[int], str] = field(default=str)  # of a site
    time_unit: str = ""

    @property
    def frequencies(self) -> Array:
        """Of the bands, in cycles per unit of time."""
        return _band_means(self.bands.angles, self.bands) / (2 * np.pi * self.step)


def _band_means(values: Array, bands: Bands) -> Array:
    return np.stack([values[..., band].mean(axis=-1) for band in bands.slices], axis=-1)


def band_sums(values: Array, bands: Bands) -> Array:
    """Over the frequencies, which are the last axis."""
    return np.stack([values[..., band].sum(axis=-1) for band in bands.slices], axis=-1)


def residuals_of(found: Peaks) -> Residuals:
    """At the highest peak."""
    record, objective = found.record, found.objective()
    covariance = objective.covariance
    bands = record.bands
    layout = record.view.model.layout
    shapes = objective.covariance.patterns
    z, expected = record.transform(record.view, covariance, record.draws[0]), objective.expected(found.values)
    if layout and expected.ndim == 2:
        count = min(covariance.size, USUAL_PATTERNS, max(_MOST_SHAPE_VALUES // len(layout), 4))
        shapes = covariance.from_channels(np.eye(len(layout), count))
    elif layout and shapes is None:
        shapes = smoothest_patterns(layout, len(layout))
        z, expected = shapes.T @ z, shapes.T @ expected @ shapes
    whitened = covariance.algebra.applied(covariance.algebra.inverse_root(expected), z, bands.slices)
    gain = (1 - record.phi) ** 2 + 2 * record.phi * (1 - _band_means(np.cos(bands.angles), bands))
    observed, fitted = band_sums(np.abs(z) ** 2, bands) / bands.weights, covariance.algebra.diagonal(expected).real.T
    step, shapes = record.view.step, None if shapes is None else shapes[:, :USUAL_PATTERNS]
    return Residuals(whitened, bands, step, step * observed / gain, step * fitted / gain, layout, shapes)
