"""A user's record through the same estimators as simulated data."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fsplse.errors import InputError
from fsplse.estimators.choice import UnknownEstimatorError, choose
from fsplse.estimators.contract import Estimator, Settings, Task
from fsplse.estimators.estimates import unidentified
from fsplse.estimators.fitter import Fitter, Results, notices_of
from fsplse.estimators.likelihood.fit import WhittleFits
from fsplse.inference.space.aliasing import aliasing_warnings, band_limit, unaliased
from fsplse.inference.assumptions import Assumed, assume
from fsplse.inference.checks.diagnosis import diagnose
from fsplse.inference.checks.fit_check import FitCheck, check_fit
from fsplse.inference.options import Request
from fsplse.inference.space.projection import Projection, project
from fsplse.inference.removal import remove
from fsplse.model.equations.on_a_box import BoxEquation
from fsplse.model.observations import Observations
from fsplse.numerics import Array
from fsplse.readers.record import Record
from fsplse.sampling.designs import design_of
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.study_keys import RATIO, StudyKeys


@dataclass(frozen=True)
class DataFit:
    estimators: tuple[Estimator, ...]
    results: Results
    counts: Array
    check: FitCheck  # at the largest count
    units: dict[str, str]
    mode_sigmas: Array | None  # if each mode has its own
    notes: list[str]  # what was assumed or done on the way
    warnings: list[str]


class _Modes(NamedTuple):
    """A record as modes."""

    assumed: Assumed
    paths: Array  # (mode, time)
    usable: int  # how many to fit, unless the user says
    aliased: Projection | None  # the grid, if it folds finer modes onto these
    length_unit: str
    notes: list[str]
    warnings: list[str]


def _task(request: Request, assumed: Assumed, paths: Array, step: float, counts: Array) -> tuple[Task, Observations]:
    given = request.given
    known = assumed.known(counts[-1], given)
    if cause := unidentified(known):
        raise given.error("unknown", f"{cause}. Use more modes, or estimate something else.")
    paths = np.ascontiguousarray(paths[: counts[-1]])
    spread = np.ptp(paths, axis=1)
    if not (spread.min() > 1e-60 and np.abs(paths).max() < 1e60):
        raise InputError(
            f"Mode {np.argmin(spread) + 1} does not vary, or the values are beyond 1e±60. Check the data and units."
        )
    observations = Observations.from_paths(paths, step * (paths.shape[1] - 1))
    confidence, noise_fit = given[StudyKeys.confidence], given[Scenario.noise_fit]
    settings = Settings(
        confidence,
        noise_fit,
        request.sigma_per_mode,
        request.removal.centres,
        given[StudyKeys.interval_method] == RATIO,
    )
    return Task(known, design_of(observations), observations.horizon, counts, settings), observations


def _table_modes(record: Record, request: Request, assumed: Assumed) -> _Modes:
    paths, notes = remove(record.values.reshape(len(record.values), -1).T, record, request.removal)
    return _Modes(assumed, paths, len(paths), None, "", notes, [])


def _field_modes(record: Record, request: Request, assumed: Assumed) -> _Modes:
    given, equation = request.given, assumed.equation
    assert isinstance(equation, BoxEquation)
    lengths = given.first_values.get(BoxEquation.length.name)
    projection = project(record, equation.boundary, lengths, request.grid)
    paths, removal_notes = remove(projection.modes, record, request.removal)
    projection, assumed = replace(projection, modes=paths), assumed.on_box(projection.box.lengths)
    notes, warnings, held = [*projection.notes, *removal_notes], list(projection.warnings), band_limit(projection)
    usable = held or len(paths)
    if StudyKeys.modes in given:
        if given[StudyKeys.modes].counts[-1] > usable:
            warnings.append(f"The modes after the first {held} look empty, and fitting them spoils the estimates.")
    elif held:
        notes.append(f"The field holds exactly {held} modes, so none is aliased and all were kept.")
    else:
        hurst = assumed.hurst
        if hurst is None:
            pilot = unaliased(projection, 0.5, equation.order)
            fits = WhittleFits(*_task(request, assumed, paths, record.step.size, np.array([pilot])))
            hurst = fits.at(pilot).hurst.item()
        usable = unaliased(projection, hurst, equation.order)
        kept = f"Kept {usable} of the {len(paths)} modes that the grid resolves"
        notes.append(f"{kept}, to limit aliasing; --set modes=N overrides.")
    return _Modes(assumed, paths, usable, None if held else projection, projection.unit, notes, warnings)


def _counts(request: Request, modes: _Modes) -> Array:
    given = request.given
    counts = np.array(given[StudyKeys.modes].counts if StudyKeys.modes in given else [modes.usable])
    if counts[-1] > len(modes.paths):
        raise given.error("modes", f"the data hold {len(modes.paths)} modes. Ask for no more.")
    return np.union1d(counts, np.geomspace(1, counts[-1], 14).round().astype(int)) if request.trace else counts


def _estimators(request: Request, task: Task) -> tuple[Estimator, ...]:
    names = request.given[StudyKeys.estimators]
    try:
        applying, obstacles = choose(names, request.plugins, task.known, task.design, truth_known=False)
    except UnknownEstimatorError as error:
        raise request.given.error("estimators", str(error)) from None
    for name, obstacle in obstacles.items():
        if names:
            raise request.given.error("estimators", f"`{name}` {obstacle}. Remove it.")
    return applying


def fit_record(record: Record, request: Request) -> DataFit:
    """Estimate, check the fit, and say what was assumed and what is doubtful."""
    assumed, step = assume(request.given, record), record.step
    if request.sigma_per_mode and (assumed.sigma or request.given[Scenario.noise_fit] != Scenario.noise_fit.default):
        raise InputError("--sigma-per-mode fits σ by Whittle's method. Leave out --sigma and `noise_fit`.")
    modes = (_field_modes if record.dimension else _table_modes)(record, request, assumed)
    assumed, counts = modes.assumed, _counts(request, modes)
    task, observations = _task(request, assumed, modes.paths, step.size, counts)
    estimators, count = _estimators(request, task), int(counts[-1])
    results, work = Fitter(task).fit(estimators, observations, also=[WhittleFits])

    fits: WhittleFits = work[WhittleFits]
    check = check_fit(fits.objective, fits.at(count))
    aliasing = aliasing_warnings(fits, modes.aliased, assumed.equation) if modes.aliased else []
    size = f"Data: {count} mode{'s' * (count > 1)} at {len(record.values):,} times, with a step of {step}."
    value_unit = f"{record.unit or 'value'}·{step.unit or 'time'}" if request.removal.cumulate else record.unit
    return DataFit(
        estimators=estimators,
        results=results,
        counts=counts,
        check=check,
        units=assumed.units(step.unit, modes.length_unit, value_unit, record.dimension),
        mode_sigmas=fits.at(count).sigma.ravel() if request.sigma_per_mode else None,
        notes=[assumed.describe(), size, *record.notes, *modes.notes],
        warnings=[
            *record.warnings,
            *modes.warnings,
            *aliasing,
            *sorted(notices_of(results)),
            *diagnose(fits, results, check),
        ],
    )
