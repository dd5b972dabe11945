"""Domains whose modes come from finite elements: those of −∇·(a∇) on a mesh, a rod or a rectangle.

The modes come in tiers that end soon after 64, 128, 256, … of them, each on a mesh that is fine enough for it. So
asking for more modes changes none of the earlier ones. A process holds the tiers that it has found or been given.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property, lru_cache
from importlib.util import find_spec

import numpy as np

from fsplse.elements import NEEDS_EXTRA
from fsplse.elements.jumps import jumps_between
from fsplse.elements.simplices import Simplices, Triangles
from fsplse.elements.tier import Tier
from fsplse.errors import quoted
from fsplse.keys.formula import evaluated
from fsplse.keys.mesh import unpacked_mesh
from fsplse.keys.per_mode import digest
from fsplse.model.domains.box import Box
from fsplse.model.domains.contract import Domain, DomainError
from fsplse.model.kernel import Kernel
from fsplse.model.layout import Layout
from fsplse.numerics import Array
from fsplse.numerics.points import crossed

Bases = Mapping[str, tuple[Tier, ...]]  # by their domains' identities
EVEN = "1"
_PROFILE = "diffusivity_profile"
_FIRST_TIER = 64
_SAMPLES = 2**16  # of the profile
_MOST_CONTRAST, _MOST_JUMPS = 1e6, 100
_AT_ONCE = 2**17  # points
_held: dict[str, tuple[Tier, ...]] = {}


def held() -> Bases:
    """All that this process has found."""
    return dict(_held)


def hold(bases: Bases) -> None:
    """Use these from now on. Further tiers that are held stay only if they follow the same ones."""
    for identity, tiers in bases.items():
        own = _held.get(identity, ())[: len(tiers)]
        _held[identity] = _held[identity] if own and fingerprint(own) == fingerprint(tiers) else tiers


def fingerprint(tiers: tuple[Tier, ...]) -> bytes:
    """It tells two solutions of the same problem apart."""
    return digest([[tier.eigenvalues.tolist(), tier.vectors[len(tier.vectors) // 3].tolist()] for tier in tiers])


@dataclass(frozen=True)
class Discretised(Domain):
    profile: str  # the formula for a
    boundary: str = field()

    most_modes = 2000

    @property
    @abstractmethod
    def shape(self) -> Simplices:
        """The first mesh."""

    @property
    def _with_profile(self) -> str:
        return f" with the profile {quoted(self.profile)}" * (self.profile != EVEN)

    @property
    def identity(self) -> str:
        """The same for the same problem."""
        return _identity(self)

    @property
    def held(self) -> tuple[Tier, ...]:
        """The tiers so far."""
        return _held.get(self.identity, ())

    def diffusivities(self, points: Array) -> Array:
        values = evaluated(self.profile, points)
        if (bad := ~((values >= 1e-30) & (values <= 1e30))).any():
            place = ", ".join(f"{each:.6g}" for each in points[bad][0])
            cause = f"it is {values[bad][0]:.6g} at ({place}), and must be positive and finite everywhere"
            raise DomainError(_PROFILE, f"{cause}. Change the formula.")
        return values

    def _scaled(self, points: Array) -> Array:
        """As a tier has them."""
        return (points - self.bounds[0]) / max(self.lengths)

    def _tiers(self, count: int) -> list[Tier]:
        """Those that hold the first modes."""
        tiers: list[Tier] = []
        while sum(len(tier.eigenvalues) for tier in tiers) < count:
            if len(self.held) == len(tiers):
                _held[self.identity] = (*tiers, self._next_tier(tiers))
            tiers.append(self.held[len(tiers)])
        return tiers

    def _next_tier(self, earlier: list[Tier]) -> Tier:
        key = "mesh" if self.profile == EVEN else _PROFILE
        if not find_spec("skfem"):
            raise DomainError(key, NEEDS_EXTRA)
        from fsplse.elements.refining import MOST_NODES, TOLERANCE, next_tier

        size, corner, typical = max(self.lengths), self.bounds[0], 1 / np.mean(1 / _samples(self))
        shape, is_held = Simplices(self._scaled(self.shape.points), self.shape.cells), self.boundary == "dirichlet"
        unit, last = typical / size**2, _FIRST_TIER * 2 ** len(earlier)
        earlier = [tier._replace(eigenvalues=tier.eigenvalues / unit) for tier in earlier]
        if tier := next_tier(shape, lambda x: self.diffusivities(corner + size * x) / typical, is_held, earlier, last):
            return tier._replace(eigenvalues=tier.eigenvalues * unit)
        remedies = ["a smoother profile"] * (self.profile != EVEN)
        remedy = ", or ".join(
            [*[f"at most {last // 2} modes"] * bool(earlier), *remedies]
            or ["a simpler mesh, with no very thin triangles"]
        )
        cause = f"the first {last:,} eigenvalues do not settle to {TOLERANCE:g} within {MOST_NODES:,} nodes"
        raise DomainError(key, f"{cause}. Use {remedy}.")

    def eigenvalues(self, count: int) -> Array:
        return np.concatenate([tier.eigenvalues for tier in self._tiers(count)])[:count]

    def remarks(self) -> list[str]:
        count, error = sum(len(tier.eigenvalues) for tier in self.held), max(tier.error for tier in self.held)
        return [
            f"the first {count:,} eigenvalues of {self.words} have a measured relative error of at most {error:.1e}"
        ]

    def at_points(self, count: int, points: Array) -> Array:
        return self._means(count, points[:, None], np.ones(1))

    def at_sites(self, count: int, layout: Layout) -> Array:
        offsets, weights = layout.support.rule(1.5 * np.sqrt(self.eigenvalues(count)[-1] / _samples(self).min()))
        pieces = np.array_split(layout.sites, min(len(layout) * len(weights) // _AT_ONCE + 1, len(layout)))
        return np.vstack([self._means(count, piece[:, None] + offsets, weights) for piece in pieces])

    def under_kernels(self, count: int, sites: Array, kernel: Kernel) -> Array:
        if self.profile == EVEN:
            return super().under_kernels(count, sites, kernel)
        return self.at_sites(count, Layout(sites, kernel))

    def _means(self, count: int, points: Array, weights: Array) -> Array:
        """With these weights, over points shaped (site, point, axis)."""
        from scipy import sparse

        places = self._scaled(points.reshape(-1, dimension := points.shape[2]))
        mean = sparse.kron(sparse.eye_array(len(points)), weights[None], "csr")
        values = [(mean @ tier.probes(places)) @ tier.vectors for tier in self._tiers(count)]
        return np.hstack(values)[:, :count] / max(self.lengths) ** (dimension / 2)

    def resolving_points(self, count: int) -> int:
        return int(np.sqrt(self.eigenvalues(count)[-1] / _samples(self).min()) * max(self.lengths) / np.pi) + 2


@dataclass(frozen=True)
class Meshed(Discretised):
    mesh: str  # packed

    @property
    def shape(self) -> Triangles:
        return _triangles(self.mesh)

    @property
    def bounds(self) -> Array:
        return np.array([self.shape.points.min(axis=0), self.shape.points.max(axis=0)])

    @property
    def lengths(self) -> tuple[float, ...]:  # type: ignore[override]
        return tuple(np.ptp(self.shape.points, axis=0).tolist())

    @property
    def words(self) -> str:
        return f"a mesh of {len(self.shape.cells):,} triangles{self._with_profile}"

    def clearance(self, points: Array) -> Array:
        return self.shape.clearance(points)

    def holds(self, layout: Layout) -> Array:
        is_inside = self.clearance(layout.sites) > layout.support.radius - self.rounding
        return is_inside & ~self.shape.are_crossed(layout.sites, layout.support.core)

    @property
    def even(self) -> Domain:
        return replace(self, profile=EVEN)


@dataclass(frozen=True)
class UnevenBox(Discretised):
    lengths: tuple[float, ...]

    @cached_property
    def shape(self) -> Simplices:
        """With nodes where a jumps or is steep along the middle lines, so that no thin layer is missed."""
        axes = [self._nodes(axis) for axis in range(len(self.lengths))]
        numbers = np.arange(np.prod(sizes := list(map(len, axes)))).reshape(sizes)
        if len(axes) == 1:
            return Simplices(crossed(axes), np.column_stack([numbers[:-1], numbers[1:]]))
        diagonal, others = (numbers[:-1, :-1].ravel(), numbers[1:, 1:].ravel()), (numbers[1:, :-1], numbers[:-1, 1:])
        return Simplices(crossed(axes), np.vstack([np.column_stack([*diagonal, each.ravel()]) for each in others]))

    @property
    def words(self) -> str:
        return super().words + self._with_profile

    def _nodes(self, axis: int) -> Array:
        side, line = self.lengths[axis], np.tile(np.divide(self.lengths, 2), (_SAMPLES, 1))
        line[:, axis] = np.linspace(0, side, _SAMPLES)
        places, points = jumps_between(self.diffusivities, line[:-1], line[1:])
        changes = np.abs(np.diff(np.log(self.diffusivities(line))))
        changes[places] = 0
        steep = line[1:-1][np.diff(changes.cumsum() // 1) > 0]  # wherever a has changed by another factor of e
        jumps = np.vstack([points, steep])[:_MOST_JUMPS, axis]
        jumps = jumps[np.minimum(jumps, side - jumps) > 1e-6 * side]
        even = np.linspace(0, side, min(round(3 * side / min(self.lengths)), 2000) + 1)
        is_clear = np.abs(even[:, None] - jumps).min(axis=1, initial=np.inf) > even[1] / 4
        return np.unique([0, side, *jumps, *even[is_clear]])

    def clearance(self, points: Array) -> Array:
        return self.even.clearance(points)

    @property
    def even(self) -> Domain:
        return Box(self.lengths, self.boundary)


@lru_cache(maxsize=32)
def _triangles(mesh: str) -> Triangles:
    return Triangles(*unpacked_mesh(mesh))


@lru_cache(maxsize=256)
def _identity(domain: Discretised) -> str:
    return digest(astuple(domain)).hex()[:16]


@lru_cache(maxsize=32)
def _samples(domain: Discretised) -> Array:
    """a at the first mesh's points, and on a fine grid."""
    if domain.profile == EVEN:
        return np.ones(1)
    grid = crossed(domain.nodes(count := round(_SAMPLES ** (1 / len(domain.lengths))) + 1))
    points = np.vstack([grid[domain.clearance(grid) >= 0], domain.shape.points])
    samples, nearby = (
        domain.diffusivities(points),
        evaluated(domain.profile, points + np.divide(domain.lengths, 4 * count)),
    )
    if np.mean(np.abs(nearby - samples) > 0.05 * samples) > 0.1:
        raise DomainError(_PROFILE, "it changes too quickly from place to place to be resolved. Use a smoother one.")
    if (contrast := samples.max() / samples.min()) > _MOST_CONTRAST:
        cause = f"its greatest value is {contrast:.2g} times its least, over the limit of {_MOST_CONTRAST:.0e}"
        raise DomainError(_PROFILE, f"{cause}. Keep it further from 0.")
    return samples
