"""The heat equation on a box, ∂u/∂t = −diffusivity·(−Δ)^p u − reversion·u + noise. With κₖ the eigenvalues of −Δ,

μₖ = diffusivity·κₖ^p + reversion,    and κₖ grows as k^(2/d) by Weyl's law.
"""

import numpy as np

from fsplse.keys.key import Key
from fsplse.keys.kinds import COEFFICIENT, Real
from fsplse.model.equations.contract import Term
from fsplse.model.equations.on_a_box import BoxEquation
from fsplse.numerics import Array


class Heat(BoxEquation):
    name = "heat"
    parameters = ("diffusivity", "reversion")

    laplacian_power = Key(
        Real("a positive number, up to 1000", above=0, most=1000), 1.0, "The power p of −Δ.", label="power", swept=True
    )
    diffusivity = Key(COEFFICIENT, 1.0, "The true coefficient of (−Δ)^p.", swept=True)
    reversion = Key(COEFFICIENT, 0.0, "The true rate at which the field is pulled back to 0.", swept=True)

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
        boundary = self.boundary if self.boundary == "periodic" else self.boundary.title()
        power = f", Laplacian to the power {self.laplacian_power:g}" if self.laplacian_power != 1 else ""
        return f"the {self.dimension}D heat equation with {boundary} boundary, side {sides}{power}"

    def unit_of(self, parameter: str, time: str, length: str) -> str:
        return f"{length}^{2 * self.laplacian_power:g}/{time}" if parameter == "diffusivity" else f"1/{time}"
