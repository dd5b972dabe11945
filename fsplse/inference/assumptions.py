"""The model that is assumed for a user's data: the keys that they gave, and defaults that suit the data's shape."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fsplse.estimators.known import MEASURED_PARAMETERS, NOISE_PARAMETERS, Known, in_order, known_of
from fsplse.keys.given import Given
from fsplse.keys.per_mode import PerMode
from fsplse.model.equations import EQUATION, EQUATIONS, SERIES_EQUATION
from fsplse.model.equations.contract import Equation
from fsplse.model.equations.on_a_box import BoxEquation
from fsplse.readers.record import Record
from fsplse.scenario.catalogue import all_keys, validate
from fsplse.scenario.limits import check_terms
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.sweeps import check_equation_keys, check_lists
from fsplse.scenario.unknowns import unknowns


@dataclass(frozen=True)
class Assumed:
    equation: Equation  # It has no value for an unknown parameter.
    unknown: tuple[str, ...]
    hurst: float | None
    sigma: PerMode | None

    def on_box(self, lengths: tuple[float, ...]) -> "Assumed":
        """The same, with the box that a field's coordinates give."""
        return replace(self, equation=type(self.equation)(self.equation.values | {BoxEquation.length.name: lengths}))

    def known(self, count: int, given: Given) -> Known:
        """What the estimators are told of the first modes, once those are seen to be workable."""
        check_lists(given, count)
        check_terms(self.equation, self.unknown, np.arange(count), given)
        return known_of(self.equation, np.arange(count), self.unknown, self.hurst, self.sigma)

    def describe(self) -> str:
        """As a note for the user."""
        equation = self.equation
        values = [f"{name} {equation.coefficient(name):g}" for name in equation.parameters if name not in self.unknown]
        if self.hurst:
            values.append(f"hurst {self.hurst:g}")
        if self.sigma:
            values.append(f"sigma {self.sigma.scale:g}" if self.sigma.is_constant else "sigma as given")
        return f"Assumed: {', '.join([equation.describe(), *values])}. Estimated: {', '.join(self.unknown)}."

    def units(self, time: str, length: str, value: str, dimension: int) -> dict[str, str]:
        """Of each parameter, and of a `frequency`. Where the file names no unit, the quantity's name stands in."""
        time, length, value = time or "time", length or "length", value or "value"
        volume = f"·{length}^{dimension / 2:g}".removesuffix("^1") if dimension else ""
        drifts = {name: self.equation.unit_of(name, time, length) for name in self.equation.parameters}
        return drifts | {"hurst": "", "sigma": f"{value}{volume}/{time}^H", "frequency": f"1/{time}"}


def read_settings(settings: Mapping[str, Any]) -> Given:
    """Validate the keys, and refuse those that cannot describe data."""
    given = validate({}, settings, "--set")
    for key in all_keys():
        if key in given and not key.describes_data:
            of_times = key.name in ("horizon", "steps")
            remedy = "The times come from the data or from --dt." if of_times else "Leave it out."
            raise given.error(key.name, f"it describes a simulation, not data. {remedy}")
        if len(given.sweep(key)) > 1:
            raise given.error(key.name, "a fit cannot sweep. Give one value.")
    return given


def _equation(given: Given, record: Record) -> type[Equation]:
    """The one that is named; else the one whose keys are used; else the default for the record's shape."""
    default = EQUATIONS[given[EQUATION]]
    if EQUATION in given:
        return default
    for equation in EQUATIONS.values():
        if any(key in given and key not in default.keys for key in equation.keys):
            return equation
    named = set(given[Scenario.unknown]) if Scenario.unknown in given else set()
    asked_for = any(key in given for key in default.keys) or named & set(default.parameters)
    return SERIES_EQUATION if record.is_one_series and not asked_for else default


def assume(given: Given, record: Record) -> Assumed:
    """H and σ are unknown unless they are given."""
    kind = _equation(given, record)
    implied = dict(kind.series_values) if record.is_one_series else {}
    if record.dimension:
        if not issubclass(kind, BoxEquation):
            cause = f"a field is projected on the modes of a box, which `{kind.name}` lacks"
            raise given.error(EQUATION.name, f"{cause}. Give a table of modes instead.")
        if BoxEquation.dimension in given and given[BoxEquation.dimension] != record.dimension:
            raise given.error("dimension", f"the field has {record.dimension} axes. Leave this key out.")
        implied[BoxEquation.dimension.name] = record.dimension
    check_equation_keys(given, kind, implied)
    values = implied | given.first_values
    equation = kind(values)
    named = unknowns(given, equation)
    if equation.medium and equation.medium.is_open:
        raise given.error("boundary", "only a simulation can be `open`. Use `dirichlet`, `neumann` or `periodic`.")
    for name in (name for name in named if name in MEASURED_PARAMETERS):
        raise given.error("unknown", f"`{name}` can be estimated only in a simulation. Name the other unknowns.")
    if conflict := equation.conflict():
        raise given.error(*conflict)
    for name in named:
        if name in values:
            others = [other for other in (*kind.parameters, *NOISE_PARAMETERS) if other not in values]
            remedy = "Leave its value out" + (
                f", or estimate another with --set unknown={others[0]}." if others else "."
            )
            raise given.error(name, f"it is given, but it is also what is to be estimated. {remedy}")
    unknown = in_order({*named, *(name for name in NOISE_PARAMETERS if name not in values)}, kind)
    return Assumed(equation, unknown, values.get("hurst"), values.get("sigma"))
