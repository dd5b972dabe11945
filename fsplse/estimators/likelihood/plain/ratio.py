"""Likelihood-ratio intervals for modes: for each parameter, the hull over the peaks of

    {θ : 2·(L(θ) − least L) ≤ z²·inflation}.

The inflation is the sandwich's variance over the inverse information's, which a large start raises, and the interval
moves with the correction of the estimate (see `edges`). One series with an ordinary start needs neither, as its L is
that of `series`.
"""

import numpy as np
from scipy import special

from fsplse.estimators.likelihood.plain.objective import PlainObjective
from fsplse.estimators.likelihood.plain.search import Optimum, TrialPoints, fastest_decay, minimise
from fsplse.estimators.likelihood.plain.series import starts_ordinarily
from fsplse.fou import HURST_RANGE, MIMICKING_HURST
from fsplse.numerics import Array
from fsplse.numerics.descent import Local, descend
from fsplse.numerics.profile import hull


class _PlainSurface:
    """L of each run, in log(1 + drift/floor) for each drift parameter, H, and log σ if one σ is unknown."""

    def __init__(self, objective: PlainObjective) -> None:
        self._objective, known = objective, objective.known
        self.drifts, self.has_sigma = len(objective.operators), known.sigma is None and objective.has_one_scale
        self._size = self.drifts + (known.hurst is None)
        self.floors = np.array([1 / (objective.horizon * operator.max()) for operator in objective.operators])
        least = np.array([operator[operator > 0].min() for operator in objective.operators])
        tops = np.log1p(fastest_decay(objective) / (objective.step * least * self.floors))
        others = [(*HURST_RANGE, 0.15)] * (known.hurst is None)
        others += [(-300.0, 300.0, 3.0 + 0.15 * abs(np.log(objective.step)))] * self.has_sigma
        self.lower, self.upper, self.stride = np.reshape([*((0.0, top, 1.5) for top in tops), *others], (-1, 3)).T

    def point(self, parameters: Array, scales: Array) -> Array:
        log_sigma = np.log(scales[:, :1]) / 2 - self._objective.hurst(parameters)[:, None] * np.log(
            self._objective.step
        )
        drifts = np.log1p(parameters[:, : self.drifts] / self.floors)
        columns = [drifts, parameters[:, self.drifts :], log_sigma[:, : self.has_sigma]]
        return np.clip(np.hstack(columns), self.lower, self.upper)

    def at(self, points: Array, functions: Array) -> Local:
        objective, drifts, size = self._objective, self.drifts, self._size
        parameters, chain = points[:, :size].copy(), np.tile(np.eye(points.shape[1]), (len(points), 1, 1))
        parameters[:, :drifts] = self.floors * np.expm1(points[:, :drifts])
        chain[:, range(drifts), range(drifts)] = parameters[:, :drifts] + self.floors
        if not self.has_sigma:
            value, gradient, information, *_ = objective.evaluate(parameters, functions)
        else:
            scales = np.exp(2 * (points[:, -1:] + objective.hurst(parameters)[:, None] * np.log(objective.step)))
            value, gradient, profiled, best, slopes = objective.evaluate(parameters, functions, scales)
            gradient = np.hstack([gradient, objective.freedom / 2 * (1 - best / scales)])
            slopes = np.hstack([slopes[..., 0], np.ones((len(points), 1))])
            information = objective.freedom / 2 * slopes[:, :, None] * slopes[:, None]
            information[:, :size, :size] += profiled
            chain[:, -1, -1], chain[:, -1, drifts:size] = 2, 2 * np.log(objective.step)
        usable = np.isfinite(value + gradient.sum(axis=1) + information.sum(axis=(1, 2)))
        gradient, information = (gradient[:, :, None] * chain).sum(axis=1), chain.mT @ information @ chain
        gradient[~usable], information[~usable] = 0, np.eye(points.shape[1])
        return Local(points.copy(), np.where(usable, value, np.inf), gradient, information)


@np.errstate(over="ignore", invalid="ignore", divide="ignore")
def ratio_intervals(
    objective: PlainObjective,
    series: PlainObjective | None,
    optimum: Optimum,
    final: Optimum,
    inflation: Array,
    start: Array,
    confidence: float,
) -> Array:
    """Shaped (run, unknown, end), and NaN for a σ that differs by mode.

    `final` is the corrected optimum, `inflation` is shaped (run, parameter), and `start` is x(0).
    """
    surface, known, allowance = _PlainSurface(objective), objective.known, special.ndtri((1 + confidence) / 2) ** 2 / 2
    result, drifts = np.full((len(start), len(known.unknown), 2), np.nan), surface.drifts
    if not len(surface.lower):
        return result
    estimate, scales = surface.point(final.parameters, final.evaluation.scales), optimum.evaluation.scales
    ends, as_series = np.empty((*estimate.shape, 2)), np.zeros(len(start), dtype=bool)
    if series and (as_series := starts_ordinarily(objective, optimum.parameters, scales, start)).any():
        series = series.of_runs(as_series)
        ends[as_series] = _ends(
            series, minimise(series, TrialPoints(series)), np.full(estimate[as_series].shape, allowance)
        )
    if len(rows := np.flatnonzero(~as_series)):
        allowances = allowance * np.pad(
            np.fmax(inflation[rows], 1), ((0, 0), (0, surface.has_sigma)), constant_values=1
        )
        shift = estimate - surface.point(optimum.parameters, scales)
        ends[rows] = _ends(objective.of_runs(rows), optimum.take(rows), allowances) + shift[rows, :, None]
    ends = np.stack([np.minimum(ends[..., 0], estimate), np.maximum(ends[..., 1], estimate)], axis=2)
    result[:, :drifts] = surface.floors[:, None] * np.expm1(np.maximum(ends[:, :drifts], 0))
    if known.hurst is None:
        result[:, drifts] = np.clip(ends[:, drifts], 0, 1)
    if surface.has_sigma:
        result[:, -1] = np.exp(ends[:, -1])
        if drifts:  # A faster drift and a stronger noise give the same variance.
            result[np.isinf(result[:, 0, 1]), -1, 1] = np.inf
    return result


def _ends(objective: PlainObjective, optimum: Optimum, allowances: Array) -> Array:
    """In the surface's coordinates, shaped (run, coordinate, end). An end at a bound is infinite."""
    surface, runs, least = _PlainSurface(objective), np.arange(len(allowances)), optimum.evaluation.objective
    ends = hull(
        surface, surface.at(surface.point(optimum.parameters, optimum.evaluation.scales), runs), runs, least, allowances
    )
    if len(rows := runs[~np.isnan(optimum.other).all(axis=1)]):
        others, surface.lower[surface.drifts] = optimum.other[rows], MIMICKING_HURST
        others[:, -1] = np.maximum(others[:, -1], MIMICKING_HURST)
        second = surface.at(surface.point(others, objective.evaluate(others, rows).scales), rows)
        more = hull(surface, descend(surface, second, rows, 1e-3).state, rows, least[rows], allowances[rows])
        ends[rows] = np.stack(
            [np.fmin(ends[rows, :, 0], more[..., 0]), np.fmax(ends[rows, :, 1], more[..., 1])], axis=2
        )
    return ends
