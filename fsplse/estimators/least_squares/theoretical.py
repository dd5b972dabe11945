"""The paper's theoretical LSE, (F(λ) − U)/D at the true λ. It exists only in simulation."""

import numpy as np

from fsplse.estimators.block import Block
from fsplse.estimators.estimates import NO_INFORMATION, Estimates
from fsplse.estimators.least_squares.general import batches


def theoretical_lse(block: Block, truth: float) -> dict[str, Estimates]:
    results = block.blank()
    estimates = results[block.known.drift_names[0]]
    if block.tabulated:
        intercept, gradient = block.linear_part
        compensator = block.tables.compensator_at(truth)
        np.divide(compensator - intercept, gradient, out=estimates.estimate, where=gradient > 0)
        estimates.fail(gradient <= 0, NO_INFORMATION)
        return results
    for row, runs, equations, _ in batches(block, results):
        value = equations.residuals(np.full((len(runs), 1), truth))[0]
        gradient = equations.horizon * equations.total(equations.design[0] * equations.energy)
        estimates.estimate[row, runs] = truth - (value / gradient)[:, 0]
    return results
