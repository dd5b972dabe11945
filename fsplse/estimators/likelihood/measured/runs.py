"""The fits of a block of runs at each count, entered as results."""

from functools import lru_cache, partial

import numpy as np

from fsplse.estimators.contract import Task
from fsplse.estimators.estimates import NO_INFORMATION, NO_ROOT, Estimates, unidentified
from fsplse.estimators.known import known_of
from fsplse.estimators.likelihood.measured.fit import RunEstimates, locate, with_errors
from fsplse.estimators.likelihood.measured.record import UnfitError
from fsplse.estimators.likelihood.measured.views.contract import View
from fsplse.estimators.likelihood.measured.views.modes import ModeView
from fsplse.estimators.likelihood.measured.views.sites import SiteView
from fsplse.model.model import Model
from fsplse.model.observations import Observations
from fsplse.model.parameters import OBSERVATION_NOISE


def obstacle(model: Model) -> str | None:
    """Why the unknowns cannot be estimated from such values, if so."""
    own = {parameter.name: parameter for parameter in model.equation.parameters}
    if lacking := [name for name in model.measured_names if name not in (*own, OBSERVATION_NOISE.name)]:
        return f"needs a field to estimate `{min(lacking)}`"
    return next(
        filter(None, (model.probe.hides(own[name], model.layout) for name in model.unknown if name in own)), None
    )


def view_of(model: Model, step: float, steps: int, count: int) -> View:
    """Of the first `count` modes or patterns. Raises UnfitError if those say nothing of some unknown."""
    if model.layout:
        return SiteView(model, step, steps, count)
    view = ModeView(model, step, steps, count)
    if not all(view.shows(name) for name in model.measured_names if name != OBSERVATION_NOISE.name):
        raise UnfitError(NO_INFORMATION)
    if cause := unidentified(known_of(model, np.arange(count))):
        raise UnfitError(cause)
    return view


def enter(fit: RunEstimates, results: dict[str, Estimates], where: tuple[int, int], task: Task) -> None:
    """One fit, at a count's and a run's index."""
    for name, estimates in results.items():
        estimates.estimate[where] = fit.values[name]
        if name in task.known.drift_names and not fit.values[name]:
            estimates.status[where] = NO_ROOT
        if task.settings.confidence:
            estimates.std_error[where] = fit.errors[name]
            estimates.ci_low[where], estimates.ci_high[where] = fit.intervals[name]
        estimates.notices |= fit.notices


class MeasuredFits:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._view = lru_cache(maxsize=4)(partial(view_of, task.known.model))

    def fit(self, observations: Observations) -> dict[str, Estimates]:
        """By unknown parameter."""
        task, series = self._task, observations.paths if observations.values is None else observations.values
        assert series is not None
        results = task.blank(len(series))
        for row, count in enumerate(task.counts.tolist()):
            for run, values in enumerate(series if observations.values is not None else series[:, :count]):
                try:
                    view = self._view(observations.horizon / observations.steps, observations.steps, count)
                    enter(with_errors(locate(view, values), task.settings), results, (row, run), task)
                except UnfitError as error:
                    for estimates in results.values():
                        estimates.fail((row, slice(run, run + 1)), str(error))
        return results
