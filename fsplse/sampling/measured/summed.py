"""A sum of many stationary modes, drawn as one series by circulant embedding:

    y[t] = Σⱼ e^(iωⱼt) Aⱼzⱼ/√N,    where AⱼAⱼᴴ is the spectrum at ωⱼ, and zⱼ is complex standard normal.

The series falls into independent groups: a lattice's carriers, one to a group, or all the sites in one. A first mean
from a zero start is the stationary one less X = Σₖ aₖxₖ(0)Eₖ, which is drawn from its normal law given the zⱼ.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from fsplse.fou import too_extreme
from fsplse.numerics import Array
from fsplse.numerics.circulant import circulant_spectrum
from fsplse.sampling.measured.single import Normals

_ROUNDING = 1e-5  # a share of the variance


class StartMoments(NamedTuple):
    """Of X, with matrices shaped (group, member, member)."""

    after: Array  # Cov(y[l], X), from lag 0
    before: Array  # Cov(y[−l], X)
    variance: Array


class SummedSeries:
    """`covariance` is shaped (lag, group, member, member), and has more lags than there are times."""

    def __init__(self, covariance: Array, times: int, start: StartMoments | None, hurst: float) -> None:
        self._times, size = times, 2 * (len(covariance) - 1)
        variances = np.diagonal(covariance[0], axis1=1, axis2=2).real
        scale = np.sqrt(np.maximum(variances, 1e-200))[..., None]  # Sites' levels can differ by many digits.
        values, vectors = _spectral(circulant_spectrum(covariance, of_matrices=True) / (scale * scale.mT))
        if not (np.minimum(values, 0).mean(axis=0) * variances).sum() >= -_ROUNDING * variances.sum():
            raise too_extreme(hurst)
        roots = np.sqrt(np.maximum(values, 0))
        self._factors = scale * vectors * roots[..., None, :] * np.sqrt(size / 2)
        self._start = None
        if start is not None:
            cross = fft.fft(np.concatenate([start.after, start.before[-2:0:-1]]), axis=0) / (scale * scale.mT)
            inverse = np.where(values > 1e-12, 1 / np.maximum(roots, 1e-6), 0) / np.sqrt(size)
            slopes = _product(cross.conj().mT, vectors) * inverse[..., None, :]
            rest = start.variance / (scale * scale.mT) - _product(slopes, slopes.conj().mT).sum(axis=0)
            values, vectors = _spectral(rest)
            self._start = scale * slopes, scale * vectors * np.sqrt(np.maximum(values, 0))[..., None, :]

    def paths(self, normals: Normals) -> Array:
        """Complex, and shaped (run, member of any group, time)."""
        shape = self._factors.shape[:3]
        pairs = normals(2 * int(np.prod(shape))).view(complex).reshape(-1, *shape, 1)
        series = fft.ifft(_product(self._factors, pairs), axis=1, overwrite_x=True)[:, : self._times]
        if self._start is not None:
            own = normals(2 * shape[1] * shape[2]).view(complex).reshape(-1, *shape[1:], 1)
            series[:, 0] -= (_product(self._start[0], pairs).sum(axis=1) + _product(self._start[1], own)) / np.sqrt(2)
        return series.reshape(len(series), self._times, -1).mT


def _spectral(matrices: Array) -> tuple[Array, Array]:
    return (matrices.real[..., 0], np.ones(matrices.shape)) if matrices.shape[-1] == 1 else np.linalg.eigh(matrices)


def _product(a: Array, b: Array) -> Array:
    return a * b if a.shape[-1] == 1 else a @ b
