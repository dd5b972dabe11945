"""How large a study must be."""

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import pandas as pd
from threadpoolctl import threadpool_limits

from fsplse.api.arguments import COUNT, POSITIVE, PathLike, Settings, StudyLike, parsed
from fsplse.api.loading import load_keys, load_plugins, log_notices
from fsplse.errors import InputError
from fsplse.keys.given import GivenKeys
from fsplse.keys.kinds import Whole, Word
from fsplse.model.design import Design
from fsplse.report.summary import frame
from fsplse.scenario.catalogue import extra_keys, scenario_keys
from fsplse.scenario.keys.study import StudyKeys
from fsplse.scenario.resolve import resolve
from fsplse.sizing.answers import plan_rows, searches
from fsplse.sizing.curves import Question
from fsplse.sizing.scales import DT, MODES, SITES, STEPS
from fsplse.study.backends import local_backend

log = logging.getLogger(__name__)

_SOME_STEPS = 64
_ALIASES = {"n": MODES} | {alias: key.name for key in scenario_keys().values() for alias in key.aliases}
_VARIED = Word(lambda: (MODES, *scenario_keys()), _ALIASES)
_RUNS = Whole("a whole number from 30 to 10,000,000", 30, 10**7)


def _on_a_grid(given: GivenKeys) -> GivenKeys:
    """With one number of steps, so that a file need not give any."""
    if step := max(given.sweep(Design.dt)):
        return given.with_sweep(Design.dt, [step])
    return given.without(Design.dt).with_sweep(Design.steps, [max(given.sweep(Design.steps)) or _SOME_STEPS])


def plan(
    study: StudyLike,
    *,
    rmse: float,
    vary: str = "modes",
    settings: Settings = None,
    plugins: PathLike | Iterable[PathLike] = (),
    runs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Find the modes, sites, steps or other key at which each estimator reaches an RMSE.

    Args:
        study: A scenario file's path, or a mapping of its keys.
        rmse: The wanted RMSE, in the parameter's own units.
        vary: The key to find, along which the error must fall. The others stay as the study gives them.
        settings: Keys that override the study's, as `--set` does.
        plugins: Python files that declare estimators.
        runs: For each value that is simulated; by default 4,000, or fewer where those are slow.
        progress: Called with the work done and its total.
        jobs: Worker processes; by default all cores, unless the runs are quick or a plug-in is not from a file.

    Returns:
        A row for each scenario, estimator and parameter. The answer is in the column that `vary` names.
    """
    target, key = parsed("--rmse", str(rmse), POSITIVE) or 0.0, parsed("--vary", str(vary), _VARIED) or ""
    if not (progress is None or callable(progress)):
        raise InputError("`progress` must be a function.")
    given, stem = load_keys(study, settings)
    loaded = load_plugins(plugins, given)
    resolved = resolve(given, stem, loaded, _on_a_grid if key in (STEPS, DT) else None)
    log_notices(resolved)
    resolved = replace(resolved, extra_keys=extra_keys([*resolved.extra_keys, key]))
    # A worker would miss what the calling program has changed in the modules of a plug-in that is not in a file.
    workers = parsed("--jobs", jobs, COUNT) or (None if all(each.travels_whole for each in loaded.values()) else 1)
    backend, rows = local_backend(workers, math.inf), []
    question = Question(resolved, loaded, key, target, parsed("--runs", runs, _RUNS), StudyKeys.modes in given, backend)
    total = len(searches(question))
    with threadpool_limits(1):
        for done, found in enumerate(plan_rows(question), 1):
            rows += found
            if progress:
                progress(done, total)
    types = {MODES: "Int64", STEPS: "Int64", "runs": "Int64"}
    types |= {} if key in types else {key: "Int64" if key == SITES else "float"}
    table = frame(rows, resolved.estimator_labels).astype(types)
    table.attrs["vary"] = key
    return table
