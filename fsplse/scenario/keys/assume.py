"""What the estimators are told of a scenario: the truth less what is unknown, as `assume` changes it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fsplse.errors import quoted, suggestion
from fsplse.estimators.known import MEASURED_PARAMETERS, OBSERVATION_NOISE, velocity_names
from fsplse.keys.given import GivenKeys
from fsplse.keys.key import Key
from fsplse.keys.kinds import Kind, UnknownWordError
from fsplse.keys.per_mode import PerMode
from fsplse.keys.spelling import word
from fsplse.model.design import Design
from fsplse.model.equations import EQUATION, EQUATIONS
from fsplse.model.equations.contract import Equation
from fsplse.model.model import Measurement
from fsplse.model.removal import MEAN_ALONE
from fsplse.sampling.designs import DESIGNS, design_for
from fsplse.scenario.keys.unknown import key_of

AssumedValues = tuple[tuple[str, Any], ...]  # names and values, by name

# The observations themselves show these, so they cannot be mistaken.
_EVIDENT = ("dimension", "length", "steps", "dt", "sites", "missing_share", "mask", "remove", "period")
_UNTOLD = ("reaction", "burgers", "solver_modes", "solver_steps")
_FORM = "Give one value for each key, with a space after the colon, as `{averaged: false, sigma: 2}`."


@dataclass
class Assumptions(Kind[AssumedValues]):
    own_keys: tuple[Key[Any], ...]  # the scenario's; the equations' and the designs' are found here

    def _keys(self) -> dict[str, Key[Any]]:
        others = (key for keyed in (*EQUATIONS.values(), *DESIGNS) for key in keyed.keys)
        return {key.name: key for key in (*self.own_keys, *others) if key.name not in (*_EVIDENT, *_UNTOLD)}

    def parse(self, written: Any) -> AssumedValues:
        if not isinstance(written, dict):
            raise ValueError(f"it is not a mapping. {_FORM}")
        keys, values = self._keys(), {}
        aliases = {alias: key.name for key in self.own_keys for alias in key.aliases}
        for spelling, item in written.items():
            name = aliases.get(str(word(str(spelling))), str(word(str(spelling))))
            if name not in keys:
                raise ValueError(
                    f"{quoted(spelling)} cannot be assumed. {_FORM if ':' in name else suggestion(name, keys)}"
                )
            if name in values:
                raise ValueError(f"`{name}` is given twice. Keep one.")
            try:
                values[name] = keys[name].kind.parse(item)
            except ValueError as error:
                raise ValueError(f"in `{name}`, {error}. {_FORM}") from None
        return tuple(sorted(values.items()))

    def to_json(self, value: AssumedValues) -> dict[str, Any]:
        return {name: self._keys()[name].kind.to_json(item) for name, item in value}

    def from_json(self, stored: Any) -> AssumedValues:
        keys = self._keys()
        for name in stored.keys() - keys.keys():
            raise UnknownWordError(name)
        return tuple((name, keys[name].kind.from_json(stored[name])) for name in sorted(stored))

    def hashed(self, value: AssumedValues) -> Any:
        return {name: self._keys()[name].kind.hashed(item) for name, item in value}

    def shown(self, value: AssumedValues) -> str:
        return "{" + ", ".join(f"{name}: {self._keys()[name].kind.shown(item)}" for name, item in value) + "}"


def told_values(truth: Mapping[str, Any], unknown: tuple[str, ...], assumed: AssumedValues) -> dict[str, Any]:
    """By the keys' names. An unknown coefficient is 0, and so are errors of measurement that are not assumed."""
    values = {**truth, OBSERVATION_NOISE: 0.0, **dict(assumed)}
    if medium := EQUATIONS[EQUATION.value_in(values)](values).medium:
        names = velocity_names(len(medium.velocity))
        values["velocity"] = tuple(
            0.0 if name in unknown else v for name, v in zip(names, medium.velocity, strict=True)
        )
    return values | {name: 0.0 for name in unknown if name in values and name not in ("hurst", "sigma")}


def measurement_of(
    design: Design, equation: Equation, values: Mapping[str, Any], unknown: tuple[str, ...]
) -> Measurement | None:
    """None if they are told of plain modes. `design` is the true one; the equation and the values are told."""
    assert design.field
    medium, told = equation.medium, design_for(values).of(design.field)
    has_modes, layout = design.manner.has_modes, design.layout
    if layout and told.layout and medium and design.field.medium:
        layout = layout.with_widths(told.layout.widths)
        has_modes &= medium.boundary == design.field.medium.boundary
    sigma = None if "sigma" in unknown else values["sigma"]
    stationary = design.field.start is None
    manner, removed = told.manner, design.manner.removed or MEAN_ALONE
    measurement = Measurement(medium, layout, sigma, manner.averaged, manner.noise, stationary, has_modes, removed)
    uneven_noise = sigma is None and medium and medium.noise_range
    special = layout or not has_modes or uneven_noise or set(unknown) & set(MEASURED_PARAMETERS)
    return measurement if special or measurement.departures else None


def check_assumptions(given: GivenKeys, truth: Mapping[str, Any], design: Design, modes: int) -> None:
    """Refuse what cannot be assumed of the scenario with these values and this design."""
    assumed = dict(given.first_values.get("assume", ()))
    if not assumed:
        return
    unknown = list(map(key_of, truth["unknown"]))
    among_grids = any(given.sweep(Design.steps)) or any(given.sweep(Design.dt))
    for name, value in assumed.items():
        problem = None
        if name in unknown:
            problem = f"`{name}` is unknown, so it is not assumed. Remove it here, or from `unknown`."
        elif name == "hurst" and "assumed_hurst" in given.sweeps:
            problem = "`assumed_hurst` says the same as `hurst` here. Keep one."
        elif name not in truth and value and not (design.steps == 0 and among_grids):
            problem = f"`{name}` does not apply to this equation and design. Remove it."
        elif name == "boundary" and design.layout is None:
            problem = "another `boundary` has other modes, so it can be assumed only with `sites`. Remove it."
        elif isinstance(value, PerMode) and (design.layout or any(truth.get("velocity", ()))) and not value.is_constant:
            problem = f"with `sites` or a `velocity`, `{name}` is the same for all modes. Give one number."
        elif isinstance(value, PerMode) and len(value.values or range(modes)) < modes:
            problem = f"`{name}` has too few values for {modes} modes. Add values, or lower `modes`."
        if problem:
            raise given.error("assume", problem)
    values = {**truth, **assumed}
    equation = EQUATIONS[EQUATION.value_in(values)](values)
    conflict = equation.conflict()
    if not conflict and design.field and design.layout:
        conflict = design_for(values).of(design.field._replace(medium=equation.medium)).layout_conflict()
    if not conflict and not design.steps and any(assumed.get("velocity", ())):
        raise given.error("assume", "a `velocity` needs a time grid. Add `steps`, as `steps: 1024`.")
    if conflict:
        raise given.error("assume", f"as assumed, `{conflict.key}`: {conflict.problem}")
