"""Drawing observations and applying estimators, for work with arrays."""

import logging
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from fsplse.api.arguments import PathLike, Settings, StudyLike, parsed
from fsplse.api.loading import load_keys, load_plugins, load_processes
from fsplse.errors import InputError, quoted
from fsplse.estimators import contract
from fsplse.estimators.contract import Estimator, Task
from fsplse.estimators.fitter import Fitter, notices_of
from fsplse.estimators.known import Known
from fsplse.estimators.least_squares.family import is_tabulated
from fsplse.estimators.naming import Named
from fsplse.estimators.plugin import FunctionEstimator, PluginFunction
from fsplse.estimators.registry import ESTIMATORS, UnknownEstimatorError, choose
from fsplse.keys.kinds import Real
from fsplse.memory import announce_need
from fsplse.model.design import Design
from fsplse.model.observations import Observations, real_array
from fsplse.sampling.designs import design_of
from fsplse.sampling.measured.projection import full_grid, observed_at_sites
from fsplse.scenario.catalogue import validate
from fsplse.scenario.keys.study import StudyKeys
from fsplse.scenario.scenario import Scenario
from fsplse.store.rows import to_frame
from fsplse.study.draws import Draws, statistics_of
from fsplse.study.plugins.loading import declaration_of

log = logging.getLogger(__name__)


def draw(
    study: StudyLike, *, settings: Settings = None, plugins: PathLike | Iterable[PathLike] = ()
) -> tuple[Observations, Known]:
    """Make the very draws that `simulate` makes for a new study of one scenario.

    Args:
        study: A scenario file's path, or a mapping of its keys.
        settings: Keys that override the study's, as `--set` does.
        plugins: Python files that declare estimators. They matter only to a nonlinear solver's resolution.

    Returns:
        The observations, which have paths with `steps` and values with `sites`, and what the estimators are told.
    """
    given, stem = load_keys(study, settings)
    resolved = load_processes(given, stem, plugins)
    if len(resolved.scenarios) != 1:
        remedy = 'Pick one with `settings`, as settings={"hurst": 0.2}.'
        raise InputError(f"{resolved.name} has {len(resolved.scenarios)} scenarios, and `draw` takes one. {remedy}")
    (scenario,) = resolved.scenarios
    named = (ESTIMATORS[name] for name in given[StudyKeys.estimators].names if name in ESTIMATORS)
    statistics = [name for name in statistics_of(named) if name in scenario.design.statistics]
    announce_need(resolved.name, scenario.design.bytes_needed(resolved.modes, resolved.runs, estimating=False))
    with threadpool_limits(1):
        observations = Draws(scenario, resolved.modes, resolved.seed, statistics=statistics).draw(0, resolved.runs)
    if causes := list(filter(None, observations.failures or ())):
        log.warning(f"{resolved.name}: {len(causes):,} of the runs hold NaN: {causes[0]}")
    return observations, scenario.known_with_keys(np.arange(resolved.modes)).at_level(resolved.confidence)


def _rebuilt(observations: Observations, known: Known) -> tuple[Observations, Known]:
    """From the values at sites, or else the paths, alone. The rest may date from before those were edited."""
    told, at_sites = known.measurement, known.sites is not None or observations.values is not None
    name, count = (
        ("values", len(() if known.sites is None else known.sites)) if at_sites else ("paths", len(known.alpha))
    )
    shape = np.shape(series := getattr(observations, name))
    if told is None or len(shape) != 3 or shape[1] != count or not shape[0] or shape[2] < 3:
        remedy = "Give (run, series, time) with at least 3 times, and the `known` that `draw` returns for this design."
        raise InputError(f"`{name}` has shape {shape}, and `known` describes {count} series. {remedy}")
    if np.isinf(series := real_array(name, series)).any():
        raise InputError(f"`{name}` holds infinity. Mark a missing value with NaN.")
    horizon = parsed("`horizon`", str(observations.horizon), Real("a positive number", above=0)) or 0.0
    drawn = series[[not cause for cause in observations.failures]] if observations.failures else series
    known = known.measured(told := replace(told, has_modes=told.has_modes and not np.isnan(drawn).any()))
    if not told.layout:
        return Observations.from_paths(series, horizon), known
    grid = full_grid(told.equation.domain, told.layout) if told.has_modes else None
    laplacians = None if observations.laplacians is None else real_array("laplacians", observations.laplacians)
    if laplacians is not None and laplacians.shape != shape:
        raise InputError(f"`laplacians` has shape {laplacians.shape}, and `values` {shape}. Give them the same shape.")
    rebuilt = observed_at_sites(series, horizon, told.layout, grid, len(known.alpha))
    return replace(rebuilt, laplacians=laplacians), known


def _checked(observations: Observations, known: Known) -> tuple[Observations, Known]:
    if not isinstance(observations, Observations) or not isinstance(known, Known):
        raise InputError("Give `observations` as fsplse.Observations, and `known` as fsplse.Known.")
    known = known.as_built_in()
    if observations.failures and not (known.measurement or observations.values is not None):
        return observations, known  # They come from `draw`, and the NaN that they hold is explained.
    if known.measurement or observations.values is not None:
        rebuilt, known = _rebuilt(observations, known)
        return replace(rebuilt, failures=observations.failures), known
    energy, end = (np.atleast_2d(real_array(name, getattr(observations, name))) for name in ("energy", "end"))
    start, modes = real_array("start", observations.start), len(known.alpha)
    if (
        energy.ndim != 2
        or energy.shape != end.shape
        or energy.shape[1] != modes
        or start.shape not in ((), (modes,), (1, modes), energy.shape)
        or not energy.size
    ):
        remedy = "Give `energy`, `start` and `end` as (run, mode), and one `alpha` for each mode."
        raise InputError(f"`energy` is {energy.shape}, `end` is {end.shape}, and `known` has {modes} modes. {remedy}")
    if not all(np.isfinite(values).all() for values in (energy, start, end)) or energy.min() < 0:
        raise InputError("The observations hold NaN, infinity or a negative energy. Remove those runs or modes.")
    if observations.paths is not None and (
        np.ndim(observations.paths) != 3 or np.shape(observations.paths)[:2] != energy.shape
    ):
        raise InputError("`paths` does not fit `energy`. Make the observations with Observations.from_paths.")
    horizon = parsed("`horizon`", str(observations.horizon), Real("a positive number", above=0)) or 0.0
    start = np.broadcast_to(start, energy.shape)
    return replace(observations, horizon=horizon, energy=energy, start=start, end=end), known


def _chosen(estimator: str | PluginFunction, known: Known, design: Design, truth_known: bool) -> Estimator:
    if callable(estimator):
        return FunctionEstimator(getattr(estimator, "__name__", "function"), declaration_of(estimator))
    given = validate({"estimators": str(estimator)}, {}, "apply_estimator")
    if len(names := given[StudyKeys.estimators].names) > 1:
        raise InputError(f"`estimator` is {quoted(estimator)}. Give one name.")
    try:
        applying, obstacles = choose(names, load_plugins((), given), known, design, truth_known)
    except UnknownEstimatorError as error:
        raise InputError(f"`estimator`: {error}") from None
    for name, obstacle in obstacles.items():
        raise InputError(f"`{name}` {obstacle}. Choose another estimator, or change the arguments.")
    return applying[0]


def apply_estimator(
    estimator: str | PluginFunction,
    observations: Observations,
    known: Known,
    *,
    confidence: float | None = StudyKeys.confidence.default,
    noise_fit: str = Scenario.noise_fit.default,
    truth: float | None = None,
    interval_method: str = StudyKeys.interval_method.default,
) -> pd.DataFrame:
    """Apply one estimator to arrays, using all the modes given.

    Args:
        estimator: The name of a built-in estimator or a plug-in, or a function like a plug-in's.
        observations: The data.
        known: What the estimator is told.
        confidence: The intervals' level, or None for no intervals.
        noise_fit: As the scenario key.
        truth: The true drift parameter, which only the theoretical LSE takes.
        interval_method: As the study's key.

    Returns:
        One row for each run and estimated parameter, with the stored rows' columns from `run` on, but for `truth`.
    """
    given = validate(
        {"confidence": confidence, "noise_fit": noise_fit, "interval_method": interval_method}, {}, "apply_estimator"
    )
    data, known = _checked(observations, known)
    counts, truth = np.array([len(known.alpha)]), parsed("`truth`", truth, Real())
    if known.alpha.any() and not known.drift_names and not known.measurement:
        log.warning(
            "`unknown` names no drift parameter, so `alpha` is not used and the rates are taken to be `beta`"
            f"{'' if known.beta.any() else ', which is 0'}. Give the rates as `beta`, or add `drift` to `unknown`."
        )
    method = given[StudyKeys.interval_method]
    settings = contract.Settings(given[StudyKeys.confidence], given[Scenario.noise_fit], interval_method=method)
    task = Task(known, design_of(data), data.horizon, counts, settings)
    chosen, fitter, tables = _chosen(estimator, known, task.design, truth is not None), Fitter(task), []
    if chosen.statistics and {each.shape for each in (data.statistics or {}).values()} != {data.energy.shape}:
        remedy = f'Draw them with `fsplse.draw`, from a study that has "estimators": "{chosen.name}".'
        raise InputError(f"`{chosen.name}` needs other statistics of the paths than these observations hold. {remedy}")
    groups = np.zeros(len(data.start), dtype=np.intp)
    if is_tabulated(known.unknown, task.design):  # The runs of a block must then share their start.
        groups = np.unique(data.start, axis=0, return_inverse=True)[1].ravel()
    with threadpool_limits(1):
        for group in np.unique(groups):
            runs = np.flatnonzero(groups == group)
            results = fitter.fit([chosen], data.subset(runs, counts[0]), truth).results
            tables.append(to_frame(results, counts, runs))
    caveats = [f"`{Named.of(chosen.name).base}` {caveat}"] if (caveat := chosen.caveat(known)) else []
    for notice in [*caveats, *sorted(notices_of(results))]:
        log.warning(notice)
    return pd.concat(tables).sort_values("run", kind="stable", ignore_index=True)
