"""The key `unknown`: from the names that a user gives to one scenario's parameters, in their fixed order."""

from typing import Any

from fsplse.keys.given import GivenKeys
from fsplse.keys.key import Key
from fsplse.keys.kinds import Word, Words
from fsplse.keys.spelling import word
from fsplse.model.equations import every_parameter
from fsplse.model.equations.contract import Equation

ALL = "all"


def _names() -> tuple[str, ...]:
    """A key's name stands for all the parameters that it holds."""
    parameters = every_parameter()
    return tuple(dict.fromkeys([*parameters, *(each.key.name for each in parameters.values()), ALL]))


class _Unknowns(Words):
    def parse(self, written: Any) -> tuple[str, ...]:
        return () if word(written) == "none" else super().parse(written)


UNKNOWN = Key[tuple[str, ...]](
    _Unknowns(Word(_names, aliases={"h": "hurst"})),
    ("diffusivity",),
    "What to estimate: one name, a list, or `all`. The names are the equation's drift parameters, `hurst`, "
    "`sigma`, `velocity`, `noise_range` and `observation_noise`, which `all` stands for; and `anisotropy`, with its "
    "angle, and `observation_hurst`, as in `[all, anisotropy]`. All but the drift parameters need at least 8 "
    "`steps`, or 9 if `averaged`. With `none`, only a plug-in's [targets](python.md#targets) are estimated.",
    default_text="the equation's first parameter",
    defines_draws=False,
)


def unknowns(given: GivenKeys, equation: Equation) -> tuple[str, ...]:
    """The unknown parameters, once they are seen to be the equation's."""
    if UNKNOWN not in given:
        return equation.drift_names[:1]
    obstacles, names = {each: equation.obstacle(each) for each in equation.all_parameters.values()}, set[str]()
    for name in given[UNKNOWN]:
        meant = [each for each in obstacles if name in (each.name, each.key.name, ALL * each.in_all)]
        if not (possible := [each.name for each in meant if not obstacles[each]]):
            choices = " or ".join(f"`{own}`" for own in equation.drift_names)
            lacking = f"`{equation.name}` has no `{name}`. Use {choices}."
            raise given.error("unknown", next(filter(None, map(obstacles.get, meant)), lacking))
        names.update(possible, (equation.all_parameters[each].goes_with for each in possible))
    return tuple(name for name in equation.all_parameters if name in names)
