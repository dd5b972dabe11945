"""The one place where estimators are applied, to simulated and real data alike."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from fsplse.estimators.contract import Block, Estimator, SharedWork, Task
from fsplse.estimators.estimates import FAILED, Estimates
from fsplse.estimators.naming import Named
from fsplse.model.observations import Observations

Results = dict[tuple[str, str], Estimates]  # by estimator and parameter


def notices_of(results: Results) -> set[str]:
    """What the estimators want the user to know, each beginning with its estimator's name."""
    return {f"`{Named.of(name).base}` {notice}" for (name, _), each in results.items() for notice in each.notices}


def with_rows(results: Results) -> Results:
    """Those that have any."""
    return {key: estimates for key, estimates in results.items() if estimates.has_rows}


class Fitted(NamedTuple):
    results: Results
    work: Mapping[type[SharedWork], Any]  # the shared work that was done


class Fitter:
    """Prepares each estimator and each piece of shared work once for a task, and then fits block after block."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self._prepared = WeakKeyDictionary[Estimator | type[SharedWork], Any]()
        self._moved = Fitter(replace(task, known=task.known.from_origin())) if task.known.origin else None

    def _prepare(self, step: Estimator | type[SharedWork]) -> Any:
        if step not in self._prepared:
            self._prepared[step] = step.prepare(self.task)
        return self._prepared[step]

    def fit(
        self,
        estimators: Iterable[Estimator],
        observations: Observations,
        truth: float | None = None,
        also: Iterable[type[SharedWork]] = (),
    ) -> Fitted:
        """Apply estimators to one block of runs.

        Args:
            estimators: Each of them must apply to the task.
            observations: The block.
            truth: The true drift parameter, which only an estimator that needs it is shown.
            also: Shared work that the caller wants, whether or not an estimator needs it.
        """
        if observations.failures:
            return self._fit_the_rest(list(estimators), observations, truth)
        if self._moved:
            return self._fit_from_the_origin(list(estimators), observations, truth)
        return self._fit(estimators, observations, truth, also)

    def _fit_from_the_origin(
        self, estimators: list[Estimator], observations: Observations, truth: float | None
    ) -> Fitted:
        """A search from 0 is made for the drift parameter less its origin."""
        assert self._moved
        known, results = self.task.known, dict[tuple[str, str], Estimates]()
        moved = [estimator for estimator in estimators if estimator.searches_from_zero(known)]
        found = self._moved.fit(moved, observations, None if truth is None else truth - known.origin).results
        for estimator in moved:
            found[estimator.name, known.drift_names[0]].move(known.origin)
        found |= self._fit([each for each in estimators if each not in moved], observations, truth, ()).results
        for estimator in estimators:  # in their own order
            results |= {key: each for key, each in found.items() if key[0] == estimator.name}
        return Fitted(results, {})

    def _fit(
        self,
        estimators: Iterable[Estimator],
        observations: Observations,
        truth: float | None,
        also: Iterable[type[SharedWork]],
    ) -> Fitted:
        needs = {estimator: estimator.needs(self.task) for estimator in estimators}
        wanted = dict.fromkeys([*also, *(kind for kinds in needs.values() for kind in kinds)])
        work = {kind: kind(self._prepare(kind), observations) for kind in wanted}
        results: Results = {}
        for estimator, kinds in needs.items():
            # Others' statistics are of another draw, which an estimator must not mix with this one.
            own = observations if estimator.statistics else replace(observations, statistics=None)
            block = Block(own, {kind: work[kind] for kind in kinds}, truth if estimator.needs_truth else None)
            for parameter, estimates in estimator.fit(self._prepare(estimator), block).items():
                unmarked = estimates.status != FAILED
                estimates.fail(unmarked & np.isnan(estimates.estimate), "the estimate is NaN")
                estimates.fail(unmarked & np.isinf(estimates.estimate), "the estimate is infinite")
                one_end = np.isnan(estimates.ci_low) != np.isnan(estimates.ci_high)
                estimates.fail(one_end, "one end of the interval could not be found")
                results[estimator.name, parameter] = estimates
        return Fitted(results, work)

    def _fit_the_rest(self, estimators: list[Estimator], observations: Observations, truth: float | None) -> Fitted:
        """A run that could not be drawn fails with its cause, and no estimator sees it."""
        causes = np.array(observations.failures, dtype=object)
        drawn, modes = np.flatnonzero([not cause for cause in causes]), observations.energy.shape[1]
        found = self.fit(estimators, observations.subset(drawn, modes), truth).results if len(drawn) else {}
        results = {
            (each.name, name): blank
            for each in estimators
            for name, blank in self.task.blank(len(causes), each.targets).items()
        }
        for key, estimates in results.items():
            if found:
                estimates.put(drawn, found[key])
            for cause in set(filter(None, causes)):
                estimates.fail((slice(None), causes == cause), cause)
        return Fitted(results, {})
