"""One scenario's values, and the identities made from them."""

import hashlib
import json
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from fsplse.numerics import Array


def _digest(values: object) -> bytes:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).digest()


@dataclass(frozen=True)
class PerMode:
    """scale·k^power for mode k = 1, 2, …, or else the listed values."""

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

    @cached_property
    def written(self) -> Any:
        """As in a scenario file."""
        if self.values is not None:
            return list(self.values)
        return {"scale": self.scale, "power": self.power} if self.power and self.scale else self.scale

    @cached_property
    def digest(self) -> str:
        return _digest(self.written).hex()[:32]

    @classmethod
    def read(cls, written: Any) -> "PerMode":
        if isinstance(written, list):
            return cls(values=tuple(written))
        return cls(**written) if isinstance(written, dict) else cls(written)


ZERO_START = PerMode(values=())
HEAT_KEYS = ("dimension", "length", "boundary", "laplacian_power", "diffusivity", "reversion")
DIAGONAL_KEYS = ("alpha", "beta", "drift")
_NOT_OF_THE_PROCESS = ("initial", "observation_noise", "assumed_hurst", "noise_fit", "unknown")


@dataclass(frozen=True)
class Scenario:
    """A value at its default here is left out of both identities, so the defaults must never change."""

    hurst: float
    equation: str = "heat"
    dimension: int = 1
    length: tuple[float, ...] = (1.0,)  # one side for a cube
    boundary: str = "dirichlet"
    laplacian_power: float = 1.0
    diffusivity: float = 1.0
    reversion: float = 0.0
    alpha: PerMode = PerMode()
    beta: PerMode = PerMode()
    drift: float = 1.0
    sigma: PerMode = PerMode(1.0)
    horizon: float = 1.0
    start: PerMode | None = ZERO_START  # None is stationary
    initial: str | None = None  # the start's name, unless it is the automatic one
    steps: int = 0
    observation_noise: float = 0.0
    assumed_hurst: float | None = None
    noise_fit: str = "whittle"
    unknown: tuple[str, ...] = ("diffusivity",)

    def _changed(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        changed = {field.name: values[field.name] for field in fields(self) if values[field.name] != field.default}
        return {name: value.digest if isinstance(value, PerMode) else value for name, value in changed.items()}

    @cached_property
    def id(self) -> str:
        return "s" + _digest(self._changed()).hex()[:11]  # The letter keeps a spreadsheet from reading a number.

    @cached_property
    def stream_key(self) -> tuple[int, ...]:
        """Four 32-bit words from the values that define the process, and nothing else."""
        values = {name: value for name, value in self._changed().items() if name not in _NOT_OF_THE_PROCESS}
        return tuple(np.frombuffer(_digest(values)[:16], dtype="<u4").tolist())

    @property
    def initial_name(self) -> str:
        return automatic_name(self.start) if self.initial is None else self.initial

    def applies(self, key: str) -> bool:
        if key in HEAT_KEYS or key in DIAGONAL_KEYS:
            return (key in HEAT_KEYS) == (self.equation == "heat")
        return {"observation_noise": self.steps > 0, "assumed_hurst": "hurst" not in self.unknown}.get(key, True)

    def columns(self) -> dict[str, Any]:
        """The values that the stored rows carry."""
        values = {name: getattr(self, name) for name in SWEPT_KEYS}
        values |= {"initial": self.initial_name, "assumed_hurst": self.assumed_hurst or self.hurst}
        applying = {name: value if self.applies(name) else None for name, value in values.items()}
        return {"scenario": self.id, "equation": self.equation, "unknown": ",".join(self.unknown), **applying}

    def truth(self, parameter: str) -> float:
        return self.sigma.scale if parameter == "sigma" else getattr(self, parameter)


SWEPT_KEYS = (
    "dimension", "boundary", "laplacian_power", "diffusivity", "reversion", "drift", "hurst", "horizon", "initial",
    "steps", "observation_noise", "assumed_hurst",
)  # fmt: skip


def automatic_name(start: PerMode | None) -> str:
    return "stationary" if start is None else "custom" if start.values else "zero"
