"""Observed and expected periodograms of the innovations w[j] = x[j+1] − φx[j], averaged over bands of frequency:

    I(ω) = |Σ w[j] e^(−iωj)|²/n,    f(ω) = E I(ω) = Σ_(|m|<n) (1 − |m|/n) c(m) e^(−iωm),

where c is the autocovariance in `fou.innovations`. I is quadratic in φ, so the data are transformed once. f is a fixed
combination of a few transformed powers of the lag. After that, a likelihood costs a few dozen operations for each mode,
whatever the steps. Both are smooth, so bands 12% wide lose next to no information.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from fsplse.fou.innovations import series_factors
from fsplse.fou.lag_tables import TERMS, coefficients
from fsplse.numerics import Array
from fsplse.numerics.interpolation import PanelTable
from fsplse.numerics.sums import dot

_SHORT_LAGS = 512  # The third and later terms of the series are negligible beyond.


class Periodogram(NamedTuple):
    """I = constant + linear·δ + quadratic·δ², where δ = 1 − φ − centre. Each is shaped (run, mode, band).

    The centre is where the total of I is least. About any other, a large start would cancel the noise's digits.
    """

    centre: Array  # with one band
    constant: Array
    linear: Array
    quadratic: Array

    def take(self, index: Any) -> "Periodogram":
        """Some runs, or runs and modes."""
        return Periodogram(*(values[index] for values in self))

    def at(self, decay: Array) -> Array:
        """I at μh = `decay`, which is shaped (run, mode)."""
        delta = self.offset(decay)[..., None]
        return np.maximum(self.constant + delta * (self.linear + delta * self.quadratic), 0)

    def total(self, decay: Array, weights: Array) -> Array:
        """Σ weights·I over the bands."""
        delta, (constant, linear, quadratic) = self.offset(decay), (dot(term, weights) for term in self[1:])
        return np.maximum(constant + delta * (linear + delta * quadratic), 0)

    def offset(self, decay: Array) -> Array:
        """δ, shaped (run, mode)."""
        return -np.expm1(-decay) - self.centre[..., 0]


class Expected(NamedTuple):
    """f, and the derivatives of log f. Each is shaped (run, mode, band)."""

    value: Array
    by_decay: Array
    by_hurst: Array


class InnovationBands:
    """The bands of a record of `steps` steps. Frequency 0 is left out if it is `centred`."""

    def __init__(self, steps: int, centred: bool) -> None:
        self.steps, self.centred, top = steps, centred, steps // 2 + 1
        edges = [int(centred)]
        while edges[-1] < top:
            edges.append(min(max(edges[-1] + 1, int(1.12 * edges[-1])), top))
        self._firsts = np.array(edges[:-1])
        self._multiplicity = np.where(2 * np.arange(top) % steps == 0, 1.0, 2.0)
        self.weights = np.add.reduceat(self._multiplicity, self._firsts)  # real degrees of freedom in each band
        self._angles = 2 * np.pi * np.arange(top) / steps
        self.frequencies = self.average(self._angles)

        # Band averages of the tapered cosines of short lags, by Dirichlet's formula.
        lags = np.arange(1, min(steps, _SHORT_LAGS))[:, None]
        half = np.pi * lags / steps
        sums = np.diff(np.sin((2 * np.array(edges) - 1) * half), axis=1) / np.sin(half)
        sums[:, 0] -= not centred
        sums[:, -1] -= (steps % 2 == 0) * (-1.0) ** lags[:, 0]
        self._cosines = 2 * (1 - lags / steps) * sums / self.weights
        self._basis = PanelTable(self._build_basis, 0.125, 11)

    def average(self, values: Array) -> Array:
        """Over each band, from a value at each Fourier frequency."""
        return np.add.reduceat(values * self._multiplicity, self._firsts, axis=-1) / self.weights

    def spread_out(self, values: Array) -> Array:
        """The last axis has the bands, and each is repeated at its frequencies. One that is left out has 0."""
        edges = np.concatenate([[0], self._firsts, [len(self._angles)]])
        return np.repeat(np.insert(values, 0, 0, axis=-1), np.diff(edges), axis=-1)

    def _build_basis(self, hursts: Array, _: Array) -> Array:
        """What each of `lag_tables`' coefficients adds to f."""
        lags = np.arange(2.0, self.steps)
        table = np.empty((len(hursts), 2 + TERMS, len(self.weights)))
        table[:, 0], table[:, 1] = 1, self._cosines[0]
        for row, hurst in zip(table[:, 2:], hursts, strict=True):
            tapered = np.zeros((2, self.steps))
            tapered[0, 2:] = (1 - lags / self.steps) * lags ** (2 * hurst - 2)
            tapered[1, 2:] = tapered[0, 2:] / lags**2
            row[:2] = self.average(2 * fft.rfft(tapered).real)
            row[2:] = lags[: _SHORT_LAGS - 2] ** (2 * hurst - 2 - 2 * np.arange(2, TERMS)[:, None]) @ self._cosines[1:]
            row *= series_factors(hurst, TERMS)[:, None]
        return table.reshape(len(hursts), -1, 1)

    def expected(self, decay: Array, hurst: Array) -> Array:
        """f in units of σ²h^2H, shaped (run, mode, band), from μh shaped (run, mode) and H shaped (run,)."""
        value = coefficients(decay, hurst).value
        return np.maximum(value @ self._basis.rows(hurst).reshape(len(hurst), 2 + TERMS, -1), 1e-12 * value[..., :1])

    def with_slopes(self, decay: Array, hurst: Array) -> Expected:
        """The same, and its logarithm's derivatives."""
        value, by_decay, by_hurst = coefficients(decay, hurst)
        basis, basis_slope = self._basis.rows(hurst, slopes=True).reshape(len(hurst), 2, 2 + TERMS, -1).swapaxes(0, 1)
        expected = np.maximum(value @ basis, 1e-12 * value[..., :1])
        by_hurst = value @ basis_slope + np.ascontiguousarray(by_hurst) @ basis[:, :2]
        return Expected(expected, by_decay @ basis / expected, by_hurst / expected)

    def observed(self, paths: Array) -> Periodogram:
        """Of paths shaped (run, mode, time)."""
        series = paths.reshape(-1, self.steps + 1)
        result = np.empty((3, len(series), len(self.weights)))
        centres = np.empty(len(series))
        turn, size = np.expm1(1j * self._angles), max(2**17 // self.steps, 1)
        for low in range(0, len(series), size):
            x = series[low : low + size]
            level = fft.rfft(x[:, :-1])
            power, lagged = (np.einsum("st,st->s", x[:, :-1], other) for other in (x[:, :-1], x[:, 1:]))
            centres[low : low + size] = centre = np.clip(1 - lagged / np.maximum(power, 1e-300), 0, 1)
            change = (turn + centre[:, None]) * level + (turn + 1) * (x[:, -1:] - x[:, :1])
            pairs = (change, change), (change, level), (level, level)
            result[:, low : low + size] = [self.average(a.real * b.real + a.imag * b.imag) for a, b in pairs]
        constant, cross, quadratic = result.reshape(3, *paths.shape[:2], -1) / self.steps
        return Periodogram(centres.reshape(*paths.shape[:2], 1), constant, 2 * cross, quadratic)


bands = lru_cache(maxsize=4)(InnovationBands)
