"""The kinds of value that a key takes: how each is read, and how it is stored."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from fsplse.errors import is_printable, quoted, suggestion
from fsplse.keys.spelling import number, whole_number, word

T = TypeVar("T")


class UnknownWordError(LookupError):
    """A stored word is not among the choices, as when a later version wrote it."""


class Kind(ABC, Generic[T]):
    """A user's value arrives as text, or as lists and mappings of text."""

    takes: str = ""  # what a valid value is, to end the message about a bad one
    column_type: type = str  # of the stored column: str, float, int or bool

    @abstractmethod
    def parse(self, written: Any) -> T:
        """Raises ValueError with the cause."""

    def to_json(self, value: T) -> Any:
        """As the manifest holds it."""
        return value

    def from_json(self, stored: Any) -> T:
        """The inverse of `to_json`."""
        return tuple(stored) if isinstance(stored, list) else stored  # type: ignore[return-value]

    def hashed(self, value: T) -> Any:
        """What stands for the value in a scenario's identity."""
        return self.to_json(value)

    def shown(self, value: T) -> Any:
        """As a scenario file would have it."""
        return self.to_json(value)

    def plain(self, value: T) -> Any:
        """As a plug-in is given it."""
        return self.to_json(value)

    def in_cell(self, value: T) -> Any:
        """As its column holds it, before a list or a mapping becomes text."""
        return self.to_json(value)


def as_items(written: Any) -> list[Any]:
    """One value, or a list that is not empty."""
    if written == []:
        raise ValueError("the list is empty")
    return written if isinstance(written, list) else [written]


def distinct(values: list[T]) -> list[T]:
    """The same values, once none is seen to repeat."""
    seen = set()
    for value in values:
        if value in seen:
            raise ValueError(f"{quoted(value)} is listed twice")
        seen.add(value)
    return values


def _out_of_range(written: Any, *ends: str) -> ValueError:
    stated = " and ".join(end for end in ends if not end.endswith("inf"))
    return ValueError(f"{quoted(written)} is out of range, as it must be {stated}")


@dataclass
class Real(Kind[float]):
    """From `least` to `most`, and strictly between `above` and `below`."""

    takes: str = "a number"
    least: float = -math.inf
    most: float = math.inf
    above: float = -math.inf
    below: float = math.inf
    column_type = float

    def parse(self, written: Any) -> float:
        value = number(written)
        if not (self.least <= value <= self.most and self.above < value < self.below):
            low = f"above {self.above:g}" if self.above > -math.inf else f"at least {self.least:g}"
            high = f"below {self.below:g}" if self.below < math.inf else f"at most {self.most:g}"
            raise _out_of_range(written, low, high)
        return value


@dataclass
class Whole(Kind[int]):
    """From `least` to `most`."""

    takes: str = "a whole number"
    least: float = -math.inf
    most: float = math.inf
    column_type = int

    def parse(self, written: Any) -> int:
        value = whole_number(written)
        if not self.least <= value <= self.most:
            raise _out_of_range(written, f"at least {self.least:,}", f"at most {self.most:,}")
        return value


class Flag(Kind[bool]):
    takes = "`true` or `false`"
    column_type = bool

    def parse(self, written: Any) -> bool:
        if word(written) not in ("true", "yes", "on", "false", "no", "off"):
            raise ValueError(f"{quoted(written)} is not known" if word(written) else "it has no value")
        return word(written) in ("true", "yes", "on")

    def shown(self, value: bool) -> str:
        return str(value).lower()


@dataclass
class PerAxis(Kind[tuple[float, ...]]):
    """One number for all the axes, or one for each."""

    each: Real
    takes: str = ""

    def parse(self, written: Any) -> tuple[float, ...]:
        return tuple(map(self.each.parse, as_items(written)))

    def to_json(self, value: tuple[float, ...]) -> list[float]:
        return list(value if len(set(value)) > 1 else value[:1])  # It has one identity, however it is written.

    def plain(self, value: tuple[float, ...]) -> Any:
        return self.in_cell(value) if value else []

    def in_cell(self, value: tuple[float, ...]) -> Any:
        return values[0] if len(values := self.to_json(value)) == 1 else values or None


@dataclass
class Word(Kind[str]):
    """One of the `choices`, which are asked for each time because registries grow; or any word, if there are none."""

    choices: Callable[[], Iterable[str]] = tuple
    aliases: Mapping[str, str] = field(default_factory=dict)

    def parse(self, written: Any) -> str:
        name, choices = word(written), list(self.choices())
        if isinstance(name, str) and (name in choices or name in self.aliases or not choices):
            return self.aliases.get(name, name)
        cause = f"{quoted(written)} is not known" if name else "it has no value"
        raise ValueError(f"{cause}. {suggestion(str(name), choices)}" if choices else cause)

    def from_json(self, stored: Any) -> str:
        if isinstance(stored, str) and stored not in (list(self.choices()) or [stored]):
            raise UnknownWordError(stored)
        return stored


@dataclass
class Words(Kind[tuple[str, ...]]):
    """A list, or one text with commas."""

    each: Word
    takes: str = ""

    def parse(self, written: Any) -> tuple[str, ...]:
        items = written.split(",") if isinstance(written, str) else as_items(written)
        return tuple(distinct([self.each.parse(item) for item in items]))

    def from_json(self, stored: Any) -> tuple[str, ...]:
        return tuple(map(self.each.from_json, stored))

    def in_cell(self, value: tuple[str, ...]) -> str:
        return ",".join(value) or "none"


class _Label(Kind[str]):
    def parse(self, written: Any) -> str:
        text = " ".join(written.split()) if isinstance(written, str) else ""
        if not (0 < len(text) <= 200 and is_printable(text)):
            raise ValueError(f"the label {quoted(written)} must be one line of 1 to 200 characters")
        return text


LABEL = _Label()
COEFFICIENT = Real("a number that is not negative", least=0, most=1e100)
