"""The model that is assumed for a user's data: the keys that they gave, and defaults that suit the data's shape."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from fsplse.errors import InputError
from fsplse.keys.given import GivenKeys
from fsplse.model.domains.contract import OPEN
from fsplse.model.domains.discretised import EVEN
from fsplse.model.equations import EQUATION, EQUATIONS, SERIES_EQUATION
from fsplse.model.equations.contract import Equation
from fsplse.model.equations.field import FieldEquation
from fsplse.model.equations.heat import Heat
from fsplse.model.equations.shapes import BOX, SPHERE, ShapedEquation
from fsplse.model.model import Model
from fsplse.model.parameters import ERROR_PARAMETERS, NOISE_PARAMETERS
from fsplse.readers.record import Record
from fsplse.readers.space.geography import EARTH_RADIUS
from fsplse.readers.space.sides import is_regular
from fsplse.sampling.grid import GridModes
from fsplse.sampling.sites import KERNEL, FieldAtSites
from fsplse.scenario.catalogue import all_keys, validate
from fsplse.scenario.keys.unknown import ALL, unknowns
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.sweeps import check_equation_keys, check_idle_keys

MEASURING_KEYS = (
    "velocity",
    "noise_range",
    "anisotropy",
    "sites",
    "support",
    "cell_size",
    "averaged",
    *ERROR_PARAMETERS,
)
_OWN_WAYS = {
    "horizon": "The times come from the data or from --dt.",
    "steps": "The times come from the data or from --dt.",
    "dt": "Use --dt.",
    "remove": "Use --remove.",
    "period": "Use --period.",
    "mask": "The missing values come from the data.",
}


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
    if not given[Scenario.unknown]:
        raise given.error("unknown", "a fit to data needs one. Name a parameter, or leave this out.")
    if given[FieldAtSites.support] == KERNEL:
        raise given.error("support", "a file is read as points or cells. For kernels, use `fsplse.apply_estimator`.")
    if given[Heat.reversion] < 0:
        raise given.error("reversion", "for data it cannot be negative. Give 0 or more, or leave it out.")
    if FieldAtSites.sites in given and not isinstance(given[FieldAtSites.sites], tuple):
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
    asked_for = any(key in given for key in default.keys) or named & set(default.drift_names)
    return SERIES_EQUATION if record.is_one_series and not asked_for else default


def _has_no_box(given: GivenKeys, record: Record) -> bool:
    """Whether a field has a mask, or uneven sites with no `length` to hold them."""
    masked = np.isnan(record.values).all(axis=0).any() and not (record.axes[0].listed and FieldEquation.length in given)
    return bool(masked or not (is_regular(record) or FieldEquation.length in given))


def _implied(given: GivenKeys, record: Record, kind: type[Equation]) -> dict[str, Any]:
    """The equation's keys that follow from the record's shape."""
    if not record.dimension:
        return dict(kind.series_values) if record.is_one_series else {}
    if not issubclass(kind, FieldEquation):
        cause = f"a field is projected on the modes of a box, which `{kind.name}` lacks"
        raise given.error(EQUATION.name, f"{cause}. Give a table of modes instead.")
    if FieldEquation.dimension in given and given[FieldEquation.dimension] != record.dimension:
        raise given.error("dimension", f"the field has {record.dimension} axes. Leave this key out.")
    if len(given[FieldEquation.length]) not in (1, record.dimension):
        raise given.error("length", f"the field has {record.dimension} axes. Give one side for each.")
    implied: dict[str, Any] = {FieldEquation.dimension.name: record.dimension}
    if (shape := given[ShapedEquation.shape]) != BOX and record.dimension != 2:
        raise given.error("shape", f"a {shape} needs a field with two axes, not {record.dimension}. See --select.")
    if shape != BOX or given[ShapedEquation.diffusivity_profile] != EVEN:
        return implied | ({ShapedEquation.radius.name: EARTH_RADIUS} if shape == SPHERE else {})
    return implied | ({FieldEquation.boundary.name: OPEN} if _has_no_box(given, record) else {})


def _unknowns(given: GivenKeys, equation: Equation, values: Mapping[str, Any], is_a_field: bool) -> tuple[str, ...]:
    """H and σ are unknown unless they are given. So is the reversion of a field that has no walls to damp it."""
    parameters, named = equation.all_parameters, unknowns(given, equation)
    if ALL in given[Scenario.unknown]:
        named = tuple(name for name in named if parameters[name].key.name not in values or not parameters[name].in_all)
    # A given key may still hold the other axes of an unknown.
    for key, count in Counter(parameters[name].key.name for name in named).items():
        if key in values and count == np.size(values[key]):
            others = [other for other in (*equation.drift_names, *NOISE_PARAMETERS) if other not in values]
            remedy = f", or estimate another with --set unknown={others[0]}" if others and key in parameters else ""
            raise given.error(key, f"it is given, but it is also what is to be estimated. Leave its value out{remedy}.")
    drifts = equation.drift_names if is_a_field and given[ShapedEquation.shape] == SPHERE else equation.vital_names
    always = {*NOISE_PARAMETERS, *drifts[1:]} - set(values)
    if not (found := tuple(name for name in parameters if name in (*named, *always))):
        raise given.error("unknown", "every parameter is given, so nothing is left to estimate. Leave one value out.")
    return found


def assume(given: GivenKeys, record: Record, cumulated: bool) -> Model:
    """As yet with no box of the field's own, and no sites."""
    kind = _equation(given, record)
    implied = _implied(given, record, kind)
    check_equation_keys(given, kind, implied)
    values = implied | given.first_values
    equation = kind(values)
    check_idle_keys(given, [equation])
    unknown = _unknowns(given, equation, values, bool(record.dimension))
    if equation.is_open and not record.dimension:
        remedy = "Give a field, or the columns' positions with --set sites=[…]."
        raise given.error("boundary", f"an open medium has no modes, and these data have no positions. {remedy}")
    for key in FieldAtSites.support, FieldAtSites.cell_size:
        if values.get(key.name, key.default) != key.default and not record.dimension:
            raise given.error(
                key.name, "these data have no positions. Give them with --set sites=[…], or leave this out."
            )
    if conflict := equation.at({name: 1.0 for name in unknown if name in kind.drift_names}).conflict():
        raise given.error(*conflict)
    # The sum of a noise's means over the steps is its integral at instants.
    averaged = bool(values.get(GridModes.averaged.name, record.stated.averaged and not cumulated))
    noise, memory = given[GridModes.observation_noise], GridModes.observation_hurst
    model = Model(
        equation, unknown, values.get("hurst"), values.get("sigma"), averaged, noise, noise_hurst=given[memory]
    )
    if memory in given and not model.has_errors:
        raise given.error(memory.name, "it is the memory of errors. Give `observation_noise` too, or estimate that.")
    return model
