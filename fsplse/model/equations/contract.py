"""What every equation is: independent modes dxₖ = −mₖxₖ dt + σ·qₖ dBₖᴴ, with the rates

    mₖ = Σ over its terms of coefficient × eigenvalue of mode k, plus any transport.

Nothing else knows these: every sampler and likelihood asks the equation. A `nonlinearity` is added to the modes, and
couples them.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from copy import copy
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from fsplse.keys.key import Keyed, Unit
from fsplse.model.coordinates import Values
from fsplse.model.domains.contract import Domain, Modes
from fsplse.model.layout import Layout
from fsplse.model.nonlinearity import Nonlinearity
from fsplse.model.parameters import HURST, OBSERVATION_HURST, OBSERVATION_NOISE, SIGMA, Parameter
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
    # Those of its keys that can be estimated. The first is the default unknown. Two drift parameters can be unknown
    # together if the second's eigenvalues are all 1.
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    series_values: ClassVar[Mapping[str, Any]] = {}  # what `estimate` assumes of its keys for a single series
    idle_keys: Mapping[str, str] = {}  # why its values leave no use for some of its class's keys, by their names
    # These two follow from `parameters`. The second adds those of the noise and the measurement, in the rows' order.
    drift_names: tuple[str, ...]
    all_parameters: Mapping[str, Parameter]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        drifts = [each for each in cls.parameters if each.is_drift]
        cls.drift_names = tuple(each.name for each in drifts)
        declared = *drifts, HURST, SIGMA, *cls.parameters, OBSERVATION_NOISE, OBSERVATION_HURST
        cls.all_parameters = {each.name: each for each in declared}

    @abstractmethod
    def terms(self, modes: Modes) -> list[Term]:
        """Of these modes' rates. They follow the order of `parameters`."""

    def transport(self, modes: Modes) -> Array | float:
        """What a current adds to the rates. It may be complex, and need not be linear in the parameters."""
        return 0.0

    def noise_shape(self, modes: Modes) -> Array:
        """qₖ."""
        return np.ones(len(modes))

    def growth(self) -> dict[str | None, float] | None:
        """The power of k by which each term that is not 0 grows. None says that the theory has no verdict."""
        return None

    @property
    def noise_growth(self) -> float:
        """Likewise of qₖ."""
        return 0.0

    @property
    def domain(self) -> Domain | None:
        """Where its field lives, if it has one."""
        return None

    @property
    def is_open(self) -> bool:
        """Whether its domain is."""
        return bool(self.domain and self.domain.is_open)

    @property
    def has_current(self) -> bool:
        """Whether it has any `transport`."""
        return False

    @property
    def turns(self) -> bool:
        """Whether that makes its rates complex."""
        return False

    @property
    def mixes(self) -> bool:
        """Whether only the waves e^(ik·ξ) are independent, and not a periodic box's sines and cosines."""
        return self.turns

    @property
    def departures(self) -> dict[str, str]:
        """From independent modes with the Laplacian's shapes, in words, by the names of the keys that cause them."""
        return {}

    @property
    def nonlinearity(self) -> Nonlinearity | None:
        """What couples its modes, if anything."""
        return None

    @property
    def lists_its_modes(self) -> bool:
        """Whether the user said which mode is which, so that a table's columns are taken as they stand."""
        return False

    def conflict(self) -> Conflict | None:
        """What is wrong with its values taken together, if anything."""
        return None

    def obstacle(self, parameter: Parameter) -> str | None:
        """Why its other values leave no room for that parameter, and the remedy; None if they do."""
        return None

    def hides(self, parameter: Parameter, layout: Layout | None) -> str | None:
        """What a likelihood lacks to estimate it at these sites, or from modes, as the end of a sentence about that."""
        return None

    def describe(self) -> str:
        """In words, as in "Assumed: the … equation"."""
        return f"the `{self.name}` equation"

    @property
    def vital_names(self) -> tuple[str, ...]:
        """The drift parameters that must be positive: the first, and in an open medium all."""
        return self.drift_names if self.is_open else self.drift_names[:1]

    def unit_of(self, name: str) -> Unit:
        """A parameter's."""
        unit = self.all_parameters[name].unit
        return unit(self) if callable(unit) else unit

    def modes(self, numbers: Array) -> Modes:
        """From their ascending numbers, which count from 0."""
        return domain.modes(numbers) if (domain := self.domain) else Modes(numbers)

    def field(self, modes: Array, points: int) -> Array:
        """As `Domain.field`, if it has a domain."""
        assert self.domain
        return self.domain.field(modes, points)

    def at(self, values: Values) -> Self:
        """With these values of its own parameters. Any others are not read."""
        changed = copy(self)
        changed.values = own = dict(self.values)
        for each in self.parameters:
            if each.name in values and each.axis is None:
                own[each.key.name] = values[each.name]
            elif each.name in values and (domain := self.domain):
                axes = np.resize(each.key.value_in(own), len(domain.lengths)).tolist()
                own[each.key.name] = (*axes[: each.axis], values[each.name], *axes[each.axis + 1 :])  # type: ignore[operator]
        return changed

    def nil_values(self, names: Iterable[str]) -> Values:
        """At which these parameters have no effect."""
        return {name: self.all_parameters[name].nil for name in names if name in self.all_parameters}

    def coefficient(self, parameter: str | None) -> float:
        """A term's."""
        return 1.0 if parameter is None else getattr(self, parameter)

    def rate_of(self, term: Term) -> Array:
        """A term's part of the rates."""
        return self.coefficient(term.parameter) * term.eigenvalues

    def rates(self, modes: Modes) -> Array:
        """mₖ."""
        return sum(map(self.rate_of, reversed(self.terms(modes))), np.zeros(len(modes)) + self.transport(modes))
