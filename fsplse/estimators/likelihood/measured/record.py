"""One run's values, made ready for the likelihood: the prefilter, the removed terms, and the unknowns' scales."""

from copy import copy
from functools import lru_cache
from typing import Any

import numpy as np

from fsplse.covariance.contract import Covariance
from fsplse.estimators.likelihood.measured.bands import Bands
from fsplse.estimators.likelihood.measured.objective import Objective
from fsplse.estimators.likelihood.measured.spectra import Spectra
from fsplse.estimators.likelihood.measured.transients import decays, dimensions_needed
from fsplse.estimators.likelihood.measured.views.contract import Resolution, View
from fsplse.model.parameters import positive_range
from fsplse.model.removal import RemovedTerms
from fsplse.numerics import Array
from fsplse.numerics.matrices import orthonormal

NO_LIKELIHOOD = "the likelihood cannot be computed at these values"
_LONGEST_PIECE = 2**15  # steps


class UnfitError(Exception):
    """Why a run has no estimate."""


@lru_cache(maxsize=4)
def _bands(length: int, size: int, terms: RemovedTerms, dimensions: int, turning: tuple[complex, ...]) -> Bands:
    transients = decays(size, turning)[0][:, 1:dimensions] if dimensions > 1 else np.zeros((size, 0))
    return Bands(orthonormal(np.hstack([terms.basis(size), transients])), length)


_spectra = lru_cache(maxsize=8)(Spectra)


class FilteredRecord:
    """`values` are shaped (site or mode, time), with NaN where missing. They may hold decays at `turning` rates."""

    def __init__(self, view: View, values: Array, turning: tuple[complex, ...] = ()) -> None:
        self.missing, length = np.isnan(values), values.shape[1] - 1
        if (~self.missing[view.series]).sum(axis=1).min() < 3:
            raise UnfitError("a site or mode has fewer than three values")
        self.has_gaps = bool(self.missing[view.series].any())
        self.seed = _seed(values) if self.missing.any() else 0
        self.complete(_interpolated(values)[None] if self.missing.any() else values[None])
        channels = view.read(self.filled)
        if view.own_filters:
            channels = view.covariance(view.rough()).to_channels(channels)
        self.phi = _lag_one_correlation(channels, pooled=not view.own_filters)
        size, terms, dimensions = _piece(length), view.model.removed, 1
        if not view.model.stationary:
            w = channels[:, 1 : size + 1] - self.phi * channels[:, :size]
            dimensions = dimensions_needed(w, terms.basis(size), turning)
        self._banding = length, size, terms, dimensions, turning
        self.bands = _bands(*self._banding)
        if self.bands.weights.sum() < 1:
            raise UnfitError("the record is too short to leave out the start's decay and the removed terms")
        variances = _mean_squares(self.bands.residuals(channels, self.phi).reshape(len(channels), -1))
        if not variances.min() > 1e-30 * _mean_squares(channels)[variances.argmin()]:
            raise UnfitError("a site or mode does not vary")
        self._variances = positive_range(variances)
        self._look_through(view)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"bands": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The process's own bands, whose spectra it has set up already."""
        vars(self).update(state, bands=_bands(*state["_banding"]))

    def _look_through(self, view: View) -> None:
        self.view, self.coordinates = view, view.model.coordinates(view.scales._replace(variances=self._variances))

    def complete(self, draws: Array) -> None:
        """Take these completions of the values, shaped (draw, site or mode, time)."""
        self.draws, self.filled = draws, draws[0] if len(draws) == 1 else draws.mean(axis=0)
        self._periodograms: dict[tuple[object, ...], Array] = {}

    def under(self, view: View) -> "FilteredRecord":
        """For another model of these series, or of the first. The filter stays, so likelihoods can be compared."""
        other = copy(self)
        other._look_through(view)
        other.has_gaps = self.has_gaps and bool(self.missing[view.series].any())
        if np.ndim(self.phi):
            other.phi = np.resize(self.phi, (len(view.series), 1))
        return other

    def transform(self, view: View, covariance: Covariance, values: Array) -> Array:
        """The patterns' z, from one completion of the values."""
        return self.bands.transform(covariance.kept(covariance.to_channels(view.read(values))), self.phi)

    def periodogram(self, view: View, covariance: Covariance, draws: Array) -> Array:
        """I, averaged over some completions."""
        transforms = (self.transform(view, covariance, draw) for draw in draws)
        total = sum(covariance.algebra.periodogram(z, self.bands.slices, self.bands.weights) for z in transforms)
        return np.asarray(total) / len(draws)

    def observed(self, view: View, covariance: Covariance) -> Array:
        """I of the record's own completions."""
        channels = view.model.probe.mixes if view.own_filters else view.model.equation.values.get("boundary")
        key = type(covariance), covariance.size, len(view.series), channels
        if key not in self._periodograms:
            self._periodograms[key] = self.periodogram(view, covariance, self.draws)
        return self._periodograms[key]

    def objective(self, view: View, resolution: Resolution) -> Objective:
        """For the record's view, or its pilot."""
        covariance = view.covariance(resolution.of_space())
        spectra = _spectra(self.bands, view.model.averaged)
        return Objective(
            view, covariance, self.bands, spectra, self.phi, self.coordinates, self.observed(view, covariance)
        )


def _piece(length: int) -> int:
    """Setting up a longer one would take more time than its lowest frequencies are worth."""
    return length // -(-length // _LONGEST_PIECE)


def _seed(values: Array) -> int:
    """For the draws in the gaps: the place of the largest step in the later half, where a start has decayed.

    Units and signs do not move it, and rounding seldom does. With one seed for all, the draws' error would be the same
    in every run of a study, and pass for a bias.
    """
    steps = np.abs(np.diff(values)).T
    steps = steps[np.isfinite(steps)]
    later = steps[len(steps) // 2 :]
    return int(np.argmax(later >= 0.999 * later.max())) if len(later) else 0


def _interpolated(values: Array) -> Array:
    filled = values.copy()
    for series in filled:
        if (gaps := np.isnan(series)).any() and not gaps.all():
            series[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), series[~gaps])
    return filled


def _mean_squares(series: Array) -> Array:
    return np.vecdot(series, series).real / series.shape[1]


def _lag_one_correlation(series: Array, pooled: bool) -> Array | float:
    centred = series - series.mean(axis=1, keepdims=True)
    lagged, power = (np.vecdot(centred[:, :-1], other).real for other in (centred[:, 1:], centred[:, :-1]))
    if pooled or len(series) == 1:
        return float(np.clip(lagged.sum() / max(power.sum(), 1e-300), 0, 1))
    return np.clip(lagged / np.maximum(power, 1e-300), 0, 1)[:, None]
