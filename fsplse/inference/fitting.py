"""A user's data through the same estimators as simulated data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fsplse.errors import InputError, quoted, suggestion
from fsplse.estimators.apply import Results, apply
from fsplse.estimators.block import Block, Problem
from fsplse.estimators.estimates import unidentified
from fsplse.estimators.known import Settings
from fsplse.estimators.likelihood import whittle
from fsplse.estimators.registry import ESTIMATORS, Estimator
from fsplse.inference import assumptions, removal
from fsplse.inference.aliasing import aliasing_warnings, band_limit, unaliased
from fsplse.inference.diagnosis import diagnose
from fsplse.inference.fit_check import FitCheck, check_fit
from fsplse.inference.projection import Projection, project
from fsplse.model.observations import Observations
from fsplse.numerics import Array
from fsplse.readers import cleaning
from fsplse.readers.options import Options
from fsplse.readers.record import Record
from fsplse.readers.time.times import SECONDS, Step
from fsplse.scenario.keys import Keys, Source
from fsplse.scenario.limits import checked_known
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.sweeps import listed_modes


@dataclass(frozen=True)
class DataFit:
    results: Results
    counts: Array
    check: FitCheck
    units: dict[str, str]
    mode_sigmas: Array | None
    warnings: list[str]


@dataclass(frozen=True)
class Request:
    keys: Keys
    source: Source
    options: Options
    plugins: Mapping[str, Estimator]
    sigma_per_mode: bool
    trace: bool  # whether to estimate at fewer modes too, for a plot


def _block(request: Request, scenario: Scenario, paths: Array, step: Step, counts: Array) -> Block:
    keys, options = request.keys, request.options
    for key, length in listed_modes(keys).items():
        if length < counts[-1]:
            raise request.source.error(key, f"the list has {length} values for {counts[-1]} modes. Give one for each.")
    known = checked_known(scenario, np.arange(counts[-1]), request.source)
    if obstacle := unidentified(known):
        raise request.source.error("unknown", f"{obstacle}. Use more modes, or estimate something else.")
    paths = np.ascontiguousarray(paths[: counts[-1]])
    spread = np.ptp(paths, axis=1)
    if not (spread.min() > 1e-60 and np.abs(paths).max() < 1e60):
        raise InputError(
            f"Mode {np.argmin(spread) + 1} does not vary, or the values are beyond 1e±60. Check the data and units."
        )
    settings = Settings(
        keys.confidence, keys.noise_fit, request.sigma_per_mode, bool(options.remove or options.cumulate)
    )
    return Block(Problem(known, counts, settings), Observations.from_paths(paths, step.size * (paths.shape[1] - 1)))


def _field_modes(request: Request, scenario: Scenario, projection: Projection, step: Step) -> int:
    """How many modes to keep of a field that has finer ones than its grid resolves."""
    hurst, power = scenario.hurst, scenario.laplacian_power
    if "hurst" in scenario.unknown:
        count = unaliased(projection, 0.5, power)
        hurst = float(whittle.fit(_block(request, scenario, projection.modes, step, np.array([count])), count).hurst[0])
    count = unaliased(projection, hurst, power)
    kept = f"Kept {count} of the {len(projection.modes)} modes that the grid resolves"
    request.options.notes.append(f"{kept}, to limit aliasing; --set modes=N overrides.")
    return count


def _estimators(request: Request, block: Block) -> dict[str, Estimator]:
    available = {name: e for name, e in (ESTIMATORS | dict(request.plugins)).items() if not e.sees_truth}
    chosen = {}
    for name in request.keys.estimators or ["pathwise_lse", "whittle", *request.plugins]:
        if name not in available:
            cause = "needs the true value" if name in ESTIMATORS else "is not known"
            raise request.source.error("estimators", f"{quoted(name)} {cause}. {suggestion(name, available)}")
        obstacle = available[name].obstacle(block.known, block.observations.steps)
        if obstacle and request.keys.estimators:
            raise request.source.error("estimators", f"`{name}` {obstacle}. Remove it.")
        if not obstacle:
            chosen[name] = available[name]
    return chosen


def fit_record(record: Record, request: Request) -> DataFit:
    keys, options, warnings = request.keys, request.options, list[str]()
    record, step = cleaning.clean(record, options)
    scenario = assumptions.assumed_scenario(keys, request.source, record)
    if request.sigma_per_mode and ("sigma" not in scenario.unknown or keys.noise_fit != "whittle"):
        raise InputError("--sigma-per-mode fits σ by Whittle's method. Leave out --sigma and `noise_fit`.")
    wanted = np.atleast_1d(keys.modes) if "modes" in keys.model_fields_set else None
    projection, limit = None, None
    if record.axes and record.values[0].size > 1:
        projection = project(
            record, scenario.boundary, scenario.length if "length" in keys.model_fields_set else None, options
        )
        paths = removal.remove(projection.modes, step, options)
        scenario, projection = replace(scenario, length=projection.box.lengths), replace(projection, modes=paths)
        limit, warnings = band_limit(paths), projection.warnings
        if limit and wanted is None:
            options.notes.append(f"The field holds exactly {limit} modes, so none is aliased and all were kept.")
        elif limit and wanted is not None and wanted[-1] > limit:
            warnings.append(f"The modes after the first {limit} look empty, and fitting them spoils the estimates.")
        count = limit or (_field_modes(request, scenario, projection, step) if wanted is None else 0)
    else:
        paths = removal.remove(record.values.reshape(len(record.values), -1).T, step, options)
        count = len(paths)
    counts = np.array([count]) if wanted is None else wanted
    if counts[-1] > len(paths):
        raise request.source.error("modes", f"the data hold {len(paths)} modes. Ask for no more.")
    if request.trace:
        counts = np.union1d(counts, np.geomspace(1, counts[-1], 14).round().astype(int))

    block = _block(request, scenario, paths, step, counts)
    options.notes.insert(0, assumptions.describe(scenario))
    every = f"{step.size:.6g} {step.unit}".strip() + "s" * (step.size != 1 and step.unit in ("year", "month", *SECONDS))
    options.notes.insert(
        1,
        f"Data: {counts[-1]} mode{'s' * bool(counts[-1] > 1)} at {len(record.values):,} times, with a step of {every}.",
    )
    results, check = apply(_estimators(request, block), block), check_fit(block)
    if projection and not limit:
        diffusivity = None if "diffusivity" in scenario.unknown else scenario.diffusivity
        warnings += aliasing_warnings(block, projection, diffusivity, scenario.laplacian_power)
    value_unit = f"{record.unit or 'value'}·{step.unit or 'time'}" if options.cumulate else record.unit
    units = assumptions.units(scenario, step.unit, projection.unit if projection else "", value_unit, bool(projection))
    sigmas = block.shared(whittle.fit, int(counts[-1])).sigma[0] if request.sigma_per_mode else None
    return DataFit(results, counts, check, units, sigmas, warnings + diagnose(block, results, check))
