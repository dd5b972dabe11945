"""The modes of any domain beyond a cutoff, summed one by one up to |k| = K. With w falling smoothly from 1 to 0 there,

    Σ g·EEᵀ  ≈  Σ w·g·EEᵀ + F(g) + (R − F(1))·∫(1 − w)·g dν.

The modes beyond w link only sites that are a few wavelengths apart. So F takes them from a `flat` medium with the local
diffusivity, and adds each site's mirror image in the nearest wall. Over cells, Parseval's theorem gives what is really
left, R = ∫KᵢKⱼ − Σ w·EEᵀ, and dν ∝ d|k|/|k|² has the total ∫(1 − w) dν = 1. Points have no last term.

Halving the modes measures the error, and they are doubled until it is small. A box and a kernel have solvers of
their own, which `basis_of` chooses.
"""

from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from fsplse.covariance.basis import MOST_ERROR, Basis, Listing, Motion, Settled
from fsplse.covariance.box.basis import BoxBasis
from fsplse.covariance.flat import fading, flat_sums
from fsplse.covariance.kernels.basis import KernelBasis
from fsplse.covariance.sums import weighted_products
from fsplse.covariance.tail import stretch
from fsplse.model.domains.box import Box
from fsplse.model.domains.contract import Domain, Modes
from fsplse.model.kernel import Kernel
from fsplse.model.layout import Layout
from fsplse.model.support import Cell, Point
from fsplse.numerics import Array

_COUNTED = 64  # modes from which Weyl's law is scaled
_FEWEST_MODES, _USUAL_MODES, _MOST_MODES = 2**8, 2**12, 2**17  # below K
_MOST_COSTLY = 2**10  # that are worth finding for the error's sake alone, where a domain has few
_AT_ONCE = 2**24  # sites × modes
_USUAL_EDGE, _LEAST_EDGE = 2.0, 1.25  # K over the |k| at which w begins to fall, which is not below the cutoff
_REACH = 50.0  # K × the distance at which F is 10⁻⁴ of what the modes near K add to a variance
_LARGE_CELL, _LARGE_WEDGE = 150.0, 3.0  # K × a side, from which R does better without F
_MOST_PAIRS = 2**22  # in F. With more, only a few smooth patterns are wanted, and those do without it too.
_SPACING = 0.05  # in log|k|, of the integral's nodes
_INSTANT = 1e-24  # an sK² that stands for 0


class DomainBasis(Basis):
    """A mode's number counts from 0."""

    def __init__(self, domain: Domain, layout: Layout) -> None:
        self.domain, self.layout, self._dimension = domain, layout, len(domain.lengths)
        self._clearances = np.maximum(domain.clearance(layout.sites), 0)
        # A wave is so many times as long at each site. On a jump, the mean of the two sides gives the modes' density.
        nudges = np.outer(np.minimum(self._clearances / 2, domain.rounding), [1, 0.6, 0.3][: self._dimension])
        self._speeds = np.sqrt(domain.diffusivities(np.array([layout.sites - nudges, layout.sites + nudges]))).mean(
            axis=0
        )
        self.lowest = np.pi / max(domain.lengths) * float(np.median(self._speeds))
        self._most = min(domain.most_modes, _MOST_MODES)
        self.most_listed = min(self._most / _LEAST_EDGE**self._dimension, _MOST_MODES / 8)
        self._first_shapes = lru_cache(maxsize=3)(partial(domain.at_sites, layout=layout))
        self._flat = lru_cache(maxsize=4)(self._flat_part)

    def __reduce__(self) -> tuple[Any, ...]:
        return DomainBasis, (self.domain, self.layout)

    def _top(self, count: int) -> float:
        """A |k| below which there are fewer modes than that, whatever the rounding."""
        return 0.999 * float(np.sqrt(self.domain.eigenvalues(min(count, self._most))[-1]))

    def _count_reaching(self, wave_number: float) -> int:
        """A power of two, so that a domain is asked for few different counts; or the most."""
        count = _COUNTED
        while count < self._most and self._top(count) < 0.9995 * wave_number:
            count *= 2
        return min(count, self._most)

    def count_below(self, cutoff: float) -> float:
        return float(_COUNTED * (cutoff / self._top(_COUNTED)) ** self._dimension)

    def numbers_below(self, cutoff: float) -> Array:
        return np.flatnonzero(self.domain.eigenvalues(self._count_reaching(cutoff)) < cutoff**2)[:, None]

    def modes(self, numbers: Array) -> Modes:
        return Modes(eigenvalues=self.domain.eigenvalues(int(numbers.max(initial=0)) + 1)[numbers[:, 0]])

    def shapes(self, numbers: Array) -> Array:
        return self._first_shapes(int(numbers.max(initial=0)) + 1)[:, numbers[:, 0]]

    @cached_property
    def least_cutoff(self) -> float:  # type: ignore[override]
        return self._top(_FEWEST_MODES) / _USUAL_EDGE

    def _least_edge(self, cutoff: float) -> float:
        """There are more modes for more sites, where they are cheap."""
        wanted = min(2 ** (2 * len(self.layout)).bit_length(), _USUAL_MODES, self._most // 4)
        return self._top(max(wanted, _FEWEST_MODES, self._count_reaching(_LEAST_EDGE * cutoff)))

    def _distances(self) -> list[Array]:
        return [each / self._speeds.max() for each in (*super()._distances(), 2 * self._clearances)]

    @property
    def _least_side(self) -> float:
        return float(self.layout.sides.min() / self._speeds.max())

    def _pairs(self, reach: float) -> tuple[Array, Array, bool]:
        """Each two sites whose supports may be within reach, or else touch if those are too many; and which it is."""
        from scipy.spatial import KDTree

        tree, touching = KDTree(self.layout.places), 1.5 * np.linalg.norm(self.layout.sides.max(axis=0))
        near = bool(reach) and tree.count_neighbors(tree, touching + reach) <= 2 * _MOST_PAIRS
        pairs, own = tree.query_pairs(touching + reach * near, output_type="ndarray"), np.arange(len(self.layout))
        return np.append(own, pairs[:, 0]), np.append(own, pairs[:, 1]), near

    def _images(self, first: Array, second: Array) -> tuple[Array, Array]:
        """From some sites to the others' images, and the cells' sides. The axes are across the wall, and along it."""
        layout, (one, other) = self.layout, self._clearances[np.array([first, second])]
        along = np.sqrt(np.maximum((layout.apart(first, second) ** 2).sum(axis=1) - (one - other) ** 2, 0))
        offsets, sides = np.column_stack([one + other, along, 0 * one][: self._dimension]), layout.support.widths
        if not layout.support.smooths:
            return offsets, 0 * offsets
        steps = 1e-3 * sides.min() * np.eye(self._dimension)
        normals = np.array([self.domain.clearance(layout.sites + step) - self._clearances for step in steps]) ** 2
        depths = np.sqrt(sides**2 @ (normals + 1e-300) / (normals + 1e-300).sum(axis=0))
        across = np.sqrt(depths[first] * depths[second])
        others = [(sides.prod() / across) ** (1 / max(self._dimension - 1, 1))] * (self._dimension - 1)
        return offsets, np.column_stack([across, *others])

    def _flat_part(self, start: float, edge: float, times: tuple[float, ...]) -> tuple[Array, Array, Array]:
        """Pairs of sites, and F(g) + (∫KᵢKⱼ − F(1))·∫(1 − w)·g dν for each g = e^(−sκ), shaped (pair, s)."""
        layout, smooths = self.layout, self.layout.support.smooths
        sizes = edge * layout.sides / self._speeds[:, None]
        is_large = sizes.max() > _LARGE_CELL or (layout.has_wedges and sizes.min() > _LARGE_WEDGE)
        first, second, near = self._pairs(0 if is_large else _REACH * self._speeds.max() / edge)
        scaled = np.array([*times, *[_INSTANT / edge**2] * smooths]) * edge**2
        sums = np.zeros((len(first), len(scaled)))
        units = edge / np.sqrt(self._speeds[first] * self._speeds[second])[:, None]
        offsets, sides = layout.apart(first, second), np.sqrt(layout.sides[first] * layout.sides[second])
        links = [(1, offsets, sides)] if near or not smooths else []
        if near and (sign := {"dirichlet": -1, "neumann": 1}.get(self.domain.boundary)):
            links.append((sign, *self._images(first, second)))
        for sign, gaps, widths in links:
            own = np.linalg.norm(units * np.maximum(np.abs(gaps) - widths, 0), axis=1) < _REACH
            found = flat_sums((units * gaps)[own], (units * widths)[own], scaled, partial(fading, start=start))
            sums[own] += sign * units[own] ** self._dimension * found
        if smooths:
            sums = sums[:, :-1] + np.outer(layout.overlaps(first, second) - sums[:, -1], _means(start, edge, times))
        kept = sums.any(axis=1)
        return first[kept], second[kept], sums[kept]

    def _seen(self, count: int, patterns: Array | None) -> Array:
        """The first modes on the patterns. Many sites are taken a few at a time."""
        if patterns is None or len(self.layout) * count <= _AT_ONCE:
            return self._first_shapes(count) if patterns is None else patterns.T @ self._first_shapes(count)
        pieces = np.array_split(np.arange(len(self.layout)), len(self.layout) * count // _AT_ONCE + 1)
        return np.asarray(sum(patterns[own].T @ self.domain.at_sites(count, self.layout.take(own)) for own in pieces))

    def _sum(self, listing: Listing, patterns: Array | None, mixes: Array, listed: Any = 0.0) -> Array:
        """For each g = Σ mixes·e^(−sκ), with `mixes` shaped (s, g). Below the cutoff, g is `listed`."""
        from scipy import sparse

        edge, times = listing.edge or self._least_edge(listing.tail.cutoff), tuple(listing.tail.times.tolist())
        eigenvalues = self.domain.eigenvalues(self._count_reaching(edge))
        shares = fading(np.sqrt(eigenvalues) / edge, start := max(listing.tail.cutoff / edge, 1 / _USUAL_EDGE))
        g = np.exp(-np.outer(eigenvalues, times)) @ mixes
        g[: len(listing.numbers)] = listed
        g -= _means(start, edge, times) @ mixes * self.layout.support.smooths
        result = _products(self._seen(len(eigenvalues), patterns), eigenvalues, shares[:, None] * g)
        first, second, sums = self._flat(start, edge, times)
        for own, values in zip(result, (sums @ mixes).T * np.where(first == second, 0.5, 1), strict=True):
            half = sparse.csr_array((values, (first, second)), (len(self.layout),) * 2)
            half = half.toarray() if patterns is None else patterns.T @ (half @ patterns)
            own += half + half.T
        return result

    def beyond(self, listing: Listing, shapes: Array, patterns: Array | None) -> Array:
        return self._sum(listing, patterns, np.eye(len(listing.tail.times)))

    def _errors(self, motion: Motion, cutoff: float, edge: float, patterns: Array | None) -> Array:
        """Of each site or pattern."""
        equation = motion.equation
        if not self.layout.support.smooths and equation.smoothness(motion.hurst, motion.averaged) <= 0.02:
            motion = motion._replace(averaged=True)  # A fit leaves out the finest part of so rough a field.
        if edge < 1.05 * cutoff:
            return np.full(1, np.inf)
        # A mode that hardly decays would hide the others' error.
        most, sums = motion.variances(Modes(eigenvalues=np.array([self.lowest**2]))), []
        for share in 1, 0.5 ** (1 / self._dimension):
            listing = self.listing(share * cutoff, equation)._replace(edge=share * edge)
            variances = np.minimum(motion.variances(listing.modes), most)
            variances[listing.last] *= stretch(equation.smoothness(motion.hurst, motion.averaged))
            low, high = np.split(variances[:, None], [len(listing.numbers)])
            sums += [*self._sum(listing, patterns, listing.tail.mixing @ high, low)]
        sizes = np.abs(sums[0].diagonal()) ** 0.5
        return np.abs((sums[0] - sums[1]) / np.outer(sizes, sizes)).max(axis=1)

    def settled(self, motion: Motion, cutoff: float, patterns: Array | None = None) -> Settled:
        cutoff = min(cutoff, self._top(_COUNTED) * (self.most_listed / _COUNTED) ** (1 / self._dimension))
        edge, are_cheap = self._least_edge(cutoff), self._most > _USUAL_MODES
        count, most = self._count_reaching(edge), min(self._most, _AT_ONCE // len(self.layout))
        while (errors := self._errors(motion, cutoff, edge, patterns)).max() > MOST_ERROR / (1 + are_cheap):
            if count >= (most if are_cheap else min(most, _MOST_COSTLY)):
                break
            edge = self._top(count := 2 * count)
        return Settled(cutoff, edge, float(errors.max()), int(errors.argmax()))


def _products(shapes: Array, eigenvalues: Array, g: Array) -> Array:
    """Σ g·EEᵀ for each column of g. Where many modes share an eigenvalue, as on a sphere, they share one matrix."""
    firsts = np.unique(eigenvalues, return_index=True)[1]
    if 8 * len(firsts) > len(eigenvalues):
        return weighted_products(shapes, g)
    result = np.zeros((g.shape[1], len(shapes), len(shapes)))
    for weights, own in zip(g[firsts], np.hsplit(shapes, firsts[1:]), strict=True):
        result += np.multiply.outer(weights, own @ own.T)
    return result


def _means(start: float, edge: float, times: tuple[float, ...]) -> Array:
    """∫(1 − w)·e^(−sκ) dν for each s."""
    k = start * edge * np.exp(np.arange(0, 25, _SPACING))
    weights = (1 - fading(k / edge, start)) / k
    return weights @ np.exp(-np.outer(k**2, times)) / weights.sum()


def basis_of(domain: Domain, layout: Layout, margins: Array | tuple[float, ...] = ()) -> Basis:
    """An open medium needs `margins`."""
    if isinstance(layout.support, Kernel):
        return KernelBasis(domain, layout)
    if isinstance(domain, Box) and isinstance(layout.support, Point | Cell):  # Its images are of these two alone.
        return BoxBasis(domain, layout, margins)
    return DomainBasis(domain, layout)
