"""A plain time stepper, and the designs on which the likelihood is judged. It uses nothing of the package.

The noise is fractional on a fine grid and linear between its points, and each mode is integrated exactly against that.
"""

import numpy as np
import pandas as pd
from scipy import linalg, signal

OCEAN_SITES = [[x + 0.5, y + 0.5] for x in range(10) for y in range(10) if not (x < 4 and y < 3) and (x, y) != (6, 6)]
OCEAN = {
    "dimension": 2, "boundary": "open", "length": 10, "sites": OCEAN_SITES, "support": "cell", "cell_size": 1,
    "averaged": True, "steps": 300, "horizon": 300, "diffusivity": 0.5, "reversion": 0.2, "hurst": 0.65, "sigma": 1,
    "observation_noise": 0.1, "noise_range": 0.7, "velocity": [0.3, -0.15], "unknown": "all",
}  # fmt: skip
UNEVEN_OCEAN = OCEAN | {"anisotropy": 3, "anisotropy_angle": 30, "observation_noise": 0.15, "observation_hurst": 0.75}
UNEVEN_OCEAN |= {"unknown": ["all", "anisotropy", "observation_hurst"]}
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


def stepped(generator, rates, hurst, steps, pieces, burn_in, averaged=False, gains=None):
    """Complex modes with unit noise at unit step, shaped (mode, time). The first `burn_in` steps are dropped.

    `gains` draws a factor for the noise of each step, which all the modes share.
    """
    paths, factors = [], np.repeat(gains(generator, steps + burn_in), pieces) if gains else 1
    for some in np.array_split(rates, len(rates) // 50 + 1):
        increments = _noise(generator, hurst, len(some), (steps + burn_in) * pieces) / pieces**hurst * factors
        for rate, own in zip(some, increments, strict=True):
            fine = signal.lfilter([-np.expm1(-rate / pieces) * pieces / rate], [1, -np.exp(-rate / pieces)], own)
            values, noise = (np.append(0, each)[::pieces][burn_in:] for each in (fine, own.cumsum()))
            paths.append(np.diff(noise - values) / rate if averaged else values)
    return np.array(paths)


def wandering(generator, count):
    """Gains whose logarithm has a memory of five steps. Their mean square is 1."""
    logs = signal.lfilter([0.6], [1, -0.8], generator.standard_normal(count + 50))[50:]
    return np.exp(0.4 * logs - 0.4**2)


def heavy(generator, count):
    """Gains that give the noise Student's law with 5 degrees of freedom. Their mean square is 1."""
    return np.sqrt(3 / generator.chisquare(5, count))


def stretched(waves, ratio, degrees):
    """kᵀAk, where A has the determinant 1."""
    if ratio == 1:
        return (waves**2).sum(axis=1)
    first, second = np.log(ratio) / 2 * np.array([np.cos(np.radians(2 * degrees)), np.sin(np.radians(2 * degrees))])
    return (waves @ linalg.expm([[first, second], [second, -first]]) * waves).sum(axis=1)


def with_errors(generator, field, study):
    if "observation_hurst" not in study:
        return field + generator.normal(0, study["observation_noise"], field.shape)
    return field + study["observation_noise"] * _noise(generator, study["observation_hurst"], *field.shape).real


def ocean(generator, study=OCEAN, side=36, top=5.5):
    """Values shaped (site, time), from the waves of a large periodic box up to |k| = `top`."""
    numbers = np.arange(-int(top * side / 6), int(top * side / 6) + 1)
    k = 2 * np.pi / side * np.stack(np.meshgrid(numbers, numbers[numbers >= 0]), axis=-1).reshape(-1, 2)
    k = k[(k**2).sum(axis=1) < top**2]
    kappa = stretched(k, study.get("anisotropy", 1), study.get("anisotropy_angle", 0))
    rates = study["diffusivity"] * kappa + study["reversion"] + 1j * k @ study["velocity"]
    levels = study["sigma"] / (1 + study["noise_range"] ** 2 * kappa) * np.where(k[:, 1] > 0, np.sqrt(2), 1)
    shapes = np.exp(1j * np.array(study["sites"]) @ k.T) * np.sinc(k / (2 * np.pi)).prod(axis=1) / side
    field = ((shapes * levels) @ stepped(generator, rates, study["hurst"], study["steps"], 8, 84, averaged=True)).real
    return with_errors(generator, field, study)


def rod(generator, study=ROD, modes=200, pieces=64, gains=None):
    """Values shaped (site, time)."""
    k = np.pi * np.arange(1, modes + 1)
    rates, shapes = study["diffusivity"] * k**2 + study["reversion"], np.sqrt(2) * np.sin(np.outer(study["sites"], k))
    field = (
        study["sigma"]
        * shapes
        @ stepped(generator, rates, study["hurst"], study["steps"], pieces, 153, study.get("averaged"), gains).real
    )
    return with_errors(generator, field, study)


def with_outages(generator, values):
    """A tenth missing at random, and 7% in two outages at each site."""
    values, length = np.where(generator.random(values.shape) < 0.1, np.nan, values), round(0.035 * values.shape[1])
    for series in values:
        for first in generator.integers(len(series) - length, size=2):
            series[first : first + length] = np.nan
    return values


def series(generator, drift, count, averaged=False):
    """One mode at H = ½."""
    return stepped(generator, np.array([drift]), 0.5, count - (not averaged), 16, int(8 / drift), averaged)[0].real


def periodic_cells(generator, noise_range=0.0, velocity=(0, 0), across=1.0, side=12, times=200):
    """Means over unit cells at H = ½, with λ 0.2 and ρ 0.1, shaped (time, x, y). `across` multiplies λ along y."""
    k = 2 * np.pi / side * np.arange(-3 * side, 3 * side)
    kx, ky = np.meshgrid(k, k, indexing="ij")
    rates = 0.2 * (kx**2 + across * ky**2) + 0.1 + 1j * (velocity[0] * kx + velocity[1] * ky)
    seen = np.sinc(kx / (2 * np.pi)) * np.sinc(ky / (2 * np.pi)) / (1 + noise_range**2 * (kx**2 + ky**2))
    state, field = 0, []
    for time in range(times):
        kept = np.exp(-rates) * (time > 0)
        draws = generator.standard_normal((len(k), 2 * len(k))).view(complex)
        state = kept * state + np.sqrt((1 - np.abs(kept) ** 2) / (2 * rates.real)) * draws
        field.append(side * np.fft.ifft2((seen * state).reshape(6, side, 6, side).sum(axis=(0, 2))).real)
    return np.array(field)


def as_table(field):
    """A field shaped (time, x, y) on unit cells, as a long table."""
    time, x, y = np.indices(field.shape).reshape(3, -1)
    return pd.DataFrame({"time": time, "x": x + 0.5, "y": y + 0.5, "u": field.ravel()})


def with_long_outages(generator, values, share=0.3):
    """That share of one series goes missing, in three outages that leave its ends."""
    values, third = values.copy(), len(values) // 3
    for start in third * np.arange(3) + generator.integers(1, third - round(share * third), size=3):
        values[start : start + round(share * third)] = np.nan
    return values
