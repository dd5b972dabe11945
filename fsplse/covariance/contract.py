"""What every covariance is: the way from each mode's spectrum or covariance g to that of the kept patterns,

    Σₖ g(k)·EₖEₖᴴ,    where Eₖ is what the patterns see of mode k.

Values go to channels, one to one, and the kept patterns are some of the channels or combinations of them.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from fsplse.covariance.algebra import Algebra, Separate
from fsplse.model.domains.contract import Modes
from fsplse.numerics import Array


class Covariance(ABC):
    algebra = Algebra()
    size: int  # the number of patterns
    modes: Modes  # at which g is wanted
    last = np.zeros(0, dtype=int)  # the places of those whose g takes the tail's `stretch`
    patterns: Array | None = None  # shaped (channel, pattern); None if the patterns are channels

    @abstractmethod
    def __call__(self, spectra: Array, rough: bool = False) -> Array:
        """From g shaped (mode, column), with the columns first. If `rough`, five digits are enough."""

    @abstractmethod
    def transposed(self, weights: Array) -> Array:
        """∂tr(W·covariance)/∂g."""

    def tilted(self, tilt: Array) -> "Covariance":
        """With the factor e^(tilt·ξ) in every mode's shape, where that matters."""
        return self

    def to_channels(self, values: Array) -> Array:
        """The sites or modes are the first axis."""
        return values

    def from_channels(self, values: Array) -> Array:
        """The adjoint."""
        return values

    def kept(self, channels: Array) -> Array:
        """The patterns."""
        return channels if self.patterns is None else self.patterns.T @ channels

    def to_series(self, kept: Array, count: int) -> Array:
        """From the patterns to all `count` sites or modes that are read."""
        if self.patterns is not None:
            return self.from_channels(self.patterns @ kept)
        return self.from_channels(np.pad(kept, ((0, count - len(kept)), (0, 0))))

    def with_every_channel(self) -> "Covariance":
        """The same with no channel left out, if that costs no more."""
        return self

    @property
    def is_cheap(self) -> bool:
        """Whether the information costs little more than the gradient."""
        return self.size <= 40


class OwnModes(Covariance):
    """The values are modes. If those turn, `mixing` takes the complex modes to the real ones."""

    algebra = Separate()

    def __init__(self, modes: Modes, mixing: Any = None) -> None:
        self.modes, self.size, self._mixing = modes, len(modes), mixing

    def __call__(self, spectra: Array, rough: bool = False) -> Array:
        return spectra.T.copy()

    def transposed(self, weights: Array) -> Array:
        return weights.T

    def to_channels(self, values: Array) -> Array:
        return values if self._mixing is None else _applied(self._mixing.conj().T, values)

    def from_channels(self, values: Array) -> Array:
        return values if self._mixing is None else _applied(self._mixing, values)

    @property
    def is_cheap(self) -> bool:
        return True


def _applied(matrix: Any, values: Array) -> Array:
    return (matrix @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])
