"""The theoretical LSE of Kříž and Šnupárková: λ − G(λ)/D at the true λ, which is (F(λ) − U)/D (see `tabulated`)."""

import numpy as np

from fsplse.estimators.contract import Block, Task
from fsplse.estimators.estimates import NO_INFORMATION, Estimates
from fsplse.estimators.known import Known
from fsplse.estimators.least_squares.family import EnergyEstimator
from fsplse.estimators.least_squares.general import batches
from fsplse.estimators.least_squares.tabulated import TabulatedFunction


class TheoreticalLSE(EnergyEstimator):
    name = "theoretical_lse"
    label = "theoretical LSE"
    colour = "#E69F00"
    needs_truth = True
    has_paper_rate = True
    tabulated_needs = (TabulatedFunction,)

    def is_default(self, known: Known, simulated: bool) -> bool:
        return simulated and bool(known.drift_names) and known.model.is_plain

    def fit(self, task: Task, block: Block) -> dict[str, Estimates]:
        results, truth, (parameter,) = task.blank(block.runs), block.truth, task.known.drift_names
        assert truth is not None
        estimates = results[parameter]
        if self.takes_tabulated_route(task.known.unknown, task.design):
            function = block.result_of(TabulatedFunction)
            numerator = function.tables.compensator_at(truth) - function.intercept
            np.divide(numerator, function.gradient, out=estimates.estimate, where=function.gradient > 0)
            estimates.fail(function.gradient <= 0, NO_INFORMATION)
            return results
        for row, runs, equations, *_ in batches(task, block, results):
            at_truth = equations.residuals(np.full((len(runs), 1), truth)).values
            gradient = equations.horizon * equations.total(equations.alpha * equations.energy)
            estimates.estimate[row, runs] = truth - (at_truth / gradient).ravel()
        return results
