"""The likelihood of `measured.objective` for one plain series, and for many runs at once.

The innovations of a slow and rough mode are nearly differences of white noise. Their low frequencies then hold little
but the record's two ends, which `objective` counts many times over. One series has too little else to outweigh that, so
its peaks are compared, and its ratio intervals found, with a filter that the data fix. Its start must be ordinary.
"""

from functools import cached_property, lru_cache

import numpy as np

from fsplse.estimators.known import Known
from fsplse.estimators.likelihood.measured.bands import Bands
from fsplse.estimators.likelihood.measured.spectra import Spectra
from fsplse.estimators.likelihood.plain.objective import PlainObjective, Sensitivity
from fsplse.estimators.likelihood.plain.periodogram import Expected, Periodogram
from fsplse.fou.stationary import stationary_variance
from fsplse.numerics import Array

MOST_STEPS = 20_000  # In a longer series the ends count for little, and this likelihood is slow to set up.
_ORDINARY = 3.5  # standard deviations


class _SeriesBands:
    """What `PlainObjective` needs of its bands."""

    def __init__(self, steps: int) -> None:
        self.steps, self.bands = steps, Bands(np.full((steps, 1), steps**-0.5))
        self.weights = 2 * self.bands.weights

    @cached_property
    def spectra(self) -> Spectra:
        return Spectra(self.bands, False)


_grouping = lru_cache(maxsize=2)(_SeriesBands)


class SeriesObjective(PlainObjective):
    """Its periodogram is a constant, and keeps the filter's φ as its `centre`."""

    @classmethod
    def of(cls, paths: Array, known: Known, step: float) -> "SeriesObjective":
        """From paths shaped (run, 1, time)."""
        grouping, centred = _grouping(paths.shape[2] - 1), paths - paths.mean(axis=2, keepdims=True)
        lagged, power = ((centred[..., :-1] * other).sum(axis=2) for other in (centred[..., 1:], centred[..., :-1]))
        phi, bands = np.clip(lagged / np.maximum(power, 1e-300), 0, 1)[..., None], grouping.bands
        squares = np.abs(np.fft.rfft(centred[..., 1:] - phi * centred[..., :-1], norm="ortho")) ** 2
        observed = np.stack([squares[..., band].mean(axis=2) for band in bands.slices], axis=2)
        return cls(Periodogram(phi, observed, 0 * phi, 0 * phi), grouping, known, step, False)  # type: ignore[arg-type]

    def expected(self, observed: Periodogram, decay: Array, hurst: Array) -> Array:
        phi = observed.centre[:, 0]
        decay, hurst = (np.broadcast_to(each.ravel(), len(phi)) for each in (decay, hurst))
        return _grouping(self.bands.steps).spectra.of_series(decay, hurst, phi)[:, None]

    def _with_slopes(self, observed: Periodogram, decay: Array, hurst: Array) -> Expected:
        value, nudge = self.expected(observed, decay, hurst), 1e-5 * (decay + 1 / self.bands.steps)
        faster = self.expected(observed, decay + nudge, hurst)
        smoother = value if self.known.hurst else self.expected(observed, decay, hurst + 1e-6)
        return Expected(value, (faster / value - 1) / nudge[..., None], (smoother / value - 1) / 1e-6)

    def _to_decay(
        self, observed: Periodogram, decay: Array, slope: Array, score: Array, whitening: Array, scales: Array
    ) -> Sensitivity:
        return Sensitivity(score, slope, 0.0)


def starts_ordinarily(objective: PlainObjective, parameters: Array, scales: Array, start: Array) -> Array:
    """For each run of one mode, whether x(0) is of a size that the mode reaches by itself."""
    hurst, decay = objective.hurst(parameters), objective.rates(parameters)[:, 0] * objective.step
    variance = scales[:, 0] * stationary_variance(hurst) * np.maximum(decay, 1 / objective.bands.steps) ** (-2 * hurst)
    return start[:, 0] ** 2 < _ORDINARY**2 * variance
