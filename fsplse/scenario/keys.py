"""The keys of a scenario file: each one's type, range and default."""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, PlainValidator, ValidationError

from fsplse.errors import InputError, quoted, suggestion
from fsplse.estimators.known import NOISE_FITS, PARAMETERS
from fsplse.keys.spelling import number, plain, whole_number, word
from fsplse.model.domains.box import BOUNDARIES
from fsplse.scenario.scenario import ZERO_START, PerMode, automatic_name

MAX_MODES, MAX_RUNS = 10**6, 10**8
_ALIASES = {"h": "hurst", "t": "horizon"}


def _listed(value: Any) -> Any:
    if value == []:
        raise ValueError("the list is empty")
    return value if isinstance(value, list) else [value]


def _distinct(values: list[Any]) -> list[Any]:
    seen = set()
    for value in values:
        if value in seen:
            raise ValueError(f"{quoted(value)} is listed twice")
        seen.add(value)
    return values


def _names(value: Any) -> Any:
    return _listed(value.split(",") if isinstance(value, str) else value)


def _one_of(*choices: str) -> PlainValidator:
    def choose(value: Any) -> str:
        if (name := word(value)) not in choices:
            cause = f"{quoted(value)} is not known" if name else "it has no value"
            raise ValueError(f"{cause}. {suggestion(str(name), choices)}")
        return str(name)

    return PlainValidator(choose)


def _per_mode(value: Any) -> PerMode:
    if isinstance(value, list):
        return PerMode(values=tuple(map(number, _listed(value))))
    if not isinstance(value, dict):
        return PerMode(number(value))
    parts = {word(key): part for key, part in value.items()}
    if not parts or len(parts) < len(value) or parts.keys() - {"scale", "power"}:
        raise ValueError("a mapping here has the keys `scale` and `power`, once each")
    scale = number(parts.get("scale", 1))
    return PerMode(scale, number(parts.get("power", 0)) if scale else 0.0)


def _bounded_below(positive: bool) -> AfterValidator:
    def check(values: PerMode) -> PerMode:
        lowest = min(values.values or [values.scale])
        if lowest < 0 or (positive and lowest == 0):
            raise ValueError(f"{lowest:g} is out of range")
        return values

    return AfterValidator(check)


def _start(value: Any) -> PerMode | None:
    if word(value) in ("stationary", "zero", ""):
        return None if word(value) == "stationary" else ZERO_START
    values = [number(item) for item in (value if isinstance(value, list) else [value])]
    return PerMode(values=tuple(np.trim_zeros(values, "b")))


def _starts(value: Any) -> list[tuple[str | None, PerMode | None]]:
    if value in ("", {}):
        raise ValueError("it has no value")
    if not isinstance(value, dict):
        return [(None, _start(value))]
    starts = []
    for name, written in value.items():
        if not str(name).strip() or len(str(name)) > 200 or not str(name).isprintable():
            raise ValueError(f"the name {quoted(name)} must be one line of 1 to 200 characters")
        try:
            start = _start(written)
        except ValueError as error:
            raise ValueError(f"in {quoted(name)}, {error}") from None
        starts.append((None if name == automatic_name(start) else str(name), start))
    return starts


def _steps(value: Any) -> int:
    steps = 0 if word(value) == "continuous" else whole_number(value)
    if steps < 0 or steps == 1:
        raise ValueError(f"{steps} is out of range")
    return steps


def _confidence(value: Any) -> float | None:
    if word(value) in ("none", "null", "~", "no", "off", "false"):
        return None
    text = plain(value) if isinstance(value, str) else ""
    return number(text[:-1]) / 100 if text.endswith("%") else number(value)


def _modes(value: Any) -> int | list[int]:
    counts = sorted(whole_number(item) for item in _listed(value))
    if counts[0] < 1 or counts[-1] > MAX_MODES:
        raise ValueError(f"{counts[0] if counts[0] < 1 else counts[-1]} is out of range")
    return _distinct(counts) if isinstance(value, list) else counts[0]


def folder_name(value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable() or len(value.encode()) > 200:
        raise ValueError("it must be one short line of text")
    if re.search(r"[/\\]|^[._]|^[A-Za-z]:", value.strip()):
        raise ValueError(f"{quoted(value)} cannot name a folder of results")
    return value.strip()


def _sweep(item: Any, listing: Callable[[Any], Any] = _listed) -> Any:
    return Annotated[list[item], BeforeValidator(listing), AfterValidator(_distinct)]


def _real(**bounds: Any) -> Any:
    return Annotated[float, Field(**bounds), BeforeValidator(number)]


def _whole(**bounds: Any) -> Any:
    return Annotated[int, Field(**bounds), BeforeValidator(whole_number)]


def _key(default: Any, takes: str) -> Any:
    return Field(default, description=takes)


Hursts: Any = _sweep(_real(gt=0, lt=1))
Coefficients: Any = _sweep(_real(ge=0, le=1e100))
Dimensions: Any = _sweep(_whole(ge=1, le=10))
Powers: Any = _sweep(_real(gt=0, le=1000))
Size: Any = _real(ge=1e-30, le=1e30)
Sizes: Any = _sweep(Size)
Boundaries: Any = _sweep(Annotated[str, _one_of(*BOUNDARIES)])
Steps: Any = _sweep(Annotated[int, PlainValidator(_steps)])
Unknowns: Any = _sweep(
    Annotated[str, _one_of(*PARAMETERS), BeforeValidator(lambda v: "hurst" if word(v) == "h" else v)], _names
)
Names: Any = _sweep(Annotated[str, BeforeValidator(word)], _names)
Runs: Any = _whole(ge=1, le=MAX_RUNS)
Seed: Any = _whole(ge=0, lt=2**63)
Level = Annotated[float, Field(ge=0.01, le=0.99999)]
_PER_MODE = ", a list of them with one for each mode, or {scale: c, power: p}"
_HURST = "a number strictly between 0 and 1"


class Keys(BaseModel):
    """`description` says what a key takes, and ends the message about a bad value."""

    name: Annotated[str | None, PlainValidator(folder_name)] = _key(None, "a name with no slash and no leading . or _")
    equation: Annotated[str, _one_of("heat", "diagonal")] = "heat"
    dimension: Dimensions = _key([1], "a whole number from 1 to 10")
    length: Annotated[list[Size], BeforeValidator(_listed)] = _key(
        [1.0], "a side from 1e-30 to 1e30, or one for each axis"
    )
    boundary: Boundaries = ["dirichlet"]
    laplacian_power: Powers = _key([1.0], "a positive number, up to 1000")
    diffusivity: Coefficients = _key([1.0], "a number that is not negative")
    reversion: Coefficients = _key([0.0], "a number that is not negative")
    alpha: Annotated[Any, PlainValidator(_per_mode), _bounded_below(False)] = _key(
        PerMode(), "a number from 0 up" + _PER_MODE
    )
    beta: Annotated[Any, PlainValidator(_per_mode), _bounded_below(False)] = _key(
        PerMode(), "a number from 0 up" + _PER_MODE
    )
    drift: Coefficients = _key([1.0], "a number that is not negative")
    hurst: Hursts = _key([], _HURST)
    sigma: Annotated[Any, PlainValidator(_per_mode), _bounded_below(True)] = _key(
        PerMode(1.0), "a positive number" + _PER_MODE
    )
    horizon: Sizes = _key([1.0], "a positive number, from 1e-30 to 1e30")
    initial: Annotated[Any, PlainValidator(_starts)] = _key(
        [(None, ZERO_START)],
        "a list of the first modes' values, `zero`, `stationary`, or a mapping from names to these",
    )
    modes: Annotated[Any, PlainValidator(_modes)] = _key(
        40, f"a whole number from 1 to the limit of {MAX_MODES:,}, or a list"
    )
    steps: Steps = _key([0], "`continuous`, or a whole number from 2 up")
    observation_noise: Coefficients = _key([0.0], "a number that is not negative")
    assumed_hurst: Hursts = _key([None], _HURST)
    noise_fit: Annotated[str, _one_of(*NOISE_FITS)] = "whittle"
    unknown: Unknowns = []
    estimators: Names = _key([], "a list of estimators' names")
    confidence: Annotated[Level | None, BeforeValidator(_confidence)] = _key(
        0.95, "a level from 0.01 to 0.99999, or `none`"
    )
    runs: Runs = _key(200, f"a whole number from 1 to the limit of {MAX_RUNS:,}")
    seed: Seed = _key(0, "a whole number from 0 to 2^63 - 1")


class Source:
    """Where each key was given, for messages."""

    def __init__(self, name: str, places: dict[str, str]) -> None:
        self.name, self.places = name, places

    def error(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.places.get(key, self.name)}: `{key}`: {problem}")


def _from_python(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _from_python(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range) or np.ndim(value):
        return [_from_python(item) for item in value]
    return str(value)


def validate(document: Mapping[Any, Any], overrides: Mapping[str, Any], name: str) -> tuple[Keys, Source]:
    values: dict[str, Any] = {}
    source = Source(name, {})
    for layer in document, overrides:
        seen: dict[str, str] = {}
        for written, value in layer.items():
            key = str(word(str(written)))
            key = _ALIASES.get(key, key)
            place = getattr(written, "place", name if layer is document else f"--set {written}")
            if key not in Keys.model_fields:
                raise InputError(f"{place}: {quoted(written)} is not a key. {suggestion(key, Keys.model_fields)}")
            if key in seen:
                raise InputError(f"{place}: `{key}` is given twice, here and at {seen[key]}. Keep one.")
            seen[key] = source.places[key] = place
            values[key] = value if hasattr(written, "place") else _from_python(value)
    try:
        return Keys(**values), source
    except ValidationError as errors:
        error = errors.errors(include_url=False)[0]
        key = str(error["loc"][0])
        cause = (
            str(error["ctx"]["error"])
            if error["type"] == "value_error"
            else f"{quoted(error['input'])} is out of range"
        )
        takes = Keys.model_fields[key].description
        raise source.error(key, f"{cause}. It takes {takes}." if takes else cause) from None
