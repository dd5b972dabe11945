"""The `peaks` of the plain objective L, for many runs at once.

The search starts once on each side of H = ½, from the best point of a coarse lattice: the first drift parameter at the
powers of 4, and three values of H. A few modes can also have a narrow peak near H = 0, so they get a third start there.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from fsplse.estimators.likelihood.peaks import APART, chosen, climbs, ranking
from fsplse.estimators.likelihood.plain.objective import Evaluation, PlainObjective
from fsplse.estimators.likelihood.plain.surface import PlainSurface
from fsplse.model.parameters import HURST
from fsplse.numerics import Array
from fsplse.numerics.descent import descend, moved, newton_step
from fsplse.numerics.matrices import floored_inverse
from fsplse.numerics.sums import dot

RIVAL = 1.92  # the rise in L that a 95% interval allows
_HURST_STARTS = ((0.1, 0.25, 0.4), (0.6, 0.75, 0.9))
_ROUGHEST_STARTS, _FEW_MODES = (0.03, 0.06), 4
_CORRECTIONS = 2  # A third step would move an estimate by far less than its error.
_FINELY = 5e-8  # a fall in L, which leaves 0.0003 standard errors


class Optimum(NamedTuple):
    """Each array has the runs on its first axis."""

    parameters: Array
    evaluation: Evaluation
    converged: Array
    rival_gap: Array  # to a peak at another H that is about as high, or 0
    others: Array  # the parameters of the other peaks, shaped (run, peak, parameter)
    rises: Array  # in L, up to each of those; infinite for one that is only the same peak again

    def take(self, runs: Array) -> "Optimum":
        """Some runs."""
        parameters, evaluation, *rest = self
        return Optimum(
            parameters[runs], Evaluation(*(each[runs] for each in evaluation)), *(each[runs] for each in rest)
        )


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
        drifts_by_name = dict(zip(objective.known.drift_names, (drift, np.zeros_like(drift)), strict=False))
        return objective.stacked(drifts_by_name | {HURST.name: hurst}, len(drift))


def minimise(objective: PlainObjective, lattice: TrialPoints, judge: PlainObjective | None = None) -> Optimum:
    """The best of the peaks that are reached from the lattice.

    Between two that are about as high, another likelihood of the same runs may `judge`.
    """
    known, surface, runs = objective.known, PlainSurface(objective), np.arange(len(objective.observed.constant))
    kinds: list[tuple[float, ...]] = [(known.hurst,)] if known.hurst else list(_HURST_STARTS)
    kinds += [_ROUGHEST_STARTS] * bool(not known.hurst and known.drift_names and len(known.alpha) <= _FEW_MODES)
    searches = climbs(
        surface, [surface.at(surface.point(lattice.best(objective, each)), runs) for each in kinds], _FINELY
    )
    found = [search.state for search in searches]
    order, is_new = ranking(surface.coordinates, found)
    rival_gap = np.zeros((len(runs), len(objective.names)))
    for rank in range(len(order) - 1, 0, -1):
        best, other = chosen(found, order[0]), chosen(found, order[rank])
        gap = surface.parameters(other.point) - surface.parameters(best.point)
        tied = runs[is_new[rank] & (np.abs(objective.hurst(gap)) > APART) & (np.abs(other.value - best.value) < RIVAL)]
        rival_gap[tied] = gap[tied]
        if judge and len(tied):
            own, others_own = (_judged(PlainSurface(judge), each.point[tied], tied) for each in (best, other))
            swapped = tied[others_own < own - 1e-3]
            order[0, swapped], order[rank, swapped] = order[rank, swapped], order[0, swapped]
    ranked, converged = [chosen(found, numbers) for numbers in order], np.array([each.converged for each in searches])
    parameters = np.stack([surface.parameters(each.point) for each in ranked], axis=1)
    rises = np.where(is_new, [each.value - ranked[0].value for each in ranked], np.inf).T
    evaluation = objective.evaluate(parameters[:, 0], runs)
    return Optimum(parameters[:, 0], evaluation, converged[order[0], runs], rival_gap, parameters[:, 1:], rises[:, 1:])


def _judged(surface: PlainSurface, points: Array, runs: Array) -> Array:
    return descend(surface, surface.at(points, runs), runs, _FINELY).state.value


def corrected(objective: PlainObjective, optimum: Optimum, start: Array) -> tuple[Optimum, Array]:
    """The optimum less the edges' bias, and the score's excess covariance (see `edges`). `start` is x(0)."""
    surface, parameters, evaluation = PlainSurface(objective), optimum.parameters, optimum.evaluation
    if not len(objective.operators):
        return optimum, np.zeros_like(evaluation.information)
    variances = np.diagonal(floored_inverse(evaluation.information), axis1=1, axis2=2)
    drift, variance = (objective.named(each)[objective.known.drift_names[0]] for each in (parameters, variances))
    # Where the data hardly bound the drift, the correction has nothing to hold on to.
    trusted, points = (drift > 0) & (variance < 4 * (drift + objective.unit) ** 2), surface.point(parameters)
    for _ in range(_CORRECTIONS):
        edges = objective.edge_terms(parameters, evaluation.scales, start)
        local = surface.local(
            points, evaluation.objective, evaluation.gradient - edges.gradient_mean, evaluation.information
        )
        points = moved(surface, points, newton_step(surface, local, np.broadcast_to(~trusted[:, None], points.shape)))
        parameters = surface.parameters(points)
        evaluation = objective.evaluate(parameters, np.arange(len(parameters)))
    return optimum._replace(parameters=parameters, evaluation=evaluation), edges.excess_covariance


def drift_ceiling(objective: PlainObjective, optimum: Optimum, std_error: Array, confidence: float) -> Array:
    """How far up the first drift parameter stays plausible, where that is far past its Wald interval; otherwise 0.

    The curvature at the optimum misleads where L levels off, as it does once the values are white noise. So the
    parameter is doubled for as long as L stays within the interval's allowance. If it always does, the result
    is infinite.
    """
    z, parameters = special.ndtri((1 + confidence) / 2), optimum.parameters.copy()
    name, ceiling, rows = objective.known.drift_names[0], np.zeros(len(parameters)), np.arange(len(parameters))
    drift, coordinate = objective.named(parameters)[name], PlainSurface(objective).coordinates.each[name]
    drift += np.clip(z * std_error, 1e-3 * objective.unit, drift + 10 * objective.unit)
    while len(rows):
        white = coordinate.of(drift[rows]) > coordinate.upper
        ceiling[rows[white]], rows = np.inf, rows[~white]
        drift[rows] *= 2
        if len(rows):
            rows = rows[objective.value(parameters[rows], rows) - optimum.evaluation.objective[rows] < z * z / 2]
            ceiling[rows] = 2 * drift[rows]
    return ceiling
