"""The fits of a block of runs at each count, entered as results."""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import product

import numpy as np

from fsplse.estimators.contract import Settings, Task
from fsplse.estimators.estimates import NO_INFORMATION, NO_ROOT, Estimates, fail_all, unidentified
from fsplse.estimators.known import known_of
from fsplse.estimators.likelihood.measured.fit import Peaks, locate
from fsplse.estimators.likelihood.measured.intervals import uncertainty
from fsplse.estimators.likelihood.measured.record import UnfitError
from fsplse.estimators.likelihood.measured.views.contract import View
from fsplse.estimators.likelihood.measured.views.modes import ModeView
from fsplse.estimators.likelihood.measured.views.sites import SiteView
from fsplse.model.model import Model
from fsplse.model.observations import Observations
from fsplse.model.parameters import ERROR_PARAMETERS, OBSERVATION_HURST, OBSERVATION_NOISE, SIGMA
from fsplse.numerics import Array


def obstacle(model: Model) -> str | None:
    """Why the unknowns cannot be estimated from such values, if so."""
    own = {parameter.name: parameter for parameter in model.equation.parameters}
    if lacking := [name for name in model.measured_names if name not in (*own, *ERROR_PARAMETERS)]:
        return f"needs a field to estimate `{min(lacking)}`"
    if OBSERVATION_HURST.name in model.unknown and not model.has_errors:
        return f"needs `{OBSERVATION_NOISE.name}` to be unknown too, or assumed, to estimate `{OBSERVATION_HURST.name}`"
    if model.layout and (radius := model.layout.support.radius):
        if model.probe.departures:
            return f"cannot estimate {' or '.join(model.probe.departures.values())} from kernels"
        if model.layout.gaps.min() < radius / 10:  # Their differences would be lost in rounding.
            return "needs kernels that are at least a tenth of their radius apart"
    return next(
        filter(None, (model.probe.hides(own[name], model.layout) for name in model.unknown if name in own)), None
    )


def view_of(model: Model, step: float, steps: int, count: int) -> View:
    """Of the first `count` modes or patterns. Raises UnfitError if those say nothing of some unknown."""
    if model.layout:
        return SiteView(model, step, steps, count)
    view = ModeView(model, step, steps, count)
    if not all(view.shows(name) for name in model.measured_names if name not in ERROR_PARAMETERS):
        raise UnfitError(NO_INFORMATION)
    if cause := unidentified(known_of(model, np.arange(count))):
        raise UnfitError(cause)
    return view


def enter(find: Callable[[], Peaks], results: dict[str, Estimates], row: int, run: int, settings: Settings) -> None:
    """One fit, at a count's and a run's index, or why there is none."""
    try:
        found = find()
        errors, intervals, notices = uncertainty(found, settings)
    except UnfitError as error:
        return fail_all(results, (row, slice(run, run + 1)), str(error))
    drifts, stopped = found.record.view.model.drift_names, found.stopped
    stopped += [SIGMA.name] * any(name in drifts for name in stopped)  # It grows with them, to keep the variance.
    for name, estimates in results.items():
        estimates.estimate[row, run] = (value := found.values[name])
        if name in drifts and not value:
            estimates.status[row, run] = NO_ROOT
        if name in stopped:
            estimates.mark_bound(row, run)
        if settings.confidence:
            estimates.std_error[row, run] = errors[name]
            estimates.ci_low[row, run], estimates.ci_high[row, run] = intervals[name]
        estimates.notices |= notices


class MeasuredFits:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._view = lru_cache(maxsize=4)(partial(view_of, task.known.model))

    def fit(self, observations: Observations) -> dict[str, Estimates]:
        """By unknown parameter."""
        task, series = self._task, observations.paths if observations.values is None else observations.values
        assert series is not None
        results, step = task.blank(len(series)), observations.horizon / observations.steps

        def find(values: Array, count: int) -> Peaks:
            return locate(
                self._view(step, observations.steps, count), values if task.known.model.layout else values[:count]
            )

        for (row, count), (run, values) in product(enumerate(task.counts.tolist()), enumerate(series)):
            enter(partial(find, values, count), results, row, run, task.settings)
        return results
