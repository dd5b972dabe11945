"""A fit of H and σ, as the least-squares estimators need it: the values, and how their errors spread."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Generic, Self, TypeVar

import numpy as np

from fsplse.estimators.contract import SharedWork, Task
from fsplse.estimators.estimates import Estimates, fail_all
from fsplse.fou import is_at_edge
from fsplse.model.observations import Observations
from fsplse.numerics import Array

FEWEST_STEPS = 8
SECONDS_PER_FITTED_MODE = 5e-5


@dataclass(frozen=True)
class NoiseFit(ABC):
    """One entry for each run, on the first axis. `sigma` has one column, or one for each mode."""

    hurst: Array
    sigma: Array
    hurst_error: Array
    log_sigma_error: Array  # of the geometric mean over the modes
    failure: Array  # a message, or ""
    drift_ceiling: Array  # what the first drift parameter's interval must reach at least; infinite if it has no bound
    too_fast: Array  # whether the rates have run to a bound of its search or of its method, and σ with them

    @property
    def succeeded(self) -> Array:
        """For each run."""
        return self.failure == ""

    def take(self, runs: Array) -> Self:
        """The fit of some runs."""
        return replace(self, **{field.name: getattr(self, field.name)[runs] for field in fields(self)})

    def drift(self, estimate: Array) -> Array:
        """The drift parameters at which this fit's errors were worked out, given an LSE's estimate of them."""
        return estimate

    def interval(self, name: str) -> Array | None:
        """Of `hurst` or `sigma`, shaped (run, end), where it is not Wald's; NaN where it is."""
        return None

    def drift_spread(self) -> tuple[Array, Array] | None:
        """If this fit has ratio intervals of the drift parameters: those, shaped (run, parameter, end), and the
        standard errors that `total_covariance` counts for them."""
        return None

    def extremes(self, confidence: float) -> list[tuple[Array, Array]]:
        """H and σ at both ends of each independent error, if those are too large to be carried by a derivative."""
        return []

    @abstractmethod
    def total_covariance(self, covariance: Array, jacobian: Array, by_hurst: Array, by_scale: Array) -> Array:
        """The covariance of estimating equations once this fit is plugged into them.

        The arguments are their covariance at the true noise, and their mean derivatives in the drift parameters, in H
        and in each mode's log σ².
        """


NoiseFitType = TypeVar("NoiseFitType", bound=NoiseFit)


class NoiseFits(SharedWork, ABC, Generic[NoiseFitType]):
    """One method's fits to a block, each made on first use."""

    name: str  # as a value of `noise_fit`

    def __init__(self, task: Task, observations: Observations) -> None:
        self.task, self.observations = task, observations
        self._fits: dict[int, NoiseFitType] = {}

    def at(self, count: int) -> NoiseFitType:
        """The fit to the first `count` modes."""
        if count not in self._fits:
            self._fits[count] = self._fit(count)
        return self._fits[count]

    @abstractmethod
    def _fit(self, count: int) -> NoiseFitType: ...


def record_noise(fit: NoiseFit, results: dict[str, Estimates], row: int, confidence: float | None) -> None:
    """Enter H and σ where they are unknown, and mark the runs whose fit failed."""
    sigma = np.exp(np.log(fit.sigma).mean(axis=1))
    entries = {"hurst": (fit.hurst, fit.hurst_error, np.inf), "sigma": (sigma, sigma * fit.log_sigma_error, sigma)}
    for name in entries.keys() & results.keys():
        results[name].estimate[row], error, size = entries[name]
        if confidence:
            results[name].set_wald(row, error, confidence, size)
        results[name].mark_bound(row, fit.too_fast if name == "sigma" else is_at_edge(fit.hurst, 1e-6))
    if "sigma" in results and confidence:  # A faster drift and a stronger noise give the same variance.
        results["sigma"].ci_high[row, np.isinf(fit.drift_ceiling)] = np.inf
    if "hurst" in results:
        np.minimum(results["hurst"].ci_high[row], 1, out=results["hurst"].ci_high[row])
    for name in entries.keys() & results.keys():
        if (ends := fit.interval(name)) is not None:
            results[name].set_ends(row, ends)
    for message in sorted(set(fit.failure) - {""}):
        fail_all(results, (row, fit.failure == message), message)
