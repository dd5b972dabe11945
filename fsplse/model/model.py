"""The model of some values, as far as an estimator is told it: an equation, its noise, and how they were measured.

A study makes it from a scenario, and `estimate` from a record and the user's keys.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fsplse.keys.per_mode import PerMode
from fsplse.model.coordinates import Coordinates
from fsplse.model.equations.contract import Equation
from fsplse.model.layout import Layout
from fsplse.model.nonlinearity import Nonlinearity
from fsplse.model.parameters import NOISE_PARAMETERS, OBSERVATION_NOISE, Scales
from fsplse.model.removal import MEAN_ALONE, RemovedTerms


@dataclass(frozen=True, eq=False)
class Model:
    equation: Equation  # Its values of the unknowns are not read.
    unknown: tuple[str, ...]
    hurst: float | None  # None if it is unknown, and likewise σ
    sigma: PerMode | None
    averaged: bool = False
    noise: float = 0.0  # the sd of the errors of measurement, unless that is unknown
    layout: Layout | None = None  # None if the values are of modes
    stationary: bool = False
    removed: RemovedTerms = MEAN_ALONE  # what the values say nothing of
    has_modes: bool = True  # whether the observations hold complete paths of modes
    noise_hurst: float = 0.5  # of the errors, unless that is unknown
    finest: tuple[float, ...] = ()  # the greatest wave number on each axis, if the field has no finer modes
    is_signed: bool = False  # whether an unknown drift parameter may be negative
    start: tuple[float, ...] = ()  # the first modes' x(0), where those are given
    nonlinearity: Nonlinearity | None = None  # what is known to be added to the equation, which is linear

    @cached_property
    def drift_names(self) -> tuple[str, ...]:
        """The unknown drift parameters."""
        return tuple(name for name in self.unknown if name in self.equation.drift_names)

    @property
    def measured_names(self) -> tuple[str, ...]:
        """The unknowns that only the measured likelihood can fit."""
        return tuple(name for name in self.unknown if name not in (*self.equation.drift_names, *NOISE_PARAMETERS))

    @property
    def noise_is_known(self) -> bool:
        """Whether both H and σ are."""
        return self.hurst is not None and self.sigma is not None

    @property
    def has_errors(self) -> bool:
        """Whether it allows for errors of measurement."""
        return bool(self.noise) or OBSERVATION_NOISE.name in self.unknown

    @cached_property
    def probe(self) -> Equation:
        """The equation at values of the unknowns that are in no way special. It shows what the model can do."""
        return self.equation.at(dict.fromkeys(self.unknown, np.euler_gamma))

    @property
    def has_uneven_noise(self) -> bool:
        """Whether σ is unknown, and the modes' noise levels are not all equal to it."""
        equation = self.equation
        return self.sigma is None and bool((equation.noise_shape(equation.modes(np.arange(2))) != 1).any())

    @property
    def departures(self) -> list[str]:
        """From instant and exact values of real modes, in words."""
        named = {
            **dict.fromkeys(self.equation.departures.values(), True),
            "the averaging": self.averaged,
            "the errors of measurement": self.noise,
            "the removed terms": not self.removed.is_mean,
        }
        return [name for name, departs in named.items() if departs]

    @cached_property
    def is_plain(self) -> bool:
        """Whether the values are instant, exact and complete ones of real modes, with at most one σ to find."""
        return self.has_modes and not (self.layout or self.departures or self.measured_names or self.has_uneven_noise)

    def coordinates(self, scales: Scales, names: Iterable[str] | None = None) -> Coordinates:
        """In which to search for these unknowns, or for all."""
        declared = self.equation.all_parameters
        return Coordinates({name: declared[name].search(scales) for name in (self.unknown if names is None else names)})

    def with_values(self, **values: Any) -> "Model":
        """The same, with these values of the equation's keys."""
        return replace(self, equation=type(self.equation)(self.equation.values | values))

    def with_unknown(self, *names: str) -> "Model":
        """The same, with these unknown too, and any that go with them."""
        declared = self.equation.all_parameters
        wanted = {*self.unknown, *names, *(declared[name].goes_with for name in names)}
        unknown = tuple(name for name in declared if name in wanted)
        return replace(self, unknown=unknown, **{name: None for name in NOISE_PARAMETERS if name in names})  # type: ignore[arg-type]

    def with_known(self, **noise: Any) -> "Model":
        """The same, with these values of `hurst` or `sigma`."""
        return replace(self, unknown=tuple(name for name in self.unknown if name not in noise), **noise)
