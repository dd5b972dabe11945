"""The model that is assumed for a user's data: the keys that they gave, and defaults that suit the data's shape."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fsplse.errors import InputError
from fsplse.estimators.known import MEASURED_PARAMETERS, NOISE_PARAMETERS, Known, in_order, known_of
from fsplse.keys.given import GivenKeys
from fsplse.keys.per_mode import PerMode
from fsplse.model.equations import EQUATION, EQUATIONS, SERIES_EQUATION
from fsplse.model.equations.contract import Equation
from fsplse.model.equations.on_a_box import BoxEquation
from fsplse.model.layout import Layout
from fsplse.model.medium import OPEN
from fsplse.model.model import Measurement
from fsplse.model.removal import MEAN_ALONE, RemovedTerms
from fsplse.readers.record import Record
from fsplse.readers.space.sides import is_regular
from fsplse.sampling.grid import GridModes
from fsplse.sampling.sites import FieldAtSites
from fsplse.scenario.catalogue import all_keys, validate
from fsplse.scenario.keys.unknown import ALL, key_of, unknowns
from fsplse.scenario.limits import check_terms
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.sweeps import check_equation_keys, check_lists

MEASURING_KEYS = ("velocity", "noise_range", "sites", "support", "cell_size", "averaged", "observation_noise")
_OWN_WAYS = {
    "horizon": "The times come from the data or from --dt.",
    "steps": "The times come from the data or from --dt.",
    "dt": "Use --dt.",
    "remove": "Use --remove.",
    "period": "Use --period.",
    "mask": "The missing values come from the data.",
}


@dataclass(frozen=True)
class Assumed:
    equation: Equation  # It has no value for an unknown parameter.
    unknown: tuple[str, ...]
    hurst: float | None
    sigma: PerMode | None
    averaged: bool = False
    noise: float = 0.0  # the sd of the errors of measurement, unless that is unknown
    layout: Layout | None = None  # None if the series are modes
    stationary: bool = False
    removed: RemovedTerms = MEAN_ALONE
    finest: tuple[float, ...] = ()  # see `Measurement`

    def with_values(self, **values: Any) -> "Assumed":
        """The same, with these values of the equation's keys."""
        return replace(self, equation=type(self.equation)(self.equation.values | values))

    def with_unknown(self, *names: str) -> "Assumed":
        """The same, with these unknown too."""
        freed = {name: None for name in NOISE_PARAMETERS if name in names}
        return replace(self, unknown=in_order({*self.unknown, *names}, type(self.equation)), **freed)  # type: ignore[arg-type]

    def with_known(self, **noise: Any) -> "Assumed":
        """The same, with these values of `hurst` or `sigma`."""
        return replace(self, unknown=tuple(name for name in self.unknown if name not in noise), **noise)

    @property
    def measurement(self) -> Measurement:
        """How the values were taken."""
        medium, manner = self.equation.medium, (self.averaged, self.noise, self.stationary)
        return Measurement(medium, self.layout, self.sigma, *manner, removed=self.removed, finest=self.finest)

    @property
    def order(self) -> float:
        """The power of −Δ in the first term; 0 without a box."""
        return self.equation.order if isinstance(self.equation, BoxEquation) else 0.0

    @property
    def is_plain(self) -> bool:
        """Whether complete series would be instant and exact values of modes, with one noise level to find."""
        uneven_noise = self.sigma is None and (medium := self.equation.medium) and medium.noise_range
        special = self.layout or uneven_noise or set(self.unknown) & set(MEASURED_PARAMETERS)
        return not (special or self.measurement.departures)

    def known(self, count: int) -> Known:
        """What the estimators are told of the first modes, as if those were plain."""
        return known_of(self.equation, np.arange(count), self.unknown, self.hurst, self.sigma)

    def measured(self, count: int) -> Known:
        """The same, with how the values were taken."""
        return self.known(count).measured(self.measurement)

    def check(self, count: int, given: GivenKeys) -> None:
        """Refuse first modes that cannot be worked with."""
        check_lists(given, count)
        check_terms(self.equation, self.unknown, np.arange(count), given)

    def describe(self) -> str:
        """As a note for the user."""
        equation, medium = self.equation, self.equation.medium
        values = [f"{name} {equation.coefficient(name):g}" for name in equation.parameters if name not in self.unknown]
        if self.hurst:
            values.append(f"hurst {self.hurst:g}")
        if self.sigma:
            values.append(f"sigma {self.sigma.scale:g}" if self.sigma.is_constant else "sigma as given")
        others = {
            "velocity as given": medium and any(medium.velocity),
            "noise_range as given": medium and medium.noise_range,
            "observation_noise as given": self.noise,
            "means over each step": self.averaged,
            "means over cells": self.layout and self.layout.has_cells,
            "values at points": self.layout and not self.layout.has_cells,
        }
        values += [text for text, holds in others.items() if holds]
        return f"Assumed: {', '.join([equation.describe(), *values])}. Estimated: {', '.join(self.unknown)}."


def read_settings(settings: Mapping[str, Any]) -> GivenKeys:
    """Validate the keys, and refuse those that cannot describe data."""
    for name, remedy in _OWN_WAYS.items():
        if name in settings:
            raise InputError(f"--set {name}: `{name}`: it describes a simulation, not data. {remedy}")
    given = validate({}, settings, "--set")
    for key in all_keys():
        if key in given and not key.describes_data:
            remedy = _OWN_WAYS.get(key.name, "Leave it out.")
            raise given.error(key.name, f"it describes a simulation, not data. {remedy}")
        if len(given.sweep(key)) > 1:
            raise given.error(key.name, "a fit cannot sweep. Give one value.")
    if FieldAtSites.sites in given and isinstance(given[FieldAtSites.sites], int):
        raise given.error("sites", "for data it lists each column's position. Give a list, as [0.1, 0.25, 0.6].")
    return given


def _equation(given: GivenKeys, record: Record) -> type[Equation]:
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


def _has_no_box(given: GivenKeys, record: Record) -> bool:
    """Whether a field has a mask, or uneven sites with no `length` to hold them."""
    masked = np.isnan(record.values).all(axis=0).any() and not (record.axes[0].listed and BoxEquation.length in given)
    return bool(masked or not (is_regular(record) or BoxEquation.length in given))


def _implied(given: GivenKeys, record: Record, kind: type[Equation]) -> dict[str, Any]:
    """The equation's keys that follow from the record's shape."""
    if not record.dimension:
        return dict(kind.series_values) if record.is_one_series else {}
    if not issubclass(kind, BoxEquation):
        cause = f"a field is projected on the modes of a box, which `{kind.name}` lacks"
        raise given.error(EQUATION.name, f"{cause}. Give a table of modes instead.")
    if BoxEquation.dimension in given and given[BoxEquation.dimension] != record.dimension:
        raise given.error("dimension", f"the field has {record.dimension} axes. Leave this key out.")
    if len(given[BoxEquation.length]) not in (1, record.dimension):
        raise given.error("length", f"the field has {record.dimension} axes. Give one side for each.")
    implied: dict[str, Any] = {BoxEquation.dimension.name: record.dimension}
    return implied | ({BoxEquation.boundary.name: OPEN} if _has_no_box(given, record) else {})


def _unknowns(given: GivenKeys, equation: Equation, values: Mapping[str, Any]) -> tuple[str, ...]:
    """H and σ are unknown unless they are given, and so is an open medium's reversion."""
    named, kind = unknowns(given, equation), type(equation)
    if ALL in given[Scenario.unknown]:
        named = tuple(name for name in named if key_of(name) not in values)
    for name in named:
        if key_of(name) in values and name == key_of(name):
            others = [other for other in (*kind.parameters, *NOISE_PARAMETERS) if other not in values]
            remedy = f", or estimate another with --set unknown={others[0]}" if others else ""
            raise given.error(
                name, f"it is given, but it is also what is to be estimated. Leave its value out{remedy}."
            )
    if sum(key_of(name) != name for name in named) == len(values.get("velocity", ())) > 0:
        raise given.error("velocity", "it is given, but it is also what is to be estimated. Leave its value out.")
    always = (*NOISE_PARAMETERS, *kind.parameters[1:] * bool(equation.medium and equation.medium.is_open))
    if not (found := in_order({*named, *(name for name in always if name not in values)}, kind)):
        raise given.error("unknown", "every parameter is given, so nothing is left to estimate. Leave one value out.")
    return found


def assume(given: GivenKeys, record: Record, cumulated: bool) -> Assumed:
    """As yet with no box of the field's own, and no sites."""
    kind = _equation(given, record)
    implied = _implied(given, record, kind)
    check_equation_keys(given, kind, implied)
    values = implied | given.first_values
    equation = kind(values)
    unknown = _unknowns(given, equation, values)
    if equation.medium and equation.medium.is_open and not record.dimension:
        remedy = "Give a field, or the columns' positions with --set sites=[…]."
        raise given.error("boundary", f"an open medium has no modes, and these data have no positions. {remedy}")
    for key in FieldAtSites.support, FieldAtSites.cell_size:
        if values.get(key.name, key.default) != key.default and not record.dimension:
            raise given.error(
                key.name, "these data have no positions. Give them with --set sites=[…], or leave this out."
            )
    if conflict := kind(values | {name: 1.0 for name in unknown if name in kind.parameters}).conflict():
        raise given.error(*conflict)
    # The sum of a noise's means over the steps is its integral at instants.
    averaged = bool(values.get(GridModes.averaged.name, record.stated.averaged and not cumulated))
    noise = given[GridModes.observation_noise]
    return Assumed(equation, unknown, values.get("hurst"), values.get("sigma"), averaged, noise)
