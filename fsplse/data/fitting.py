"""A user's data through the same estimators as simulated data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fsplse.data import assumptions, cleaning
from fsplse.data.diagnosis import diagnose
from fsplse.data.options import Options
from fsplse.data.projection import Projection, project
from fsplse.data.record import Record
from fsplse.data.times import Step
from fsplse.errors import InputError, quoted, suggestion
from fsplse.estimators import whittle
from fsplse.estimators.apply import Results, apply
from fsplse.estimators.block import Block, Problem
from fsplse.estimators.estimates import unidentified
from fsplse.estimators.fit_check import FitCheck, check_fit
from fsplse.estimators.known import Settings
from fsplse.estimators.registry import ESTIMATORS, Estimator
from fsplse.fou import Array
from fsplse.model.observations import Observations
from fsplse.scenario.keys import Keys, Source
from fsplse.scenario.resolve import checked_known, listed_modes
from fsplse.scenario.scenario import Scenario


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
    paths = np.ascontiguousarray(cleaning.remove(paths[: counts[-1]], step, options))
    spread = np.ptp(paths, axis=1)
    if not (spread.min() > 1e-60 and np.abs(paths).max() < 1e60):
        raise InputError(
            f"Mode {np.argmin(spread) + 1} does not vary, or the values are beyond 1e±60. Check the data and units."
        )
    settings = Settings(
        keys.confidence, keys.noise_fit, request.sigma_per_mode, bool(options.remove or options.cumulate)
    )
    return Block(Problem(known, counts, settings), Observations.from_paths(paths, step.size * (paths.shape[1] - 1)))


def _field_modes(request: Request, scenario: Scenario, projection: Projection, step: Step, warnings: list[str]) -> int:
    notes, available = request.options.notes, len(projection.modes)
    if limit := projection.band_limit():
        notes.append(f"The field holds exactly {limit} modes, so none is aliased and all were kept.")
        return limit
    hurst = scenario.hurst
    if "hurst" in scenario.unknown:
        quiet = replace(request, options=replace(request.options, notes=[]))
        count = projection.unaliased(0.5, scenario.laplacian_power)[0]
        hurst = float(whittle.fit(_block(quiet, scenario, projection.modes, step, np.array([count])), count).hurst[0])
    count, bias = projection.unaliased(hurst, scenario.laplacian_power)
    notes.append(
        f"Kept {count} of the {available} modes that the grid resolves, to limit aliasing; --set modes=N overrides."
    )
    if bias:
        warnings.append(
            f"At H = {hurst:.2f} the field is rough for this grid. If its values are point samples, aliasing may bias "
            f"even these modes' rates by {bias:.0%} or more."
        )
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
    is_field, length_unit = bool(record.axes) and record.values[0].size > 1, ""
    if is_field:
        projection = project(
            record, scenario.boundary, scenario.length if "length" in keys.model_fields_set else None, options
        )
        scenario, paths, length_unit = (
            replace(scenario, length=projection.box.lengths),
            projection.modes,
            projection.unit,
        )
        available = projection.band_limit() or len(paths)
        count = _field_modes(request, scenario, projection, step, warnings) if wanted is None else available
    else:
        paths = record.values.reshape(len(record.values), -1).T
        count = available = len(paths)
    counts = np.array([count]) if wanted is None else wanted
    if counts[-1] > available:
        raise request.source.error("modes", f"the data hold {available} modes. Ask for no more.")
    if request.trace:
        counts = np.union1d(counts, np.geomspace(1, counts[-1], 14).round().astype(int))

    block = _block(request, scenario, paths, step, counts)
    options.notes.insert(0, assumptions.describe(scenario))
    every = f"{step.size:.6g} {step.unit}".strip()
    options.notes.insert(
        1,
        f"Data: {counts[-1]} mode{'s' * bool(counts[-1] > 1)} at {len(record.values):,} times, with a step of {every}.",
    )
    results, check = apply(_estimators(request, block), block), check_fit(block)
    value_unit = f"{record.unit or 'value'}·{step.unit or 'time'}" if options.cumulate else record.unit
    units = assumptions.units(scenario, step.unit, length_unit, value_unit, is_field)
    sigmas = block.shared(whittle.fit, int(counts[-1])).sigma[0] if request.sigma_per_mode else None
    return DataFit(results, counts, check, units, sigmas, warnings + diagnose(block, results, check))
