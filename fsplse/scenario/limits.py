"""What an equation's terms and a scenario's process must keep to, for floating point and the estimators to serve."""

import numpy as np

from fsplse.keys.given import Given
from fsplse.model.equations.contract import Equation
from fsplse.numerics import Array
from fsplse.scenario.scenario import Scenario

MAX_TAU = 1e15
_MAX_START = 1e10  # in units of the noise; beyond it, rounding swamps the noise
_LEAST, _MOST = 1e-40, 1e40  # Fourth cumulants must stay within floating point.


def _suspects(equation: Equation, given: Given) -> list[str]:
    """The equation's numeric keys that the user gave, the most particular first."""
    numeric = (key for key in reversed(equation.keys) if key in given and not isinstance(given[key], str))
    return [key.name for key in numeric]


def check_terms(equation: Equation, unknown: tuple[str, ...], modes: Array, given: Given) -> None:
    """Refuse magnitudes that cannot be worked with, and unknowns that `Known` cannot express."""
    terms, shape = equation.terms(modes), equation.noise_shape(modes)
    sizes, sigma = np.concatenate([term.eigenvalues for term in terms]), given[Scenario.sigma].at(modes) * shape
    blamed = next((name for name in _suspects(equation, given) if name not in equation.parameters), "modes")
    for name, values in (blamed, sizes[sizes != 0]), ("sigma", sigma):
        if not ((values >= _LEAST) & (values <= _MOST)).all():
            remedy = "Change the units, or lower `modes`."
            raise given.error(name, f"it gives values outside the limits of 1e-40 to 1e40. {remedy}")
    others = [term for term in terms if term.parameter in unknown][1:]
    if len(others) > 1 or any((term.eigenvalues != 1).any() for term in others):
        raise given.error("unknown", f"`{equation.name}` cannot have these unknown together. Name one of them.")
    if "sigma" in unknown and (shape != 1).any():
        cause = f"an unknown σ is one number for all modes, and in `{equation.name}` the noise differs by mode"
        raise given.error("unknown", f"{cause}. Give `sigma`, and leave it out here.")


def check_process(scenario: Scenario, modes: Array, given: Given) -> None:
    """Refuse rates and starts that cannot be drawn."""
    process = scenario.process(modes)
    if process.tau.max() > MAX_TAU:
        blamed = "horizon" if Scenario.horizon in given else next(iter(_suspects(scenario.equation, given)), "modes")
        problem = f"the fastest mode has rate × horizon μT = {process.tau.max():.3g}, over the limit of {MAX_TAU:g}"
        raise given.error(blamed, f"{problem}. Lower `modes`, `horizon` or the rates.")
    if process.start is None and process.tau.min() < 1e-6:
        problem = f"a mode with μT = {process.tau.min():g} has no stationary state to draw from"
        remedy = "Raise its rate, for instance with a `reversion`, or start from `zero`."
        raise given.error("initial", f"{problem}. {remedy}")
    if process.start is not None and (np.abs(process.start) > _MAX_START * process.unit).any():
        problem = f"a start is over the limit of {_MAX_START:g} times the noise σT^H, which rounding would then hide"
        raise given.error("initial", f"{problem}. Lower it, or raise `sigma`.")
