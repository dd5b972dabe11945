"""The efficient LSE: the root of Σ wₖgₖ with wₖ = αₖ·E gₖ′/Var gₖ, the weights taken at the pathwise estimate."""

from fsplse.estimators.contract import Block, Task
from fsplse.estimators.estimates import Estimates
from fsplse.estimators.least_squares.family import EnergyEstimator
from fsplse.estimators.least_squares.general import fit_roots


class EfficientLSE(EnergyEstimator):
    name = "efficient_lse"
    label = "efficient LSE"
    colour = "#D55E00"
    most_drift_parameters = 2

    def fit(self, task: Task, block: Block) -> dict[str, Estimates]:
        return fit_roots(task, block, efficient=True)
