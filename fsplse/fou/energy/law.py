"""The joint law of a mode's energy Q, end value E and start coupling L, with no time grid.

At unit horizon and from a zero start, with independent standard normals ξ,

    Q = Σ weights·ξ² + shift + scale·χ²(freedom),    E = Σ end·ξ,    L = Σ coupling·ξ.

The leading eigenpairs of the covariance give most of the normals. One more for each of E and L makes their covariances
with each other and with Q exact, and the χ² term does so for the mean and variance of Q. A start y(0) adds
2y(0)L + y(0)²∫e^(−2τs)ds to the energy and y(0)e^(−τ) to the end value.
"""

from typing import NamedTuple

import numpy as np

from fsplse.fou import SURE_HURSTS, too_extreme
from fsplse.fou.covariance import mean_energy
from fsplse.fou.energy.spectrum import Spectrum, band, band_of
from fsplse.numerics import Array
from fsplse.numerics.quadratic import Forms


class ModeLaw(NamedTuple):
    """Shaped (mode, normal) or (mode,)."""

    weights: Array
    end: Array
    coupling: Array
    shift: Array
    scale: Array
    freedom: Array

    def take(self, modes: Array | slice) -> "ModeLaw":
        """The law of some of the modes."""
        return ModeLaw(*(field[modes] for field in self))

    def forms(self, tau: Array, start: Array, on_energy: Array, on_end: Array) -> Forms:
        """on_energy·∫y² + on_end·y(1)² for modes that start at `start`. `on_end` is not negative."""
        a, b, y0 = on_energy[:, None], on_end[:, None], start[:, None]
        linear = 2 * y0 * (a * self.coupling + b * np.exp(-tau)[:, None] * self.end)
        return Forms(a * self.weights, np.sqrt(b) * self.end, linear, on_energy * self.scale, self.freedom)


def mode_law(tau: Array, hurst: float, coupled: bool) -> ModeLaw:
    """The law for each τ ≥ 0, padded with zeros to one number of normals. L is left at 0 unless `coupled`."""
    if SURE_HURSTS[0] <= hurst <= SURE_HURSTS[1]:
        return _mode_law(tau, hurst, coupled)
    try:  # Rounding may swamp the smaller eigenvalues here, at some τ and not at others.
        with np.errstate(invalid="raise", divide="raise"):
            law = _mode_law(tau, hurst, coupled)
    except (FloatingPointError, np.linalg.LinAlgError):
        raise too_extreme(hurst) from None
    if not (law.freedom > 0).all() or not (law.scale > 0).all():
        raise too_extreme(hurst)
    return law


def _mode_law(tau: Array, hurst: float, coupled: bool) -> ModeLaw:
    bands = band_of(tau)
    pieces = []
    for index in np.unique(bands):
        chosen = bands == index
        spectrum = band(int(index), hurst).at(tau[chosen])
        pieces.append((chosen, complete(spectrum, mean_energy(tau[chosen], hurst), coupled)))
    if len(pieces) == 1:
        return pieces[0][1]
    normals = max(piece.weights.shape[1] for _, piece in pieces)
    law = ModeLaw(*np.zeros((3, len(tau), normals)), *np.zeros((3, len(tau))))
    for chosen, piece in pieces:
        for whole, part in zip(law, piece, strict=True):
            whole[(chosen, *map(slice, part.shape[1:]))] = part
    return law


def complete(spectrum: Spectrum, mean: Array, coupled: bool) -> ModeLaw:
    """Add the terms that make the first two moments exact."""
    leading, pair = spectrum.eigenvalues, slice(2 if coupled else 1)
    loadings = spectrum.loadings[:, pair]
    first = mean - leading.sum(axis=1)
    second = spectrum.trace_square - (leading**2).sum(axis=1)
    ceiling = np.inf
    if leading.size:
        # Where the leading terms hold nearly everything, the difference is rounding error: keep it feasible.
        second = np.maximum(second, 1e-9 * spectrum.trace_square)
        largest_left = np.maximum(leading[:, 0], 1.5 * spectrum.tail_scale)
        ceiling = np.minimum.reduce([largest_left, np.sqrt(second / 3), first / 3])[:, None]

    extra, extra_loadings = _remaining_normals(
        spectrum.covariance[:, pair, pair], spectrum.gram[:, pair, pair], leading, loadings
    )
    extra = np.clip(extra, 0, ceiling)
    first, second = first - extra.sum(axis=1), second - (extra**2).sum(axis=1)
    scale = np.maximum(spectrum.tail_scale, second / first)  # The second keeps Q positive.

    loadings = np.concatenate([loadings, extra_loadings], axis=2)
    coupling = loadings[:, 1] if coupled else np.broadcast_to(0.0, loadings[:, 0].shape)
    return ModeLaw(
        np.hstack([leading, extra]), loadings[:, 0], coupling, first - second / scale, scale, second / scale**2
    )


def _remaining_normals(covariance: Array, gram: Array, leading: Array, loadings: Array) -> tuple[Array, Array]:
    """Weights and loadings from the generalised eigenproblem of what the leading terms leave of both matrices."""
    spread = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))[:, :, None]
    unit = spread * spread.mT
    covariance = (covariance - loadings @ loadings.mT) / unit
    gram = (gram - (loadings * leading[:, None]) @ loadings.mT) / unit
    variances, axes = np.linalg.eigh(covariance)
    root = np.sqrt(np.maximum(variances, 1e-12))[:, None]
    weights, rotation = np.linalg.eigh((axes / root).mT @ gram @ (axes / root))
    extra = (axes * root) @ rotation
    largest = np.take_along_axis(extra, np.abs(extra).argmax(axis=1, keepdims=True), axis=1)
    return weights, extra * np.sign(largest) * spread
