"""Any equation whose two operators share their eigenfunctions, given by their eigenvalues: μₖ = drift·αₖ + βₖ."""

from types import MappingProxyType

from fsplse.keys.key import Key, Unit
from fsplse.keys.kinds import COEFFICIENT
from fsplse.keys.per_mode import PerMode, PerModeKind
from fsplse.model.domains.contract import Modes
from fsplse.model.equations.contract import Equation, Term
from fsplse.model.parameters import drift_parameter


class Diagonal(Equation):
    name = "diagonal"
    series_values = MappingProxyType({"alpha": PerMode(1.0)})

    alpha = Key(
        PerModeKind(),
        PerMode(),
        "αₖ, which multiplies `drift` in mode k's rate. Give one number for all modes, a list with one for each, or "
        "`{scale: c, power: p}` for c·kᵖ.",
        example="{scale: 1, power: 2}",
        symbol="α",
    )
    beta = Key(PerModeKind(), PerMode(), "βₖ, the known part of mode k's rate. It is written like `alpha`.", symbol="β")
    drift = Key(
        COEFFICIENT, 1.0, "The true value of the parameter that multiplies αₖ in the rates.", symbol="λ", swept=True
    )
    parameters = (drift_parameter(drift, Unit(time=-1)),)

    def terms(self, modes: Modes) -> list[Term]:
        return [Term("drift", self.alpha.at(modes.numbers)), Term(None, self.beta.at(modes.numbers))]

    def growth(self) -> dict[str | None, float] | None:
        if self.alpha.values is not None or self.beta.values is not None:
            return None
        laws = {"drift": self.alpha, None: self.beta}
        return {name: law.power for name, law in laws.items() if law.scale * self.coefficient(name)}

    @property
    def lists_its_modes(self) -> bool:
        return self.alpha.values is not None

    def describe(self) -> str:
        if (self.alpha, self.beta) == (PerMode(1.0), PerMode()):
            return "an Ornstein–Uhlenbeck process with fractional noise (`diagonal`, alpha = 1)"
        return "the `diagonal` equation with the given alpha and beta"
