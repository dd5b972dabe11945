"""The pathwise LSE, corrected for a known nonlinear term. It is the highest positive root of Σ αₖgₖ, where

    gₖ = (xₖ(T)² − xₖ(0)²)/2 + μₖ∫xₖ² − ∫xₖFₖ − Δ(μₖ − mₖ),    mₖ = the mean over time of ⟨P′(u) + P‴s²/2, eₖ²⟩.

u is the field of the observed modes, s² the mean variance of the others, and Fₖ the term of `sampling.nonlinear.term`.
μₖ − mₖ is kept from falling below 0. s² depends on the unknown, so the root is found three times, from the pathwise
LSE. The interval inverts the test, with s² taken at each value that is tested. It takes each gₖ to vary as it does in a
linear mode with the rate μₖ − mₖ.

The correction is of the first order. What it leaves is about Σ∫(Fₖ − mₖxₖ)² / Σμₖ²∫xₖ² of the estimate, with sums over
the faster half of the modes. The user is warned if that is not small beside the standard error.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fsplse.estimators.contract import Block, Task
from fsplse.estimators.estimates import OUT_OF_RANGE, Estimates, identified_counts
from fsplse.estimators.known import Known
from fsplse.estimators.least_squares.equations import Equations
from fsplse.estimators.least_squares.general import finite_roots, record_inverted_test
from fsplse.estimators.least_squares.one_unknown import OneEquation
from fsplse.estimators.least_squares.pathwise import PathwiseLSE
from fsplse.estimators.least_squares.solving import solve
from fsplse.fou.estimating_function import Spread
from fsplse.keys.per_mode import PerMode
from fsplse.model.design import Design
from fsplse.model.model import Model
from fsplse.model.process import Field
from fsplse.numerics import Array
from fsplse.numerics.interpolation import PanelTable
from fsplse.numerics.quadrature import gauss_legendre
from fsplse.sampling.nonlinear.solver import box_of, left_out_variance, linear_process, mode_variances
from fsplse.sampling.nonlinear.term import NonlinearTerm

_ROUNDS = 3
# In standard errors, and as a share of the slope that s² cancels. Beyond these, 95% intervals covered under 90%.
_MOST_LEFT, _MOST_CANCELLED = 0.5, 0.2
_FEWEST_MODES = 8  # With fewer, s² can make a false root that passes both of those tests.
_TOO_STRONG = (
    "has too few modes for so strong a nonlinear term, even at the largest N. "
    "Expect a bias, and intervals that are too short. Raise `modes`"
)


def _field(model: Model, drift: float, horizon: float) -> Field:
    """As it is told, at this value of the one unknown."""
    assert model.nonlinearity and model.hurst and model.sigma
    equation = model.with_values(**model.nonlinearity._asdict()).equation.at({model.unknown[0]: drift})
    return Field(equation, model.sigma, PerMode(), model.hurst, horizon)


def _left_out(task: Task, log_drifts: Array, _: Array) -> Array:
    """s² at each of the task's counts, shaped (drift, count, 1)."""
    (times, weights), found = gauss_legendre(6), []
    for drift in np.exp(log_drifts):
        field = _field(task.known.model, drift, task.horizon)
        every = weights @ left_out_variance(field, 0, times * task.horizon)
        each = (weights[:, None] * mode_variances(linear_process(field, task.counts[-1]), times * task.horizon)).sum(0)
        found.append(np.maximum(every - each.cumsum()[task.counts - 1] / np.prod(box_of(field).lengths), 0))
    return np.array(found)[..., None]


class _Correction(NamedTuple):
    task: Task
    left_out: PanelTable  # s², from the unknown's logarithm


class _CorrectedEquation:
    """Of a block's runs at one of the counts. As an `Invertible`, its s² follows the unknown."""

    def __init__(self, correction: _Correction, row: int, block: Block) -> None:
        (task, left_out), count = correction, correction.task.counts[row]
        known, model, data = task.known.first(count), task.known.model, block.observations.subset(slice(None), count)
        assert model.nonlinearity and known.hurst and known.sigma is not None and data.paths is not None
        self.linear = Equations.of(data, known, known.hurst, known.sigma)
        self.unit, self._left_out = self.linear.unit, partial(left_out, quantities=slice(row, row + 1))
        term = NonlinearTerm(model.nonlinearity, box_of(_field(model, 1.0, 1.0)), count)
        weights = np.r_[0.5, np.ones(data.steps - 1), 0.5] * data.horizon / data.steps
        # ∫xF and Tm. Each is linear in s², and is shaped (s² = 0 or 1, run, mode).
        self._work, self._shift, rest = np.stack([term.totals(run.T, weights) for run in data.paths], axis=2)
        self._work /= known.variance_unit(data.horizon)
        self._rest, self._energy = rest[0] * data.horizon**2, data.energy

    def at(self, drift: Array, runs: Array) -> Equations:
        """With each run's s² held at this value. Δ leaves out the first value's part of ∫x²; see `fou.on_a_grid`."""
        linear, left_out = self.linear.take(runs), self._left_out(np.log(np.fmax(drift, self.unit)))[0, :, None]
        work, shift = (none + left_out * (one - none) for none, one in (self._work[:, runs], self._shift[:, runs]))
        return replace(linear, ends=linear.ends - work + shift * linear.start2 / (2 * linear.steps), shift=shift)

    def _through_left_out(self, drift: Array, runs: Array, value: Array) -> Array:
        """What s² adds to the slope."""
        step = 1e-5 * np.fmax(drift, self.unit)
        return (self.at(drift + step, runs).residuals(drift[:, None]).values.ravel() - value) / step

    def value_and_slope(self, drift: Array, runs: Array) -> tuple[Array, Array]:
        value, slope = map(np.ravel, self.at(drift, runs).residuals(drift[:, None]))
        return value, slope + self._through_left_out(drift, runs, value)

    def spread(self, drift: Array, runs: Array) -> Spread:
        equation, own = OneEquation(self.at(drift, runs)), np.arange(len(runs))
        spread, (value, _) = equation.spread(drift, own), equation.value_and_slope(drift, own)
        net = spread.sensitivity + self._through_left_out(drift, runs, value)
        # Where s² cancels nearly all that G says of the unknown, only the interval's ends mean anything.
        return spread._replace(sensitivity=np.maximum(net, spread.sensitivity / 10))

    def are_doubtful(self, root: Array) -> Array:
        """For each run."""
        runs, fast = np.arange(len(root)), np.s_[:, len(self.linear.alpha) // 2 :]
        spread, held = self.spread(root, runs), OneEquation(self.at(root, runs)).spread(root, runs)
        decay = (self.linear.tau(root[:, None]) ** 2 * self._energy)[fast].sum(axis=1)
        left = self._rest[fast].sum(axis=1) * root * spread.sensitivity / np.sqrt(spread.cumulants.variance)
        return (left >= _MOST_LEFT * decay) | (spread.sensitivity < (1 - _MOST_CANCELLED) * held.sensitivity)


class CorrectedLSE(PathwiseLSE):
    name = "corrected_lse"
    label = "corrected LSE"
    colour = "#AA4499"
    has_paper_rate = False
    yields_its_name = True

    def is_default(self, known: Known, simulated: bool) -> bool:
        return False

    def obstacle(self, known: Known, design: Design) -> str | None:
        if (obstacle := super().obstacle(known, design)) or not known.model.nonlinearity:
            return obstacle
        needs = {
            "modes on a time grid, and no `sites`": known.model.layout or not design.steps,
            "one unknown, with H and σ known": len(known.unknown) > 1,
            "any negative `reversion` to be written as a part of the `reaction`": known.origin,
        }
        lacking = next((need for need, is_lacking in needs.items() if is_lacking), None)
        if not (lacking or _field(known.model, 1.0, 1.0).converges):  # s² is infinite.
            lacking = "a field that is smooth enough to have values at points"
        return lacking and f"needs, with a nonlinear term, {lacking}"

    def seconds_per_run(self, counts: Sequence[int], model: Model, design: Design) -> float:
        for_the_term = 2e-7 * sum(counts) * design.steps if model.nonlinearity else 0
        return super().seconds_per_run(counts, model, design) + for_the_term

    def prepare(self, task: Task) -> Task | _Correction:
        if not task.known.model.nonlinearity:
            return task
        return _Correction(task, PanelTable(partial(_left_out, task), 1.5, 5))

    def fit(self, prepared: Task | _Correction, block: Block) -> dict[str, Estimates]:
        if isinstance(prepared, Task):
            return super().fit(prepared, block)
        task, runs = prepared.task, np.arange(block.runs)
        (estimates,) = (results := task.blank(block.runs)).values()
        for row, count in identified_counts(task.known, task.counts, results).items():
            equation = _CorrectedEquation(prepared, row, block)
            solution = solve(equation.linear)
            for _ in range(_ROUNDS):
                pilot = finite_roots(solution, equation.linear)
                solution = solve(equation.at(pilot.ravel(), runs), pilot)
            estimates.estimate[row], estimates.status[row] = solution.drift[:, 0], solution.status[:, 0]
            root = finite_roots(solution, equation.linear).ravel()
            if count == task.counts[-1] and (count < _FEWEST_MODES or equation.are_doubtful(root).mean() > 0.5):
                estimates.notices.add(_TOO_STRONG)
            if confidence := task.settings.confidence:
                record_inverted_test(estimates, (row, runs), equation, root, confidence)
            estimates.fail((row, ~np.isfinite(solution.drift[:, 0])), OUT_OF_RANGE)
        return results
