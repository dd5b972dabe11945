"""Drawing observations and applying estimators, for work with arrays."""

from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from fsplse.api.loading import Settings, StudyLike, as_estimators, load_keys, load_plugins
from fsplse.errors import InputError, quoted, suggestion
from fsplse.estimators import known as told
from fsplse.estimators.apply import Results, apply
from fsplse.estimators.block import Block, Problem
from fsplse.estimators.estimates import STATUSES
from fsplse.estimators.known import Known
from fsplse.estimators.plugin import PluginFunction
from fsplse.estimators.registry import ESTIMATORS, Estimator, from_function
from fsplse.model.observations import Observations
from fsplse.numerics import Array
from fsplse.scenario import models
from fsplse.scenario.keys import validate
from fsplse.scenario.resolve import resolve_processes
from fsplse.store.schema import MEASURES
from fsplse.study.draws import Draws


def draw(study: StudyLike, *, settings: Settings = None) -> tuple[Observations, Known]:
    """The draws that `simulate` makes for a study of one scenario, and what its estimators are told.

    With `steps` among the keys, the observations have exact paths.
    """
    resolved = resolve_processes(*load_keys(study, settings))
    if len(resolved.scenarios) != 1:
        remedy = 'Pick one with `settings`, as settings={"hurst": 0.2}.'
        raise InputError(f"{resolved.name} has {len(resolved.scenarios)} scenarios, and `draw` takes one. {remedy}")
    (scenario,) = resolved.scenarios
    with threadpool_limits(1):
        observations = Draws(scenario, resolved.modes, resolved.seed).draw(0, resolved.runs)
    return observations, models.known(scenario, np.arange(resolved.modes))


def result_rows(results: Results, counts: Array, runs: Array) -> pd.DataFrame:
    """With the names of the stored columns."""
    tables = []
    for (estimator, parameter), estimates in results.items():
        measures = {name: getattr(estimates, name).ravel() for name in MEASURES}
        columns = {"run": np.tile(runs, len(counts)), "modes": np.repeat(counts, len(runs)), "estimator": estimator}
        columns |= {"parameter": parameter, "estimate": measures.pop("estimate")}
        columns["status"] = np.array(STATUSES)[estimates.status.ravel()]
        columns["message"] = pd.Series(
            np.array([*estimates.messages, None], object)[estimates.message.ravel()], dtype=object
        )
        tables.append(pd.DataFrame(columns | measures))
    return pd.concat(tables, ignore_index=True)


def _checked(observations: Observations, modes: int) -> Observations:
    energy, end = (np.array(values, dtype=float, ndmin=2) for values in (observations.energy, observations.end))
    start = np.asarray(observations.start, dtype=float)
    if (
        energy.ndim != 2
        or energy.shape != end.shape
        or energy.shape[1] != modes
        or start.shape[-1:] not in ((), (modes,))
    ):
        remedy = "Give `energy`, `start` and `end` as (run, mode), and one `alpha` for each mode."
        raise InputError(f"`energy` is {energy.shape}, `end` is {end.shape}, and `known` has {modes} modes. {remedy}")
    if not all(np.isfinite(values).all() for values in (energy, start, end)) or energy.min() < 0:
        raise InputError("The observations hold NaN, infinity or a negative energy. Remove those runs or modes.")
    if not 0 < observations.horizon < np.inf:
        raise InputError(f"`horizon` is {observations.horizon}. It must be positive.")
    return replace(observations, energy=energy, start=np.broadcast_to(start, energy.shape), end=end)


def _estimator(estimator: str | PluginFunction) -> tuple[str, Estimator]:
    if callable(estimator):
        return getattr(estimator, "__name__", "function"), from_function(estimator)
    name = estimator.lower()
    available = ESTIMATORS | as_estimators(load_plugins((), [name])[0])
    if name not in available:
        raise InputError(f"{quoted(estimator)} is not an estimator. {suggestion(name, available)}")
    return name, available[name]


def apply_estimator(
    estimator: str | PluginFunction,
    observations: Observations,
    known: Known,
    *,
    confidence: float | None = 0.95,
    noise_fit: str = "whittle",
    truth: float | None = None,
) -> pd.DataFrame:
    """One row for each run and unknown parameter, from all the modes given. Only `theoretical_lse` takes `truth`."""
    keys, _ = validate({"confidence": confidence, "noise_fit": noise_fit}, {}, "apply_estimator")
    (name, chosen), counts = _estimator(estimator), np.array([len(known.alpha)])
    data = _checked(observations, len(known.alpha))
    if obstacle := chosen.obstacle(known, data.steps) or (
        "needs `truth`" if chosen.sees_truth and truth is None else None
    ):
        raise InputError(f"`{name}` {obstacle}. Choose another estimator, or change the arguments.")
    # The tables of continuous observation are made for one start.
    groups = np.zeros(len(data.start)) if data.steps else np.unique(data.start, axis=0, return_inverse=True)[1].ravel()
    tables = []
    with threadpool_limits(1):
        for group in np.unique(groups):
            runs = np.flatnonzero(groups == group)
            block = Block(
                Problem(known, counts, told.Settings(keys.confidence, keys.noise_fit)), data.subset(runs, counts[0])
            )
            tables.append(result_rows(apply({name: chosen}, block, truth), counts, runs))
    return pd.concat(tables).sort_values("run", kind="stable", ignore_index=True)
