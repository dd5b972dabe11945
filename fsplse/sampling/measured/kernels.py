"""Exact values of local measurements, from the bands of `covariance.kernels`.

Each of their equivalent modes is drawn alone. From a stationary start, all the bands that allow it are instead drawn as
one series, by circulant embedding. Beyond the record's last lag its covariance is levelled off smoothly, as a kink
there would swamp the spectrum of a smooth path.
"""

import numpy as np
from scipy import fft

from fsplse.covariance.flat import fading
from fsplse.covariance.kernels.bands import KernelSums, ModeBand, bands_of, equivalent_modes, joined
from fsplse.fou.stationary import autocovariance, stationary_variance
from fsplse.model.domains.contract import Modes
from fsplse.model.layout import Layout
from fsplse.model.process import Field
from fsplse.numerics import Array
from fsplse.numerics.interpolation import PanelTable
from fsplse.sampling.measured.single import SingleModes, decay_of_start, normals_from

_MOST_SUMMED = 2**22  # channels² × steps
_SLOWEST_SUMMED = 0.1  # μT. A slower mode's variance would hide its changes in rounding.


def can_sum(field: Field, sites: int, steps: int, averaged: bool) -> bool:
    """Whether the bands may be drawn as one series."""
    return field.start is None and not averaged and 4 * sites**2 * steps <= _MOST_SUMMED


class KernelLaw:
    def __init__(self, field: Field, layout: Layout, steps: int, averaged: bool) -> None:
        domain = field.equation.domain
        assert domain
        self._field, self._steps, self._step = field, steps, field.horizon / steps
        bands, self._factors, self._singles = bands_of(domain, layout), None, None
        for first in range(len(bands) * can_sum(field, len(layout), steps, averaged)):
            if (factors := self._embedded(bands[first:])) is not None:
                bands, self._factors = bands[:first], factors
                break
        if bands:
            eigenvalues, shapes = equivalent_modes(bands)
            rates, levels = self._at_unit_step(eigenvalues)
            self._shapes = shapes * levels
            self._singles = SingleModes(rates, field.hurst, steps, averaged, field.start is None)
        self._mean = np.zeros((2 * len(layout), steps + 1 - averaged))
        if field.start and (start := np.array(field.start.values)).any():
            decaying = decay_of_start(self._at_unit_step(domain.eigenvalues(len(start)))[0], start, steps, averaged)
            self._mean += KernelSums(domain, layout).shapes(len(start)) @ decaying

    def _at_unit_step(self, eigenvalues: Array) -> tuple[Array, Array]:
        """The rates and the noise levels."""
        field, modes = self._field, Modes(eigenvalues=eigenvalues)
        levels = field.sigma.scale * self._step**field.hurst * field.equation.noise_shape(modes)
        return field.equation.rates(modes) * self._step, levels

    def _embedded(self, bands: list[ModeBand]) -> Array | None:
        """A root of the spectrum, shaped (channel, channel, frequency); None if it has none."""
        (eigenvalues, weights), hurst, steps = joined(bands), self._field.hurst, self._steps
        rates, levels = self._at_unit_step(eigenvalues)
        if rates.min() * steps < _SLOWEST_SUMMED:
            return None
        entries = weights.reshape(len(rates), -1) * (levels**2 * rates ** (-2 * hurst))[:, None]
        table = PanelTable(
            lambda u, _: (autocovariance(np.outer(np.exp(u), rates), hurst) @ entries)[..., None], 0.5, 12
        )
        half = fft.next_fast_len(2 * steps, real=True)
        lags = np.column_stack(
            [stationary_variance(hurst) * entries.sum(axis=0), table(np.log(np.arange(1, half + 1)))]
        )
        changes = np.diff(lags[:, steps:]) * fading(np.linspace(0, 1, half - steps), 0)
        lags[:, steps + 1 :] = lags[:, steps, None] + changes.cumsum(axis=1)
        spectrum = fft.dct(lags, type=1, overwrite_x=True).T.reshape(-1, *weights.shape[1:]) * half
        spectrum[[0, -1]] *= 2
        try:
            return np.moveaxis(np.linalg.cholesky(spectrum), 0, 2).copy()
        except np.linalg.LinAlgError:
            return None

    def values(self, generator: np.random.Generator) -> Array:
        """One run's ⟨u, K⟩ at each site, and then its ⟨u, ΔK⟩, shaped (channel, time)."""
        series = self._mean.copy()
        if self._factors is not None:
            normals = generator.standard_normal((2, *self._factors.shape[1:]))
            real, imaginary = (np.einsum("stf,tf->sf", self._factors, part) for part in normals)
            series += fft.irfft(real + 1j * imaginary, overwrite_x=True)[:, : self._steps + 1]
        for modes, (paths,) in self._singles.paths(normals_from(generator)) if self._singles else ():
            series += self._shapes[:, modes] @ paths
        return series
