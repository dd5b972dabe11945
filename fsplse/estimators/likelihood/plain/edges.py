"""What the Whittle likelihood gets wrong by joining a record's end to its beginning.

It whitens the innovations w with a circulant matrix W, in place of the inverse of their covariance matrix C. With
∂w/∂(μh) = Mw + x(0)e, where e[j] = φʲ,

    the score in μh has the mean tr(WMC),    and the start's part of its variance is eᵀWCWe/eᵀWe times the nominal one.

That mean is the same in every mode, so its effect does not average out over modes. Both depend on the first steps
alone, and are worked out exactly on a record of at most 256 steps.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from fsplse.estimators.likelihood.plain.periodogram import bands
from fsplse.fou.innovations import innovation_autocovariance
from fsplse.numerics import Array
from fsplse.numerics.interpolation import PanelTable

_STEPS = 256  # The cost grows as its cube.
_LOGITS = np.linspace(-5, 5, 31)  # The effects grow quickly towards both ends of H's range.
_HURSTS = special.expit(_LOGITS)
_LONG = 40.0  # From this μT on, the two ends of a finely sampled record do not interact.


class EdgeEffects(NamedTuple):
    score_mean: Array
    inflation: Array  # of the variance that the start adds


@lru_cache(maxsize=8)
def _table(steps: int, centred: bool) -> PanelTable:
    from scipy.linalg import circulant, toeplitz

    grouping, lags = bands(steps, centred), np.arange(steps)

    def effects(decay: float, hurst: float) -> tuple[float, float]:
        weights = grouping.spread_out(1 / grouping.expected(np.array([[decay]]), np.array([hurst]))[0, 0])
        whitening = circulant(np.fft.irfft(weights, steps))
        covariance = toeplitz(innovation_autocovariance(np.array([decay]), hurst, steps - 1)[0])
        start = np.exp(-decay * lags)
        memory = toeplitz(np.append(0, start[1:]), 0 * start)  # ∂innovations/∂(μh), as a filter of the innovations
        direction = whitening @ start
        bias = (whitening * (memory @ covariance)).sum() * (decay + 1 / steps)
        return bias, direction @ covariance @ direction / (direction @ start)

    def build(u: Array, columns: Array) -> Array:
        return np.array([[effects(np.expm1(x) / steps, _HURSTS[c]) for c in columns] for x in u]).swapaxes(1, 2)

    return PanelTable(build, 1.0, 4, len(_HURSTS))


def edge_effects(decay: Array, hurst: Array, steps: int, centred: bool) -> EdgeEffects:
    """For μh shaped (run, mode) and H shaped (run,), on a record of `steps` steps."""
    short = min(steps, _STEPS)
    tau = np.maximum(np.minimum(decay * steps, _LONG), np.minimum(decay, 50) * short)
    place = (special.logit(hurst[:, None]).clip(-5, 5) - _LOGITS[0]) / (_LOGITS[1] - _LOGITS[0])
    first = np.clip(place.astype(int), 0, len(_HURSTS) - 2)
    below, above = (_table(short, centred)(np.log1p(tau), first + i) for i in (0, 1))
    bias, inflation = below + (above - below) * (place - first)
    return EdgeEffects(bias / (decay + 1 / steps), inflation)
