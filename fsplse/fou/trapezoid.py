"""Moments of g = y(1)²/2 + τS at unit horizon, when the energy S is the trapezoid rule on equal steps.

With W the diagonal matrix of g's weights on the squared values, m their means and C their covariance matrix,

    E g = tr WC + mᵀWm,    Var g = 2 tr (WC)² + 4 mᵀWCWm,    m = y(0)e^(−τt).

C is a Toeplitz matrix less one of rank 2, so both cost one FFT.
"""

from typing import NamedTuple

import numpy as np

from fsplse.fou.covariance import end_variance, mean_energy, variance_slope
from fsplse.fou.stationary import autocovariance, stationary_variance
from fsplse.numerics import Array
from fsplse.numerics.quadrature import gauss_legendre

_SUMMED = 128  # Past this many steps the variance is smooth enough for the Euler–Maclaurin formula.


def mean_trapezoid_energy(tau: Array, hurst: float, steps: int) -> Array:
    """E S from a zero start, for τ > 0."""
    head = min(steps, _SUMMED)
    times = np.arange(1, head + 1) / steps
    variance = end_variance(tau[:, None] * times, hurst) * times ** (2 * hurst)
    total = (variance.sum(axis=1) - variance[:, -1] / 2) / steps
    if steps > head:
        joint = times[-1]
        total += mean_energy(tau, hurst) - mean_energy(tau * joint, hurst) * joint ** (2 * hurst + 1)
        bend = variance_slope(tau, hurst) - variance_slope(tau * joint, hurst)
        total += bend * tau ** (1 - 2 * hurst) / (12 * steps**2)
    return total


class StartTerms(NamedTuple):
    compensator: Array  # E g, without the first value's part of S
    compensator_slope: Array
    sensitivity: Array  # E dg/dτ


def start_terms(tau: Array, steps: int) -> StartTerms:
    """What each unit of y(0)² adds."""
    a, settled = np.maximum(tau / steps, 1e-100), -np.expm1(-2 * np.maximum(tau, 1e-100 * steps)) / 2
    gap = -np.expm1(-2 * a)
    coth, damped = (2 - gap) / gap, 4 * a * np.exp(-2 * a) / gap / gap  # the second is a/sinh²a
    excess = np.where(a < 1e-2, a * a * (1 / 3 - a * a * (1 / 45 - a * a * 2 / 945)), a * coth - 1)
    excess_slope = np.where(a < 1e-2, a * (2 / 3 - a * a * 4 / 45), coth - damped)
    edge = np.exp(-2 * tau) * excess
    value, slope = (1 - a) / 2 + settled * excess, edge + (settled * excess_slope - 0.5) / steps
    if (fast := a >= 1).any():  # Those forms cancel here, and the geometric sums do not.
        a_fast, last = a[fast], np.exp(-2 * tau[fast])
        ratio = np.exp(-2 * a_fast)
        inner = (ratio - last) / (1 - ratio)  # Σ ratioʲ over the inner times j
        moment = (ratio - last * (steps - (steps - 1) * ratio)) / (1 - ratio) ** 2  # Σ j·ratioʲ
        value[fast] = last * (1 + a_fast) / 2 + a_fast * inner
        slope[fast] = (last / 2 + inner - 2 * a_fast * moment) / steps - last * (1 + a_fast)
    return StartTerms(value, slope, settled * damped / steps - edge)


class Variances(NamedTuple):
    from_zero: float
    from_start: float  # e^(2τ/steps) times what each unit of y(0)² adds


def variances(tau: float, hurst: float, steps: int) -> Variances:
    """Of g. The formula cancels below τ = 0.01."""
    a, lag = tau / steps, np.arange(steps + 1)
    r, e = autocovariance(a * lag, hurst), np.exp(-a * lag)
    v = r - stationary_variance(hurst) * e / 2  # The covariance matrix is Toeplitz(r) − e vᵀ − v eᵀ.
    decay = np.append(0, a * e[:-1])
    decay[-1] = (a + 1) / 2 * e[-2]
    size = 2 * steps
    kernel = np.fft.rfft(np.append(r, r[-2:0:-1]))
    r_e, r_decay = np.fft.irfft(kernel * np.fft.rfft([e, decay], size))[:, : steps + 1]
    toeplitz = 2 * ((steps + 1 - lag) * r * r).sum() - (steps + 1) * r[0] ** 2
    trace = toeplitz - 4 * (v @ r_e) + 2 * (e @ v) ** 2 + 2 * (e @ e) * (v @ v)
    last, extra = r[::-1] - e * v[-1] - v * e[-1], (1 - a) / 2
    free = 2 * (a * a * trace + 2 * a * extra * (last @ last) + (extra * last[-1]) ** 2)
    started = 4 * (decay @ r_decay - 2 * (decay @ e) * (decay @ v))
    return Variances(free / tau ** (4 * hurst), started / tau ** (2 * hurst))


def excess_variance(tau: float, hurst: float, steps: int) -> float:
    """Var g less its value under continuous observation, with a relative error of order 1/steps."""
    a, reach = tau / steps, 256
    sampled = autocovariance(a * np.arange(reach + 1), hurst) ** 2
    edges = np.append(0, a * reach / 2.0 ** np.arange(int(np.log2(max(a, 1))) + 40, -1, -1))
    nodes, weights = gauss_legendre(7)
    width = np.diff(edges)[:, None]
    integral = (width * weights * autocovariance(edges[:-1, None] + width * nodes, hurst) ** 2).sum()
    return max(4 * tau * (np.trapezoid(sampled, dx=a) - integral), 0) / tau ** (4 * hurst)
