"""The solution as u = z + v. The modes of z are exact paths of the linear equation, and v′ = −μv + F(z + v), v(0) = 0.

v takes Cox and Matthews's exponential steps of second order. With the step δ and a = μδ,

    ṽ = e^(−a)·v + F(zⱼ + v)·δ(1 − e^(−a))/a,    v ← ṽ + [F(zⱼ₊₁ + ṽ) − F(zⱼ + v)]·δ(e^(−a) − 1 + a)/a².
"""

from itertools import pairwise

import numpy as np
from scipy import special

from fsplse.fou.covariance import mean_energy, stationary_variance
from fsplse.keys.per_mode import PerMode
from fsplse.model.domains.box import Box
from fsplse.model.process import Field, Process
from fsplse.numerics import Array
from fsplse.sampling.nonlinear.term import Term

_LARGEST = 1e30  # A solution beyond it has blown up.
_UNFORCED = 1e-100  # the noise level of a mode that has none, which must still be divided by
_STATIONARY = 1e6  # μT


def box_of(field: Field) -> Box:
    """The one that it lives on."""
    assert field.medium
    return Box(field.medium.lengths, field.medium.boundary)


def _process(field: Field, modes: Array, eigenvalues: Array) -> Process:
    assert field.medium and field.start
    waves = np.sqrt(eigenvalues)[:, None]
    sigma = np.maximum(field.sigma.at(modes) * field.medium.levels(waves), _UNFORCED)
    return Process(field.medium.rates(waves), sigma, field.start.at(modes), field.hurst, field.horizon)


def linear_process(field: Field, modes: int) -> Process:
    """The first modes of z."""
    return _process(field, np.arange(modes), box_of(field).eigenvalues(modes))


def _falling_power(field: Field) -> float:
    """The power of k by which the modes' variances fall."""
    assert field.medium
    axes = len(field.medium.lengths)
    return (field.medium.smoothness(field.hurst, averaged=False) + axes / 2) * 2 / axes - 2 * field.sigma.power


def has_limit(field: Field) -> bool:
    """Whether the solution settles as modes are added. A product needs the field to be a function."""
    assert field.nonlinearity
    return field.nonlinearity.is_affine or field.sigma.values is not None or _falling_power(field) > 1 + 1e-9


def _variances(process: Process) -> Array:
    tau, hurst = process.tau, process.hurst
    fast = stationary_variance(hurst) * np.maximum(tau, 1) ** (-2 * hurst)
    return process.unit**2 * np.where(tau > _STATIONARY, fast, mean_energy(np.minimum(tau, _STATIONARY), hurst))


def left_out_variance(field: Field, modes: int) -> float:
    """The mean over time and the box of what the later modes add to z²; 0 if that has no limit."""
    assert field.medium and field.nonlinearity
    if field.nonlinearity.is_affine or not has_limit(field):
        return 0.0
    box, listed = box_of(field), max(16 * modes, 4096, len(field.sigma.values or ()))
    total = _variances(linear_process(field, listed))[modes:].sum()
    if field.sigma.values is None:  # Beyond those, the eigenvalues follow Weyl's law.
        k = (listed + 0.5) * np.geomspace(1, 1e12, 400)
        eigenvalues = box.eigenvalues(listed)[-1] * (k / listed) ** (2 / len(box.lengths))
        density = k * _variances(_process(field._replace(start=PerMode()), k - 1, eigenvalues))
        total += np.trapezoid(density, np.log(k)) + density[-1] / (_falling_power(field) - 1)
    return float(total / np.prod(box.lengths))


class Solver:
    """With so many modes and steps."""

    def __init__(self, field: Field, modes: int, steps: int) -> None:
        assert field.nonlinearity
        self._modes, self._step = modes, field.horizon / steps
        self._term = Term(field.nonlinearity, box_of(field), modes, left_out_variance(field, modes))
        a = linear_process(field, modes).rates * self._step
        second = np.where(a < 1e-5, 0.5 - a / 6, (1 - special.exprel(-a)) / np.maximum(a, 1e-5))
        self._weights = np.exp(-a), self._step * special.exprel(-a), self._step * second

    def solve(self, z: Array) -> Array:
        """Turn z, shaped (time, run, mode), into u. Any further modes stay as they are. Returns which runs blew up."""
        paths, (decay, first, second) = z[..., : self._modes], self._weights
        v = np.zeros(paths.shape[1:])
        with np.errstate(over="ignore", invalid="ignore"):
            for now, following in pairwise(paths):
                before = self._term(now)
                v *= decay
                v += first * before
                change = self._term(following + v)
                change -= before
                change *= second
                v += change
                following += v
            # A run that blows up in the last few steps is still finite, but grows faster than a step can follow.
            return ~((np.abs(paths[-1]).max(axis=1) < _LARGEST) & (self._term.growth(paths[-1]) * self._step < 2))
