"""The minimum of the Whittle objective L, by Fisher scoring: θ ← θ − information⁻¹·∂L/∂θ.

A slow and rough process can mimic a fast and smooth one, so the search starts once on each side of H = ½, from the
best point of a coarse lattice: the first drift parameter at the powers of 4, and three values of H. A few modes can
also have a narrow peak near H = 0, so they get a third start there.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from fsplse.estimators.likelihood.plain.objective import Evaluation, PlainObjective
from fsplse.estimators.rates import doubling_change, moved_drift
from fsplse.fou import HURST_RANGE
from fsplse.numerics import Array
from fsplse.numerics.matrices import floored_inverse
from fsplse.numerics.newton import Search, bounded_step, damped_newton
from fsplse.numerics.sums import dot

RIVAL = 1.92  # the rise in L that a 95% interval allows
_WHITE, _FASTEST = 1e4, 1e20  # μh
_HURST_STARTS = ((0.1, 0.25, 0.4), (0.6, 0.75, 0.9))
_ROUGHEST_STARTS, _FEW_MODES = (0.03, 0.06), 4
_LONGEST_HURST_STEP = 0.15
_APART = 0.05  # in H, for two optima to count as different
_MAY_MATTER = 8.0  # a rise in L
_CORRECTIONS = 2
_NEGLIGIBLE = 1e-7  # a fall in L


class Optimum(NamedTuple):
    """One entry for each run."""

    parameters: Array
    evaluation: Evaluation
    converged: Array
    rival_gap: Array  # from one optimum to another that is about as likely, or 0
    other: Array  # the parameters of another optimum that may matter; NaN if there is none

    def take(self, runs: Array) -> "Optimum":
        """Some runs."""
        evaluation = Evaluation(*(each[runs] for each in self.evaluation))
        return Optimum(self.parameters[runs], evaluation, self.converged[runs], self.rival_gap[runs], self.other[runs])


class TrialPoints:
    """Each mode's part of L at the trial points, computed once for every number of modes."""

    def __init__(self, whole: PlainObjective) -> None:
        self._whole = whole
        self._sums: dict[tuple[float, float], tuple[Array, Array]] = {}

    def _sums_at(self, drift: float, hurst: float) -> tuple[Array, Array]:
        if (drift, hurst) not in self._sums:
            whole, weights = self._whole, self._whole.bands.weights
            decay = (drift * whole.known.alpha + whole.known.beta)[None] * whole.step
            expected = whole.expected(whole.observed, decay, np.array([hurst]))
            self._sums[drift, hurst] = dot(np.log(expected), weights), whole.observed.total(decay, weights / expected)
        return self._sums[drift, hurst]

    def best(self, objective: PlainObjective, hursts: tuple[float, ...]) -> Array:
        """Each run's best trial point for `objective`, which has some of the first modes."""
        alpha, drifts = objective.known.alpha, np.zeros(1)
        if len(objective.operators):
            lowest, highest = 0.3 * objective.unit, 10 / (objective.step * alpha[alpha > 0].min())
            drifts = 4.0 ** np.arange(np.floor(np.log2(lowest) / 2), np.ceil(np.log2(highest) / 2) + 1)
        points, values = [(drift, hurst) for drift in drifts.tolist() for hurst in hursts], []
        for trial_drift, trial_hurst in points:
            log_expected, ratios = (sums[:, : len(alpha)] for sums in self._sums_at(trial_drift, trial_hurst))
            value, _scales = objective.profile(log_expected, ratios, np.array([trial_hurst]))
            values.append(value)
        drift, hurst = np.array(points)[np.argmin(values, axis=0)].T
        columns = [drift, np.zeros_like(drift)][: len(objective.operators)] + [hurst] * (objective.known.hurst is None)
        return np.array(columns).reshape(len(columns), len(drift)).T


def fastest_decay(objective: PlainObjective) -> float:
    """The μh at which the search for a faster drift stops. With H and σ known, even white noise tells the rate."""
    return _FASTEST if objective.known.noise_is_known else _WHITE


def is_too_fast(objective: PlainObjective, points: Array) -> Array:
    """Whether every mode that the drift moves is past `fastest_decay`."""
    slowest = np.where(objective.known.alpha > 0, objective.rates(points), np.inf).min(axis=1)
    return slowest * objective.step > fastest_decay(objective)


class Scoring:
    """A `NewtonProblem`. A move is kept if L falls."""

    def __init__(self, objective: PlainObjective) -> None:
        self._objective, self._drifts = objective, len(objective.operators)

    def evaluate(self, points: Array, rows: Array) -> Evaluation:
        return self._objective.evaluate(points, rows)

    def step(self, points: Array, state: Evaluation) -> tuple[Array, Array]:
        objective, (roughest, smoothest) = self._objective, HURST_RANGE
        is_hurst = np.arange(points.shape[1]) == self._drifts
        at_upper = np.where(is_hurst, points >= smoothest, is_too_fast(objective, points)[:, None])
        steps = bounded_step(state.information, state.gradient, points <= is_hurst * roughest, at_upper)
        return steps, ~(-(steps * state.gradient).sum(axis=1) > _NEGLIGIBLE)

    def move(self, points: Array, steps: Array, lengths: Array) -> Array:
        objective, drifts = self._objective, slice(self._drifts)
        too_long = np.abs(steps[:, self._drifts :]).sum(axis=1) / _LONGEST_HURST_STEP
        steps = steps * (lengths / np.maximum(too_long, 1))[:, None]
        moved = np.clip(points + steps, *HURST_RANGE)
        size = doubling_change(objective.operators, objective.rates(points), objective.horizon)
        moved[:, drifts] = moved_drift(points[:, drifts], steps[:, drifts], size)
        return moved

    def judge(self, before: Evaluation, after: Evaluation, lengths: Array) -> tuple[Array, Array]:
        fall = before.objective - after.objective
        lengths = np.where(fall > 0, np.minimum(2 * lengths, 1) * (fall > _NEGLIGIBLE), lengths / 4)
        return fall > 0, lengths * (lengths > 1e-5)


class _SecondScoring(Scoring):
    """It stops within a standard error of an optimum that is known already, and to which it would only lead."""

    def __init__(self, objective: PlainObjective, found: Search[Evaluation]) -> None:
        super().__init__(objective)
        self._found = found

    def evaluate(self, points: Array, rows: Array) -> Evaluation:
        evaluation, found, state = super().evaluate(points, rows), self._found, self._found.state
        gap, rise = points - found.points[rows], evaluation.objective - state.objective[rows]
        is_near = (np.einsum("ri,rij,rj->r", gap, state.information[rows], gap) < 1) & (np.abs(gap[:, -1]) < _APART / 2)
        evaluation.gradient[is_near & (rise > 0) & (rise < 1) & found.converged[rows]] = 0
        return evaluation


def minimise(objective: PlainObjective, lattice: TrialPoints, judge: PlainObjective | None = None) -> Optimum:
    """The better of the optima that are reached from the lattice.

    Between two that are about as likely, another likelihood of the same runs may `judge`.
    """
    starts: tuple[tuple[float, ...], ...] = (
        _HURST_STARTS if objective.known.hurst is None else ((objective.known.hurst,),)
    )
    if objective.known.hurst is None and len(objective.operators) and len(objective.known.alpha) <= _FEW_MODES:
        starts = (*starts, _ROUGHEST_STARTS)
    best = damped_newton(Scoring(objective), lattice.best(objective, starts[0]))
    others = [damped_newton(_SecondScoring(objective, best), lattice.best(objective, hursts)) for hursts in starts[1:]]
    rival_gap, second = np.zeros_like(best.points), np.full_like(best.points, np.nan)
    for other in others:
        gap, rise = other.points - best.points, other.state.objective - best.state.objective
        apart, better = np.abs(gap[:, -1]) > _APART, rise < -1e-4
        tied = np.flatnonzero(apart & (np.abs(rise) < RIVAL))
        rival_gap[better & apart] = 0
        rival_gap[tied] = gap[tied]
        if judge and len(tied):
            scoring = Scoring(judge.of_runs(tied))
            own, others_own = (damped_newton(scoring, each.points[tied]).state.objective for each in (best, other))
            better[tied] = np.where(np.abs(others_own - own) > 1e-3, others_own < own, better[tied])
        matters = apart & (np.abs(rise) < _MAY_MATTER)
        second[matters] = np.where(better[:, None], best.points, other.points)[matters]
        for kept, new in zip(
            (best.points, best.converged, *best.state), (other.points, other.converged, *other.state), strict=True
        ):
            kept[better] = new[better]
    return Optimum(best.points, best.state, best.converged, rival_gap, second)


def corrected(objective: PlainObjective, optimum: Optimum, start: Array) -> tuple[Optimum, Array]:
    """The optimum less the edges' bias, and the score's excess covariance (see `edges`). `start` is x(0)."""
    scoring, parameters, evaluation = Scoring(objective), optimum.parameters, optimum.evaluation
    if not len(objective.operators):
        return optimum, np.zeros_like(evaluation.information)
    drift, drift_variance = parameters[:, 0], floored_inverse(evaluation.information)[:, 0, 0]
    # Where the data hardly bound the drift, the correction has nothing to hold on to.
    trusted = (drift > 0) & (drift_variance < 4 * (drift + objective.unit) ** 2)
    for _ in range(_CORRECTIONS):
        edges = objective.edge_terms(parameters, evaluation.scales, start)
        steps, _small = scoring.step(
            parameters, evaluation._replace(gradient=evaluation.gradient - edges.gradient_mean)
        )
        parameters = scoring.move(parameters, steps * trusted[:, None], np.ones(len(steps)))
        evaluation = objective.evaluate(parameters, np.arange(len(parameters)))
    return optimum._replace(parameters=parameters, evaluation=evaluation), edges.excess_covariance


def drift_ceiling(objective: PlainObjective, optimum: Optimum, std_error: Array, confidence: float) -> Array:
    """How far up the first drift parameter stays plausible, where that is far past its Wald interval; otherwise 0.

    The curvature at the optimum misleads where L levels off, as it does once the values are white noise. So the
    parameter is doubled for as long as L stays within the interval's allowance. If it always does, the result
    is infinite.
    """
    z, parameters = special.ndtri((1 + confidence) / 2), optimum.parameters.copy()
    ceiling, rows = np.zeros(len(parameters)), np.arange(len(parameters))
    parameters[:, 0] += np.clip(z * std_error, 1e-3 * objective.unit, parameters[:, 0] + 10 * objective.unit)
    while len(rows):
        white = is_too_fast(objective, parameters[rows])
        ceiling[rows[white]], rows = np.inf, rows[~white]
        parameters[rows, 0] *= 2
        if len(rows):
            rows = rows[objective.value(parameters[rows], rows) - optimum.evaluation.objective[rows] < z * z / 2]
            ceiling[rows] = 2 * parameters[rows, 0]
    return ceiling
