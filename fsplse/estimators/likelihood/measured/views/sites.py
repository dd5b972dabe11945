"""The view of a field at sites: the covariance that suits them, and the resolution that the parameters need."""

from functools import cached_property, lru_cache, partial

import numpy as np

from fsplse.covariance.any_domain import basis_of
from fsplse.covariance.basis import MOST_ERROR, Basis, Listing, Motion
from fsplse.covariance.box.folded import Carriers, FoldedSum, Projected, Window
from fsplse.covariance.box.lattice import Lattice
from fsplse.covariance.box.rings import leanest, turns_for
from fsplse.covariance.contract import Covariance
from fsplse.covariance.patterns import smoothest_patterns
from fsplse.covariance.products import MOST_KEPT
from fsplse.covariance.sums import MatrixSum
from fsplse.covariance.tail import stretch
from fsplse.errors import Doubt
from fsplse.estimators.likelihood.measured.views.contract import CAPPED, ModeLaws, Resolution, View
from fsplse.model.coordinates import Values
from fsplse.model.domains.contract import Modes
from fsplse.model.equations.field import STEEPEST, FieldEquation
from fsplse.model.model import Model
from fsplse.model.parameters import HURST
from fsplse.numerics import Array

INEXACT = Doubt.of(
    "too few of the domain's modes were summed",
    "has too few of the domain's modes for these sites, so its estimates may be biased",
)
_MOST_PLACES = 2**15  # in the box that stands for an open medium, or four times the sites if that is more
_MOST_FOLDED, _MOST_SUMMED = 2**16, (2**12, 2**14)  # modes, on a lattice and elsewhere
# A ρT. The likelihood sees only changes within the record, and so nothing that travels further than in a few T.
_SLOWEST_SEEN = 3.0
_WIDE, _USUAL_TURNS = 20, 12.0  # of a first look at an open plane: its margin over the side, and its `Rings`
_PILOT_SITES = 25  # so few that every start can be tried, and enough to show a direction
_TOLERANCE = 5e-4  # of the tail, as a share of the variance


def is_diagonal(model: Model) -> bool:
    """Whether the patterns on its sites are independent of each other."""
    return SiteView(model, 1.0, 1, 1).is_diagonal


class SiteView(View):
    """The `count` smoothest patterns on the numbered sites."""

    def __init__(self, model: Model, step: float, steps: int, count: int, series: Array | None = None) -> None:
        super().__init__(model, step, steps, count, series)
        assert model.layout and isinstance(model.probe, FieldEquation)
        self.series = np.arange(len(model.layout)) if series is None else series
        self.layout, self._steps, self.count = model.layout.take(self.series), steps, min(count, len(self.series))
        self._probe, self._domain, self._tilts = model.probe, model.probe.domain, bool(model.probe.tilt.any())
        self._sigma = model.sigma.scale if model.sigma else np.nan
        self._side = max(self.layout.extent if self._domain.is_open and len(self.layout) > 1 else self._domain.lengths)
        self._most_places = max(_MOST_PLACES, 4 * len(self.layout))
        self._basis = lru_cache(maxsize=3)(partial(basis_of, self._domain, self.layout))  # from the margins

    @property
    def spanning_modes(self) -> Modes:
        lengths = np.array([self._side, min(float(np.median(self.layout.gaps)), self._side)])
        waves = np.maximum(np.pi / lengths, [0, self.layout.support.wave_number])
        return self._probe.along(waves * np.median(self._domain.diffusivities(self.layout.sites)) ** 0.5)

    @cached_property
    def is_diagonal(self) -> bool:
        """Whether the sites fill a box's lattice."""
        lattice = None if self._domain.is_open else self._lattice(self._basis(()))
        return bool(lattice and lattice.is_full)

    def _lattice(self, basis: Basis) -> Lattice | None:
        lattice = None if self._tilts else Lattice.of(basis)
        return lattice if lattice and lattice.size <= self._most_places * 4 else None

    @cached_property
    def _patterns(self) -> Array | None:
        return None if self.count == len(self.layout) else smoothest_patterns(self.layout, self.count)

    def shares(self, mixes: Array, resolution: Resolution, tilt: Array) -> Array:
        if self.is_diagonal:
            return super().shares(mixes, resolution, tilt)
        each = np.eye(mixes.shape[1])
        return self._of_patterns(resolution, mixes).tilted(tilt).transposed(each[:, :, None] * each)

    def _covariance(self, resolution: Resolution) -> Covariance:
        return self._of_patterns(resolution, None if self.is_diagonal else self._patterns)

    def summing(self, resolution: Resolution) -> tuple[Basis, Listing, Lattice | None]:
        """How the modes are added up at its sites."""
        basis = self._basis(resolution.margins)
        cutoff = resolution.cutoff * basis.least_cutoff
        lattice, basis = self._lattice(basis), leanest(basis, cutoff, resolution.turns)
        listing = basis.listing(cutoff, self._probe, resolution.whole_tail, resolution.unevenness)
        return basis, listing._replace(edge=resolution.edge), lattice

    def _of_patterns(self, resolution: Resolution, patterns: Array | None) -> Covariance:
        basis, listing, lattice = self.summing(resolution)
        if lattice is None:
            return MatrixSum(basis, listing, patterns, self.turns)
        total = FoldedSum(lattice, listing)
        if self.is_diagonal:
            return Carriers(total, self.count)
        sites = len(self.layout)
        count = sites if patterns is None else patterns.shape[1]  # The cheaper of two exact ways is taken.
        by_displacement = basis.is_complex and (count == sites or sites**2 * (count + 100) < count**2 * lattice.size)
        return (Window if by_displacement else Projected)(total, patterns, self.turns)

    def _as_seen(self, laws: ModeLaws, equation: FieldEquation, covariance: Covariance) -> ModeLaws:
        if self.model.finest:
            laws.levels[(np.abs(covariance.modes.waves) > self.model.finest).any(axis=1)] = 0
        if len(covariance.last):
            laws.levels[covariance.last] *= stretch(equation.smoothness(laws.hurst, self.model.averaged))
        if self._tilts and np.abs(equation.tilt) @ self._domain.lengths > STEEPEST:
            raise np.linalg.LinAlgError
        return laws._replace(tilt=equation.tilt) if self._tilts else laws

    def rough(self) -> Resolution:
        model, dimension = self.model, self._probe.dimension
        roughest = self.equation(model.equation.nil_values(model.unknown)).smoothness(
            model.hurst or 0.0, model.averaged
        )
        margins = (2 * self._side,) * dimension * self._domain.is_open
        small = Resolution(margins, whole_tail=roughest > 0 or (model.hurst is None and dimension == 1))
        if len(margins) != 2 or self._lattice(self._basis(margins)):
            return small
        # Rings make a wide box cheap, and it misleads less.
        return self.widened(small, (_WIDE * self._side,) * dimension)._replace(turns=_USUAL_TURNS)

    def widened(self, resolution: Resolution, margins: tuple[float, ...]) -> Resolution:
        own, other = (self._basis(each).least_cutoff for each in (resolution.margins, margins))
        return resolution._replace(margins=margins, cutoff=resolution.cutoff * own / other)

    def resolution(self, values: Values) -> Resolution:
        equation, needed, side, margins = self.equation(values), super().resolution(values), self._side, np.zeros(0)
        motion = Motion(equation, self.step, self.model.hurst or values[HURST.name], self.model.averaged)
        if equation.is_open:
            reach = 0.85 * equation.margins(_SLOWEST_SEEN / self.horizon)
            wanted = margins = side * 2 ** (np.ceil(4 * np.log2(np.maximum(reach / side, 0.02))) / 4)
            cell = self.layout.grid.spacing if self.layout.grid else np.pi / self.scales.wave_numbers[1]
            while np.prod((self.layout.extent + margins) / cell) > self._most_places and margins.max() > side / 4:
                margins = np.minimum(margins, margins.max() / 2**0.25)
            needed = needed.noting(CAPPED, margins.max() < min(0.42 * equation.margins().max(), 0.8 * wanted.max()))
        basis = self._basis(tuple(margins.tolist()))
        least, cutoff = basis.least_cutoff, (wanted_cutoff := basis.cutoff_for(motion, _TOLERANCE, blurs=True))
        is_folded = self._lattice(basis) is not None
        turns = 0.0 if is_folded else turns_for(equation, basis, cutoff)
        summed = np.clip(2 * MOST_KEPT / (self.count + 1) ** 2, *_MOST_SUMMED)
        most = max(_MOST_FOLDED if is_folded else summed, 4 * len(self.layout))
        while cutoff > least and leanest(basis, cutoff, turns).count_below(cutoff) > most:
            cutoff /= 2**0.25
        needed = needed._replace(turns=turns).noting(CAPPED, cutoff < wanted_cutoff / (4 if is_folded else 2.5))
        cutoff, edge, error, _ = basis.settled(motion, cutoff, None if self.is_diagonal else self._patterns)
        needed = needed.noting(INEXACT, error > MOST_ERROR)
        return needed._replace(
            margins=tuple(margins.tolist()),
            cutoff=round(cutoff / least, 6),
            edge=edge,
            unevenness=float(max(2 ** np.ceil(np.log2(equation.unevenness)), Resolution().unevenness)),
            whole_tail=self.layout.support.smooths or equation.smoothness(motion.hurst, motion.averaged) > 0.02,
        )

    @cached_property
    def pilot(self) -> View:
        if self.is_diagonal or len(self.series) <= _PILOT_SITES + 5:
            return self
        sites = self.layout.places
        centre = sites[np.argmin(((sites - np.median(sites, axis=0)) ** 2).sum(axis=1))]
        nearest = np.argsort(((sites - centre) ** 2).sum(axis=1), kind="stable")[:_PILOT_SITES]
        return SiteView(self.model, self.step, self._steps, _PILOT_SITES, self.series[np.sort(nearest)])
