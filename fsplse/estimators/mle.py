"""The maximum-likelihood estimator of Cialenco, Lototsky and Pospíšil, under continuous observation.

With each mode's A and B from `fou.transformed`, and τₖ = T·(ℓαₖ + βₖ), it is the root of the straight line

    G(ℓ) = Σ αₖ(Aₖ + τₖBₖ) = U + ℓD,    or 0 if that root is negative.

Its interval is the highest stretch of ℓ on which G(ℓ) lies between its exact quantiles under ℓ. Two coefficients solve
a 2 × 2 system, and have Wald's intervals from the observed information T·D.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from fsplse.estimators.contract import Block, Estimator, Task
from fsplse.estimators.estimates import NO_ROOT, OK, Estimates, fail_all, identified_counts
from fsplse.estimators.known import Known
from fsplse.estimators.least_squares.intervals import record_exact_intervals
from fsplse.estimators.likelihood.whittle import Whittle
from fsplse.estimators.spread import SpreadTables, TablesByStart
from fsplse.fou.transformed.generating import ScoreForms, cumulants, split_exact
from fsplse.model.design import Design
from fsplse.model.model import Model
from fsplse.model.observations import TRANSFORM, TRANSFORM_ENERGY, TRANSFORM_HURST, TRANSFORM_PRODUCT, TRANSFORM_START
from fsplse.numerics import Array
from fsplse.numerics.inversion import FormSums, TwoSidedSums
from fsplse.numerics.roots import Functions
from fsplse.numerics.sums import weighted_sums


class ScoreTables(SpreadTables):
    def _moments(self, tau: Array, start: Array) -> tuple[Array, Array]:
        own = cumulants(tau, start, self._hurst, powers=1)[1:, 0]
        return own, own[0]  # E B = Var M

    def _split(self, cumulants: Array, tau: Array) -> tuple[Array, Array]:
        return split_exact(cumulants, tau, self._hurst)

    def _sums(self, mode: Array, tau: Array, owner: Array, pooled: Array) -> FormSums:
        return TwoSidedSums(ScoreForms(self._alpha[mode], tau, 0 * tau, self._start[mode], self._hurst), owner, pooled)


class MLE(Estimator):
    name = "mle"
    label = "MLE"
    colour = "#56B4E9"
    statistics = (TRANSFORM,)
    yields_its_name = True
    no_root_cause = "the likelihood is greatest at 0"

    def obstacle(self, known: Known, design: Design) -> str | None:
        if TRANSFORM not in design.statistics:
            return f"needs continuous observation (on a time grid, the likelihood is `{Whittle.name}`)"
        if not (known.noise_is_known and known.model.is_plain):
            return "needs H and σ to be known, and estimates drift parameters alone"
        if design.field and design.field.hurst != known.hurst:
            return "cannot be told a wrong H, as its statistics are drawn at the true one"
        return None

    def seconds_per_run(self, counts: Sequence[int], model: Model, design: Design) -> float:
        return 1e-8 * sum(counts)

    def prepare(self, task: Task) -> TablesByStart[ScoreTables]:
        return TablesByStart(task, ScoreTables)

    def fit(self, prepared: TablesByStart[ScoreTables], block: Block) -> dict[str, Estimates]:
        task, statistics = prepared.task, block.observations.statistics
        results, known = task.blank(block.runs), task.known
        assert statistics
        start, confidence = statistics[TRANSFORM_START][0], task.settings.confidence
        # A mode with a large start swamps the sums. With α measured from its own, it stays out of all but the second.
        origin = known.alpha[np.argmax(start**2 / prepared.variance_unit)] * (len(results) == 2)
        intercept, slope = _line(task, origin, prepared.variance_unit, statistics)
        with np.errstate(divide="ignore", invalid="ignore"):
            if len(results) == 2:
                drift, variances = _two_coefficients(intercept, slope, origin)
            else:
                drift = np.maximum(-intercept / slope[0], 0)
        for estimates, values in zip(results.values(), drift, strict=True):
            estimates.estimate[:], estimates.status[:] = values, np.where(values == 0, NO_ROOT, OK)
        identified_counts(known, task.counts, results)
        if statistics[TRANSFORM_HURST][0, 0] != known.hurst:
            fail_all(results, ..., "its statistics were drawn at another H")
        if confidence and len(results) == 2:
            for estimates, variance in zip(results.values(), variances, strict=True):
                where = np.isfinite(estimates.estimate)
                estimates.set_wald(where, np.sqrt(variance[where] / task.horizon), confidence, np.inf)
        elif confidence:
            lines = partial(_lines, intercept[0], slope[0, 0])
            record_exact_intervals(results[known.unknown[0]], prepared.tables(start), lines)
        return results


def _line(task: Task, origin: float, variance_unit: Array, statistics: Mapping[str, Array]) -> tuple[Array, Array]:
    """U and D with α − origin for α, shaped (parameter, count, run) and (parameter, parameter, count, run)."""
    known, counts, horizon = task.known, task.counts, task.horizon
    design, product, energy = known.design, statistics[TRANSFORM_PRODUCT], statistics[TRANSFORM_ENERGY]
    design[0] -= origin
    weights = design / variance_unit
    intercept = np.array([weighted_sums(own / 2, product, counts) for own in weights])
    intercept -= np.cumsum(design, axis=1)[:, counts - 1, None] / 2
    if known.beta.any():
        intercept += [weighted_sums(own * horizon * known.beta, energy, counts) for own in weights]
    slope = [[weighted_sums(own * horizon * other, energy, counts) for other in design] for own in weights]
    return intercept, np.array(slope)


def _two_coefficients(intercept: Array, slope: Array, origin: float) -> tuple[Array, Array]:
    """The greatest likelihood among coefficients that are not negative, and the diagonal of D⁻¹."""
    (u, v), ((a, b), (_, c)) = intercept, slope
    variance, mean_alpha = 1 / (a - b * (b / c)), origin + b / c
    first = (v * (b / c) - u) * variance
    second = -v / c - mean_alpha * first
    # Where one rests at 0, the other raises the log likelihood in proportion to its own U times its estimate.
    own = np.array([u + origin * v, v])
    alone = np.maximum(-own / [a + origin * (2 * b + origin * c), c], 0)
    keeps_first = np.where((first > 0) | (second > 0), first > 0, own[0] * alone[0] <= own[1] * alone[1])
    drift = np.where((first > 0) & (second > 0), [first, second], alone * [keeps_first, ~keeps_first])
    return drift, np.array([variance, 1 / c + mean_alpha**2 * variance])


def _lines(intercept: Array, slope: Array, rows: Array, runs: Array) -> Functions:
    intercept, slope = intercept[rows, runs], slope[rows, runs]
    return lambda drift, which: (intercept[which] + drift * slope[which], slope[which])
