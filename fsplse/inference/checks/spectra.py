"""Tests of the residuals' power: Σ|e|² over any patterns and bands has a gamma law, whose shape is their Σn_b."""

import numpy as np

from fsplse.errors import rounded
from fsplse.inference.checks.residuals import Residuals, band_sums
from fsplse.inference.checks.signs import CATCH_ALL, GENERAL, SPECIFIC, Sign, Symptom, of_all, of_largest, scores
from fsplse.numerics import Array

AT_LOWEST = Symptom(
    "there is too much power at the lowest frequencies",
    (("a mean (see --remove)", "mean"), ("a trend (see --remove)", "trend"), ("a slow cycle or a shift", "")),
)
_BY_FREQUENCY = Symptom("the residuals are not white in time, so the spectrum has another shape than the model's")
_BY_SCALE = "fine and broad {}s do not have the variances that the model gives them"
_BY_BOTH = "fine and broad {}s do not change at the speeds that the model gives them"
_SMOOTH_FORCING = "forcing that is correlated in space", "noise_range"
_FOR_SITES = _SMOOTH_FORCING, ("a smoothed field", "")
_FOR_MODES = _SMOOTH_FORCING, ("a wrong equation, box or order of modes", "")
_OF_A_CYCLE = ("a season (see --remove season)", "season"), ("a cycle of another length (see --period)", "period")
_MOST_LINES = 8  # patterns that are searched for a cycle
_WITHIN_A_BAND = 1.15  # the most by which the spectrum of w exceeds its band's mean


def _firsts(sizes: Array, least: float, growth: float) -> Array:
    """Of groups that grow by that factor."""
    return np.flatnonzero(
        np.diff(np.log(np.maximum(np.cumsum(sizes), least) / sizes.sum()) // -np.log(growth), prepend=np.inf)
    )


def power_by_cell(residuals: Residuals) -> tuple[Array, Array, Array, Array]:
    """Σ|e|² and its shape, by groups of patterns and of bands; and each group's first pattern, and first band."""
    bands, count = residuals.bands, len(residuals.whitened)
    low, smooth = _firsts(bands.weights, 4, 2.5), _firsts(np.ones(count), 1, 1.6)
    cells = np.add.reduceat(np.add.reduceat(band_sums(np.abs(residuals.whitened) ** 2, bands), low, axis=1), smooth)
    return cells, np.outer(np.diff(smooth, append=count), np.add.reduceat(bands.weights, low)), smooth, low


def spectral_signs(residuals: Residuals) -> list[Sign]:
    """By frequency, by scale and by both, at the lowest frequencies, and for a cycle."""
    bands, power = residuals.bands, np.abs(residuals.whitened) ** 2
    sums, count = band_sums(power, bands), len(power)
    cells, freedom, *_ = power_by_cell(residuals)
    lowest = scores(sums[:, :2].sum(axis=1), bands.weights[:2].sum()).max()
    signs = [
        of_all(scores(cells.sum(axis=0), freedom.sum(axis=0)), GENERAL, _BY_FREQUENCY),
        of_largest(lowest, count, SPECIFIC, AT_LOWEST),
        *_cycle(power[:_MOST_LINES], residuals),
    ]
    if count == 1:
        return signs
    counted, causes = ("pattern", _FOR_SITES) if residuals.layout else ("mode", _FOR_MODES)
    by_scale, by_both = (Symptom(finding.format(counted), causes) for finding in (_BY_SCALE, _BY_BOTH))
    return [
        *signs,
        of_all(scores(cells.sum(axis=1), freedom.sum(axis=1)), GENERAL, by_scale),
        of_all(scores(sums.sum(axis=1), bands.weights.sum()), CATCH_ALL, by_scale),
        of_all(scores(cells, freedom), CATCH_ALL, by_both),
    ]


def _cycle(power: Array, residuals: Residuals) -> list[Sign]:
    if len(slices := residuals.bands.slices) < 3:
        return []
    searched = slice(slices[2].start, None)
    highest = power[:, searched].max(axis=0)
    period = rounded(2 * np.pi * residuals.step / residuals.bands.angles[searched][highest.argmax()])
    normal = scores(highest.max() / _WITHIN_A_BAND, 1.0).item()
    symptom = Symptom(f"there is a cycle with a period near {period} {residuals.time_unit}".strip(), _OF_A_CYCLE)
    return [of_largest(normal, len(power) * len(highest), SPECIFIC, symptom)]
