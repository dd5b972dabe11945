"""Every key, gathered from the equations, the designs, the scenario and the study that declare them.

Which columns identify a scenario in rows and summaries.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from fsplse.keys.given import GivenKeys, read_keys
from fsplse.keys.key import Key
from fsplse.model.design import Design
from fsplse.model.equations import EQUATION, EQUATIONS
from fsplse.sampling.designs import DESIGNS
from fsplse.scenario.keys.study import StudyKeys
from fsplse.scenario.scenario import Scenario

RIVALS = {"steps": "dt", "dt": "steps"}  # Each takes the other's place.
# Every study has these, and programs rely on them. Any other key has a column only where it is used.
STUDY_COLUMNS = ("study", "scenario", "equation", "unknown", "seed", "confidence")
STANDING_KEYS = (
    "dimension", "boundary", "laplacian_power", "diffusivity", "reversion", "drift", "hurst", "horizon", "initial",
    "steps", "observation_noise", "assumed_hurst",
)  # fmt: skip
METHOD = StudyKeys.interval_method.name  # the one key of a study that has a column only where it is used
CASE = "case"  # the column of the cases' labels


def scenario_keys() -> dict[str, Key[Any]]:
    """By name: the equations', the noise and the start, the designs', and what the estimators are told.

    Sweeps nest in this order, and labels follow it.
    """
    declared = [
        EQUATION,
        *(key for equation in EQUATIONS.values() for key in equation.keys),
        *(key for key in Scenario.keys if key.defines_draws),
        *(key for design in DESIGNS for key in design.keys),
        *(key for key in Scenario.keys if not key.defines_draws),
    ]
    by_name: dict[str, Key[Any]] = {}
    for key in declared:
        if by_name.setdefault(key.name, key) is not key:
            raise TypeError(f"Two keys are named `{key.name}`. Let one class use the other's `Key`, or rename one.")
    return by_name


def all_keys() -> list[Key[Any]]:
    """Those of a scenario, and then those of the study."""
    return [*scenario_keys().values(), *StudyKeys.keys]


def validate(document: Mapping[Any, Any], overrides: Mapping[str, Any], origin: str) -> GivenKeys:
    """`read_keys`, with every key. Of two that say the same, the one from `--set` wins."""
    given = read_keys(all_keys(), document, overrides, origin)
    if Design.steps in given and Design.dt in given:
        if given.is_override("steps") == given.is_override("dt"):
            raise given.error("dt", f"it stands in place of `steps`, which is at {given.places['steps']}. Keep one.")
        return given.without(Design.dt if given.is_override("steps") else Design.steps)
    return given


def extra_keys(names: Iterable[str]) -> tuple[str, ...]:
    """Those of the names that are keys with no standing column, in the keys' order."""
    names = set(names) - {*STUDY_COLUMNS, *STANDING_KEYS}
    return tuple(name for name in (*scenario_keys(), METHOD, CASE) if name in names)


def identifying_columns(names: Iterable[str]) -> list[str]:
    """Of a table that has these columns."""
    return [*STUDY_COLUMNS, *STANDING_KEYS, *extra_keys(names)]


def needed_extra_keys(scenarios: Sequence[Scenario]) -> tuple[str, ...]:
    """A key needs a column if it varies among the scenarios, or if it can be swept and is not at its default."""
    keys, needed = scenario_keys(), []
    for name in extra_keys(keys):
        values = [keys[name].value_in(scenario.all_values) for scenario in scenarios]
        usual = keys[name].default if keys[name].swept else values[0]
        if any(value is not usual and value != usual for value in values):
            needed.append(name)
    return tuple(needed)


def may_hold_numbers(name: str) -> bool:
    """Whether the column is stored as text only because its key also takes a list."""
    key = scenario_keys().get(name)
    return bool(key and key.kind.column_type is str and not key.swept and name not in STUDY_COLUMNS)
