"""A plain time stepper, and the three designs on which the likelihood is judged. It uses nothing of the package.

The noise is fractional on a fine grid and linear between its points, and each mode is integrated exactly against that.
"""

import numpy as np
from scipy import signal

OCEAN_SITES = [[x + 0.5, y + 0.5] for x in range(10) for y in range(10) if not (x < 4 and y < 3) and (x, y) != (6, 6)]
OCEAN = {
    "dimension": 2, "boundary": "open", "length": 10, "sites": OCEAN_SITES, "support": "cell", "cell_size": 1,
    "averaged": True, "steps": 300, "horizon": 300, "diffusivity": 0.5, "reversion": 0.2, "hurst": 0.65, "sigma": 1,
    "observation_noise": 0.1, "noise_range": 0.7, "velocity": [0.3, -0.15], "unknown": "all",
}  # fmt: skip
ROD = {
    "sites": [0.08, 0.2, 0.27, 0.45, 0.52, 0.7, 0.9], "steps": 999, "horizon": 999, "initial": "stationary",
    "diffusivity": 0.002, "reversion": 0.05, "hurst": 0.7, "sigma": 0.3, "observation_noise": 0.15,
    "unknown": ["diffusivity", "reversion", "hurst", "sigma", "observation_noise"],
}  # fmt: skip


def _noise(generator, hurst, series, count):
    """Complex increments at unit spacing, with independent parts of unit variance."""
    lags = np.abs(np.arange(-count, count))
    covariance = (np.abs(lags - 1) ** (2 * hurst) - 2 * lags ** (2 * hurst) + (lags + 1) ** (2 * hurst)) / 2
    amplitudes = np.sqrt(np.abs(np.fft.fft(covariance)) / (2 * count))
    return np.fft.fft(amplitudes * generator.standard_normal((series, 4 * count)).view(complex))[:, :count]


def stepped(generator, rates, hurst, steps, pieces, burn_in, averaged=False):
    """Complex modes with unit noise at unit step, shaped (mode, time). The first `burn_in` steps are dropped."""
    paths = []
    for some in np.array_split(rates, len(rates) // 50 + 1):
        increments = _noise(generator, hurst, len(some), (steps + burn_in) * pieces) / pieces**hurst
        for rate, own in zip(some, increments, strict=True):
            fine = signal.lfilter([-np.expm1(-rate / pieces) * pieces / rate], [1, -np.exp(-rate / pieces)], own)
            values, noise = (np.append(0, each)[::pieces][burn_in:] for each in (fine, own.cumsum()))
            paths.append(np.diff(noise - values) / rate if averaged else values)
    return np.array(paths)


def ocean(generator, study=OCEAN, side=36, top=5.5):
    """Values shaped (site, time), from the waves of a large periodic box up to |k| = `top`."""
    numbers = np.arange(-int(top * side / 6), int(top * side / 6) + 1)
    k = 2 * np.pi / side * np.stack(np.meshgrid(numbers, numbers[numbers >= 0]), axis=-1).reshape(-1, 2)
    k = k[(k**2).sum(axis=1) < top**2]
    kappa = (k**2).sum(axis=1)
    rates = study["diffusivity"] * kappa + study["reversion"] + 1j * k @ study["velocity"]
    levels = study["sigma"] / (1 + study["noise_range"] ** 2 * kappa) * np.where(k[:, 1] > 0, np.sqrt(2), 1)
    shapes = np.exp(1j * np.array(study["sites"]) @ k.T) * np.sinc(k / (2 * np.pi)).prod(axis=1) / side
    field = ((shapes * levels) @ stepped(generator, rates, study["hurst"], study["steps"], 8, 84, averaged=True)).real
    return field + generator.normal(0, study["observation_noise"], field.shape)


def rod(generator, study=ROD, modes=200, pieces=64):
    """Values shaped (site, time)."""
    k = np.pi * np.arange(1, modes + 1)
    rates, shapes = study["diffusivity"] * k**2 + study["reversion"], np.sqrt(2) * np.sin(np.outer(study["sites"], k))
    field = study["sigma"] * shapes @ stepped(generator, rates, study["hurst"], study["steps"], pieces, 153).real
    return field + generator.normal(0, study["observation_noise"], field.shape)


def with_outages(generator, values):
    """A tenth missing at random, and 7% in two outages at each site."""
    values, length = np.where(generator.random(values.shape) < 0.1, np.nan, values), round(0.035 * values.shape[1])
    for series in values:
        for first in generator.integers(len(series) - length, size=2):
            series[first : first + length] = np.nan
    return values
