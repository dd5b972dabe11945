"""How large a study must be."""

import logging
from collections.abc import Callable, Iterable
from typing import Literal

import pandas as pd
from threadpoolctl import threadpool_limits

from fsplse.api.arguments import POSITIVE, PathLike, Settings, StudyLike, parsed
from fsplse.api.loading import load_keys, load_plugins
from fsplse.errors import InputError
from fsplse.keys.given import GivenKeys
from fsplse.keys.kinds import Whole, Word
from fsplse.model.design import Design
from fsplse.report.summary import frame
from fsplse.scenario.resolve import resolve
from fsplse.sizing.answers import plan_rows, searches
from fsplse.sizing.curves import HORIZON, MODES, STEPS, Question

log = logging.getLogger(__name__)

_SOME_STEPS = 64
_VARIED = Word(lambda: (MODES, STEPS, HORIZON), {"t": HORIZON, "n": MODES})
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
    vary: Literal["modes", "steps", "horizon"] = "modes",
    settings: Settings = None,
    plugins: PathLike | Iterable[PathLike] = (),
    runs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """Find the least modes, steps or horizon at which each estimator reaches an RMSE.

    Args:
        study: A scenario file's path, or a mapping of its keys.
        rmse: The wanted RMSE, in the parameter's own units.
        vary: The key to find. The others stay as the study gives them.
        settings: Keys that override the study's, as `--set` does.
        plugins: Python files that declare estimators.
        runs: For each value that is simulated; by default 4,000, or fewer where those are slow.
        progress: Called with the work done and its total.

    Returns:
        A row for each scenario, estimator and parameter. The answer is in the column that `vary` names.
    """
    target, key = parsed("--rmse", str(rmse), POSITIVE) or 0.0, parsed("--vary", str(vary), _VARIED) or ""
    if not (progress is None or callable(progress)):
        raise InputError("`progress` must be a function.")
    given, stem = load_keys(study, settings)
    loaded = load_plugins(plugins, given)
    resolved = resolve(given, stem, loaded, _on_a_grid if key == STEPS else None)
    for notice in resolved.notices:
        log.info(f"{resolved.name}: {notice}")
    question, rows = Question(resolved, loaded, key, target, parsed("--runs", runs, _RUNS)), []
    total = len(searches(question))
    with threadpool_limits(1):
        for done, found in enumerate(plan_rows(question), 1):
            rows += found
            if progress:
                progress(done, total)
    types = {MODES: "Int64", STEPS: "Int64", HORIZON: float, "runs": "Int64"}
    return frame(rows, resolved.estimator_labels).astype(types)
