"""The leading eigenpairs and exact moments of a mode's covariance, as smooth functions of log(1 + τ):

    ∫C(s, t) φⱼ(t) dt = νⱼ φⱼ(s),    Q = Σ νⱼξⱼ²,    the loading of ξⱼ on E is ⟨Cov(z(·), E), φⱼ⟩/√νⱼ, and so for L.

Eigenvalues cross as τ grows, so they cannot be interpolated. Each band of τ therefore fixes one subspace, which holds
the leading eigenvectors across the band, and interpolates the covariance restricted to it. Diagonalising that small
matrix for each mode gives independent normals with no question of order or sign. All is at unit horizon.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fsplse.fou.energy.moments import SHORT, moments
from fsplse.fou.energy.projection import project
from fsplse.fou.stationary import stationary_variance
from fsplse.numerics import Array
from fsplse.numerics.interpolation import chebyshev_nodes, evaluate_polynomial, fit_polynomial
from fsplse.numerics.quadrature import gauss_legendre

_RESOLVED = 128.0  # Up to this τ the cells are short beside the time 1/μ.
_EDGES = np.log1p([0, SHORT, 3, 10, 32, 64, _RESOLVED, 1e3, 1e4, *10.0 ** np.arange(6, 100, 3)])
_NODES = 9  # in each band. Only these need a large eigenproblem solved.


def band_of(tau: Array) -> Array:
    """The index of each τ's band."""
    return np.searchsorted(_EDGES, np.log1p(tau), side="right") - 1


def _resolution(index: int, hurst: float) -> tuple[int, int]:
    """How many cells to project on and eigenpairs to keep: enough for 10⁻³ in one mode's distribution function."""
    top = np.expm1(_EDGES[index + 1]) * 0.99
    if (hurst <= 0.5 and top > _RESOLVED) or (hurst <= 0.3 and top > 64):
        return 0, 0
    if top < _RESOLVED:
        return 128 if top < 10 else 256, 24 if hurst < 0.15 else 16
    if top < 1e4:
        return (512, 16) if hurst > 0.93 else (256, 16) if hurst > 0.82 else (128, 8)
    return 128, 1 if hurst <= 0.65 else 4


class Spectrum(NamedTuple):
    """One entry for each mode, on the first axis."""

    eigenvalues: Array  # ascending
    loadings: Array  # (mode, E or L, eigenvalue)
    trace_square: Array
    covariance: Array
    gram: Array
    tail_scale: Array  # Σν³/Σν² over the eigenvalues left out


def tail_powers(tau: float, hurst: float, skipped: int) -> tuple[float, float]:
    """Σν² and Σν³ past the first eigenvalues, which on a long interval sample the spectral density at steps of π/τ."""
    lowest = np.log(max(skipped, 1e-6) * np.pi / tau)
    edges = np.linspace(lowest, max(lowest, 0) + 20, 60)
    nodes, weights = gauss_legendre(6)
    width = edges[1] - edges[0]
    frequency = np.exp(edges[:-1, None] + width * nodes)
    density = 2 * stationary_variance(hurst) * np.sin(np.pi * hurst) * frequency ** (1 - 2 * hurst) / (1 + frequency**2)
    mass = tau / np.pi * width * weights * frequency * density**2
    return mass.sum(), (mass * density).sum()


class _Leading(NamedTuple):
    """The covariance on a band's subspace at one τ, at unit rate."""

    block: Array
    links: Array  # covariances of the subspace's coordinates with E and L
    tail_scale: float


def _restrict(taus: Array, trace_squares: list[float], hurst: float, cells: int, terms: int) -> list[_Leading]:
    if not terms:
        tails = (tail_powers(tau, hurst, 0) for tau in taus)
        return [_Leading(np.empty((0, 0)), np.empty((2, 0)), third / second) for second, third in tails]
    projections = [project(tau, hurst, cells) for tau in taus]
    pooled = sum(matrix @ matrix / (matrix * matrix).sum() for matrix, _ in projections[:: _NODES // 2])
    basis = np.linalg.eigh(pooled)[1][:, -terms:]
    result = []
    for tau, trace_square, (matrix, links) in zip(taus, trace_squares, projections, strict=True):
        mapped = matrix @ basis
        block = basis.T @ mapped
        rest = matrix - mapped @ basis.T
        rest -= basis @ (basis.T @ rest)
        second, third = (rest * rest).sum(), ((rest @ rest) * rest).sum()
        if hurst > 0.72 and tau < (1e4 if hurst > 0.9 else _RESOLVED):
            # Cells miss a sliver of the dominant eigenvalues. Left to the tail, it would swamp the tail's variance.
            unresolved = tail_powers(tau, hurst, cells)
            second, third = second + unresolved[0], third + unresolved[1]
            block *= np.sqrt((trace_square - second) / (block * block).sum())
        elif tau > _RESOLVED:
            second, third = tail_powers(tau, hurst, terms)
        result.append(_Leading(block, links @ basis, third / second))
    return result


class Band:
    """The spectrum over one band of τ, from a projection on `cells` cells of which `terms` eigenpairs are kept."""

    def __init__(self, index: int, hurst: float, cells: int, terms: int) -> None:
        self._low, self._high = _EDGES[index : index + 2]
        taus = np.expm1(self._low + (self._high - self._low) * (chebyshev_nodes(_NODES) + 1) / 2)
        exact = [moments(tau, hurst) for tau in taus]
        leading = _restrict(taus, [entry.trace_square for entry in exact], hurst, cells, terms)
        nodes = []
        # Sizes are interpolated in their logarithms, and shapes once the sizes are divided out.
        for tau, (trace_square, covariance, gram), (block, links, tail_scale) in zip(taus, exact, leading, strict=True):
            spread, reach = np.sqrt(np.diag(covariance)), np.sqrt(np.diag(gram))
            size, link_size = (np.trace(block), np.linalg.norm(links, axis=1)) if terms else (1.0, np.ones(2))
            energy_unit, unit = tau ** (2 * hurst + 1), tau ** (hurst + np.arange(2))
            energies = np.array([np.sqrt(trace_square), tail_scale, size]) / energy_unit
            pairs = np.array([spread, reach / np.sqrt(energy_unit), link_size / np.sqrt(energy_unit)]) / unit
            shapes = np.array([covariance / np.outer(spread, spread), gram / np.outer(reach, reach)])
            nodes.append((np.log(energies), np.log(pairs), shapes, block / size, links / link_size[:, None]))
        self._fits = [fit_polynomial(np.array(values)) for values in zip(*nodes, strict=True)]

    def at(self, tau: Array) -> Spectrum:
        """For values of τ inside the band."""
        position = 2 * (np.log1p(tau) - self._low) / (self._high - self._low) - 1
        energies, pairs, shapes, block, links = (
            evaluate_polynomial(coefficients, position) for coefficients in self._fits
        )
        norm, tail_scale, size = np.exp(energies).T
        spread, reach, link_size = np.exp(pairs).swapaxes(0, 1)
        covariance_shape, gram_shape = shapes.swapaxes(0, 1)
        covariance = covariance_shape * spread[:, :, None] * spread[:, None]
        gram = gram_shape * reach[:, :, None] * reach[:, None]
        eigenvalues, vectors = np.linalg.eigh(block)
        eigenvalues = eigenvalues * size[:, None]
        loadings = (links @ vectors) * link_size[:, :, None] / np.sqrt(eigenvalues[:, None])
        # An eigenvector's sign is arbitrary; fixing it makes the draws the same on every machine.
        loadings *= np.where(loadings[:, :1] < 0, -1, 1)
        return Spectrum(eigenvalues, loadings, norm**2, covariance, gram, tail_scale)


@lru_cache(maxsize=512)
def band(index: int, hurst: float) -> Band:
    """The one instance for this band and H."""
    return Band(index, hurst, *_resolution(index, hurst))
