"""The key `unknown`: from the names that a user gives to one scenario's parameters, in their fixed order."""

from fsplse.estimators.known import (
    NOISE_PARAMETERS,
    NOISE_RANGE,
    OBSERVATION_NOISE,
    in_order,
    parameters,
    velocity_names,
)
from fsplse.keys.given import GivenKeys
from fsplse.keys.key import Key
from fsplse.keys.kinds import Word, Words
from fsplse.model.equations.contract import Equation

ALL, _VELOCITY = "all", "velocity"


UNKNOWN = Key[tuple[str, ...]](
    Words(Word(lambda: (*parameters(), _VELOCITY, ALL), aliases={"h": "hurst"})),
    ("diffusivity",),
    "What to estimate: one name, a list, or `all`. The names are the equation's drift parameters, `hurst`, "
    "`sigma`, `velocity`, `noise_range` and `observation_noise`. All but the drift parameters need at least 8 "
    "`steps`, or 9 if `averaged`.",
    default_text="the equation's first parameter",
    defines_draws=False,
)


def key_of(parameter: str) -> str:
    """The name of the key that holds its value."""
    return _VELOCITY if parameter.startswith(_VELOCITY) else parameter


def unknowns(given: GivenKeys, equation: Equation) -> tuple[str, ...]:
    """The unknown parameters, once they are seen to be the equation's."""
    if UNKNOWN not in given:
        return equation.parameters[:1]
    medium = equation.medium
    velocities = velocity_names(len(medium.lengths)) if medium and not medium.against_velocity() else ()
    possible = (*equation.parameters, *NOISE_PARAMETERS, *velocities, *[NOISE_RANGE] * bool(medium), OBSERVATION_NOISE)
    groups, names = {ALL: possible, _VELOCITY: velocities}, set[str]()
    for name in given[UNKNOWN]:
        if name.startswith(_VELOCITY) and medium and name not in possible and not groups.get(name):
            beyond = f"`{name}` needs more axes than `dimension: {len(medium.lengths)}` has. Use `{_VELOCITY}`."
            raise given.error("unknown", medium.against_velocity() or beyond)
        if name not in possible and not groups.get(name):
            choices = " or ".join(f"`{own}`" for own in equation.parameters)
            raise given.error("unknown", f"`{equation.name}` has no `{name}`. Use {choices}.")
        names.update(groups.get(name, [name]))
    return in_order(names, type(equation))
