"""Made-up records with no faulty value, of kinds that might be taken for faulty. None is from the package's sampler."""

import numpy as np
from scipy import signal


def _noise(generator, shape, hurst):
    frequencies = np.fft.rfftfreq(4 * shape[0])[1:, None]
    white = np.fft.rfft(generator.standard_normal((4 * shape[0], shape[1])), axis=0)[1:]
    noise = np.fft.irfft(np.pad(white * frequencies ** (0.5 - hurst), ((1, 0), (0, 0))), axis=0)[: shape[0]]
    return noise / noise.std()


def _mode(generator, shape, forcing=1.0):
    noise = forcing * _noise(generator, shape, generator.uniform(0.1, 0.95))
    values = signal.lfilter([1], [1, -np.exp(-(10 ** generator.uniform(-2.5, 0.7)))], noise, axis=0)
    return values / values.std()


def _tide(generator, shape):
    times, period = np.arange(shape[0])[:, None], generator.uniform(12, 400)
    waves = np.sin(2 * np.pi * times / period) + 0.3 * np.sin(2 * np.pi * times / (0.93 * period))
    return waves + 10 ** generator.uniform(-5, -1) * _mode(generator, shape)


def _calms(generator, shape):
    return _mode(generator, shape, np.exp(0.7 * np.sin(np.arange(shape[0])[:, None] / generator.uniform(10, 100))))


KINDS = {
    "a mode": _mode,
    "smoothed": lambda g, shape: signal.lfilter(np.hanning(g.integers(5, 60)) / 10, 1, _mode(g, shape), axis=0),
    "a tide": _tide,
    "a trend": lambda g, shape: _mode(g, shape) + np.linspace(0, g.uniform(0, 100), shape[0])[:, None],
    "a large start": lambda g, shape: _mode(g, shape) + 300 * np.exp(-np.arange(shape[0])[:, None] / g.uniform(2, 50)),
    "calms and storms": _calms,
    "skewed": lambda g, shape: np.exp(0.5 * _mode(g, shape)),
    "heavy tails": lambda g, shape: _mode(g, shape, np.sqrt(5 / g.chisquare(5, shape))),
}
ROUNDINGS = {
    "none": lambda values, step: values,
    "single precision": lambda values, step: (values + 280).astype(np.float32).astype(float),
    "rounded": lambda values, step: np.round(values / step) * step,
    "finer later": lambda v, step: np.vstack([np.round(v[: len(v) // 3] / step) * step, v[len(v) // 3 :].round(4)]),
    "root of rounded": lambda values, step: np.sqrt(np.round((values - values.min()) / step) + 1),
}


def clean_record(generator, number):
    """Shaped (time, series), with the names of its kind and its rounding. Some have gaps."""
    kind, rounding = list(KINDS)[number % len(KINDS)], list(ROUNDINGS)[number % len(ROUNDINGS)]
    shape = int(10 ** generator.uniform(1.5, 4)), generator.choice([1, 1, 3, 20])
    values = ROUNDINGS[rounding](KINDS[kind](generator, shape), 10 ** generator.uniform(-3, 0))
    values[generator.random(shape) < generator.choice([0, 0, 0.1])] = np.nan
    return values, kind, rounding
