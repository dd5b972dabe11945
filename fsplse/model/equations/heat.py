"""The heat equation on a box, ∂u/∂t = −diffusivity·(−Δ)^p u − reversion·u + noise. With κₖ the eigenvalues of −Δ,

    μₖ = diffusivity·κₖ^p + reversion,    and κₖ grows as k^(2/d) by Weyl's law.

A velocity and a range of the noise make it the equation of `space.medium`. A reaction P(u), and Burgers' term
−b·u·∂u/∂ξ, make it nonlinear.
"""

from typing import Any

import numpy as np

from fsplse.keys.key import Key
from fsplse.keys.kinds import COEFFICIENT, Kind, PerAxis, Real, as_items
from fsplse.keys.spelling import word
from fsplse.model.equations.contract import Conflict, Term
from fsplse.model.equations.on_a_box import BoxEquation
from fsplse.model.medium import OPEN, STEEPEST, Medium
from fsplse.model.nonlinearity import Nonlinearity
from fsplse.numerics import Array


class _Velocity(PerAxis):
    def parse(self, written: Any) -> tuple[float, ...]:
        speeds = super().parse(written)
        return speeds if any(speeds) else (0.0,)

    def to_json(self, value: tuple[float, ...]) -> list[float]:
        return list(value)


class _Polynomial(Kind[tuple[float, ...]]):
    takes = "a list of up to four coefficients, from u⁰ up, or `none`"

    def parse(self, written: Any) -> tuple[float, ...]:
        items = [] if word(written) == "none" else as_items(written)
        coefficients = tuple(np.trim_zeros([Real(least=-1e30, most=1e30).parse(item) for item in items], "b"))
        if len(coefficients) > 4:
            raise ValueError(f"its degree is {len(coefficients) - 1}")
        return coefficients

    def to_json(self, value: tuple[float, ...]) -> list[float]:
        return list(value)

    def in_cell(self, value: tuple[float, ...]) -> str:
        return f"[{', '.join(f'{each:.12g}' for each in value)}]" if value else "none"


class Heat(BoxEquation):
    name = "heat"
    parameters = ("diffusivity", "reversion")

    laplacian_power = Key(
        Real("a positive number, up to 1000", above=0, most=1000),
        1.0,
        "p, the power of the negative Laplacian −∇² in the equation. 1 is ordinary diffusion.",
        label="power",
        symbol="p",
        swept=True,
    )
    diffusivity = Key(
        COEFFICIENT, 1.0, "λ, how fast the field spreads: the true coefficient of (−∇²)^p.", symbol="λ", swept=True
    )
    reversion = Key(
        COEFFICIENT,
        0.0,
        "ρ, the true rate at which the field decays towards 0. It is added to every mode's rate.",
        symbol="ρ",
        swept=True,
    )
    velocity = Key(
        _Velocity(Real(least=-1e30, most=1e30), "a number in 1D, or else a list with one for each axis"),
        (0.0,),
        "v, the velocity of a current that carries the field: a number in 1D, or else a list with one for each axis.",
        symbol="v",
    )
    noise_range = Key(
        Real("a distance from 0 to 1e30", least=0, most=1e30),
        0.0,
        "ℓ, the distance over which the noise that drives the field is correlated. At 0 it is white in space.",
        label="range",
        symbol="ℓ",
        swept=True,
    )
    reaction = Key[tuple[float, ...]](
        _Polynomial(),
        (),
        "Adds a polynomial [reaction term](nonlinear.md) P(u) in the field u. List its coefficients from u⁰ up to u³: "
        "`[0, 1, 0, -1]` is u − u³, the Allen–Cahn equation.",
        symbol="P",
        default_text="none",
        describes_data=False,
    )
    burgers = Key(
        Real(least=-1e30, most=1e30),
        0.0,
        "b, the coefficient of [Burgers' term](nonlinear.md) −b·u·∂u/∂ξ, where u is the field and ξ the position. "
        "Only in 1D.",
        symbol="b",
        swept=True,
        describes_data=False,
    )

    @property
    def nonlinearity(self) -> Nonlinearity | None:
        return Nonlinearity(self.reaction, self.burgers) if self.reaction or self.burgers else None

    def _nonlinear_conflict(self) -> Conflict | None:
        if self.burgers and self.dimension > 1:
            return Conflict("burgers", "it needs `dimension: 1`. Set that, or remove this key.")
        obstacles = {
            "a `dimension` of 1 or 2": self.dimension > 2,
            f"a `boundary` that is not `{OPEN}`": self.boundary == OPEN,
            "no `velocity`": any(self.velocity),
        }
        for need, is_lacking in obstacles.items() if self.nonlinearity else ():
            if is_lacking:
                return Conflict(
                    "reaction" if self.reaction else "burgers", f"it needs {need}. Change that, or remove this key."
                )
        return None

    @property
    def medium(self) -> Medium:
        lengths = self.domain.lengths
        velocity = self.velocity if any(self.velocity) else (0.0,) * len(lengths)
        coefficients = self.laplacian_power, self.diffusivity, self.reversion
        return Medium(lengths, self.boundary, *coefficients, velocity, self.noise_range)

    def conflict(self) -> Conflict | None:
        if conflict := super().conflict() or self._nonlinear_conflict():
            return conflict
        if self.boundary == OPEN and not self.reversion:
            return Conflict(
                "boundary", "an open medium has no stationary state without a `reversion`. Give a positive one."
            )
        if self.boundary == OPEN and self.laplacian_power != 1:
            return Conflict("boundary", "`open` needs `laplacian_power: 1`. Set that, or choose another boundary.")
        if not any(self.velocity):
            return None
        if len(self.velocity) != self.dimension:
            problem = (
                f"it needs one number for each axis, and has {len(self.velocity)} for `dimension: {self.dimension}`"
            )
            return Conflict("velocity", f"{problem}. A list here is not swept.")
        if against := self.medium.against_velocity():
            return Conflict("velocity", against)
        if not self.diffusivity:
            return Conflict("velocity", "it needs a positive `diffusivity`. Give one, or remove this key.")
        if (steepness := np.abs(self.medium.tilt) @ self.domain.lengths) > STEEPEST / 2:
            problem = f"between Dirichlet walls the field's size would change by e^{steepness:.0f} across the box"
            return Conflict("velocity", f"{problem}. Lower it, raise `diffusivity`, or use `boundary: open`.")
        return None

    def noise_shape(self, modes: Array) -> Array:
        if not self.noise_range:
            return np.ones(len(modes))
        return 1 / (1 + self.noise_range**2 * self.domain.eigenvalues(int(modes[-1]) + 1)[modes])

    @property
    def order(self) -> float:
        return self.laplacian_power

    def terms(self, modes: Array) -> list[Term]:
        kappa = self.domain.eigenvalues(int(modes[-1]) + 1)[modes]
        with np.errstate(over="ignore"):
            # What underflows stays positive, so that the check of magnitudes sees it.
            powers = np.maximum(kappa**self.laplacian_power, 1e-300 * (kappa > 0))
        return [Term("diffusivity", powers), Term("reversion", np.ones(len(modes)))]

    def growth(self) -> dict[str | None, float]:
        powers = {"diffusivity": 2 * self.laplacian_power / self.dimension, "reversion": 0.0}
        return {name: power for name, power in powers.items() if self.coefficient(name)}

    def describe(self) -> str:
        sides = " × ".join(f"{side:.6g}" for side in self.domain.lengths)
        boundary = self.boundary if self.boundary in ("periodic", OPEN) else self.boundary.title()
        power = f", Laplacian to the power {self.laplacian_power:g}" if self.laplacian_power != 1 else ""
        return f"the {self.dimension}D heat equation with {boundary} boundary, side {sides}{power}"

    def unit_of(self, parameter: str, time: str, length: str) -> str:
        return f"{length}^{2 * self.laplacian_power:g}/{time}" if parameter == "diffusivity" else f"1/{time}"
