"""The law of B given the pair at a few times. Time is in any unit, in which the mode has the rate μ.

The state is V = (q, p/γ) less its mean, so that nothing is singular at H = ½: dV = FV dt + (dW, 0), with
F = [[−μ, γ²/t], [1/t, 0]]. Within a piece of time, paths weighted by exp(θ∫q²) have the total weight e^w, and end in a
normal law with the mean a and the covariance P. With u = a₁ + the mean of q, and P₁ the first column of P,

    P′ = FP + PFᵀ + diag(1, 0) + 2θP₁P₁ᵀ,    a′ = Fa + 2θP₁u,    w′ = θ(P₁₁ + u²).

So log E[exp(θ∫q²) | both ends] is w + log N(V; a, P), less its value at θ = 0. That is a quadratic form in y₀ and in
the normals that draw the ends, and a Cauchy integral in θ gives the same forms for its first three cumulants.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from fsplse.fou.transformed.bessel import mean_pair, start_gain
from fsplse.numerics import Array

_EARLIEST = 1e-6  # Before this time the drift has done next to nothing.
_STEP = 0.08  # in v, where t = log(1 + e^v): logarithmic at first, and then even
_CIRCLE = np.append(0, np.exp(2j * np.pi * (np.arange(10) + 0.5) / 10))
_ORDERS = np.arange(1, 4)


class PieceForms(NamedTuple):
    """Of z = (y₀, the normals). They are M less μ times the centred rest of B, and that B's three cumulants."""

    matrices: Array  # shaped (rate, 4, z, z)
    constants: Array  # shaped (rate, 4)


def _runge_kutta(slope: Callable[[int, Array], Array], state: Array, steps: int) -> Array:
    """`slope(i, state)` is the change over one step, at half step i."""
    for i in range(0, 2 * steps, 2):
        first = slope(i, state)
        second = slope(i + 1, state + first / 2)
        third = slope(i + 1, state + second / 2)
        state = state + (first + 2 * (second + third) + slope(i + 2, state + third)) / 6
    return state


def _weighted(rate: Array, edges: Array, theta: Array, hurst: float) -> tuple[Array, Array, Array, Array]:
    """P, a and w's matrix and constant, each after the axes (piece, rate, θ). They act on (V at the start, y₀)."""
    ends = edges + np.log(-np.expm1(-edges))
    steps = int(np.ceil(np.diff(ends, axis=0).max() / _STEP))
    v = np.linspace(ends[:-1], ends[1:], 2 * steps + 1)[..., None]
    t, dt = np.logaddexp(0, v), special.expit(v) * (v[2] - v[0])
    means, squared, rate = mean_pair(rate[:, None], t, hurst)[0], (hurst - 0.5) ** 2, rate[:, None]

    def slope(i: int, state: Array) -> Array:
        qq, qr, rr, q, r = *state[:3], state[3:6], state[6:9]
        u, inverse, change = q.copy(), 1 / t[i], np.empty_like(state)
        u[2] += means[i]
        change[0] = 1 + 2 * (squared * inverse * qr + (theta * qq - rate) * qq)
        change[1] = (qq + squared * rr) * inverse + (2 * theta * qq - rate) * qr
        change[2] = 2 * qr * (inverse + theta * qr)
        change[3:6] = squared * inverse * r - rate * q + 2 * theta * qq * u
        change[6:9] = inverse * q + 2 * theta * qr * u
        change[9:18] = (theta * u[:, None] * u).reshape(9, *qq.shape)
        change[18] = theta * qq
        return change * dt[i]

    start = np.zeros((19, *theta.shape), complex)
    start[[3, 7]] = 1
    end = np.moveaxis(_runge_kutta(slope, start, steps), 0, -1)
    shaped = (end[..., rows].reshape(*theta.shape, -1, size) for rows, size in (([0, 1, 1, 2], 2), (slice(3, 9), 3)))
    return *shaped, end[..., 9:18].reshape(*theta.shape, 3, 3), end[..., 18]  # type: ignore[return-value]


def conditional_forms(rate: Array, horizon: Array, count: int, hurst: float) -> PieceForms:
    """With the state drawn at the ends of `count` equal pieces, and its growing part at the earliest time."""
    gamma, size = hurst - 0.5, 2 + 2 * count
    edges = np.maximum(np.linspace(0, horizon, count + 1), _EARLIEST)
    # In the first piece the variance can reach t·log(t/_EARLIEST), which brings the weights' singularity closer.
    radius = 0.05 * (rate**2 + (count / horizon) ** 2) / np.minimum(1 / (1 - 4 * gamma**2), 8)
    theta = np.broadcast_to(radius[:, None] * _CIRCLE, (count, len(rate), len(_CIRCLE)))
    state, unit = np.zeros((len(rate), 3, size)), np.eye(size)  # (V, y₀) as linear in z
    # Of the early noise, only the part that then grows as t^|γ| is ever seen, and only near H = 0 or 1.
    state[:, 2, 0], state[:, :2, 1] = 1, np.sqrt(_EARLIEST / (4 - 8 * abs(gamma))) / np.array([1, max(abs(gamma), 0.1)])
    matrices, constants = np.zeros((len(rate), len(_CIRCLE), size, size), complex), 0 * theta[0]
    for piece, (covariance, mean, matrix, constant) in enumerate(
        zip(*_weighted(rate, edges, theta, hurst), strict=True)
    ):
        innovation = np.linalg.cholesky(covariance[:, 0].real) @ unit[2 + 2 * piece : 4 + 2 * piece]
        miss = innovation[:, None] - (mean - mean[:, :1]) @ state[:, None]
        matrices += state.mT[:, None] @ matrix @ state[:, None] - miss.mT @ np.linalg.solve(covariance, miss) / 2
        constants = constants + constant - np.log(np.linalg.det(covariance)) / 2
        state[:, :2] = mean[:, 0].real @ state + innovation
    cauchy = special.factorial(_ORDERS)[:, None] / theta[0, :, None, 1:] ** _ORDERS[:, None] / (len(_CIRCLE) - 1)
    matrices = np.einsum("rot,rtij->roij", cauchy, matrices[:, 1:] - matrices[:, :1]).real
    constants = np.einsum("rot,rt->ro", cauchy, constants[:, 1:] - constants[:, :1]).real
    matrices[:, 0, 0, 0] += start_gain(hurst) ** 2 * _EARLIEST ** (1 - 2 * gamma) / (1 - 2 * gamma)

    means = mean_pair(rate, horizon, hurst)
    q, p = (state[:, i] * factor + means[i][:, None] * unit[0] for i, factor in enumerate((1, gamma)))
    score = (q[:, :, None] * q[:, None] - p[:, :, None] * p[:, None]) / 2 + rate[:, None, None] * matrices[:, 0]
    score[:, 0, 0] = 0  # With this and the constant below, M has mean 0 exactly.
    return PieceForms(
        np.concatenate([score[:, None], matrices], axis=1), np.column_stack([-np.trace(score, 0, 1, 2), constants])
    )
