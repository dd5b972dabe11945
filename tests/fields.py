"""A measured field's covariance the slow and obvious way. Its sums take only one mode's covariance from us."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special
from stepper import stretched

from fsplse.fou import stationary as mode
from fsplse.model.equations.heat import Heat


class Medium(NamedTuple):
    lengths: tuple
    boundary: str
    power: float
    diffusivity: float
    reversion: float
    velocity: tuple
    noise_range: float
    anisotropy: float = 1.0
    anisotropy_angle: float = 0.0

    @classmethod
    def of(cls, study):
        axes, coefficients = study.get("dimension", 1), (study["diffusivity"], study["reversion"])
        velocity = tuple(np.zeros(axes) + study.get("velocity", 0))
        shape = study["noise_range"], study.get("anisotropy", 1.0), study.get("anisotropy_angle", 0.0)
        return cls((1.0,) * axes, study.get("boundary", "dirichlet"), 1.0, *coefficients, velocity, *shape)

    def kappa(self, waves):
        return stretched(waves, self.anisotropy, self.anisotropy_angle)

    @property
    def equation(self):
        return Heat(
            self._asdict() | {"length": self.lengths, "dimension": len(self.lengths), "laplacian_power": self.power}
        )


def axis_modes(boundary, length, count, centres, width, tilt=0.0):
    """Wave numbers, and each mode's value or mean at each centre, from the antiderivative of e^(zξ)."""
    first = {"periodic": -count, "dirichlet": 1, "neumann": 0}[boundary]
    k = np.arange(first, count + 1) * np.pi / length * (2 if boundary == "periodic" else 1)
    z, x = tilt + 1j * k, np.asarray(centres)[:, None]
    values = np.exp(z * x)
    if width:
        safe = np.where(z == 0, 1, z)
        values = np.where(z == 0, 1, (np.exp(z * (x + width / 2)) - np.exp(z * (x - width / 2))) / (safe * width))
    if boundary == "periodic":
        return k, values / np.sqrt(length)
    return k, (values.imag if boundary == "dirichlet" else values.real) * np.sqrt(np.where(k > 0, 2, 1) / length)


def listed_share(k, edge):
    """A mode's weight in the dense sum. It fades smoothly, so that the rest adds only to each point's own variance."""
    return special.ndtr((0.6 - k / edge) / 0.1)


def dense_modes(medium, layout, count, open_side=None):
    """Rates, noise levels and shapes (site, mode) of the modes up to number `count` on each axis, and the last k."""
    v, walls = np.array(medium.velocity), medium.boundary in ("dirichlet", "neumann")
    tilts = v / (2 * medium.diffusivity) * walls
    lengths = [open_side] * len(v) if open_side else medium.lengths
    axes = [
        axis_modes(medium.boundary if walls else "periodic", length, count, centres, width, tilt)
        for length, centres, width, tilt in zip(lengths, layout.sites.T, layout.support.widths, tilts, strict=True)
    ]
    picks = np.array(list(product(*[range(len(k)) for k, _ in axes])))
    waves = np.column_stack([k[pick] for (k, _), pick in zip(axes, picks.T, strict=True)])
    edge = min(k[-1] + (k[-1] - k[-2]) / 2 for k, _ in axes)
    kappa, lengths = medium.kappa(waves), np.linalg.norm(waves, axis=1)
    inside = lengths < edge
    shapes = np.prod([values[:, pick[inside]] for (_, values), pick in zip(axes, picks.T, strict=True)], axis=0)
    rates = medium.diffusivity * kappa**medium.power + medium.reversion + (tilts @ v / 2 if walls else 1j * waves @ v)
    levels = np.sqrt(listed_share(lengths, edge)) / (1 + medium.noise_range**2 * kappa)
    return rates[inside], levels[inside], shapes, edge


def tail_covariance(medium, edge, hurst, step, count, averaged, stationary):
    """What the dense sum leaves out at one point, shaped (time, time): a mode's covariance under ∫dk/(2π)^d."""
    d, spacing = len(medium.lengths), 0.05
    k = edge / 10 * np.exp(np.arange(0, 45, spacing))
    angles, total = np.linspace(0, np.pi, 1 if medium.anisotropy == 1 else 48, endpoint=False), 0
    for kappa in np.outer(medium.kappa(np.column_stack([np.cos(angles), np.sin(angles)])), k**2):
        rates = medium.diffusivity * kappa**medium.power + medium.reversion
        weights = (1 - listed_share(k, edge)) * k**d / (1 + medium.noise_range**2 * kappa) ** 2 / len(angles)
        total += np.tensordot(weights, mode_covariances(rates, hurst, step, count, averaged, stationary), 1)
    return total * spacing * 2 / (4 * np.pi) ** (d / 2) / special.gamma(d / 2)


def mode_covariances(rates, hurst, step, count, averaged, stationary):
    """Shaped (mode, time, time), at unit noise. From a zero start x(t) = stationary x(t) − e^(−mt)·stationary x(0)."""
    m, t = rates[:, None] * step, np.arange(float(count))
    lags, toeplitz = np.arange(-count, count + 1.0), (t[:, None] - t).astype(int) + count
    if averaged:
        twice = mode.covariance_double_integral(m, np.arange(-count - 1, count + 2.0), hurst)
        result = np.diff(twice, 2)[:, toeplitz]
        with_start = np.diff(mode.covariance_integral(m, np.arange(count + 1.0), hurst))
        kept = np.exp(-m * t) * -np.expm1(-m) / m
    else:
        result = mode.covariance(m, lags, hurst)[:, toeplitz]
        with_start, kept = result[:, :, 0], np.exp(-m * t)
    if not stationary:
        cross, variance = with_start[:, :, None] * kept.conj()[:, None], mode.covariance(m, np.zeros(1), hurst)
        result = result - cross - cross.conj().mT + variance[:, None] * kept[:, :, None] * kept.conj()[:, None]
    return result * step ** (2 * hurst)


def dense_covariance(medium, layout, hurst, step, count, averaged, stationary, modes, open_side=None):
    """Shaped (site, time, site, time), at σ = 1."""
    rates, levels, shapes, edge = dense_modes(medium, layout, modes, open_side)
    distinct, which = np.unique(rates, return_inverse=True)
    each = mode_covariances(distinct, hurst, step, count, averaged, stationary)[which] * levels[:, None, None] ** 2
    result = np.tensordot(shapes[:, None] * shapes.conj(), each, 1).real.transpose(0, 2, 1, 3).copy()
    if not layout.support.widths.any():
        tail = tail_covariance(medium, edge, hurst, step, count, averaged, stationary)
        tilts = np.array(medium.velocity) / medium.diffusivity * (medium.boundary == "dirichlet")
        for site, gain in enumerate(np.exp(layout.sites @ tilts)):
            result[site, :, site] += gain * tail
    return result
