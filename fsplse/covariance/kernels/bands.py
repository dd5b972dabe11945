"""A sum over all the modes of a domain, as some kernels see them, from a few eigenvalues:

    Σₖ g(κₖ)·EₖEₖᵀ ≈ Σⱼ g(κⱼ)·Wⱼ,    Eₖ = (⟨eₖ, Kᵢ⟩ for each site, and then ⟨eₖ, ΔKᵢ⟩).

The first mode stands alone. The others lie in bands of x = log(κ − κ₀), within which g is replaced by the polynomial
through its values at Chebyshev's nodes. So Wⱼ = Σₖ Lⱼ(xₖ)·EₖEₖᵀ, with Lagrange's Lⱼ. A covariance in time is then good
to 10⁻⁶ of the band's variance.

As in `any_domain`, a weight w that falls to 0 at some |k| ends the sum over the domain's own modes. The share 1 − w is
taken from a flat medium with the local diffusivity. Halving the modes measures the error of that.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy import special

from fsplse.covariance.basis import MOST_ERROR
from fsplse.covariance.flat import fading
from fsplse.covariance.sums import weighted_products
from fsplse.model.domains.contract import Domain
from fsplse.model.kernel import Kernel
from fsplse.model.layout import Layout
from fsplse.numerics import Array
from fsplse.numerics.interpolation import chebyshev_nodes
from fsplse.numerics.quadrature import gauss_legendre

_NODES = chebyshev_nodes(12)  # a band's x, less its middle
_TO_LAGRANGE = np.linalg.inv(chebvander(_NODES, len(_NODES) - 1))
_FEWEST_MODES, _MOST_MODES, _MOST_COSTLY = 2**8, 2**16, 2**10  # The last is for a domain that has few.
_FADES_FROM = 0.4  # of the |k| at which w ends
_AT_ONCE = 2**22  # values

_Functions = Callable[[Array], Array]  # from κ to values shaped (κ, function)


class ModeBand(NamedTuple):
    origin: float
    middle: float  # of κ − origin
    weights: Array  # W, shaped (node, channel, channel)

    @property
    def eigenvalues(self) -> Array:
        """At the nodes."""
        return self.origin + self.middle * np.exp(_NODES)

    def of(self, channels: Array) -> "ModeBand":
        """Some of the channels."""
        return self._replace(weights=self.weights[:, channels[:, None], channels])

    def equivalent_modes(self) -> tuple[Array, Array]:
        """The κ and the E of a few modes that give the same sums. Unlike the W, each adds a true covariance.

        They are Gauss's rule for the band's matrix measure: the eigenpairs of multiplication by x, among the vectors of
        polynomials of under half the nodes' degree.
        """
        size, powers = self.weights.shape[1], chebvander(_NODES, len(_NODES) // 2 - 1)
        scale = np.sqrt(np.abs(self.weights.sum(axis=0).diagonal())) + 1e-150
        gram, moved = (
            np.einsum("j,ja,jb,jst->asbt", factor, powers, powers, self.weights / np.outer(scale, scale), optimize=True)
            for factor in (np.ones_like(_NODES), _NODES)
        )
        values, vectors = np.linalg.eigh(gram.reshape(shape := (size * powers.shape[1], -1)))
        kept = values > max(1e-10, -10 * values[0])
        roots, vectors = np.sqrt(values[kept]), vectors[:, kept]
        x, rotation = np.linalg.eigh((vectors / roots).T @ moved.reshape(shape) @ (vectors / roots))
        return self.origin + self.middle * np.exp(x.clip(-1, 1)), scale[:, None] * (vectors[:size] * roots) @ rotation


class Reach(NamedTuple):
    modes: int  # of the domain's own, that are summed
    error: float  # as a share of the variances
    worst: int  # the site that has it


class KernelSums:
    def __init__(self, domain: Domain, layout: Layout) -> None:
        assert isinstance(layout.support, Kernel)
        self._domain, self._sites, self._kernel = domain, layout.sites, layout.support
        self._speeds = np.sqrt(domain.diffusivities(layout.sites))  # A wave is so many times as long at each site.
        distances = np.linalg.norm(layout.sites[:, None] - layout.sites, axis=2)
        self._delays = distances / np.sqrt(np.outer(self._speeds, self._speeds))
        self.top = float(self._kernel.finest * self._speeds.max())  # of √κ
        self.shapes = lru_cache(maxsize=1)(self._shapes)

    def _shapes(self, count: int) -> Array:
        """E of the first modes."""
        kernels = self._kernel, self._kernel.laplacian
        return np.vstack([self._domain.under_kernels(count, self._sites, kernel) for kernel in kernels])

    def _flat(self, g: _Functions, low: float, high: float, delays: Array) -> Array:
        """∫g·EEᵀ over the plane waves whose √κ lies between these."""
        speeds, dimension, (nodes, weights) = self._speeds, self._sites.shape[1], gauss_legendre(16)
        panels = int((high - low) * (delays.max() + 2 * self._kernel.radius / speeds.min()) / 16) + 4
        roots = low + (high - low) / panels * (np.arange(panels)[:, None] + nodes).ravel()
        rule = np.array([roots, np.tile(weights, panels) * (high - low) / panels / (dimension * np.pi)])
        total = np.zeros(1)
        for k, measure in np.array_split(rule, len(roots) * 4 * delays.size // _AT_ONCE + 1, axis=1):
            local = k[:, None] / speeds
            shapes = self._kernel.transform(local) * np.sqrt(measure[:, None] * local ** (dimension - 1) / speeds)
            shapes = np.hstack([shapes, -(local**2) * shapes])
            links = np.tile((np.cos if dimension == 1 else special.j0)(k[:, None, None] * delays), (2, 2))
            total = total + np.tensordot(g(k * k).T, shapes[:, :, None] * shapes[:, None] * links, 1)
        return total

    def _sum(self, g: _Functions, count: int, edge: float, low: float, high: float) -> Array:
        """Over low ≤ κ < high, but for the first mode. w ends where √κ is `edge`, within so many modes."""
        eigenvalues, share = self._domain.eigenvalues(count), partial(fading, start=_FADES_FROM)
        own = slice(*np.maximum(np.searchsorted(eigenvalues, [low, high]), 1))
        weights = g(eigenvalues[own]) * share(np.sqrt(eigenvalues[own]) / edge)[:, None]
        total = weighted_products(self.shapes(count)[:, own], weights)
        if (start := max(low**0.5, _FADES_FROM * edge)) < (end := min(high**0.5, self.top)):
            total += self._flat(lambda k2: g(k2) * (1 - share(k2[:, None] ** 0.5 / edge)), start, end, self._delays)
        return total

    def _edge(self, count: int) -> float:
        return float(np.sqrt(self._domain.eigenvalues(count)[-1]))

    @cached_property
    def reach(self) -> Reach:
        """The modes are doubled until the error is small, for variances that fall as slowly or as fast as any."""
        lowest, count = self._domain.eigenvalues(2)[1], _FEWEST_MODES

        def g(eigenvalues: Array) -> Array:
            return (1 + eigenvalues[:, None] / lowest) ** np.array([0, -1, -2])

        are_cheap = self._domain.most_modes >= _MOST_MODES
        while True:
            edge = self._edge(count)
            fine, coarse = (self._sum(g, count, each, 0, edge**2) for each in (edge, self._edge(count // 2)))
            whole = fine + (self._flat(g, edge, self.top, 0 * self._delays) if edge < self.top else 0)
            sizes = np.sqrt(np.diagonal(whole, axis1=1, axis2=2))[:, None]
            errors = np.abs((fine - coarse) / (sizes * sizes.mT)).max(axis=(0, 1))
            if errors.max() < MOST_ERROR / (4 if are_cheap else 1):
                break
            if count >= (_MOST_MODES if are_cheap else _MOST_COSTLY):
                break
            count *= 2
        return Reach(count, float(errors.max()), int(errors.argmax()) % len(self._sites))

    @property
    def _ends(self) -> Array:
        """Of the bands, in κ − κ₀."""
        first, second = self._domain.eigenvalues(2)
        least, most = max(0.999 * (second - first), 1e-9 * second), max(self.top, self._edge(self.reach.modes)) ** 2
        return least * np.exp(np.arange(0, np.log(most / least) + 2, 2))

    @property
    def most_equivalents(self) -> int:
        """About how many `equivalent_modes` its bands have in all."""
        count, dimension = self.reach.modes, self._sites.shape[1]
        below = count * (np.minimum(self._ends, self.top**2) / self._edge(count) ** 2) ** (dimension / 2)
        return int(np.minimum(np.diff(below), 10 * len(self._sites)).sum()) + 1

    def bands(self) -> list[ModeBand]:
        """From the slowest."""
        count, origin = self.reach.modes, float(self._domain.eigenvalues(1)[0])
        first = self.shapes(count)[:, 0]
        found = [ModeBand(origin, 0.0, np.multiply.outer(np.eye(len(_NODES))[0], np.outer(first, first)))]
        for low, high in pairwise(self._ends):

            def lagrange(eigenvalues: Array, middle: float = np.e * low) -> Array:
                return chebvander(np.log((eigenvalues - origin) / middle), len(_NODES) - 1) @ _TO_LAGRANGE

            found.append(
                ModeBand(origin, np.e * low, self._sum(lagrange, count, self._edge(count), origin + low, origin + high))
            )
        return [band for band in found if np.abs(band.weights).max() > 0]


@lru_cache(maxsize=3)
def bands_of(domain: Domain, layout: Layout) -> list[ModeBand]:
    """Their rounding must be a worker's, so nothing that plans a study may ask for them."""
    return KernelSums(domain, layout).bands()


def joined(bands: list[ModeBand]) -> tuple[Array, Array]:
    """Every κⱼ and Wⱼ."""
    return np.concatenate([band.eigenvalues for band in bands]), np.concatenate([band.weights for band in bands])


def equivalent_modes(bands: list[ModeBand]) -> tuple[Array, Array]:
    """Those of each, one band after another."""
    eigenvalues, shapes = zip(*(band.equivalent_modes() for band in bands), strict=True)
    return np.concatenate(eigenvalues), np.hstack(shapes)
