"""Exact values of modes on a time grid:

    x[j+1] = e^(−μh) x[j] + innovation[j].

The innovations are stationary whatever x(0) is, so circulant embedding (the method of Davies and Harte) draws them
from the autocovariance in `innovations`. A stationary start is drawn from its normal law given them.
"""

import numpy as np
from scipy import fft

from fsplse.fou import too_extreme
from fsplse.fou.covariance import autocovariance, rho, stationary_variance
from fsplse.fou.innovations import innovation_autocovariance
from fsplse.numerics import Array

_PIECE = 25  # steps


class PathLaw:
    """Modes with rates τ on `steps` equal steps of the unit horizon."""

    def __init__(self, tau: Array, hurst: float, steps: int, stationary: bool) -> None:
        self._decay, self._steps, self._unit = tau / steps, steps, steps**-hurst
        self._half = fft.next_fast_len(steps, real=True)
        covariance = innovation_autocovariance(self._decay, hurst, self._half)
        eigenvalues = fft.dct(covariance, type=1)
        if not eigenvalues.min() >= 0:
            raise too_extreme(hurst)
        eigenvalues[:, [0, -1]] *= 2
        self._amplitudes = np.repeat(np.sqrt(eigenvalues * self._half), 2, axis=1)  # for real and imaginary parts
        self._start_law = None
        if stationary:
            fits = [_regress_start(row[:steps], a, hurst) for row, a in zip(covariance, self._decay, strict=True)]
            self._start_law = np.array([slopes for slopes, _ in fits]), np.array([sd for _, sd in fits])

    @property
    def normals_per_mode(self) -> int:
        """How many standard normals one path takes."""
        return 2 * self._half + 2

    def paths(self, normals: Array, start: Array) -> Array:
        """Standard normals (run, mode, normals_per_mode) to paths (run, mode, steps + 1)."""
        # The inverse real FFT ignores the imaginary part at frequency 0, so that normal is free for the start.
        innovations = fft.irfft((normals * self._amplitudes).view(complex))[..., : self._steps]
        values = np.empty((*normals.shape[:2], self._steps + 1))
        np.multiply(innovations, self._unit, out=values[..., 1:])
        if self._start_law is None:
            values[..., 0] = start
        else:
            slopes, sd = self._start_law
            values[..., 0] = ((innovations * slopes).sum(axis=2) + sd * normals[..., 1]) * self._unit
        return accumulate(values, np.exp(-self._decay))


def accumulate(values: Array, phi: Array) -> Array:
    """x[j+1] = φx[j] + values[j+1], in place, for values shaped (run, mode, time).

    To keep the loops short, a long record is cut into pieces that all start from 0. Their ends obey the same recursion,
    and each piece then gains the decay of the end before it.
    """
    done = values.shape[2] // _PIECE * _PIECE if values.shape[2] > 130 else 1
    if done > 1:
        pieces = values[..., :done].reshape(*values.shape[:2], -1, _PIECE)  # a view
        for j in range(1, _PIECE):
            pieces[..., j] += phi[:, None] * pieces[..., j - 1]
        powers = phi[:, None] ** np.arange(1, _PIECE + 1)
        pieces[:, :, 1:] += accumulate(pieces[:, :, :-1, -1].copy(), powers[:, -1])[..., None] * powers[:, None]
    for j in range(done, values.shape[2]):
        values[..., j] += phi * values[..., j - 1]
    return values


def _regress_start(covariance: Array, decay: float, hurst: float) -> tuple[Array, float]:
    """A stationary start given the later innovations, with which it is correlated unless H = ½: slopes and sd."""
    from scipy.sparse.linalg import LinearOperator, cg

    steps, r0 = len(covariance), stationary_variance(hurst)
    t = decay * np.arange(steps + 1)
    shift = r0 if decay < 0.01 else 0.0  # With r₀ taken out, the differences keep their digits.
    r = autocovariance(t, hurst) - shift
    if shift:
        r[t < 1] = rho(t[t < 1], hurst)
    cross = (r[1:] - np.exp(-decay) * r[:-1] - shift * np.expm1(-decay)) / decay ** (2 * hurst)
    nearest_circulant = 2 * fft.rfft(covariance * (1 - np.arange(steps) / steps)).real - covariance[0]
    size = fft.next_fast_len(2 * steps, real=True)
    embedded = 2 * fft.rfft(covariance, size).real - covariance[0]
    matrix = LinearOperator(
        (steps, steps), lambda v: fft.irfft(fft.rfft(v, size) * embedded, size)[:steps], dtype=float
    )
    inverse = LinearOperator((steps, steps), lambda v: fft.irfft(fft.rfft(v) / nearest_circulant, steps), dtype=float)
    slopes, unconverged = cg(matrix, cross, M=inverse, rtol=1e-11, maxiter=500)
    variance = r0 / decay ** (2 * hurst) - slopes @ cross
    if unconverged or not variance >= 0:
        raise too_extreme(hurst)
    return slopes, float(np.sqrt(variance))
