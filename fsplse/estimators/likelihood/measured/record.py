"""One run's values, made ready for the likelihood: the prefilter, the removed terms, and the unknowns' scales."""

from functools import lru_cache

import numpy as np

from fsplse.estimators.known import OBSERVATION_NOISE
from fsplse.estimators.likelihood.measured.bands import Bands
from fsplse.estimators.likelihood.measured.coordinates import HURST, Coordinate, Coordinates, Logarithm, positive
from fsplse.estimators.likelihood.measured.models.contract import Model, Resolution
from fsplse.estimators.likelihood.measured.models.views import View
from fsplse.estimators.likelihood.measured.objective import Objective
from fsplse.estimators.likelihood.measured.spectra import Spectra
from fsplse.estimators.likelihood.measured.transients import decays, dimensions_needed
from fsplse.numerics import Array

NO_LIKELIHOOD = "the likelihood cannot be computed at these values"


class UnfitError(Exception):
    """Why a run has no estimate."""


@lru_cache(maxsize=8)
def _bands(size: int, dimensions: int, turning: tuple[complex, ...]) -> Bands:
    return Bands(np.full((size, 1), size**-0.5) if dimensions == 1 else decays(size, turning)[0][:, :dimensions])


_spectra = lru_cache(maxsize=16)(Spectra)


class Record:
    """`values` are shaped (site or mode, time), with NaN where missing. They may hold decays at `turning` rates."""

    def __init__(self, model: Model, values: Array, turning: tuple[complex, ...] = ()) -> None:
        self.model, self.missing, size = model, np.isnan(values), values.shape[1] - 1
        if (~self.missing[model.series]).sum(axis=1).min() < 3:
            raise UnfitError("a site or mode has fewer than three values")
        self.filled = values.copy()  # Gaps hold the latest guess of their mean.
        for series, gaps in zip(self.filled, self.missing, strict=True):
            if gaps.any() and not gaps.all():
                series[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), series[~gaps])
        self.draws = self.filled[None]  # The periodogram is their mean.
        channels = self.filled[model.series]
        if model.own_filters:
            channels = model.view(model.rough()).to_channels(channels)
        self.phi = _lag_one_correlation(channels, pooled=not model.own_filters)
        w = channels[:, 1:] - self.phi * channels[:, :-1]
        self.bands = _bands(size, 1 if model.told.stationary else dimensions_needed(w, turning), turning)
        if self.bands.weights.sum() < 1:
            raise UnfitError("the record is too short to leave out the start's decay")
        variances = (np.abs(w - w @ self.bands.removed @ self.bands.removed.T) ** 2).mean(axis=1)
        if not variances.min() > 1e-30 * (np.abs(channels) ** 2).mean(axis=1)[variances.argmin()]:
            raise UnfitError("a site or mode does not vary")
        self.variance = float(variances.min())  # about the most that errors of measurement could have
        self.coordinates = Coordinates({name: self._coordinate(name, variances) for name in model.known.unknown})

    def _coordinate(self, name: str, variances: Array) -> Coordinate:
        if name == OBSERVATION_NOISE:
            return positive(0.02 * self.variance, 100 * variances.max(), power=2)
        if name == "sigma":
            centre = float(np.log(variances).mean()) / 2
            spread = 30 + abs(np.log(self.model.step)) + 2 * abs(np.log(self.model.wave_numbers[0]))
            return Logarithm(centre - spread, centre + spread, stride=3.0 + abs(np.log(self.model.step)) * HURST.stride)
        return HURST if name == "hurst" else self.model.coordinate(name)

    def periodogram(self, model: Model, view: View, draws: Array) -> Array:
        """I, averaged over some completions of the values, which are shaped (draw, site or mode, time)."""
        transforms = (self.bands.transform(view.kept(view.to_channels(draw[model.series])), self.phi) for draw in draws)
        total = sum(view.algebra.periodogram(z, self.bands.slices, self.bands.weights) for z in transforms)
        return np.asarray(total) / len(draws)

    def objective(self, model: Model, resolution: Resolution) -> Objective:
        """For the record's model, or its pilot."""
        view = model.view(resolution._replace(spacing=0.0, is_capped=False))
        spectra = _spectra(self.bands, model.told.averaged, resolution.spacing)
        return Objective(
            model, view, self.bands, spectra, self.phi, self.coordinates, self.periodogram(model, view, self.draws)
        )


def _lag_one_correlation(series: Array, pooled: bool) -> Array | float:
    centred = series - series.mean(axis=1, keepdims=True)
    lagged, power = ((centred[:, :-1].conj() * other).real.sum(axis=1) for other in (centred[:, 1:], centred[:, :-1]))
    if pooled or len(series) == 1:
        return float(np.clip(lagged.sum() / max(power.sum(), 1e-300), 0, 1))
    return np.clip(lagged / np.maximum(power, 1e-300), 0, 1)[:, None]
