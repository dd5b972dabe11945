"""The keys that a user gave, validated, with the place of each."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from fsplse.errors import InputError, quoted, suggestion
from fsplse.keys.key import Key
from fsplse.keys.spelling import word

T = TypeVar("T")


class PlacedName(str):
    """A mapping's key that knows where it was written."""

    place: str

    @classmethod
    def at(cls, name: str, place: str) -> "PlacedName":
        """`name`, as written at `place`."""
        placed = cls(name)
        placed.place = place
        return placed


@dataclass(frozen=True)
class GivenKeys:
    origin: str  # a file's name, or the like
    sweeps: Mapping[str, list[Any]]  # each key's values, by its name; just one unless it is swept
    places: Mapping[str, str]

    def __contains__(self, key: Key[Any]) -> bool:
        return key.name in self.sweeps

    def __getitem__(self, key: Key[T]) -> T:
        """The first value, or the default."""
        return self.sweep(key)[0]

    def sweep(self, key: Key[T]) -> list[T]:
        """All the values, or the default."""
        return self.sweeps.get(key.name, [key.default])

    @property
    def first_values(self) -> dict[str, Any]:
        """Of the keys that were given, by name."""
        return {name: values[0] for name, values in self.sweeps.items()}

    def with_sweep(self, key: Key[T], values: list[T], place: str | None = None) -> "GivenKeys":
        """A copy in which `key` has these values, as if they were given at `place`."""
        return GivenKeys(
            self.origin, {**self.sweeps, key.name: values}, {**self.places, **({key.name: place} if place else {})}
        )

    def without(self, *keys: Key[Any]) -> "GivenKeys":
        """A copy in which these keys were not given."""
        names = {key.name for key in keys}
        return GivenKeys(self.origin, {name: v for name, v in self.sweeps.items() if name not in names}, self.places)

    def is_override(self, name: str) -> bool:
        """Whether the key of that name was given by `--set`."""
        return self.places.get(name, "").startswith("--set")

    def error(self, name: str, problem: str) -> InputError:
        """To raise about the key of that name. `problem` has the cause and the remedy."""
        return InputError(f"{self.places.get(name, self.origin)}: `{name}`: {problem}")


def _as_text(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _as_text(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range) or np.ndim(value):
        return [_as_text(item) for item in value]
    return str(value)


def read_keys(
    keys: Iterable[Key[Any]], document: Mapping[Any, Any], overrides: Mapping[str, Any], origin: str
) -> GivenKeys:
    """Validate each value on its own.

    Args:
        keys: All that may be given.
        document: A file's contents, or a mapping of Python values.
        overrides: What `--set` gives, which wins.
        origin: Names the document in messages.
    """
    by_name = {key.name: key for key in keys}
    aliases = {alias: key.name for key in by_name.values() for alias in key.aliases}
    written_values: dict[str, Any] = {}
    places: dict[str, str] = {}
    for layer in document, overrides:
        seen: dict[str, str] = {}
        for spelling, value in layer.items():
            name = str(word(str(spelling)))
            name = aliases.get(name, name)
            place = getattr(spelling, "place", origin if layer is document else f"--set {spelling}")
            if name not in by_name:
                raise InputError(f"{place}: {quoted(spelling)} is not a key. {suggestion(name, by_name)}")
            if name in seen:
                raise InputError(f"{place}: `{name}` is given twice, here and at {seen[name]}. Keep one.")
            seen[name] = places[name] = place
            written_values[name] = value if isinstance(spelling, PlacedName) else _as_text(value)

    sweeps = {}
    for name, written in written_values.items():
        key = by_name[name]
        try:
            sweeps[name] = key.read(written)
        except ValueError as error:
            problem = f"{error}. It takes {key.kind.takes}." if key.kind.takes else str(error)
            raise GivenKeys(origin, {}, places).error(name, problem) from None
    return GivenKeys(origin, sweeps, places)
