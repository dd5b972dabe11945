"""A block of runs on its way through the estimators, with the work that they share."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from fsplse.estimators.estimates import Estimates
from fsplse.estimators.known import Known, Settings
from fsplse.estimators.least_squares.tables import Tables
from fsplse.model.observations import Observations
from fsplse.numerics import Array
from fsplse.numerics.sums import weighted_sums

T = TypeVar("T")


class Problem:
    """What stays the same from block to block. Under continuous observation that includes the start."""

    def __init__(self, known: Known, counts: Array, settings: Settings) -> None:
        self.known, self.counts, self.settings = known, counts, settings
        self.tables: Tables | None = None


class Block:
    def __init__(self, problem: Problem, observations: Observations) -> None:
        self._problem, self.observations = problem, observations
        self.known, self.counts, self.settings = problem.known, problem.counts, problem.settings
        self.runs = len(observations.energy)
        self._shared: dict[tuple[Any, ...], Any] = {}

    def shared(self, compute: Callable[..., T], *arguments: Any) -> T:
        """`compute(self, *arguments)`, done once for all estimators."""
        key = (compute, *arguments)
        if key not in self._shared:
            self._shared[key] = compute(self, *arguments)
        return self._shared[key]

    def blank(self, names: tuple[str, ...] | None = None) -> dict[str, Estimates]:
        return {name: Estimates(len(self.counts), self.runs) for name in names or self.known.unknown}

    @property
    def tabulated(self) -> bool:
        """Whether this is the paper's own setting: continuous observation and one unknown."""
        return not self.observations.steps and len(self.known.unknown) == 1

    @cached_property
    def variance_unit(self) -> Array:
        """x²/y² for each mode, where y is the mode at unit horizon and unit noise."""
        assert self.known.sigma is not None and self.known.hurst is not None
        return self.known.sigma**2 * self.observations.horizon ** (2 * self.known.hurst)

    @property
    def tables(self) -> Tables:
        if self._problem.tables is None:
            start = self.observations.start[0] / np.sqrt(self.variance_unit)
            horizon, confidence = self.observations.horizon, self.settings.confidence
            self._problem.tables = Tables(self.known, horizon, start, self.counts, confidence)
        return self._problem.tables

    @cached_property
    def linear_part(self) -> tuple[Array, Array]:
        """U and D of the estimating function, shaped (count, run)."""
        data, weights = self.observations, self.known.alpha / self.variance_unit
        intercept = weighted_sums(weights / 2, data.end, self.counts, squared=True)
        intercept -= weighted_sums(weights / 2, data.start[:1], self.counts, squared=True)
        if self.known.beta.any():
            intercept += weighted_sums(weights * self.known.beta, data.energy, self.counts)
        return intercept, weighted_sums(weights * self.known.alpha, data.energy, self.counts)
