"""Every key, gathered from the equations, the designs, the scenario and the study that declare them."""

from collections.abc import Mapping
from typing import Any

from fsplse.keys.given import GivenKeys, read_keys
from fsplse.keys.key import Key
from fsplse.model.design import Design
from fsplse.model.equations import EQUATION, EQUATIONS
from fsplse.sampling.designs import DESIGNS
from fsplse.scenario.keys.study import StudyKeys
from fsplse.scenario.scenario import Scenario

RIVALS = {"steps": "dt", "dt": "steps"}  # Each takes the other's place.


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
