"""The fits of a block of runs at each count, entered as results."""

from functools import lru_cache, partial

import numpy as np

from fsplse.estimators.contract import Task
from fsplse.estimators.estimates import NO_INFORMATION, NO_ROOT, Estimates, unidentified
from fsplse.estimators.known import NOISE_RANGE, Known, velocity_names
from fsplse.estimators.likelihood.measured.fit import RunEstimates, locate, with_errors
from fsplse.estimators.likelihood.measured.record import UnfitError
from fsplse.estimators.likelihood.measured.views.contract import View
from fsplse.estimators.likelihood.measured.views.modes import ModeView
from fsplse.estimators.likelihood.measured.views.sites import SiteView
from fsplse.model.layout import ALIGNED, Layout
from fsplse.model.medium import MOST_AXES, Medium
from fsplse.model.observations import Observations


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
    if velocities and told.medium.against_velocity():
        return "cannot estimate a velocity with `neumann` walls or a power of the Laplacian"
    for axis, name in enumerate(velocity_names(MOST_AXES)):
        if name in velocities and told.layout and not _shows_direction(told.layout, told.medium, axis):
            return f"needs sites that are spread along axis {axis + 1} to tell the sign of `{name}`"
    return None


def _shows_direction(layout: Layout, medium: Medium, axis: int) -> bool:
    """Whether the sites could tell a current along the axis from its mirror image."""
    if medium.has_walls:
        return len(layout) > 1 or abs(2 * layout.sites[0, axis] / medium.lengths[axis] - 1) > ALIGNED
    shares, along = (layout.sites - layout.sites[0]) / medium.lengths, np.eye(len(medium.lengths))[axis]
    if not medium.is_open and (np.abs(np.sin(2 * np.pi * shares[:, axis])) < ALIGNED).all():
        return False
    return bool(np.linalg.matrix_rank(np.vstack([shares, along]), ALIGNED) == np.linalg.matrix_rank(shares, ALIGNED))


def _unidentified(model: View) -> str | None:
    """Why these modes say nothing of some unknown, if so."""
    waves = model.view(model.rough()).waves
    for name, along in zip(velocity_names(MOST_AXES), waves.T, strict=False):
        if name in model.known.unknown and not along.any():
            return NO_INFORMATION
    return NO_INFORMATION if NOISE_RANGE in model.known.unknown and not waves.any() else unidentified(model.known)


def view_of(known: Known, step: float, steps: int, count: int) -> View:
    """Of the first `count` modes or patterns. Raises UnfitError if those say nothing of some unknown."""
    if known.measurement and known.measurement.layout:
        return SiteView(known, step, steps, count)
    model = ModeView(known.first(count), step, steps)
    if cause := _unidentified(model):
        raise UnfitError(cause)
    return model


def enter(fit: RunEstimates, results: dict[str, Estimates], where: tuple[int, int], task: Task) -> None:
    """One fit, at a count's and a run's index."""
    for column, (name, estimates) in enumerate(results.items()):
        estimates.estimate[where] = fit.estimate[column]
        if name in task.known.drift_names and not fit.estimate[column]:
            estimates.status[where] = NO_ROOT
        if task.settings.confidence:
            estimates.std_error[where] = fit.std_error[column]
            estimates.ci_low[where], estimates.ci_high[where] = fit.intervals[column]
        estimates.notices |= fit.notices


class MeasuredFits:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._model = lru_cache(maxsize=4)(partial(view_of, task.known))

    def fit(self, observations: Observations) -> dict[str, Estimates]:
        """By unknown parameter."""
        task, series = self._task, observations.paths if observations.values is None else observations.values
        assert series is not None
        results = task.blank(len(series))
        for row, count in enumerate(task.counts.tolist()):
            for run, values in enumerate(series if observations.values is not None else series[:, :count]):
                try:
                    model = self._model(observations.horizon / observations.steps, observations.steps, count)
                    enter(with_errors(locate(model, values), task.settings), results, (row, run), task)
                except UnfitError as error:
                    for estimates in results.values():
                        estimates.fail((row, slice(run, run + 1)), str(error))
        return results
