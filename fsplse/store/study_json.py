"""A study as the manifest holds it."""

import json
from collections.abc import Mapping
from functools import cache
from typing import Any, TypeVar

from fsplse.estimators.contract import WALD
from fsplse.keys.key import Key
from fsplse.keys.kinds import LABEL, UnknownWordError
from fsplse.keys.per_mode import digest
from fsplse.model.nonlinearity import SolverResolution
from fsplse.scenario.catalogue import CASE, METHOD, STANDING_KEYS, STUDY_COLUMNS, scenario_keys
from fsplse.scenario.keys.study import StudyKeys
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.study import Study

T = TypeVar("T")
_INLINE: dict[type, int] = {list: 100, str: 2000}  # A longer value is written once, however many scenarios share it.
_FORMAT_1_KEYS = (*STUDY_COLUMNS, *STANDING_KEYS, "length", "alpha", "beta", "sigma", "noise_fit")


class UnknownNameError(LookupError):
    """The study uses a key, or a key's value, that this version lacks."""


def study_to_json(study: Study) -> dict[str, Any]:
    """A key that format 1 lacks is left out where it is at its default, so that older versions can read the rest."""
    lists: dict[str, Any] = {}
    names: dict[int, tuple[str, Any]] = {}  # by a list's id, and holding on to that list

    def short(value: Any) -> Any:
        if type(value) not in _INLINE or len(value) <= _INLINE[type(value)]:
            return value
        if id(value) not in names:
            names[id(value)] = digest(value).hex()[:32], value
        name, _ = names[id(value)]
        lists[name] = value
        return name

    def entries(scenario: Scenario) -> dict[str, Any]:
        values = [(key, scenario.all_values[key.name]) for key in scenario.applying_keys]
        written = (key.to_json(value) for key, value in values if key.name in _FORMAT_1_KEYS or value != key.default)
        solver = {"solver": resolution._asdict()} if (resolution := scenario.design.resolution) else {}
        return {name: short(value) for part in written for name, value in part.items()} | solver

    scenarios = {s.id: entries(s) | {"estimators": study.estimators[s.id]} for s in study.scenarios}
    settings = {"name": study.name, "runs": study.runs, "seed": study.seed, "confidence": study.confidence}
    settings |= {METHOD: study.interval_method} if study.interval_method != WALD else {}
    extra: dict[str, Any] = {"extra_columns": study.extra_keys} if study.extra_keys else {}
    extra |= {"estimator_labels": study.estimator_labels} if study.estimator_labels else {}
    extra |= {"cases": study.cases} if study.cases else {}
    extra |= {"targets": study.targets} if study.targets else {}
    return {**settings, "modes": study.counts, **extra, "scenarios": scenarios, "lists": lists}


def study_from_json(stored: Mapping[str, Any]) -> Study:
    """Raises UnknownNameError, or a built-in error if the entries are damaged."""
    keys, lists = scenario_keys(), stored["lists"]
    entry_names = {key: tuple(key.to_json(key.default)) for key in keys.values()}
    extra_keys = tuple(stored.get("extra_columns", ()))
    known = {"estimators", "solver", METHOD, CASE, *(name for names in entry_names.values() for name in names)}
    for name in {*extra_keys, *(name for entries in stored["scenarios"].values() for name in entries)} - known:
        raise UnknownNameError(f"the key `{name}`")

    @cache  # Scenarios share their long lists.
    def value_of(key: Key[Any], text: str) -> Any:
        entries = {name: lists.get(v, v) if isinstance(v, str) else v for name, v in json.loads(text).items()}
        try:
            return key.from_json(entries)
        except UnknownWordError as error:
            raise UnknownNameError(f"`{key.name}: {error}`") from None

    scenarios, estimators = [], {}
    for identity, entries in stored["scenarios"].items():
        own = {
            key: {name: entries[name] for name in names} for key, names in entry_names.items() if key.name in entries
        }
        scenarios.append(Scenario({key.name: value_of(key, json.dumps(part)) for key, part in own.items()}))
        if scenarios[-1].design.solver:
            modes, steps, error = SolverResolution(**entries["solver"])
            resolution = SolverResolution(int(modes), int(steps), None if error is None else float(error))
            scenarios[-1] = scenarios[-1].at_resolution(resolution)
        estimators[identity] = tuple(entries["estimators"])
        if scenarios[-1].id != identity:
            raise ValueError(f"the values of scenario {identity} were changed")
        if StudyKeys.estimators.kind.parse(entries["estimators"]).names != estimators[identity]:
            raise ValueError(f"scenario {identity} has no list of estimators")
    if not scenarios:
        raise ValueError("there are no scenarios")

    def setting(key: Key[T]) -> T:
        return key.kind.parse(stored[key.name] if isinstance(stored[key.name], list) else str(stored[key.name]))

    return Study(
        name=setting(StudyKeys.name),
        scenarios=tuple(scenarios),
        estimators=estimators,
        counts=setting(StudyKeys.modes).counts,
        runs=setting(StudyKeys.runs),
        seed=setting(StudyKeys.seed),
        confidence=setting(StudyKeys.confidence),
        extra_keys=extra_keys,
        interval_method=setting(StudyKeys.interval_method) if METHOD in stored else WALD,
        estimator_labels={name: LABEL.parse(label) for name, label in stored.get("estimator_labels", {}).items()},
        cases={identity: LABEL.parse(label) for identity, label in stored.get("cases", {}).items()},
        targets={
            identity: {name: {target: float(x) for target, x in truths.items()} for name, truths in own.items()}
            for identity, own in stored.get("targets", {}).items()
        },
    )
