"""Likelihood-ratio intervals for modes: the hull over the `peaks`, with the allowance z²·inflation/2.

The inflation is the sandwich's variance over the inverse information's, which a large start raises, and the interval
moves with the correction of the estimate (see `edges`). One series with an ordinary start needs neither, as its L is
that of `series`.
"""

import numpy as np
from scipy import special

from fsplse.estimators.likelihood.peaks import hull
from fsplse.estimators.likelihood.plain.objective import PlainObjective
from fsplse.estimators.likelihood.plain.search import Optimum, TrialPoints, minimise
from fsplse.estimators.likelihood.plain.series import starts_ordinarily
from fsplse.estimators.likelihood.plain.surface import PlainSurface
from fsplse.model.coordinates import Values
from fsplse.model.parameters import SIGMA
from fsplse.numerics import Array


@np.errstate(over="ignore", invalid="ignore", divide="ignore")
def ratio_intervals(
    objective: PlainObjective,
    series: PlainObjective | None,
    optimum: Optimum,
    final: Optimum,
    inflation: Array,
    least: Array,
    start: Array,
    confidence: float,
) -> Values:
    """Each unknown's, shaped (run, end); none for a σ that differs by mode.

    `final` is the corrected optimum, `inflation` is shaped (run, parameter), and `start` is x(0). The allowances are no
    less than `least`, which has a last column for σ.
    """
    surface, allowance = PlainSurface(objective, with_sigma=True), special.ndtri((1 + confidence) / 2) ** 2 / 2
    if not surface.coordinates.each:
        return {}
    estimate, scales = surface.point(final.parameters, final.evaluation.scales), optimum.evaluation.scales
    least = np.fmax(least[:, : estimate.shape[1]], allowance)
    ends, as_series = np.full((*estimate.shape, 2), np.nan), np.zeros(len(start), dtype=bool)
    if series and (as_series := starts_ordinarily(objective, optimum.parameters, scales, start)).any():
        series = series.of_runs(as_series)
        ends[as_series] = _ends(series, minimise(series, TrialPoints(series)), least[as_series])
    # That likelihood may peak elsewhere. An end that falls short of the estimate then comes from its own peak.
    lacking = ~np.stack([ends[..., 0] <= estimate, estimate <= ends[..., 1]], axis=2)
    if len(rows := np.flatnonzero(lacking.any(axis=(1, 2)))):
        allowances = allowance * np.pad(
            np.fmax(inflation[rows], 1), ((0, 0), (0, surface.has_sigma)), constant_values=1
        )
        shift = estimate - surface.point(optimum.parameters, scales)
        own = (
            _ends(objective.of_runs(rows), optimum.take(rows), np.fmax(allowances, least[rows])) + shift[rows, :, None]
        )
        ends[rows] = np.where(lacking[rows], own, ends[rows])
    ends = np.stack([np.minimum(ends[..., 0], estimate), np.maximum(ends[..., 1], estimate)], axis=2)
    intervals = surface.coordinates.mapped("end", ends.swapaxes(0, 1))
    for name in objective.known.drift_names[
        : surface.has_sigma
    ]:  # A faster drift and a stronger noise give the same variance.
        intervals[SIGMA.name][np.isinf(intervals[name][:, 1]), 1] = np.inf
    return intervals


def _ends(objective: PlainObjective, optimum: Optimum, allowances: Array) -> Array:
    """In the coordinates, shaped (run, coordinate, end)."""
    surface, runs = PlainSurface(objective, with_sigma=True), np.arange(len(allowances))
    best = surface.at(surface.point(optimum.parameters, optimum.evaluation.scales), runs)
    others = [
        best._replace(point=surface.point(each, objective.evaluate(each, runs).scales), value=best.value + rise)
        for each, rise in zip(optimum.others.swapaxes(0, 1), optimum.rises.T, strict=True)
        if np.isfinite(rise).any()
    ]
    return hull(surface, best, others, allowances)[0]
