"""How a likelihood looks at a model: which series it reads, their covariance, and each mode's rate and noise level."""

from abc import ABC, abstractmethod
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from fsplse.covariance.contract import Covariance
from fsplse.errors import Doubt
from fsplse.estimators.likelihood.measured.spectra import SHARPEST
from fsplse.model.coordinates import Values
from fsplse.model.domains.contract import Modes
from fsplse.model.model import Model
from fsplse.model.parameters import HURST, OBSERVATION_HURST, OBSERVATION_NOISE, SIGMA, Scales, positive_range
from fsplse.numerics import Array
from fsplse.numerics.points import directions

CAPPED = Doubt.of(
    "a velocity or a length is too large to be resolved",
    "met a velocity or a correlation length too large for it to resolve, so some of its estimates may be biased",
)
_UNSEEN = 1e-5  # a μT that stands for 0, where a rate must be positive


class Resolution(NamedTuple):
    """It stays fixed during a search, so that the objective is smooth."""

    margins: tuple[float, ...] = ()  # of an open medium
    cutoff: float = 1.0  # over the least
    unevenness: float = 4.0  # between directions, that the tail's mean over them allows for
    whole_tail: bool = True  # Otherwise the errors of measurement stand in for the field's finest part.
    edge: float = 0.0  # as in `Listing`
    turns: float = 0.0  # of the `Rings` that may take the place of an open plane's box
    shortcomings: frozenset[str] = frozenset()  # notices of where it is less than is needed

    def noting(self, notice: str, holds: bool) -> "Resolution":
        """With that shortcoming, if it holds."""
        return self._replace(shortcomings=self.shortcomings | {notice}) if holds else self

    def of_space(self) -> "Resolution":
        """Without what does not change a covariance."""
        return self._replace(shortcomings=frozenset())

    def shortfall(self, needed: "Resolution") -> float:
        """The greatest factor by which it is too coarse."""
        ratios = [
            needed.cutoff / self.cutoff,
            needed.edge / self.edge if self.edge else 1 + bool(needed.edge),
            needed.turns / self.turns if self.turns else 1,
            np.sqrt(needed.unevenness / self.unevenness),
            1 + (self.whole_tail != needed.whole_tail),
        ]
        return max(*ratios, *np.divide(needed.margins, self.margins))


class ModeLaws(NamedTuple):
    """All that the unknowns move, at unit step."""

    rates: Array
    levels: Array  # the squared noise levels
    hurst: float
    noise_variance: float  # s²
    noise_hurst: float
    tilt: Array  # of the modes' shapes; empty if it cannot matter


class View(ABC):
    series: Array  # which of the sites or modes are read
    _sigma: Array | float  # of the modes, if it is known
    own_filters = False  # whether each channel gets its own φ

    def __init__(self, model: Model, step: float, steps: int, *more: Any) -> None:
        self._arguments = model, step, steps, *more
        self.model, self.step, self.horizon, self.turns = model, step, step * steps, model.probe.turns
        self.covariance = lru_cache(maxsize=3)(self._covariance)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """Without its covariances."""
        return type(self), self._arguments

    @abstractmethod
    def _covariance(self, resolution: Resolution) -> Covariance: ...

    @property
    @abstractmethod
    def spanning_modes(self) -> Modes:
        """Some that span the scales of its patterns."""

    @cached_property
    def scales(self) -> Scales:
        """But for the values' variances."""
        model, modes = self.model, self.spanning_modes
        terms = {name: positive_range(values) for name, values in model.probe.terms(modes)}
        factors = {name: terms[name] for name in model.drift_names}
        return Scales(
            self.step, self.horizon, factors, model.noise_is_known, positive_range(np.sqrt(modes.eigenvalues))
        )

    @cached_property
    def _floors(self) -> Values:
        vital = set(self.model.equation.vital_names)
        return {name: _UNSEEN / self.horizon / high for name, (_, high) in self.scales.factors.items() if name in vital}

    def read(self, values: Array) -> Array:
        """Its series, from those of all the sites or modes."""
        return values if len(self.series) == len(values) else values[self.series]

    def rough(self) -> Resolution:
        """For a first look, before anything is known."""
        return Resolution()

    def widened(self, resolution: Resolution, margins: tuple[float, ...]) -> Resolution:
        """For an open medium: the same in another box."""
        raise NotImplementedError

    def shares(self, mixes: Array, resolution: Resolution, tilt: Array) -> Array:
        """|Eₖ|² of some sums of its series, shaped (mode, sum). `mixes` are their weights, shaped (series, sum)."""
        covariance = self.covariance(resolution.of_space()).with_every_channel()
        return covariance.transposed(np.abs(covariance.to_channels(mixes)).T ** 2)

    @cached_property
    def pilot(self) -> "View":
        """A smaller problem on which to look for peaks."""
        return self

    def equation(self, values: Values) -> Any:
        """At these values of the unknowns."""
        return self.model.equation.at(values | {name: values[name] + floor for name, floor in self._floors.items()})

    def laws(self, values: Values, covariance: Covariance) -> ModeLaws:
        """Of the covariance's modes. Raises LinAlgError where there are none."""
        model, equation, modes = self.model, self.equation(values), covariance.modes
        hurst, noise = model.hurst or values[HURST.name], values.get(OBSERVATION_NOISE.name, model.noise)
        rates = equation.rates(modes).astype(complex if self.turns else float) * self.step
        if (rates.real < 0).any():  # A negative reversion needs enough diffusivity.
            raise np.linalg.LinAlgError
        levels = (values.get(SIGMA.name, self._sigma) * self.step**hurst * equation.noise_shape(modes)) ** 2
        errors = noise**2, float(values.get(OBSERVATION_HURST.name, model.noise_hurst))
        return self._as_seen(ModeLaws(rates, levels, hurst, *errors, np.zeros(0)), equation, covariance)

    def _as_seen(self, laws: ModeLaws, equation: Any, covariance: Covariance) -> ModeLaws:
        return laws

    def resolution(self, values: Values) -> Resolution:
        """What these values need. A mode that turns faster than it decays has a narrow peak in its spectrum."""
        if not self.turns:
            return Resolution()
        equation, (low, high) = self.equation(values), self.scales.wave_numbers
        k = np.geomspace(low / (8 if equation.is_open else 1), high * (1 + (self.model.layout is not None)), 30)
        modes = equation.along(k, directions(equation.dimension)[0])
        sharpest = np.arctan2(equation.rates(modes).real, equation.speed * np.sqrt(modes.eigenvalues)).min()
        return Resolution().noting(CAPPED, sharpest < SHARPEST)
