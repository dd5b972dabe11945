"""The fits of a block of runs at each count, entered as results."""

from functools import lru_cache

import numpy as np

from fsplse.estimators.contract import Task
from fsplse.estimators.estimates import NO_ROOT, Estimates, unidentified
from fsplse.estimators.known import NOISE_RANGE, Known, velocity_names
from fsplse.estimators.likelihood.measured.fit import fit_run
from fsplse.estimators.likelihood.measured.models.contract import Model
from fsplse.estimators.likelihood.measured.models.modes import ModeModel
from fsplse.estimators.likelihood.measured.models.sites import SiteModel
from fsplse.estimators.likelihood.measured.record import UnfitError
from fsplse.model.observations import Observations
from fsplse.model.space.medium import MOST_AXES


def obstacle(known: Known) -> str | None:
    """Why the unknowns cannot be estimated from such values, if so."""
    told, velocities = known.measurement, set(velocity_names(MOST_AXES)) & set(known.unknown)
    if not (told and told.medium):
        lacking = sorted(velocities | {NOISE_RANGE} & set(known.unknown))
        return f"needs a field to estimate `{lacking[0]}`" if lacking else None
    if velocities and told.medium.has_walls and told.layout is None:
        return "needs `sites` to estimate a velocity between walls, as the modes show only its square"
    if velocities and not (told.medium.diffusivity or "diffusivity" in known.unknown):
        return "needs a positive `diffusivity` to estimate a velocity"
    return None


class MeasuredFits:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._model = lru_cache(maxsize=4)(self._new_model)

    def _new_model(self, count: int, step: float, steps: int) -> Model:
        known = self._task.known
        if known.measurement and known.measurement.layout:
            return SiteModel(known, step, steps, count)
        return ModeModel(known.first(count), step, steps)

    def fit(self, observations: Observations) -> dict[str, Estimates]:
        """By unknown parameter."""
        task, series = self._task, observations.paths if observations.values is None else observations.values
        assert series is not None
        results = task.blank(len(series))
        for row, count in enumerate(task.counts.tolist()):
            model = self._model(count, observations.horizon / observations.steps, observations.steps)
            cause = unidentified(model.known) if observations.values is None else None
            for run, values in enumerate(series if observations.values is not None else series[:, :count]):
                try:
                    if cause:
                        raise UnfitError(cause)
                    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):  # L is then infinite.
                        fit = fit_run(model, values, task.settings)
                except UnfitError as error:
                    for estimates in results.values():
                        estimates.fail((row, slice(run, run + 1)), str(error))
                    continue
                for column, (name, estimates) in enumerate(results.items()):
                    estimates.estimate[row, run] = fit.estimate[column]
                    if name in model.known.drift_names and not fit.estimate[column]:
                        estimates.status[row, run] = NO_ROOT
                    if task.settings.confidence:
                        estimates.std_error[row, run] = fit.std_error[column]
                        estimates.ci_low[row, run], estimates.ci_high[row, run] = fit.intervals[column]
                    estimates.notices |= fit.notices
        return results
