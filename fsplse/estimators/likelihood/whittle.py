"""The Whittle estimator: the parameters that minimise L, at any step and from any start.

A plain `Model` has the L of `plain.objective`, for many runs at once. All others have that of `measured.objective`.
Both search it and take their intervals through `peaks`.
"""

from collections.abc import Sequence

import numpy as np

from fsplse.estimators.contract import Block, Estimator, SharedWork, Task
from fsplse.estimators.estimates import NO_ROOT, Estimates, identified_counts
from fsplse.estimators.known import Known
from fsplse.estimators.likelihood.measured.runs import MeasuredFits, obstacle
from fsplse.estimators.likelihood.plain.fit import WhittleFits
from fsplse.estimators.noise import FEWEST_STEPS, SECONDS_PER_FITTED_MODE, record_noise
from fsplse.estimators.rates import doubling_change
from fsplse.model.design import Design
from fsplse.model.model import Model

_SECONDS_PER_MEASURED_SERIES = 1e-2


class Whittle(Estimator):
    name = "whittle"
    label = "Whittle"
    colour = "#CC79A7"
    fits_any_design = True
    no_root_cause = "the likelihood is greatest at 0"

    def obstacle(self, known: Known, design: Design) -> str | None:
        if not design.gives_paths(FEWEST_STEPS):
            return f"needs a time grid of at least {FEWEST_STEPS + design.recording.averaged} `steps`"
        if known.model.is_signed and not known.model.is_plain:
            return "can estimate a negative `reversion` only from exact and complete values of modes"
        return obstacle(known.model)

    def is_default(self, known: Known, simulated: bool) -> bool:
        # In a study, only where the paper's estimators have nothing to estimate or cannot be told enough.
        return bool(known.unknown) and not (simulated and known.drift_names and known.model.is_plain)

    def follows_interval_method(self, unknown: tuple[str, ...]) -> bool:
        return True

    def seconds_per_run(self, counts: Sequence[int], model: Model, design: Design) -> float:
        return sum(counts) * (SECONDS_PER_FITTED_MODE if model.is_plain else _SECONDS_PER_MEASURED_SERIES)

    def searches_from_zero(self, known: Known) -> bool:
        return known.model.is_plain

    def needs(self, task: Task) -> tuple[type[SharedWork], ...]:
        return (WhittleFits,) if task.known.model.is_plain else ()

    def prepare(self, task: Task) -> Task | MeasuredFits:
        return task if task.known.model.is_plain else MeasuredFits(task)

    def fit(self, task: Task | MeasuredFits, block: Block) -> dict[str, Estimates]:
        if isinstance(task, MeasuredFits):
            return task.fit(block.observations)
        results, confidence = task.blank(block.runs), task.settings.confidence
        for row, count in identified_counts(task.known, task.counts, results).items():
            known = task.known.first(count)
            fit = block.result_of(WhittleFits).at(count)
            sizes = doubling_change(known.design, fit.rates, block.observations.horizon)
            each = fit.drifts.T, fit.drift_errors.T, sizes.T, fit.drift_ends.swapaxes(0, 1), fit.stopped.T
            for name, drift, error, size, ends, stopped in zip(known.drift_names, *each, strict=True):
                estimates = results[name]
                estimates.estimate[row] = drift
                estimates.status[row, drift == 0] = NO_ROOT
                estimates.mark_bound(row, stopped)
                if confidence:
                    estimates.set_wald(row, error, confidence, size)
                if name == known.drift_names[0]:
                    estimates.ci_high[row] = np.maximum(estimates.ci_high[row], fit.drift_ceiling)
                estimates.set_ends(row, ends)
            record_noise(fit, results, row, confidence)
        return results
