"""The mean of every value given the observed ones y:  Σ[all, observed]·Σ[observed, observed]⁻¹·y.

Σ is Toeplitz in time, so an FFT multiplies by it, and conjugate gradients solve. Their preconditioner draws straight
lines across the gaps, and applies the precision of a short autoregression with the same first covariances.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from fsplse.covariance.lagged.forms import ORDER, Lagged
from fsplse.numerics import Array
from fsplse.numerics.matrices import conjugate_gradients

_TOLERANCE = 1e-5
_AT_ONCE = 2**18  # channels × frequencies


class Means(NamedTuple):
    values: Array
    energy: float  # yᵀΣ⁻¹y, which under the model is about the number of observed values
    converged: bool


def means_given(law: Lagged, values: Array) -> Means:
    """The values are shaped (site, time), with NaN where they are not observed. The law has a lag for each time."""
    seen = ~np.isnan(values)
    if not seen.any():
        return Means(np.zeros(values.shape), 0.0, True)
    first, last = np.flatnonzero(seen.any(axis=0))[[0, -1]]
    inside = seen[:, first : last + 1]
    weights, converged = _weights(law, values[seen], inside)
    return Means(_covariance(law, seen.shape[1])(_spread(weights, seen)), float(weights @ values[seen]), converged)


def _weights(law: Lagged, observed: Array, seen: Array) -> tuple[Array, bool]:
    """Σ[observed, observed]⁻¹·y, and whether the search for it converged."""
    multiply, lines = _covariance(law, seen.shape[1]), _lines(seen)
    precision = _precision(law, np.asarray(seen.any(axis=1)))
    (weights,), (converged,) = conjugate_gradients(
        lambda x, _: multiply(_spread(x[0], seen))[seen][None],
        lambda x, _: (lines.T @ precision((lines @ x[0]).reshape(seen.shape)).ravel())[None],
        observed[None],
        _TOLERANCE,
    )
    return weights, bool(converged)


def _spread(observed: Array, where: Array) -> Array:
    whole = np.zeros(where.shape)
    whole[where] = observed
    return whole


def _product(matrices: Array, vectors: Array) -> Array:
    return matrices * vectors if matrices.shape[-1] == 1 else matrices @ vectors


def _covariance(law: Lagged, times: int) -> Callable[[Array], Array]:
    """Σ as a function of values shaped (site, time)."""
    size, lags = fft.next_fast_len(2 * times, real=True), np.moveaxis(law.lags[:times], 0, 1)
    forward, back = (fft.fft, fft.ifft) if np.iscomplexobj(law.to_channels(np.zeros((law.sites, 1)))) else _REAL
    together = max(_AT_ONCE // size, 1)
    pieces, spectra = [slice(first, first + together) for first in range(0, len(lags), together)], []
    for piece in pieces:
        half = forward(lags[piece], size, axis=1)
        spectrum = half + half.conj().mT - lags[piece, :1]
        spectra.append(spectrum.real.copy() if spectrum.shape[-1] == 1 else spectrum)

    def multiply(values: Array) -> Array:
        channels = law.to_channels(values)
        for piece, spectrum in zip(pieces, spectra, strict=True):
            pushed = _product(spectrum, forward(channels[piece], size).mT[..., None])
            channels[piece] = back(pushed[..., 0].mT, size)[..., :times]
        return law.to_sites(channels)

    return multiply


_REAL = fft.rfft, fft.irfft


def _precision(law: Lagged, sites: Array) -> Callable[[Array], Array]:
    """WᴴW, where W takes complete series at the marked sites to the autoregression's standard innovations."""
    members = law.members(sites)
    whitening = np.linalg.inv(np.linalg.cholesky(law.window(members)))
    size = whitening.shape[1] // (ORDER + 1)
    filters = np.split(whitening[:, -size:], ORDER + 1, axis=2)

    def apply(values: Array) -> Array:
        channels = law.to_channels(values)
        own, start, later = channels[:, members], min(values.shape[1], ORDER), max(values.shape[1] - ORDER, 0)
        innovations = reduce(np.add, (_product(each, own[..., lag : lag + later]) for lag, each in enumerate(filters)))
        early = whitening[:, : start * size, : start * size]
        first = early.conj().mT @ (early @ own[..., :start].mT.reshape(len(own), -1, 1))
        own = np.zeros_like(own)
        own[..., :start] = first.reshape(len(own), start, size).mT
        for lag, each in enumerate(filters):
            own[..., lag : lag + later] += _product(each.conj().mT, innovations)
        channels[:, members] = own
        return law.to_sites(channels)

    return apply


def _lines(seen: Array) -> Any:
    """The sparse matrix from the observed values to all, with straight lines between them and level ones beyond."""
    from scipy import sparse

    places, times = np.zeros(seen.shape), np.arange(seen.shape[1])  # as fractional numbers among the observed values
    for own, row, first, count in zip(places, seen, np.cumsum(seen.sum(axis=1)), seen.sum(axis=1), strict=True):
        own[:] = np.interp(times, times[row], np.arange(first - count, first)) if count else np.nan
    rows = np.flatnonzero(~np.isnan(places))
    shares, before = np.modf(places.flat[rows])
    between = shares > 0
    where = np.append(rows, rows[between]), np.append(before, before[between] + 1).astype(int)
    return sparse.csr_array((np.append(1 - shares, shares[between]), where), shape=(seen.size, seen.sum()))
