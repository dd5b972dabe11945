"""The key `cases`: each case is the study's keys with a few of its own in their place."""

from dataclasses import replace
from typing import Any, NamedTuple

from fsplse.keys.given import GivenKeys, PlacedName
from fsplse.keys.kinds import LABEL
from fsplse.keys.spelling import word
from fsplse.scenario.catalogue import RIVALS, validate
from fsplse.scenario.keys.study import StudyKeys


class Case(NamedTuple):
    given: GivenKeys  # all of its keys
    own: tuple[str, ...] = ()  # the names of those that it sets
    label: str | None = None
    place: str = ""


def _read(shared: GivenKeys, number: int, written: dict[Any, Any]) -> Case:
    where = f"{shared.places['cases']}, case {number}"
    keys = {
        PlacedName.at(key, f"{getattr(key, 'place', shared.origin)}, case {number}"): v for key, v in written.items()
    }
    labels = [keys.pop(key) for key in list(keys) if word(key) == "label"]
    try:
        label = LABEL.parse(labels[0]) if labels else None
    except ValueError as error:
        raise shared.error("cases", f"in case {number}, {error}. Correct it.") from None
    own = validate(keys, {}, where)
    for key in (key for key in StudyKeys.keys if key in own):
        raise own.error(key.name, "it belongs to the whole study. Move it out of `cases`.")
    replaced = {*own.sweeps, *(RIVALS[name] for name in own.sweeps if name in RIVALS)}
    for name in replaced & shared.sweeps.keys():
        if shared.is_override(name) and not shared.is_override("cases"):
            raise shared.error(name, f"case {number} sets it too, and would hide this value. Change it under `cases`.")
    sweeps = {name: values for name, values in shared.sweeps.items() if name not in replaced} | dict(own.sweeps)
    return Case(replace(shared, sweeps=sweeps, places={**shared.places, **own.places}), tuple(own.sweeps), label, where)


def read_cases(given: GivenKeys) -> list[Case]:
    """One with no keys of its own, if the study has none."""
    cases = [_read(given, number, written) for number, written in enumerate(given[StudyKeys.cases], 1)]
    seen: dict[Any, int] = {}
    for number, case in enumerate(cases, 1):
        differing = {name: tuple(case.given.sweeps[name]) for name in case.own}
        if (first := seen.setdefault(frozenset(differing.items()), number)) != number:
            raise given.error("cases", f"cases {first} and {number} have the same keys and values. Keep one.")
    return cases or [Case(given)]


def hidden_keys(given: GivenKeys, cases: list[Case]) -> list[str]:
    """Notices of the study's keys that its cases override, where that can hardly be meant."""
    notices = []
    for name, values in given.sweeps.items():
        hiding = sum(name in case.own or RIVALS.get(name) in case.own for case in cases)
        if hiding == len(cases) or (hiding and len(values) > 1):
            which = "every case sets" if hiding == len(cases) else f"{hiding} of the cases set"
            notices.append(f"{which} `{name}`, so what stands outside `cases` does not apply to them")
    return notices
