"""From validated keys to a study: its scenarios, and the estimators that apply in each."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fsplse.errors import quoted, suggestion
from fsplse.estimators.registry import ESTIMATORS, NO_DRIFT, PAPER_ESTIMATORS, Estimator
from fsplse.numerics import Array
from fsplse.scenario import models
from fsplse.scenario.keys import Keys, Source, folder_name
from fsplse.scenario.limits import check_process, checked_known
from fsplse.scenario.study import Study
from fsplse.scenario.sweeps import expand, listed_modes, mode_counts


def _telling_modes(keys: Keys, count: int) -> Array:
    """Power laws take their extremes at the ends, so a few modes tell about all."""
    started, modes = max(len(start.values or ()) if start else 0 for _, start in keys.initial), np.arange(count)
    return modes if listed_modes(keys) else np.unique(np.append(modes[: started + 2], modes[-1]))


def resolve_processes(keys: Keys, source: Source, stem: str) -> Study:
    """With no estimators, for drawing alone. `stem` is the default name."""
    try:
        name = keys.name or folder_name(stem)
    except ValueError as error:
        raise source.error("name", f"the file's own name will not do: {error}. Add a `name`.") from None
    notices: list[str] = []
    counts, scenarios = mode_counts(keys, source, notices), expand(keys, source, notices)
    modes = _telling_modes(keys, counts[-1])
    for scenario in scenarios:
        checked_known(scenario, modes, source)
        check_process(scenario, modes, source)
    return Study(
        name, tuple(scenarios), {}, counts, keys.runs, keys.seed, keys.confidence, tuple(dict.fromkeys(notices))
    )


def resolve(keys: Keys, source: Source, stem: str, plugins: Mapping[str, Estimator], extra: tuple[str, ...]) -> Study:
    """`plugins` may be named in the file. The `extra` ones also run where the file names no estimator."""
    study, available = resolve_processes(keys, source, stem), ESTIMATORS | dict(plugins)
    for estimator in keys.estimators:
        if estimator not in available:
            remedy = f"{suggestion(estimator, available)} Load your own with --plugin FILE.py."
            raise source.error("estimators", f"{quoted(estimator)} is not known. {remedy}")
    idle = [name for name in extra if keys.estimators and name not in keys.estimators]
    notices = [*study.notices, *(f"the plug-in `{name}` is not in `estimators`, so it does not run" for name in idle)]

    wanted, modes = keys.estimators or [*PAPER_ESTIMATORS, "whittle", *extra], _telling_modes(keys, study.modes)
    applied, skipped = {}, Counter[tuple[str, str]]()
    for scenario in study.scenarios:
        known = models.known(scenario, modes)
        if known.drift_names and not known.alpha.any():
            raise source.error("modes", f"no mode depends on `{known.drift_names[0]}`. Add modes whose α is not 0.")
        obstacles = {estimator: available[estimator].obstacle(known, scenario.steps) for estimator in wanted}
        if not keys.estimators and known.drift_names:
            del obstacles["whittle"]  # It is the default only where the paper's estimators have nothing to estimate.
        if names := tuple(estimator for estimator, obstacle in obstacles.items() if not obstacle):
            applied[scenario.id] = names
        skipped.update((estimator, obstacle) for estimator, obstacle in obstacles.items() if obstacle)

    used = {estimator for names in applied.values() for estimator in names}
    for (estimator, obstacle), times in skipped.items():
        if not keys.estimators and obstacle == NO_DRIFT:
            continue
        if estimator not in used and (keys.estimators or not used):
            key, remedy = ("estimators", "Remove it") if keys.estimators else ("unknown", "Change the unknowns")
            raise source.error(
                key, f"`{estimator}` {obstacle}, and so applies in no scenario. {remedy}, or change the scenarios."
            )
        notices.append(f"`{estimator}` {obstacle}: skipped in {times} of {len(study.scenarios)} scenarios")
    kept = tuple(scenario for scenario in study.scenarios if scenario.id in applied)
    return replace(study, scenarios=kept, estimators=applied, notices=tuple(notices))
