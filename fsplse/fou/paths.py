"""Exact values of modes on a time grid:

    x[j+1] = e^(−μh) x[j] + innovation[j].

The innovations are stationary whatever x(0) is, so circulant embedding (the method of Davies and Harte) draws them
from the autocovariance in `innovations`. A stationary start is drawn from its normal law given them.
"""

import numpy as np
from scipy import fft

from fsplse.fou import too_extreme
from fsplse.fou.innovations import innovation_autocovariance
from fsplse.fou.stationary import autocovariance, rho, stationary_variance
from fsplse.numerics import Array
from fsplse.numerics.circulant import solve_toeplitz

ROUNDING = 1e-7  # the share of a mode's variance by which rounding may take it below 0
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
            cross = _start_cross(self._decay, hurst, steps)
            variance = stationary_variance(hurst) / self._decay ** (2 * hurst)
            self._start_law = regress_first(covariance[:, :steps], cross, variance, hurst)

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
            slopes, variance = self._start_law
            values[..., 0] = ((innovations * slopes).sum(axis=2) + np.sqrt(variance) * normals[..., 1]) * self._unit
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


def _start_cross(decay: Array, hurst: float, steps: int) -> Array:
    """Cov(innovation j, a stationary start), shaped (mode, j). It is 0 only at H = ½."""
    a, t = decay[:, None], decay[:, None] * np.arange(steps + 1)
    shift = stationary_variance(hurst) * (a < 0.01)  # With r₀ taken out, the differences keep their digits.
    r, near = autocovariance(t, hurst) - shift, (shift > 0) & (t < 1)
    r[near] = rho(t[near], hurst)
    return (r[:, 1:] - np.exp(-a) * r[:, :-1] - shift * np.expm1(-a)) / a ** (2 * hurst)


def regress_first(covariance: Array, cross: Array, variance: Array, hurst: float) -> tuple[Array, Array]:
    """A first value's slopes on the innovations after it, and the variance that is left, for each mode."""
    solution, converged = solve_toeplitz(covariance, cross)
    rest = variance - (solution.conj() * cross).sum(axis=1).real
    if not (converged.all() and (rest >= -ROUNDING * variance).all()):
        raise too_extreme(hurst)
    return solution.conj(), np.maximum(rest, 0)
