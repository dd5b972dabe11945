"""What the estimators are told of a scenario: the truth less what is unknown, as `assume` changes it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from fsplse.errors import quoted, suggestion
from fsplse.keys.given import GivenKeys
from fsplse.keys.key import Key
from fsplse.keys.kinds import Kind, UnknownWordError
from fsplse.keys.per_mode import PerMode
from fsplse.keys.spelling import word
from fsplse.model.design import Design
from fsplse.model.equations import EQUATION, EQUATIONS, every_parameter
from fsplse.model.model import Model
from fsplse.model.parameters import NOISE_PARAMETERS, OBSERVATION_NOISE
from fsplse.model.removal import MEAN_ALONE
from fsplse.sampling.designs import DESIGNS, design_for

AssumedValues = tuple[tuple[str, Any], ...]  # names and values, by name

# The observations themselves show these, so they cannot be mistaken.
_SHAPE = "dimension", "length", "shape", "radius", "mesh"
_EVIDENT = (*_SHAPE, "steps", "dt", "sites", "missing_share", "mask", "remove", "period")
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


def told_values(truth: Mapping[str, Any], assumed: Mapping[str, Any]) -> dict[str, Any]:
    """By the keys' names. There are no errors of measurement unless they are assumed."""
    return {**truth, OBSERVATION_NOISE.name: 0.0, **assumed}


def told_model(truth: Mapping[str, Any], assumed: Mapping[str, Any], design: Design, unknown: tuple[str, ...]) -> Model:
    """From values by the keys' names. An unknown is nil in it."""
    assert design.field
    values = told_values(truth, assumed)
    linear = {name: value for name, value in values.items() if name not in _UNTOLD}
    equation = EQUATIONS[EQUATION.value_in(values)](linear)
    equation = equation.at(equation.nil_values(unknown))
    told, layout, has_modes = design_for(values).of(design.field), design.layout, design.has_modes
    if layout and told.layout:
        layout = replace(layout, support=told.layout.support)
        has_modes = has_modes and equation.domain == design.field.equation.domain
    hurst, sigma = (None if name in unknown else values[name] for name in NOISE_PARAMETERS)
    taken = told.recording.averaged, told.recording.noise, layout, design.field.start is None
    return Model(
        equation,
        unknown,
        hurst,
        sigma,
        *taken,
        design.recording.removed or MEAN_ALONE,
        has_modes,
        told.recording.noise_hurst,
        start=(design.field.start and design.field.start.values) or (),
        nonlinearity=design.field.equation.nonlinearity,
    )


def check_assumptions(given: GivenKeys, truth: Mapping[str, Any], design: Design, modes: int) -> None:
    """Refuse what cannot be assumed of the scenario with these values and this design."""
    assumed = dict(given.first_values.get("assume", ()))
    if not assumed:
        return
    unknown = [every_parameter()[name].key.name for name in truth["unknown"]]
    departs = design.field and design.field.equation.departures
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
        elif isinstance(value, PerMode) and (design.layout or departs) and not value.is_constant:
            problem = (
                f"with `sites`, a `velocity` or an `anisotropy`, `{name}` is the same for all modes. Give one number."
            )
        elif isinstance(value, PerMode) and len(value.values or range(modes)) < modes:
            problem = f"`{name}` has too few values for {modes} modes. Add values, or lower `modes`."
        if problem:
            raise given.error("assume", problem)
    values = {**truth, **assumed}
    equation = EQUATIONS[EQUATION.value_in(values)](values)
    conflict = equation.conflict()
    if not conflict and design.field and design.layout:
        conflict = design_for(values).of(design.field._replace(equation=equation)).layout_conflict()
    for name in () if conflict or design.steps else equation.departures:
        raise given.error("assume", f"`{name}` needs a time grid. Add `steps`, as `steps: 1024`.")
    if conflict:
        raise given.error("assume", f"as assumed, `{conflict.key}`: {conflict.problem}")
