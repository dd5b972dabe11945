"""An estimator's full name, such as `mine(kernel=flat, power=1)`. It holds the options, so it is their identity too."""

import re
from typing import Any, NamedTuple

from fsplse.errors import is_printable, quoted
from fsplse.keys.kinds import Word
from fsplse.keys.spelling import number, plain

Option = bool | int | float | str | None
POSITION = "at"  # the option that may be a point in space
_WORDS: dict[str, Option] = {"true": True, "false": False, "none": None, "null": None, "~": None}
_NUMERIC = re.compile(r"[-+\d.,/_' ]*\d[-+\d.,/_' ]*(e[-+]?\d+)?", re.IGNORECASE)


def read_option(written: Any) -> Option:
    """Each value has one form, however it is spelt: 1.0 is 1. Raises ValueError with the cause."""
    if not isinstance(written, str):
        raise ValueError("an option is a number, a word, `true`, `false` or `none`, or a list of them to sweep")
    if not (text := plain(written)):
        raise ValueError("it has no value")
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"[-+]?\.?inf(inity)?", text.lower()):
        return float(text.replace(".", ""))
    if re.fullmatch(r"[-+]?\d{1,30}", text, re.ASCII):
        return int(text)
    if _NUMERIC.fullmatch(text):
        value = number(text)
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    if re.search(r"[(),=]", text) or not is_printable(text) or len(text) > 100:
        raise ValueError(f"{quoted(text)} must be one short line with no bracket, comma or `=`")
    return text


def read_position(written: Any) -> Option:
    """Like `read_option`, but a list of coordinates becomes the text `[0.3 0.5]`, as a name has no room for a comma."""
    if not isinstance(written, list):
        return read_option(written)
    coordinates = [read_option(each) for each in written]
    if not (coordinates and all(map(is_number, coordinates))):
        raise ValueError("a position is a number, or a list of numbers")
    return coordinates[0] if len(coordinates) == 1 else f"[{' '.join(map(spelt, coordinates))}]"


def position_of(value: Option) -> tuple[float, ...]:
    """The inverse. It is empty if the option is not a position."""
    try:
        coordinates = tuple(map(float, spelt(value).strip("[]").split()))
    except ValueError:
        return ()
    return coordinates if all(map(is_number, coordinates)) else ()


def spelt(value: Option) -> str:
    """As in a name."""
    return str(value).lower() if isinstance(value, bool | None) else str(value)


def is_number(value: object) -> bool:
    """Whether an option can lie on an axis."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < float("inf")


class Named(NamedTuple):
    base: str
    options: tuple[tuple[str, Option], ...] = ()  # by name

    def __str__(self) -> str:
        options = ", ".join(f"{name}={spelt(value)}" for name, value in self.options)
        return f"{self.base}({options})" if options else self.base

    @classmethod
    def read(cls, written: Any) -> "Named":
        """From a name as a user types it. Raises ValueError with the cause."""
        found = re.fullmatch(r"([^(]*)\((.*)\)", plain(written)) if isinstance(written, str) else None
        if not found:
            return cls(Word().parse(written))
        pairs = [[side.strip() for side in pair.split("=", 1)] for pair in found[2].split(",") if pair.strip()]
        if any(len(pair) < 2 or not pair[0].isidentifier() for pair in pairs) or len(dict(pairs)) < len(pairs):
            raise ValueError(f"the options in {quoted(written)} must be written once each, as `mine(power=1)`")
        return cls(Word().parse(found[1]), tuple((name, read_option(value)) for name, value in sorted(pairs)))

    @classmethod
    def of(cls, name: str) -> "Named":
        """From a name in rows, which may be any text if they are the user's own."""
        try:
            named = cls.read(name)
        except ValueError:
            return cls(name)
        return named._replace(base=name.partition("(")[0].strip()) if named.options else cls(name)

    def without(self, option: str) -> "Named":
        """The same, less one option."""
        return self._replace(options=tuple(pair for pair in self.options if pair[0] != option))


def split_names(text: str) -> list[str]:
    """At the commas that are outside brackets."""
    return re.split(r",(?![^(]*\))", text)


def is_meant(name: str, typed: str) -> bool:
    """Whether what a user typed picks this estimator. Its bare name picks it with any options."""
    own, wanted = Named.of(name), Named.of(typed.strip())
    return Word().parse(own.base) == Word().parse(wanted.base) and set(wanted.options) <= set(own.options)
