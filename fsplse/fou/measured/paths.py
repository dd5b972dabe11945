"""Exact values of modes that turn or are averaged:

    y[j+1] = e^(−m) y[j] + w[j].

Circulant embedding draws the innovations w, and the first value is drawn from its normal law given them. The noise is
complex, with E|dB|² that of a real one, so √2 times the real part is a real mode if m is real.
"""

import numpy as np
from scipy import fft

from fsplse.fou import too_extreme
from fsplse.fou.measured.innovations import moments
from fsplse.fou.paths import ROUNDING, accumulate, regress_first
from fsplse.numerics import Array
from fsplse.numerics.circulant import circulant_spectrum


class MeasuredLaw:
    """Modes with rates m, at `count` successive times. A start that is not stationary is 0."""

    def __init__(self, rates: Array, hurst: float, count: int, averaged: bool, stationary: bool) -> None:
        self._phi, self._count, half = np.exp(-rates), count, fft.next_fast_len(max(count, 16))
        law = moments(rates, hurst, half + 1, averaged, stationary)
        spectrum = circulant_spectrum(law.autocovariance.T).real.T
        if not (spectrum.min(axis=1) >= -ROUNDING * law.autocovariance[:, 0].real).all():
            raise too_extreme(hurst)
        self._amplitudes = np.sqrt(np.maximum(spectrum, 0) * half)
        self._slopes, rest = regress_first(
            law.autocovariance[:, : count - 1], law.cross[:, : count - 1], law.variance, hurst
        )
        self._sd = np.sqrt(rest / 2)  # of the real part, and of the imaginary one

    @property
    def normals_per_mode(self) -> int:
        """How many standard normals one path takes."""
        return 2 * self._amplitudes.shape[1] + 2

    def paths(self, normals: Array) -> Array:
        """Standard normals (run, mode, normals_per_mode) to complex paths (run, mode, count)."""
        pairs = normals.view(complex)
        values = np.empty((*normals.shape[:2], self._count), dtype=complex)
        values[..., 1:] = fft.ifft(pairs[..., 1:] * self._amplitudes, overwrite_x=True)[..., : self._count - 1]
        values[..., 0] = (values[..., 1:] * self._slopes).sum(axis=2) + self._sd * pairs[..., 0]
        return accumulate(values, self._phi)
