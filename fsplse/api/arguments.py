"""The API's arguments, in the forms that Python programs give them."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from fsplse.errors import InputError, quoted
from fsplse.keys.kinds import Kind, Real, Whole

T = TypeVar("T")
PathLike = str | os.PathLike[str]
StudyLike = PathLike | Mapping[str, Any]
Settings = Mapping[str, Any] | None

POSITIVE = Real("a positive number", above=1e-30, below=1e30)
COUNT = Whole("a whole number from 1 up", least=1)


def as_list(items: Any) -> list[Any]:
    """No item, one, or several."""
    items = items.tolist() if isinstance(items, np.ndarray) else items
    if isinstance(items, Iterable) and not isinstance(items, str | bytes | Mapping):
        return list(items)
    return [] if items is None else [items]


def as_path(name: str, value: object) -> Path:
    """Raises InputError about the argument `name` unless it is a path."""
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise InputError(f"`{name}` is {quoted(value)}. Give a path.")
    return Path(value)


def as_paths(name: str, values: object) -> list[Path]:
    """Likewise for any number of them."""
    return [as_path(name, value) for value in as_list(values)]


def as_settings(settings: object) -> Mapping[str, Any]:
    """Raises InputError unless they are a mapping or None."""
    if not isinstance(settings, Mapping | None):
        raise InputError(f'`settings` is {quoted(settings)}. Give a mapping of keys, as {{"hurst": 0.3}}.')
    return settings or {}


def parsed(name: str, value: object, kind: Kind[T]) -> T | None:
    """An optional argument, read as a scenario key's value would be."""
    try:
        return None if value is None else kind.parse(str(value))
    except ValueError as error:
        raise InputError(f"{name}: {error}" + f". Give {kind.takes}." * bool(kind.takes)) from None


def as_flag(name: str, value: object) -> bool:
    """Raises InputError unless it is True or False. Python would take the text "no" as true."""
    if not isinstance(value, bool | np.bool_ | int | None):
        raise InputError(f"`{name}` is {quoted(value)}. Give True or False.")
    return bool(value)


def as_probabilities(values: object) -> list[float]:
    """One or several, for quantiles."""
    kind = Real("probabilities between 0 and 1, as 0.05,0.5,0.95", above=0, below=1)
    return [parsed("--quantiles", str(value), kind) or 0.0 for value in as_list(values) or [""]]
