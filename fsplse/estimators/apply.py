"""The one function through which every estimator is applied, to simulated and real data alike."""

from collections.abc import Mapping

import numpy as np

from fsplse.estimators.block import Block
from fsplse.estimators.estimates import FAILED, Estimates
from fsplse.estimators.registry import Estimator

Results = dict[tuple[str, str], Estimates]  # by estimator and parameter


def apply(estimators: Mapping[str, Estimator], block: Block, truth: float | None = None) -> Results:
    """`truth` is the true drift parameter, which only the theoretical LSE is shown."""
    results: Results = {}
    for name, estimator in estimators.items():
        returned = estimator.run(block, truth) if estimator.sees_truth else estimator.run(block)
        for parameter, estimates in returned.items():
            unmarked = estimates.status != FAILED
            estimates.fail(unmarked & np.isnan(estimates.estimate), "the estimate is NaN")
            estimates.fail(unmarked & np.isinf(estimates.estimate), "the estimate is infinite")
            results[name, parameter] = estimates
    return results
