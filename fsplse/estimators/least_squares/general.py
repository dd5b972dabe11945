"""What the estimators built on general equations share: batches of runs, fitted noise, roots and intervals."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fsplse.estimators.block import Block
from fsplse.estimators.estimates import OUT_OF_RANGE, Estimates, unidentified
from fsplse.estimators.least_squares import variations
from fsplse.estimators.least_squares.equations import Equations
from fsplse.estimators.least_squares.solving import Solution, inverted_interval, solve, standard_errors
from fsplse.estimators.likelihood import whittle
from fsplse.estimators.noise import NoiseFit, record_noise
from fsplse.numerics import Array
from fsplse.numerics.roots import step_scale


class Batch(NamedTuple):
    """Some runs at one number of modes."""

    row: int
    runs: Array
    equations: Equations
    noise: NoiseFit | None


def batches(block: Block, results: dict[str, Estimates]) -> Iterator[Batch]:
    """Every run that can be estimated. The others are marked in `results`, and fitted noise is recorded there."""
    for row, count in enumerate(block.counts.tolist()):
        known, runs, noise = block.known.first(count), np.arange(block.runs), None
        if obstacle := unidentified(known):
            for estimates in results.values():
                estimates.fail(row, obstacle)
            continue
        if known.hurst is None or known.sigma is None:
            fit = whittle.fit if block.settings.noise_fit == "whittle" else variations.fit
            noise = block.shared(fit, count)
            record_noise(noise, results, row, block.settings.confidence)
            runs = runs[noise.succeeded]
        size = max(2**16 // count, 1)
        for low in range(0, len(runs), size):
            chosen = runs[low : low + size]
            part = noise.take(chosen) if noise else None
            hurst = part.hurst if part and known.hurst is None else known.hurst
            sigma = part.sigma if part and known.sigma is None else known.sigma
            assert hurst is not None and sigma is not None
            data = block.observations.subset(slice(low, low + size) if len(runs) == block.runs else chosen, count)
            yield Batch(row, chosen, Equations.of(data, known, hurst, sigma, merge=not noise), part)


def least_squares(block: Block, efficient: bool) -> dict[str, Estimates]:
    """The pathwise LSE or, with that as its pilot, the efficient one."""
    results, confidence = block.blank(), block.settings.confidence
    for row, runs, equations, noise in batches(block, results):
        solution = solve(equations)
        if efficient:
            pilot = _finite(solution, equations)
            equations = equations.efficient(pilot)
            solution = solve(equations, pilot)
        named = [results[name] for name in block.known.drift_names]
        for column, estimates in enumerate(named):
            estimates.estimate[row, runs] = solution.parameters[:, column]
            estimates.status[row, runs] = solution.status[:, column]
        if confidence:
            _record_intervals(named, Batch(row, runs, equations, noise), _finite(solution, equations), confidence)
        for estimates in named:
            estimates.fail((row, runs[~np.isfinite(solution.parameters).all(axis=1)]), OUT_OF_RANGE)
    return results


def _finite(solution: Solution, equations: Equations) -> Array:
    return np.where(np.isfinite(solution.parameters), solution.parameters, equations.unit)


def _record_intervals(named: list[Estimates], batch: Batch, parameters: Array, confidence: float) -> None:
    row, runs, equations, noise = batch
    # The noise fit's errors hold where it was made. Errors found there carry over in proportion to the rates.
    point = noise.drift(parameters) if noise else parameters
    covariance, jacobian = equations.expected(point)
    if noise:
        covariance = noise.total_covariance(covariance, jacobian, *equations.noise_sensitivities(point))
    here, there = (step_scale(equations.design, equations.rates(p), equations.horizon) for p in (parameters, point))
    errors = standard_errors(covariance, jacobian) * (here / there)
    if noise or len(named) > 1:
        for estimates, error, size in zip(named, errors.T, here.T, strict=True):
            estimates.set_wald((row, runs), error, confidence, size)
        return
    (estimates,) = named
    estimates.std_error[row, runs] = errors[:, 0]
    ends = inverted_interval(equations, parameters[:, 0], errors[:, 0], confidence)
    estimates.ci_low[row, runs], estimates.ci_high[row, runs] = ends
