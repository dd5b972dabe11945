"""The equations, by name. `contract` says what one is."""

from fsplse.keys.key import Key
from fsplse.keys.kinds import Word
from fsplse.model.equations.contract import Equation
from fsplse.model.equations.diagonal import Diagonal
from fsplse.model.equations.heat import Heat

EQUATIONS: dict[str, type[Equation]] = {}
EQUATION = Key(
    Word(EQUATIONS.keys), Heat.name, "`heat` or `diagonal`: the equation that gives the modes' rates.", name="equation"
)
SERIES_EQUATION = Diagonal  # what `estimate` assumes of a single series


def register_equation(equation: type[Equation]) -> None:
    """Let scenario files name it and use its keys."""
    for other in EQUATIONS.values():
        shared = [name for name in equation.parameters if name in other.parameters]
        if shared != [name for name in other.parameters if name in shared]:
            raise ValueError(f"`{equation.name}` must list the parameters that it shares with `{other.name}` in order.")
    if EQUATIONS.setdefault(equation.name, equation) is not equation:
        raise ValueError(f"There is an equation named `{equation.name}` already.")


def drift_parameters() -> tuple[str, ...]:
    """Those of every equation."""
    return tuple(dict.fromkeys(name for equation in EQUATIONS.values() for name in equation.parameters))


register_equation(Heat)
register_equation(Diagonal)
