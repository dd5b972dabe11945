"""A scenario key and its unit.

Its one declaration gives its validation, its part in identities, its column and its docs.
"""

import json
import zlib
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Generic, NamedTuple, Self, TypeVar, overload

from fsplse.keys.kinds import Kind, as_items, distinct

T = TypeVar("T")
_LONGEST_CELL, _LONGEST_LABEL = 200, 40


def _abridged(text: str, most: int) -> str:
    """Different texts stay different."""
    return text if len(text) <= most else f"{text[: most - 10]}… {zlib.crc32(text.encode()):08x}"


@dataclass(eq=False)
class Key(Generic[T]):
    """Declare it in the body of a `Keyed` class, which names it. On an instance it reads as its value.

    Attributes:
        kind: Reads a value and checks its range.
        default: Identities leave it out, so it must never change, and must mean what happened before the key existed.
        help: Its meaning, as the docs' table gives it.
        label: Its short name in scenarios' labels, where that is not its name.
        symbol: What stands for it in figures and printed tables.
        aliases: Its other spellings, in lower case.
        default_text: How the docs describe the default, where that is not simply its value.
        example: A valid value, if the key is required.
        swept: Whether a list makes a scenario for each item.
        defines_draws: Whether another value gives other random streams. If not, scenarios share their draws.
        describes_data: Whether `estimate` takes it. If not, it describes only a simulation.
    """

    kind: Kind[T]
    default: T
    help: str
    _: KW_ONLY
    name: str = ""
    label: str = ""
    symbol: str = ""
    aliases: tuple[str, ...] = ()
    default_text: str = ""
    example: str = ""
    swept: bool = False
    defines_draws: bool = True
    describes_data: bool = True

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = self.name or name

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...

    @overload
    def __get__(self, instance: "Keyed", owner: type) -> T: ...

    def __get__(self, instance: "Keyed | None", owner: type) -> Self | T:
        return self if instance is None else self.value_in(instance.values)

    def value_in(self, values: Mapping[str, Any]) -> T:
        """Its entry in a mapping by keys' names, or else its default."""
        return values.get(self.name, self.default)

    def read(self, written: Any) -> list[T]:
        """The user's values: one, unless the key is swept. Raises ValueError with the cause."""
        return (
            distinct([self.kind.parse(item) for item in as_items(written)])
            if self.swept
            else [self.kind.parse(written)]
        )

    def identity(self, value: T, of_draws: bool) -> dict[str, Any]:
        """What the value adds to a scenario's id, or to the key of its random streams."""
        hashed = self.kind.hashed(value)
        left_out = hashed == self.kind.hashed(self.default) or (of_draws and not self.defines_draws)
        return {} if left_out else {self.name: hashed}

    def to_json(self, value: T) -> dict[str, Any]:
        """Its entries among a scenario's values in the manifest."""
        return {self.name: self.kind.to_json(value)}

    def from_json(self, entries: Mapping[str, Any]) -> T:
        """The inverse of `to_json`."""
        return self.kind.from_json(entries[self.name])

    def plain(self, values: Mapping[str, Any]) -> Any:
        """As a plug-in is given it, from all of a scenario's values."""
        return self.kind.plain(self.value_in(values))

    def cell(self, values: Mapping[str, Any]) -> Any:
        """What its column holds, given all of a scenario's values. A list or a mapping becomes JSON text."""
        cell = self.kind.in_cell(self.value_in(values))
        if self.kind.column_type is not str or isinstance(cell, str | None):
            return cell
        return _abridged(json.dumps(cell).removesuffix(".0"), _LONGEST_CELL)

    def in_label(self, cells: Mapping[str, Any], named: bool = False, for_print: bool = False) -> str | None:
        """Its part of a scenario's label, given the scenario's columns. A word stands alone unless it is `named`."""
        cell, name = cells[self.name], self.label or self.name
        if self.kind.column_type is bool:
            return name if cell else f"not {name}"
        if isinstance(cell, str) and self.swept:
            return f"{name} {cell}" if named else cell
        text = _abridged(cell, _LONGEST_LABEL) if isinstance(cell, str) else f"{cell:.12g}"
        return f"{self.symbol or name} = {text}" if for_print else f"{name} {text}"


class Keyed:
    """Something that is configured by keys: an equation, a design or a scenario. `values` are by the keys' names."""

    keys: tuple[Key[Any], ...] = ()  # those inherited, then those declared, in order. An instance may have fewer.

    def __init_subclass__(cls) -> None:
        declared = (value for value in vars(cls).values() if isinstance(value, Key))
        cls.keys = tuple({key.name: key for key in (*cls.keys, *declared)}.values())

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = {key.name: values[key.name] for key in self.keys if key.name in values}


class Unit(NamedTuple):
    """The power of each quantity in it. `Unit()` is that of a pure number."""

    value: float = 0  # of the data
    error: float = 0  # of measurement. It has the values' unit, but a projection on modes rescales it.
    length: float = 0
    volume: float = 0  # of the space in which the data lie
    time: float = 0
    time_to_hurst: float = 0  # time^H
    angle: float = 0  # in degrees
