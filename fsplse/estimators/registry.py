"""The table of estimators: each one's name, its function, and where it does not apply."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from fsplse.estimators.estimates import Estimates
from fsplse.estimators.known import Known
from fsplse.estimators.least_squares.efficient import efficient_lse
from fsplse.estimators.least_squares.pathwise import pathwise_lse
from fsplse.estimators.least_squares.theoretical import theoretical_lse
from fsplse.estimators.likelihood.whittle import FEWEST_STEPS, whittle
from fsplse.estimators.plugin import PluginFunction, run_plugin
from fsplse.estimators.weighted_mce import weighted_mce

NO_DRIFT = "needs an unknown drift parameter"


@dataclass(frozen=True)
class Estimator:
    run: Callable[..., dict[str, Estimates]]
    drift_parameters: tuple[int, ...] = (0, 1, 2)  # how many it can estimate at once
    fits_noise: bool = True  # H and σ, where unknown, by the package's own methods
    needs_grid: bool = False
    needs_zero_beta: bool = False
    sees_truth: bool = False

    def obstacle(self, known: Known, steps: int) -> str | None:
        """Why it does not apply, if so, as the end of a sentence about it."""
        if len(known.drift_names) not in self.drift_parameters:
            return "estimates one drift parameter at a time" if known.drift_names else NO_DRIFT
        if self.needs_zero_beta and known.beta.any():
            return "needs β = 0, that is, no known term in the drift"
        noise_unknown = known.hurst is None or known.sigma is None
        if (self.needs_grid or (self.fits_noise and noise_unknown)) and steps < FEWEST_STEPS:
            purpose = "" if self.needs_grid else " to estimate `hurst` or `sigma`"
            return f"needs a time grid of at least {FEWEST_STEPS} `steps`{purpose}"
        return None


ESTIMATORS = {
    "pathwise_lse": Estimator(pathwise_lse, (1, 2)),
    "theoretical_lse": Estimator(theoretical_lse, (1,), sees_truth=True),
    "weighted_mce": Estimator(weighted_mce, (1,), needs_zero_beta=True),
    "efficient_lse": Estimator(efficient_lse, (1, 2)),
    "whittle": Estimator(whittle, needs_grid=True),
}
PAPER_ESTIMATORS = tuple(ESTIMATORS)[:3]


def from_function(function: PluginFunction) -> Estimator:
    return Estimator(partial(run_plugin, function), fits_noise=False)
