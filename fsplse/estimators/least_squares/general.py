"""The general route: solve Σ wₖgₖ = 0 (see `equations`) for each number of modes, a batch of runs at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fsplse.estimators.contract import Block, Task
from fsplse.estimators.estimates import OUT_OF_RANGE, Estimates, identified_counts
from fsplse.estimators.known import Known
from fsplse.estimators.least_squares.equations import Equations, unit_data
from fsplse.estimators.least_squares.family import NOISE_FITS
from fsplse.estimators.least_squares.groups import Grouped, Grouping
from fsplse.estimators.least_squares.intervals import (
    Invertible,
    cumulant_interval,
    propagated_interval,
    sandwich_errors,
)
from fsplse.estimators.least_squares.solving import Roots, solve
from fsplse.estimators.noise import NoiseFit, record_noise
from fsplse.fou import is_at_edge
from fsplse.model.observations import Observations
from fsplse.numerics import Array

_GROUPED_VALUES, _BATCH_VALUES = 2**23, 2**16  # modes × runs that are grouped at once, and groups × runs solved at once
_LEAST_SPREAD = 5e-10  # Below it, two equations keep under six digits.
_SWAMPED = "one mode's energy swamps the others', so rounding would hide the difference between the two coefficients"


class Batch(NamedTuple):
    """Some runs at one number of modes."""

    row: int  # the index of that number among the task's counts
    runs: Array
    equations: Equations
    noise: NoiseFit | None = None
    at_noise: Callable[[Array, Array], Equations] | None = None  # the least-squares equations at another H and σ


def batches(task: Task, block: Block, results: dict[str, Estimates], banded: bool = False) -> Iterator[Batch]:
    """Every run that can be estimated. The others are marked in `results`, and fitted noise is recorded there.

    With `banded`, modes of similar rates may be grouped, which suits sums whose weights are smooth in the rate.
    """
    counts = identified_counts(task.known, task.counts, results)
    if task.known.noise_is_known:
        return _grouped_batches(task, block, counts, banded)
    return _batches_at_fitted_noise(task, block, counts, results)


def _pieces(runs: Array, most: int) -> list[Array]:
    return np.array_split(runs, -(-len(runs) // max(most, 1))) if len(runs) else []


def _grouped_batches(task: Task, block: Block, counts: dict[int, int], banded: bool) -> Iterator[Batch]:
    known, modes = task.known.first(task.counts[-1]), task.counts[-1]
    assert known.hurst and known.sigma is not None
    grouping = Grouping(known, np.any(block.observations.start[:, :modes], axis=0), banded)
    for runs in _pieces(np.arange(block.runs), _GROUPED_VALUES // modes):
        data = block.observations.subset(slice(runs[0], runs[-1] + 1), modes)
        grouped = Grouped(grouping, unit_data(data, known.hurst, known.sigma))
        for row, count in counts.items():
            equations = Equations.of_groups(grouped.first(count), data, known, known.hurst, known.sigma)
            for chosen in _pieces(runs, _BATCH_VALUES // len(equations.count)):
                yield Batch(row, chosen, equations.take(chosen - runs[0]))


def _batches_at_fitted_noise(
    task: Task, block: Block, counts: dict[int, int], results: dict[str, Estimates]
) -> Iterator[Batch]:
    for row, count in counts.items():
        noise = block.result_of(NOISE_FITS[task.settings.noise_fit]).at(count)
        record_noise(noise, results, row, task.settings.confidence)
        for runs in _pieces(np.flatnonzero(noise.succeeded), _BATCH_VALUES // count):
            part, in_a_row = noise.take(runs), runs[-1] - runs[0] < len(runs)  # A slice does not copy the paths.
            data = block.observations.subset(slice(runs[0], runs[-1] + 1) if in_a_row else runs, count)
            at_noise = partial(_equations, data, task.known.first(count))
            yield Batch(row, runs, at_noise(part.hurst, part.sigma), part, at_noise)
        # These drifts go as σ^(1/H), so with H at its lower bound they are anything at all.
        is_lost = noise.too_fast | (is_at_edge(noise.hurst, 1e-6) & (noise.hurst < 0.5) & (task.known.hurst is None))
        for name in task.known.drift_names:
            results[name].mark_bound(row, is_lost)


def _equations(data: Observations, known: Known, hurst: Array, sigma: Array) -> Equations:
    """At the fitted H and σ, but for one that is known."""
    return Equations.of(data, known, known.hurst or hurst, sigma if known.sigma is None else known.sigma)


def fit_roots(task: Task, block: Block, efficient: bool) -> dict[str, Estimates]:
    """The pathwise LSE or, with that as its pilot, the efficient one."""
    results, confidence = task.blank(block.runs), task.settings.confidence
    for batch in batches(task, block, results, banded=True):
        row, runs, equations = batch.row, batch.runs, batch.equations
        solution = solve(equations)
        if efficient:
            pilot = finite_roots(solution, equations)
            equations = equations.efficient(pilot)
            solution = solve(equations, pilot)
        named = [results[name] for name in task.known.drift_names]
        for column, estimates in enumerate(named):
            estimates.estimate[row, runs] = solution.drift[:, column]
            estimates.status[row, runs] = solution.status[:, column]
        if confidence and solution.equation and not batch.noise:
            root = finite_roots(solution, equations).ravel()
            record_inverted_test(named[0], (row, runs), solution.equation, root, confidence)
        elif confidence:
            _record_intervals(named, batch._replace(equations=equations), finite_roots(solution, equations), confidence)
        out_of_range, swamped = runs[~np.isfinite(solution.drift).all(axis=1)], runs[_is_swamped(equations)]
        for estimates in named:
            estimates.fail((row, out_of_range), OUT_OF_RANGE)
            estimates.fail((row, swamped), _SWAMPED)
    return results


def _is_swamped(equations: Equations) -> Array:
    """Whether each run's energy lies too nearly in one mode to tell two coefficients apart."""
    if len(equations.operators) < 2:
        return np.zeros(len(equations.energy), dtype=bool)
    total, first, second = np.einsum("rg,pg->pr", equations.energy, np.vander(equations.alpha, 3, True).T.copy())
    with np.errstate(divide="ignore", invalid="ignore"):
        return 1 - (first / total) * (first / second) < _LEAST_SPREAD


def finite_roots(solution: Roots, equations: Equations) -> Array:
    """With a harmless value for each one that is not."""
    return np.where(np.isfinite(solution.drift), solution.drift, equations.unit)


def record_inverted_test(
    estimates: Estimates, where: tuple[int, Array], equation: Invertible, root: Array, confidence: float
) -> None:
    """The standard errors and the intervals of one unknown."""
    spread = equation.spread(root, np.arange(len(root)))
    estimates.std_error[where] = error = np.sqrt(spread.cumulants.variance) / spread.sensitivity
    estimates.ci_low[where], estimates.ci_high[where] = cumulant_interval(equation, root, error, confidence)


def _record_intervals(named: list[Estimates], batch: Batch, drift: Array, confidence: float) -> None:
    where, equations, noise = (batch.row, batch.runs), batch.equations, batch.noise
    # The noise fit's errors hold where it was made. Errors found there carry over in proportion to the rates.
    point = noise.drift(drift) if noise else drift
    covariance, jacobian = equations.expected(point)
    total = noise.total_covariance(covariance, jacobian, *equations.noise_slopes(point)) if noise else covariance
    here, there = equations.doubling_change(drift), equations.doubling_change(point)
    errors = sandwich_errors(total, jacobian) * (here / there)
    for estimates, error, size in zip(named, errors.T, here.T, strict=True):
        estimates.set_wald(where, error, confidence, size)
    if noise and batch.at_noise and (extremes := noise.extremes(confidence)):
        moved = [solve(replace(batch.at_noise(*each), factors=equations.factors), drift).drift for each in extremes]
        low, high = propagated_interval(drift, sandwich_errors(covariance, jacobian), here, moved, confidence)
        for estimates, own_low, own_high in zip(named, low.T, high.T, strict=True):
            estimates.ci_low[where], estimates.ci_high[where] = own_low, own_high
    if noise and (fitted := noise.drift_spread()):
        # The LSE is the fit's own drift plus an uncorrelated rest, so the fit's whole interval carries over.
        ends, counted = fitted
        rest = np.sqrt(np.maximum(errors**2 - (counted * here / there) ** 2, 0))
        moved = [drift + (end - point) * here / there for end in np.moveaxis(ends, 2, 0)]
        low, high = propagated_interval(drift, rest, here, moved, confidence)
        for column, estimates in enumerate(named):
            estimates.ci_low[where] = low[:, column] * (ends[:, column, 0] > 0)
            estimates.ci_high[where] = high[:, column]
    if noise:
        named[0].ci_high[where] = np.maximum(named[0].ci_high[where], noise.drift_ceiling)
