"""What carries a field: ∂u/∂t = −λ(−Δ)^p u − v·∇u − ρu + σ(1 − ℓ²Δ)⁻¹Ḃᴴ. The mode with wave vector k, and κ = |k|², has

    the noise level σ/(1 + ℓ²κ),    and the rate m = λκ^p + ρ + iv·k,  or  λκ + ρ + |v|²/4λ  between Dirichlet walls.

There, its shape also gains the factor e^(v·ξ/2λ). An open medium has no walls, and a large periodic box stands for it.
"""

from dataclasses import dataclass

import numpy as np

from fsplse.model.domains.box import Box
from fsplse.numerics import Array

OPEN = "open"
MOST_AXES = 3  # with sites, or a velocity
STEEPEST = 60.0  # the most tilt × length that can be computed


@dataclass(frozen=True)
class Medium:
    lengths: tuple[float, ...]  # of the box, or of the window on an open medium
    boundary: str
    power: float
    diffusivity: float
    reversion: float
    velocity: tuple[float, ...]  # on each axis
    noise_range: float

    @property
    def is_open(self) -> bool:
        """Whether the box is a window."""
        return self.boundary == OPEN

    @property
    def box(self) -> Box:
        """Its domain, unless it is open."""
        return Box(self.lengths, self.boundary)

    @property
    def has_walls(self) -> bool:
        """Whether its modes are sines or cosines, and not waves e^(ik·ξ)."""
        return self.boundary in ("dirichlet", "neumann")

    @property
    def turns(self) -> bool:
        """Whether its rates are complex."""
        return any(self.velocity) and not self.has_walls

    @property
    def tilt(self) -> Array:
        """v/2λ between walls, and otherwise 0."""
        tilted = self.has_walls and any(self.velocity)
        return np.array(self.velocity) / (2 * self.diffusivity) if tilted else np.zeros(len(self.lengths))

    @property
    def slowest(self) -> float:
        """The rate at κ = 0."""
        return self.reversion + float(self.tilt @ self.velocity) / 2

    def against_velocity(self) -> str | None:
        """Why it can have none, and the remedy."""
        if self.boundary == "neumann":
            return "a velocity does not go with `neumann` walls. Use `dirichlet`, `periodic` or `open`."
        if self.power != 1:
            return "a velocity does not go with a power of the Laplacian. Set `laplacian_power: 1`."
        if len(self.lengths) > MOST_AXES:
            return f"a velocity needs a `dimension` of at most {MOST_AXES}. Lower that."
        return None

    def rates(self, waves: Array) -> Array:
        """m, for wave vectors shaped (mode, axis)."""
        with np.errstate(over="ignore"):
            spreading = self.diffusivity * np.minimum(squares(waves) ** self.power, 1e100)
        return spreading + self.slowest + (1j * (waves @ self.velocity) if self.turns else 0)

    def levels(self, waves: Array) -> Array:
        """The noise levels over σ."""
        return 1 / (1 + self.noise_range**2 * squares(waves))

    def wave_number(self, rate: float) -> float:
        """The |k| beyond which every mode has a greater μ."""
        if rate <= self.slowest:
            return 0.0
        return float(((rate - self.slowest) / self.diffusivity) ** (0.5 / self.power)) if self.diffusivity else np.inf

    def margins(self) -> Array:
        """Where covariances have fallen to 2·10⁻⁴ along each axis of an open medium. A current carries them further."""
        speeds = np.abs(self.velocity)
        carried = (speeds + np.sqrt(speeds**2 + 4 * self.diffusivity * self.reversion)) / (2 * self.reversion)
        return 8.5 * np.hypot(carried, 1.35 * self.noise_range) + 3 * np.sqrt(self.diffusivity / self.reversion)

    def smoothness(self, hurst: float, averaged: bool) -> float:
        """ε, where the modes beyond κ add about κ^(−ε) to the variance at a point. Point values exist if ε > 0."""
        falling = 2 * self.power * (1 if averaged else hurst) * (self.diffusivity > 0) + 2 * (self.noise_range > 0)
        return falling - len(self.lengths) / 2


def squares(waves: Array) -> Array:
    """κ."""
    return np.einsum("ma,ma->m", waves, waves)
