"""The general route: solve Σ wₖgₖ = 0 (see `equations`) for each number of modes, a batch of runs at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fsplse.estimators.contract import Block, Task
from fsplse.estimators.estimates import OUT_OF_RANGE, Estimates, unidentified
from fsplse.estimators.least_squares.equations import Equations
from fsplse.estimators.least_squares.family import fitted_noise
from fsplse.estimators.least_squares.intervals import cumulant_interval, sandwich_errors
from fsplse.estimators.least_squares.solving import Solution, solve
from fsplse.estimators.noise import NoiseFit, record_noise
from fsplse.estimators.rates import doubling_change
from fsplse.numerics import Array

_BATCH_VALUES = 2**16  # modes × runs


class Batch(NamedTuple):
    """Some runs at one number of modes."""

    row: int  # the index of that number among the task's counts
    runs: Array
    equations: Equations
    noise: NoiseFit | None


def batches(task: Task, block: Block, results: dict[str, Estimates]) -> Iterator[Batch]:
    """Every run that can be estimated. The others are marked in `results`, and fitted noise is recorded there."""
    for row, count in enumerate(task.counts.tolist()):
        known, runs = task.known.first(count), np.arange(block.runs)
        if cause := unidentified(known):
            for estimates in results.values():
                estimates.fail(row, cause)
            continue
        if noise := fitted_noise(task, block, count):
            record_noise(noise, results, row, task.settings.confidence)
            runs = runs[noise.succeeded]
        size = max(_BATCH_VALUES // count, 1)
        for low in range(0, len(runs), size):
            chosen = runs[low : low + size]
            part = noise.take(chosen) if noise else None
            hurst = part.hurst if part and known.hurst is None else known.hurst
            sigma = part.sigma if part and known.sigma is None else known.sigma
            assert hurst is not None and sigma is not None
            data = block.observations.subset(slice(low, low + size) if len(runs) == block.runs else chosen, count)
            equations = Equations.of(data, known, task.design.estimating_function, hurst, sigma, merge=not noise)
            yield Batch(row, chosen, equations, part)


def fit_roots(task: Task, block: Block, efficient: bool) -> dict[str, Estimates]:
    """The pathwise LSE or, with that as its pilot, the efficient one."""
    results, confidence = task.blank(block.runs), task.settings.confidence
    for row, runs, equations, noise in batches(task, block, results):
        solution = solve(equations)
        if efficient:
            pilot = _finite(solution, equations)
            equations = equations.efficient(pilot)
            solution = solve(equations, pilot)
        named = [results[name] for name in task.known.drift_names]
        for column, estimates in enumerate(named):
            estimates.estimate[row, runs] = solution.drift[:, column]
            estimates.status[row, runs] = solution.status[:, column]
        if confidence:
            _record_intervals(named, Batch(row, runs, equations, noise), _finite(solution, equations), confidence)
        for estimates in named:
            estimates.fail((row, runs[~np.isfinite(solution.drift).all(axis=1)]), OUT_OF_RANGE)
    return results


def _finite(solution: Solution, equations: Equations) -> Array:
    return np.where(np.isfinite(solution.drift), solution.drift, equations.unit)


def _record_intervals(named: list[Estimates], batch: Batch, drift: Array, confidence: float) -> None:
    row, runs, equations, noise = batch
    # The noise fit's errors hold where it was made. Errors found there carry over in proportion to the rates.
    point = noise.drift(drift) if noise else drift
    covariance, jacobian = equations.expected(point)
    if noise:
        covariance = noise.total_covariance(covariance, jacobian, *equations.noise_slopes(point))
    here, there = (doubling_change(equations.operators, equations.rates(p), equations.horizon) for p in (drift, point))
    errors = sandwich_errors(covariance, jacobian) * (here / there)
    if noise or len(named) > 1:
        for estimates, error, size in zip(named, errors.T, here.T, strict=True):
            estimates.set_wald((row, runs), error, confidence, size)
        return
    (estimates,) = named
    estimates.std_error[row, runs] = errors.ravel()
    interval = cumulant_interval(equations, drift.ravel(), errors.ravel(), confidence)
    estimates.ci_low[row, runs], estimates.ci_high[row, runs] = interval
