"""The Whittle estimator: the (θ, H, σ) that minimise the L of `objective`, at any step and from any start."""

import numpy as np

from fsplse.estimators.contract import Block, Estimator, SharedWork, Task
from fsplse.estimators.estimates import NO_ROOT, Estimates, unidentified
from fsplse.estimators.known import Known
from fsplse.estimators.likelihood.fit import WhittleFits
from fsplse.estimators.noise import FEWEST_STEPS, SECONDS_PER_FITTED_MODE, record_noise
from fsplse.estimators.rates import doubling_change
from fsplse.model.design import Design


class Whittle(Estimator):
    name = "whittle"
    label = "Whittle"
    colour = "#CC79A7"
    no_root_cause = "the likelihood is greatest at 0"

    def obstacle(self, known: Known, design: Design) -> str | None:
        return None if design.gives_paths(FEWEST_STEPS) else f"needs a time grid of at least {FEWEST_STEPS} `steps`"

    def is_default(self, known: Known, simulated: bool) -> bool:
        # In a study, only where the paper's estimators have nothing to estimate.
        return not (simulated and known.drift_names)

    def seconds_per_mode(self, unknown: tuple[str, ...], design: Design) -> float:
        return SECONDS_PER_FITTED_MODE

    def needs(self, task: Task) -> tuple[type[SharedWork], ...]:
        return (WhittleFits,)

    def fit(self, task: Task, block: Block) -> dict[str, Estimates]:
        results, confidence = task.blank(block.runs), task.settings.confidence
        for row, count in enumerate(task.counts.tolist()):
            known = task.known.first(count)
            if cause := unidentified(known):
                for estimates in results.values():
                    estimates.fail(row, cause)
                continue
            fit = block.result_of(WhittleFits).at(count)
            sizes = doubling_change(known.design, fit.rates, block.observations.horizon)
            for column, name in enumerate(known.drift_names):
                estimates = results[name]
                estimates.estimate[row] = fit.parameters[:, column]
                estimates.status[row, fit.parameters[:, column] == 0] = NO_ROOT
                if confidence:
                    estimates.set_wald(row, fit.errors[:, column], confidence, sizes[:, column])
                if column == 0:
                    estimates.ci_high[row] = np.maximum(estimates.ci_high[row], fit.drift_ceiling)
            record_noise(fit, results, row, confidence)
        return results
