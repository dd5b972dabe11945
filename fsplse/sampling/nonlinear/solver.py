"""The solution as u = z + v. The modes of z are exact paths of the linear equation, and v′ = −μv + F(z + v), v(0) = 0.

v takes Cox and Matthews's exponential steps of second order. With the step δ and a = μδ,

    ṽ = e^(−a)·v + F(zⱼ + v)·δ(1 − e^(−a))/a,    v ← ṽ + [F(zⱼ₊₁ + ṽ) − F(zⱼ + v)]·δ(e^(−a) − 1 + a)/a².
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import special

from fsplse.fou.covariance import end_variance
from fsplse.keys.per_mode import PerMode
from fsplse.model.domains.box import Box
from fsplse.model.domains.contract import Modes
from fsplse.model.equations.field import FieldEquation
from fsplse.model.process import Field, Process
from fsplse.numerics import Array
from fsplse.sampling.nonlinear.term import NonlinearTerm

_LARGEST = 1e30  # A solution beyond it has blown up.
_UNFORCED = 1e-100  # the noise level of a mode that has none, which must still be divided by
_STATIONARY = 1e6  # μt
_TIMES = 32  # at which s² is computed

BLEW_UP = "the solution blew up before the horizon, or passed 1e30, as this `reaction` lets it"
UNSTABLE = "the solver is too coarse to be stable: it needs more `solver_steps`, or else `solver_modes`"


def box_of(field: Field) -> Box:
    """The one that it lives on."""
    box = field.equation.domain
    assert isinstance(box, Box)
    return box


def _process(field: Field, modes: Modes) -> Process:
    process = field.process(modes)
    return replace(process, sigma=np.maximum(process.sigma, _UNFORCED))


def linear_process(field: Field, modes: int) -> Process:
    """The first modes of z."""
    return _process(field, field.equation.modes(np.arange(modes)))


def mode_variances(process: Process, times: Array) -> Array:
    """Shaped (time, mode)."""
    tau, hurst = np.outer(times, process.rates), process.hurst
    at_unit_time = end_variance(np.minimum(tau, _STATIONARY), hurst) * np.maximum(tau / _STATIONARY, 1) ** (-2 * hurst)
    return process.sigma**2 * times[:, None] ** (2 * hurst) * at_unit_time


def left_out_variance(field: Field, modes: int, times: Array) -> Array:
    """What the later modes add to the mean of z² over the box, at these ascending times; 0 if that has no limit."""
    equation = field.equation
    assert isinstance(equation, FieldEquation) and equation.nonlinearity
    if equation.nonlinearity.is_affine or not field.converges:
        return np.zeros(len(times))
    box, listed = box_of(field), max(4 * modes, 2048, len(field.sigma.values or ()))
    nodes = np.geomspace(times[0], times[-1], _TIMES)
    total = mode_variances(linear_process(field, listed), nodes)[:, modes:].sum(axis=1)
    if field.sigma.values is None:  # Beyond those, the eigenvalues follow Weyl's law.
        k = (listed + 0.5) * np.geomspace(1, 1e12, 400)
        later = equation.along(np.sqrt(box.eigenvalues(listed)[-1]) * (k / listed) ** (1 / equation.dimension))
        density = k * mode_variances(_process(field._replace(start=PerMode()), replace(later, numbers=k - 1)), nodes)
        total += np.trapezoid(density, np.log(k)) + density[:, -1] / (field.variance_decay - 1)
    logarithms = np.log(np.maximum(total / np.prod(box.lengths), 1e-300))
    return np.exp(np.interp(np.log(times), np.log(nodes), logarithms))


class ExponentialSolver:
    """With so many modes and steps."""

    def __init__(self, field: Field, modes: int, steps: int) -> None:
        nonlinearity = field.equation.nonlinearity
        assert nonlinearity
        self._modes, self._step, self._can_blow_up = modes, field.horizon / steps, nonlinearity.can_blow_up
        self._term = NonlinearTerm(nonlinearity, box_of(field), modes)
        self._left_out = left_out_variance(field, modes, (np.arange(steps) + 0.5) * self._step).tolist()
        a = linear_process(field, modes).rates * self._step
        second = np.where(a < 1e-5, 0.5 - a / 6, (1 - special.exprel(-a)) / np.maximum(a, 1e-5))
        self._weights = np.exp(-a), self._step * special.exprel(-a), self._step * second

    def _cause(self, path: Array) -> str:
        """Of a run that went wrong. The equation is to blame only if growth was the first thing to outrun the step."""
        if not self._can_blow_up or abs(self._term.linear) * self._step > 1:
            return UNSTABLE
        least, greatest = self._term.slopes(path)
        first = np.argmax(~(np.maximum(-least, greatest) * self._step < 1))
        return UNSTABLE if -least[first] * self._step >= 1 else BLEW_UP

    def solve(self, z: Array) -> list[str | None]:
        """Turn z, shaped (time, run, mode), into u. Any further modes stay as they are. Returns why each run failed."""
        paths, (decay, first, second) = z[..., : self._modes], self._weights
        v = np.zeros(paths.shape[1:])
        with np.errstate(over="ignore", invalid="ignore"):
            for (now, following), left_out in zip(pairwise(paths), self._left_out, strict=True):
                before = self._term(now, left_out)
                v *= decay
                v += first * before
                change = self._term(following + v, left_out)
                change -= before
                change *= second
                v += change
                following += v
            # A run may have gone wrong and still be finite, but then it changes faster than a step can follow.
            steepest = np.abs(self._term.slopes(paths[-1])).max(axis=0)
            is_sound = (np.abs(paths[-1]).max(axis=1) < _LARGEST) & (steepest * self._step < 2)
            return [None if sound else self._cause(paths[:, run]) for run, sound in enumerate(is_sound)]
