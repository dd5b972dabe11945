"""The equations, by name. `contract` says what one is."""

from fsplse.keys.key import Key
from fsplse.keys.kinds import Word
from fsplse.model.equations.contract import Equation
from fsplse.model.equations.diagonal import Diagonal
from fsplse.model.equations.heat import Heat
from fsplse.model.parameters import Parameter

EQUATIONS: dict[str, type[Equation]] = {}
EQUATION = Key(
    Word(EQUATIONS.keys), Heat.name, "`heat` or `diagonal`: the equation that gives the modes' rates.", name="equation"
)
SERIES_EQUATION = Diagonal  # what `estimate` assumes of a single series


def register_equation(equation: type[Equation]) -> None:
    """Let scenario files name it and use its keys."""
    for other in EQUATIONS.values():
        shared = [name for name in equation.drift_names if name in other.drift_names]
        if shared != [name for name in other.drift_names if name in shared]:
            raise ValueError(f"`{equation.name}` must list the parameters that it shares with `{other.name}` in order.")
    if EQUATIONS.setdefault(equation.name, equation) is not equation:
        raise ValueError(f"There is an equation named `{equation.name}` already.")


def every_parameter() -> dict[str, Parameter]:
    """Of every equation, by name, with the drift parameters first."""
    found = {name: each for equation in EQUATIONS.values() for name, each in equation.all_parameters.items()}
    return dict(sorted(found.items(), key=lambda item: not item[1].is_drift))


register_equation(Heat)
register_equation(Diagonal)
