"""The model that is assumed for a user's data: scenario keys, with defaults that suit the data's shape."""

from collections.abc import Mapping
from typing import Any

from fsplse.estimators.known import DRIFT_PARAMETERS, NOISE_PARAMETERS, PARAMETERS
from fsplse.readers.record import Record
from fsplse.scenario.keys import Keys, Source, validate
from fsplse.scenario.scenario import DIAGONAL_KEYS, HEAT_KEYS, SWEPT_KEYS, PerMode, Scenario
from fsplse.scenario.sweeps import shared_values, unknowns

_SIMULATION_KEYS = ("name", "initial", "horizon", "steps", "observation_noise", "assumed_hurst", "runs", "seed")


def read_settings(settings: Mapping[str, Any]) -> tuple[Keys, Source]:
    keys, source = validate({}, settings, "--set")
    for key in sorted(keys.model_fields_set):
        if key in _SIMULATION_KEYS:
            remedy = "The times come from the data or from --dt." if key in ("horizon", "steps") else "Leave it out."
            raise source.error(key, f"it describes a simulation, not data. {remedy}")
        if key in SWEPT_KEYS and len(getattr(keys, key)) > 1:
            raise source.error(key, "a fit cannot sweep. Give one value.")
    return keys, source


def assumed_scenario(keys: Keys, source: Source, record: Record) -> Scenario:
    """H and σ are unknown unless given. The values of unknown parameters are placeholders."""
    given, dimension = keys.model_fields_set, sum(len(axis.points) > 1 for axis in record.axes)
    single = record.values[0].size == 1
    heat_asked = given & set(HEAT_KEYS) or set(keys.unknown) & {"diffusivity", "reversion"}
    if "equation" not in given and (given & set(DIAGONAL_KEYS) or (single and not heat_asked)):
        keys.equation = "diagonal"
    if single and keys.equation == "diagonal" and "alpha" not in given:
        keys.alpha = PerMode(1.0)
    if dimension:
        if keys.equation != "heat":
            raise source.error(
                "equation", "a field is projected on the modes of `heat`. Give a table of modes instead."
            )
        if "dimension" in given and keys.dimension != [dimension]:
            raise source.error("dimension", f"the field has {dimension} axes. Leave this key out.")
        keys.dimension = [dimension]

    named = unknowns(keys, source)
    for name in named:
        if name in given:
            remedy = "Leave its value out, or name the unknowns, as with --set unknown=reversion."
            raise source.error(name, f"it is given, but it is also what is to be estimated. {remedy}")
    unknown = tuple(name for name in PARAMETERS if name in named or (name in NOISE_PARAMETERS and name not in given))
    swept = {key: getattr(keys, key)[0] for key in (*HEAT_KEYS, "drift") if key != "length"}
    return Scenario(hurst=(keys.hurst or [0.5])[0], **shared_values(keys, unknown), **swept)


def describe(scenario: Scenario) -> str:
    if scenario.equation == "heat":
        sides = " × ".join(f"{side:.6g}" for side in scenario.length * (scenario.dimension // len(scenario.length)))
        boundary = scenario.boundary if scenario.boundary == "periodic" else scenario.boundary.title()
        power = f", Laplacian to the power {scenario.laplacian_power:g}" if scenario.laplacian_power != 1 else ""
        model = f"the {scenario.dimension}D heat equation with {boundary} boundary, side {sides}{power}"
    elif (scenario.alpha, scenario.beta) == (PerMode(1.0), PerMode()):
        model = "an Ornstein–Uhlenbeck process with fractional noise (`diagonal`, alpha = 1)"
    else:
        model = "the `diagonal` equation with the given alpha and beta"
    fixed = [name for name in PARAMETERS if name not in scenario.unknown and scenario.applies(name)]
    varying = ["sigma"] * (not isinstance(scenario.sigma.written, float))
    values = [f"{name} as given" if name in varying else f"{name} {scenario.truth(name):g}" for name in fixed]
    return f"Assumed: {model}{''.join(f', {value}' for value in values)}. Estimated: {', '.join(scenario.unknown)}."


def units(scenario: Scenario, time: str, length: str, value: str, field: bool) -> dict[str, str]:
    """Of each parameter. Where the file names no unit, the dimension's name stands in."""
    time, length, value = time or "time", length or "length", value or "value"
    power = f"{2 * scenario.laplacian_power:g}"
    volume = f"·{length}^{scenario.dimension / 2:g}".removesuffix("^1") if field else ""
    per_time = dict.fromkeys(DRIFT_PARAMETERS, f"1/{time}")
    return per_time | {"diffusivity": f"{length}^{power}/{time}", "hurst": "", "sigma": f"{value}{volume}/{time}^H"}
