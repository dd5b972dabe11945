"""What every equation is: independent modes dxₖ = −μₖxₖ dt + σ·qₖ dBₖᴴ, whose rates are linear in its parameters,

    μₖ = Σ over its terms of coefficient × eigenvalue of mode k.

An equation with a `nonlinearity` adds that to these modes, which it couples.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fsplse.keys.key import Keyed
from fsplse.model.domains.contract import Domain
from fsplse.model.medium import Medium
from fsplse.model.nonlinearity import Nonlinearity
from fsplse.numerics import Array


class Term(NamedTuple):
    parameter: str | None  # the name of the key that is its coefficient; None for a coefficient of 1
    eigenvalues: Array  # not negative


class Conflict(NamedTuple):
    """Why some keys' values cannot go together."""

    key: str  # the name of the one to blame
    problem: str  # the cause and the remedy


class Equation(Keyed, ABC):
    """A subclass declares its keys, and gives `name`, `parameters` and `terms`. An instance has their values."""

    name: ClassVar[str]  # as a value of the key `equation`
    # The keys that can be estimated, each the coefficient of one term. The first is the default unknown. Two can be
    # unknown together if the second's eigenvalues are all 1.
    parameters: ClassVar[tuple[str, ...]]
    series_values: ClassVar[Mapping[str, Any]] = {}  # what `estimate` assumes of its keys for a single series

    @abstractmethod
    def terms(self, modes: Array) -> list[Term]:
        """Of the rates of these modes, which are ascending numbers from 0. They follow the order of `parameters`."""

    def growth(self) -> dict[str | None, float] | None:
        """The power of k by which each term that is not 0 grows. None says that the theory has no verdict."""
        return None

    def noise_shape(self, modes: Array) -> Array:
        """qₖ."""
        return np.ones(len(modes))

    @property
    def domain(self) -> Domain | None:
        """Where its field lives, if it has one."""
        return None

    @property
    def medium(self) -> Medium | None:
        """What carries its field, if that can be measured at sites."""
        return None

    @property
    def nonlinearity(self) -> Nonlinearity | None:
        """What couples its modes, if anything. The estimators are not told of it."""
        return None

    @property
    def lists_its_modes(self) -> bool:
        """Whether the user said which mode is which, so that a table's columns are taken as they stand."""
        return False

    def conflict(self) -> Conflict | None:
        """What is wrong with its values taken together, if anything."""
        return None

    def describe(self) -> str:
        """In words, as in "Assumed: the … equation"."""
        return f"the `{self.name}` equation"

    def unit_of(self, parameter: str, time: str, length: str) -> str:
        """Given the units of time and of length."""
        return f"1/{time}"

    def coefficient(self, parameter: str | None) -> float:
        """A term's."""
        return 1.0 if parameter is None else getattr(self, parameter)

    def rate_of(self, term: Term) -> Array:
        """A term's part of the rates."""
        return self.coefficient(term.parameter) * term.eigenvalues
