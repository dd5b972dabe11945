"""Fractional Gaussian noise of variance 1, whose covariance at the lag l is

γ(l) = (|l + 1|^2H − 2|l|^2H + |l − 1|^2H)/2.
"""

import numpy as np
from scipy import fft

from fsplse.numerics import Array


def noise_covariance(hurst: float, count: int) -> Array:
    """γ at the first lags. It is written so that the long ones keep their digits."""
    lags = np.arange(2.0, max(count, 2))
    far = lags ** (2 * hurst) * sum(np.expm1(2 * hurst * np.log1p(side / lags)) for side in (-1, 1)) / 2
    return np.concatenate([[1, 2 ** (2 * hurst - 1) - 1], far])[:count]


def fractional_noise(generator: np.random.Generator, hurst: float, series: int, times: int) -> Array:
    """Shaped (series, time), by circulant embedding. A series does not depend on how many follow it."""
    if hurst == 0.5:
        return generator.standard_normal((series, times))
    half = fft.next_fast_len(times, real=True)
    amplitudes = np.sqrt(np.maximum(fft.dct(noise_covariance(hurst, half + 1), 1), 0))
    return np.array(
        [fft.irfft(amplitudes * fft.rfft(generator.standard_normal(2 * half)))[:times] for _ in range(series)]
    )
