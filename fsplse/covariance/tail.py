"""The infinitely many modes beyond a cutoff, in a sum Σₖ g(k)·EₖEₖᴴ such as a covariance.

There g, averaged over directions, is a smooth function of κ, and least squares gives g ≈ Σⱼ cⱼ e^(−sⱼκ). A `Basis`
gives each exponential's sum over the modes, and the cⱼ are linear in g at a fixed set of wave vectors.

The fit reaches far below the sites' distances. At points, what is left beyond it adds only to each site's own variance,
by ∫(g − fit) dk/(2π)^d. One more exponential, a very narrow one, carries that.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from fsplse.numerics import Array

_RATIO = 0.3  # between the logs of successive sⱼ. It fits a power of κ to 10⁻⁷ of the variance, and 0.6 to 2·10⁻⁴.
_WIDEST, _NARROWEST = 12.0, 0.05  # sκ at the two ends of the fit. A widest of 6 would leave 2·10⁻³.
_NODE_RATIO, _LAST_RATIO = 0.2, 0.7  # between the logs of the κ at which g is read, within the fit and far beyond it
# More nodes, and where among them the ratio grows. They take the integral to 10⁻⁸, even where ε is only 0.05.
_BEYOND, _SPREADING = 85, 26


class Tail(NamedTuple):
    cutoff: float
    waves: Array  # where g is read, shaped (node, axis)
    times: Array  # s
    mixing: Array  # c = mixing·g
    last: Array  # the numbers of the nodes that end the integral


def stretch(smoothness: float) -> float:
    """What multiplies g at the last nodes, so that they stand for all that is beyond. There g·κ^(d/2) ∝ κ^(−ε)."""
    return -1 / np.expm1(-max(smoothness, 1e-4) * _LAST_RATIO)


def tail_of(cutoff: float, finest: float, ways: Array, shares: Array, points: bool, whole: bool) -> Tail:
    """For the modes with |k| ≥ cutoff, fitted up to |k| = `finest`. At `points`, the `whole` adds the rest.

    g is averaged over the unit vectors `ways`, with the weights `shares`.
    """
    fitted, dimension = int(np.log(max(finest / cutoff, 10)) * 2 / _NODE_RATIO) + 6, ways.shape[1]
    kappa, times, mixing = _unit_tail(fitted, dimension, points, whole)
    waves = (cutoff * np.sqrt(kappa)[:, None, None] * ways).reshape(-1, dimension)
    last = np.flatnonzero(np.repeat((points and whole) & (kappa == kappa[-1]), len(ways)))
    return Tail(cutoff, waves, times / cutoff**2, np.kron(mixing, shares), last)


@lru_cache(maxsize=64)
def _unit_tail(fitted: int, dimension: int, points: bool, whole: bool) -> tuple[Array, Array, Array]:
    # The nodes crowd towards the cutoff, where the fit would otherwise swing between them.
    within = np.minimum(0.1 * np.arange(fitted), 1) * _NODE_RATIO
    # Beyond the fit they spread out by a smooth map, whose slope is each one's weight in the integral.
    t, gain = np.arange(1, _BEYOND * points + 1), _LAST_RATIO - _NODE_RATIO
    rise = special.ndtr((t - _SPREADING) / 4)
    beyond = _NODE_RATIO * t + gain * (
        (t - _SPREADING) * rise + 4 * np.exp(-(((t - _SPREADING) / 4) ** 2) / 2) / np.sqrt(2 * np.pi)
    )
    kappa = np.exp(np.append(np.cumsum(within), within.sum() + beyond))
    times = _WIDEST * np.exp(-np.arange(0, np.log(_WIDEST * kappa[fitted - 1] / _NARROWEST), _RATIO))
    # The weights make the error relative to a g that falls as the roughest fields' do.
    exponentials, weight = np.exp(-kappa[:, None] * times), kappa[:fitted] ** (0.75 if points else 0.5)
    weighted = weight[:, None] * exponentials[:fitted]
    norms, mixing = np.linalg.norm(weighted, axis=0), np.zeros((len(times), len(kappa)))
    # The exponentials are nearly dependent, and the cut keeps rounding in g from growing in the cⱼ.
    mixing[:, :fitted] = np.linalg.pinv(weighted / norms, 1e-10) / norms[:, None] * weight
    if not points:
        return kappa, times, mixing
    narrow = 1e-8 * times[-1]
    # ∫dk/(2π)^d as a sum over the nodes, divided by the narrow exponential's own integral, (4πs)^(−d/2).
    measure = (
        np.append(np.gradient(np.cumsum(within)), _NODE_RATIO + gain * rise)
        * (narrow * kappa) ** (dimension / 2)
        / special.gamma(dimension / 2)
    )
    kept = slice(None if whole else fitted)  # Even then, what the fit adds beyond its nodes must be taken back.
    return (
        kappa[kept],
        np.append(times, narrow),
        np.vstack([mixing, measure - measure @ exponentials @ mixing])[:, kept],
    )
