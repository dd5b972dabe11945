"""A domain's modes as some sites see them: those with |k| below a cutoff are listed, and the rest are a `tail`.

The tail is exact but for what depends on a mode's direction, so the cutoff rises until that hardly counts. For this a
mode's variance is taken as about q²/(μ^2H·(1 + μ)^(2−2H)) for means, and q²/μ^2H for instants, at unit step.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from fsplse.covariance.tail import Tail, tail_of
from fsplse.model.domains.contract import Domain, Modes
from fsplse.model.equations.field import FieldEquation
from fsplse.model.layout import Layout
from fsplse.numerics import Array
from fsplse.numerics.points import crossed, directions

MOST_ERROR = 1e-3  # of a `Basis`, beyond which a draw or a fit is warned of
_USUAL_MODES = 1500  # More are listed only for many sites, or where accuracy needs them.
# The |k| × distance up to which the tail is fitted. Finer modes hold under 10⁻⁴ of a cell's variance, or no longer link
# two points; the last serves where errors of measurement hide each point's own variance.
_FINEST_IN_CELLS, _FINEST_AT_POINTS, _FINEST_WITH_NOISE = 1e4, 200.0, 12.0
_IN_CELLS = 0.5  # of what differs by direction, the share that cells see


class Listing(NamedTuple):
    """Where a sum over all the modes reads g."""

    numbers: Array  # of the listed modes, as their basis names them
    tail: Tail
    modes: Modes  # the listed ones, and then the tail's nodes
    edge: float = 0.0  # the |k| up to which a general basis sums the tail's modes one by one; 0 for its least

    @property
    def last(self) -> Array:
        """The places among `modes` of `Tail.last`."""
        return len(self.numbers) + self.tail.last

    @property
    def exponentials(self) -> Array:
        """The tail's e^(−sκ), shaped (listed mode, s)."""
        return np.exp(-self.modes.eigenvalues[: len(self.numbers), None] * self.tail.times)


class Settled(NamedTuple):
    cutoff: float
    edge: float = 0.0  # as in `Listing`
    error: float = 0.0  # of the tail's sum, as a share of the variances
    worst: int = 0  # the site or pattern that has it


class Motion(NamedTuple):
    """What sets each mode's variance."""

    equation: FieldEquation
    step: float
    hurst: float
    averaged: bool

    def decays(self, modes: Modes) -> Array:
        """μh."""
        return np.clip(self.equation.rates(modes).real * self.step, 1e-12, 1e100)

    def variances(self, modes: Modes) -> Array:
        """Roughly."""
        mu, hurst = self.decays(modes), self.hurst
        return (
            self.equation.noise_shape(modes) ** 2 * mu ** (-2 * hurst) * (1 + mu) ** ((2 * hurst - 2) * self.averaged)
        )


class Basis(ABC):
    domain: Domain
    layout: Layout
    lowest: float  # about the least positive |k|
    is_complex = False  # whether its modes are waves e^(ik·ξ). A list of them, reversed, has the opposite k.
    most_listed = np.inf  # modes, as far as the domain limits them

    @abstractmethod
    def count_below(self, cutoff: float) -> float:
        """Roughly how many modes `numbers_below` gives, however many that is."""

    @abstractmethod
    def numbers_below(self, cutoff: float) -> Array:
        """Of the modes with |k| < cutoff, shaped (mode, index)."""

    @abstractmethod
    def modes(self, numbers: Array) -> Modes:
        """As an equation is told of them."""

    @abstractmethod
    def shapes(self, numbers: Array) -> Array:
        """E, shaped (site, mode)."""

    @abstractmethod
    def beyond(self, listing: Listing, shapes: Array, patterns: Array | None) -> Array:
        """Σ e^(−sκ)·EEᴴ over the modes that are not listed, for each of the tail's s. See `MatrixSum`."""

    def tilted(self, tilt: Array, is_searched: bool = False) -> "Basis":
        """With the factor e^(tilt·ξ) in every mode's shape. A search may round otherwise than a draw, to save time."""
        raise NotImplementedError

    def started(self, start: Array) -> tuple[Array, Array]:
        """The numbers and the x(0) of the modes that make up the field whose first real modes are `start`."""
        return np.arange(len(start))[:, None], start

    def settled(self, motion: Motion, cutoff: float, patterns: Array | None = None) -> Settled:
        """How far to sum, from the cutoff that is wanted."""
        return Settled(cutoff)

    @property
    def _least_side(self) -> float:
        return float(self.layout.support.widths.min())

    def _distances(self) -> list[Array]:
        """Over which a point may be linked to another."""
        return [self.layout.gaps, np.array(self.domain.lengths)]

    @property
    def least_cutoff(self) -> float:
        """Where the modes that the sites resolve end, if those are not too many."""
        cutoff = max(np.pi / np.median(self.layout.gaps), 4 * self.lowest) * 1.001
        while self.count_below(cutoff) > max(_USUAL_MODES, 4 * len(self.layout)) and cutoff > 8 * self.lowest:
            cutoff /= 1.1
        return float(cutoff)

    def cutoff_for(self, motion: Motion, tolerance: float, blurs: bool = False) -> float:
        """From the least up, the first at which the tail's error is a share `tolerance` of the modes' from least/4.

        With `blurs` it allows for how little a mean over the step keeps of a mode that turns many times within it.
        """
        equation, least, support = motion.equation, self.least_cutoff, self.layout.support
        steep, uneven = equation.degree > 2, equation.unevenness > 1  # Exponentials follow a steep g less closely.
        if not (equation.turns or steep or uneven):
            return least
        k, dimension = least * 2 ** (np.arange(-8, 160) / 4), equation.dimension
        ways, shares = directions(dimension, equation.unevenness) if uneven else (np.eye(1, dimension), np.ones(1))
        modes = equation.along(k, ways)
        decays, variances = (each(modes).reshape(len(k), -1) for each in (motion.decays, motion.variances))
        mu, variance = decays.min(axis=1), variances @ shares * k**dimension
        variance /= (1 + (k * support.widths.min()) ** 2 / 8) ** ((dimension + 1) / 2)
        error = np.minimum(equation.speed * k * motion.step / mu, 1) / (1 + mu) + steep * (0.01 + 1 / (1 + mu))
        if blurs and motion.averaged:
            error *= np.minimum((1 + mu) / (equation.speed * k * motion.step + 1e-300), 1)
        if uneven:  # A point's own variance needs only the mean over directions.
            spread = np.abs(variances / (variances @ shares + 1e-300)[:, None] - 1) @ shares
            error += spread * (_IN_CELLS if support.smooths else (1 + k * self.layout.gaps.min()) ** -1.5)
        beyond = np.cumsum((variance * error)[::-1])[::-1]
        if support.smooths:  # The tail puts its error into every pattern, and so into those of the quietest direction.
            variance = variance * variances.min(axis=1) / (variances @ shares + 1e-300)
        return float(k[8:][min(int((beyond[8:] > tolerance * variance.sum()).sum()), len(k) - 9)])

    def listing(self, cutoff: float, equation: FieldEquation, whole: bool = True, unevenness: float = 1.0) -> Listing:
        """Unless it is `whole`, what only adds to each point's own variance is left out.

        It also suits an equation like this one that has up to that `unevenness`.
        """
        support, dimension = self.layout.support, equation.dimension
        if support.smooths:
            finest = _FINEST_IN_CELLS / self._least_side
        else:
            lengths = np.concatenate(self._distances())
            shortest = lengths[lengths > 1e-12 * lengths[np.isfinite(lengths)].max()].min()
            finest = (_FINEST_AT_POINTS if whole else _FINEST_WITH_NOISE) / shortest
        ways = crossed([np.array([-1, 1])] * dimension) / np.sqrt(dimension) if equation.turns else np.eye(1, dimension)
        shares = np.full(len(ways), 1 / len(ways))
        if equation.unevenness > 1:
            ways, shares = directions(dimension, max(unevenness, equation.unevenness))
        numbers, tail = self.numbers_below(cutoff), tail_of(cutoff, finest, ways, shares, not support.smooths, whole)
        return Listing(numbers, tail, self.modes(numbers).followed_by(tail.waves))
