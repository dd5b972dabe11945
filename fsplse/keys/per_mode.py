"""A quantity with a value for each mode: scale·k^power for k = 1, 2, …, or a list."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fsplse.keys.kinds import Kind, as_items
from fsplse.keys.spelling import number, word
from fsplse.numerics import Array


def digest(values: object) -> bytes:
    """The SHA-256 of the values as JSON."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).digest()


@dataclass(frozen=True)
class PerMode:
    scale: float = 0.0
    power: float = 0.0
    values: tuple[float, ...] | None = None

    @cached_property
    def _array(self) -> Array:
        return np.array([*(self.values or ()), 0.0])

    def at(self, modes: Array) -> Array:
        """For modes counted from 0. Past a list's end the value is 0."""
        if self.values is not None:
            return self._array.take(modes, mode="clip")
        with np.errstate(over="ignore"):
            return self.scale * (modes + 1.0) ** self.power if self.scale else np.zeros(len(modes))

    @property
    def is_constant(self) -> bool:
        """Whether it is written as one number."""
        return isinstance(self.written, float)

    @cached_property
    def written(self) -> Any:
        """As in a scenario file."""
        if self.values is not None:
            return list(self.values)
        return {"scale": self.scale, "power": self.power} if self.power and self.scale else self.scale

    @cached_property
    def digest(self) -> str:
        """Stands for a list that may be long."""
        return digest(self.written).hex()[:32]

    @classmethod
    def read(cls, written: Any) -> "PerMode":
        """The inverse of `written`."""
        if isinstance(written, list):
            return cls(values=tuple(written))
        return cls(**written) if isinstance(written, dict) else cls(written)


class PerModeKind(Kind[PerMode]):
    """No value is negative, and none is 0 if it must be `positive`."""

    def __init__(self, positive: bool = False) -> None:
        self._positive, one = positive, "a positive number" if positive else "a number from 0 up"
        self.takes = f"{one}, a list of them with one for each mode, or {{scale: c, power: p}}"

    def parse(self, written: Any) -> PerMode:
        if isinstance(written, dict):
            parts = {word(key): part for key, part in written.items()}
            if not parts or len(parts) < len(written) or parts.keys() - {"scale", "power"}:
                raise ValueError("a mapping here has the keys `scale` and `power`, once each")
            scale = number(parts.get("scale", 1))
            value = PerMode(scale, number(parts.get("power", 0)) if scale else 0.0)
        elif isinstance(written, list):
            value = PerMode(values=tuple(map(number, as_items(written))))
        else:
            value = PerMode(number(written))
        lowest = min(value.values or [value.scale])
        if lowest < 0 or (self._positive and lowest == 0):
            raise ValueError(f"{lowest:g} is out of range")
        return value

    def to_json(self, value: PerMode) -> Any:
        return value.written

    def from_json(self, stored: Any) -> PerMode:
        return PerMode.read(stored)

    def hashed(self, value: PerMode) -> str:
        return value.digest
