"""Choosing a nonlinear solver's resolution, and measuring its error, by a short trial of the study's own estimators.

The trial's runs are solved as they will be, with half the step, and with twice the modes, all from the same noise. With
d₁ and d₂ the root mean square changes of an estimate, and an error that at least halves with each doubling,

    error = 2·√(d₁² + d₂²) / the estimate's standard deviation.

The greatest over the estimators, the parameters and a few numbers of modes counts. Whichever part is the larger is
refined, until the error is under a tenth.
"""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from fsplse.estimators.contract import Estimator
from fsplse.estimators.fitter import Fitter
from fsplse.model.nonlinearity import SolverResolution
from fsplse.numerics import Array
from fsplse.sampling.nonlinear.solver import UNSTABLE
from fsplse.sampling.streams import SeededStreams
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.solving import TOLERATED_ERROR, solver_remarks
from fsplse.scenario.study import Study
from fsplse.study.work import task_of

log = logging.getLogger(__name__)

_RUNS = range(2**30, 2**30 + 32)  # beyond any study's
_FEWEST_RUNS = 8  # with estimates at every resolution
_MOST_LOST = 0.1
_AIM = 0.8 * TOLERATED_ERROR  # The trial has an error of its own.
_LONG = 2**17  # modes × steps, for a trial that takes seconds
_USUAL_MOST = 2**20  # modes × steps, unless the study starts near there


def _changes(estimates: Array) -> Array | None:
    """d₁ and any d₂ over the standard deviation, from (resolution, run). None if that cannot be told."""
    own, *finer = estimates[:, np.isfinite(estimates).all(axis=0)]
    if len(own) < _FEWEST_RUNS:
        return None
    if not np.ptp(own):
        return np.where(moves, np.inf, 0) if (moves := (np.array(finer) != own).any(axis=1)).any() else None
    return np.sqrt((((np.array(finer) - own) / own.std(ddof=1)) ** 2).mean(axis=1))


def _trial(study: Study, scenario: Scenario, estimators: list[Estimator], resolution: SolverResolution) -> Array | None:
    """The error's part from the step, and any from the modes."""
    solver = scenario.design.solver
    assert solver
    if resolution.modes * resolution.steps >= _LONG:
        size = f"{resolution.modes:,} modes and {resolution.steps:,} steps"
        log.info(f"{study.name} ({study.labels[scenario.id]}): trying the solver with {size}")
    counts = sorted({next(n for n in study.counts if n * share >= study.modes) for share in (1, 3, 10)})
    streams = SeededStreams(0, scenario.stream_key)
    draws = solver.compared(scenario.process(np.arange(study.modes)), resolution, _RUNS, streams)
    own, *finer = (np.array([bool(cause) for cause in each.failures or [None] * len(_RUNS)]) for each in draws)
    # Where the equation itself can blow up, only the runs that a finer solver saves speak against this one.
    lost = np.array([(own & ~other).mean() for other in finer])
    if lost.max() > _MOST_LOST or UNSTABLE in (draws[0].failures or ()):
        return np.where(np.arange(len(finer)) == lost.argmax(), np.inf, 0)
    # A built-in estimator's intervals would only take time.
    settings = study.settings(scenario)
    settings = settings if study.plugin_names else replace(settings, confidence=None)
    fitter = Fitter(task_of(scenario, counts, settings))
    fits = [fitter.fit(estimators, each, scenario.true_drift).results for each in draws]
    each_estimate = (
        np.array([fit[key].estimate[row] for fit in fits]) for key in fits[0] for row in range(len(counts))
    )
    found = [2 * changes for changes in map(_changes, each_estimate) if changes is not None]
    return max(found, key=np.linalg.norm, default=None)


def _settled(study: Study, scenario: Scenario, estimators: list[Estimator]) -> SolverResolution:
    solver = scenario.design.solver
    assert solver
    resolution = (stored := scenario.design.resolution) or solver.first_guess(study.modes)
    most = 0 if stored else max(_USUAL_MOST, 4 * resolution.modes * resolution.steps)
    while (parts := _trial(study, scenario, estimators, resolution)) is not None:
        error, finer = float(np.linalg.norm(parts)), resolution
        for part in np.argsort(-parts) if error > _AIM else ():
            # A far too large part is doubled twice, which saves a trial.
            for _ in range(int(parts[part] > _AIM / 2) + int(parts[part] > 8 * _AIM)):
                following = solver.refined(finer, in_time=part == 0)
                finer = following if following and following.modes * following.steps <= most else finer
            if finer != resolution:
                break
        if finer == resolution:
            return resolution._replace(error=error if np.isfinite(error) else None)
        resolution = finer
    return resolution


def with_resolutions(study: Study, plugins: Mapping[str, Estimator], announce: bool = True) -> Study:
    """A scenario that has a resolution keeps it, and only gets its error measured if it lacks that."""

    def settled(scenario: Scenario) -> Scenario:
        if not scenario.design.solver or ((known := scenario.design.resolution) and known.error is not None):
            return scenario
        estimators = study.by_name(plugins)
        own = [estimators[name] for name in study.estimators[scenario.id]]
        with threadpool_limits(1):
            return scenario.at_resolution(_settled(study, scenario, own))

    study = replace(study, scenarios=tuple(map(settled, study.scenarios)))
    if announce:
        announce_solver(study)
    return study


def announce_solver(study: Study) -> None:
    """Log the resolution and the error, if there is a solver."""
    for is_warning, remark in solver_remarks(study):
        log.log(logging.WARNING if is_warning else logging.INFO, f"{study.name}: {remark}")
