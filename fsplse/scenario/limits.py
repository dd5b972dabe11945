"""What an equation's terms and a scenario's process must keep to, for floating point and the estimators to serve."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fsplse.errors import InputError
from fsplse.keys.given import GivenKeys
from fsplse.model.domains.contract import DomainError
from fsplse.model.equations.contract import Equation
from fsplse.numerics import Array
from fsplse.scenario.keys.start import ZERO_START
from fsplse.scenario.scenario import Scenario

MAX_TAU = 1e15
_MAX_START = 1e10  # in units of the noise; beyond it, rounding swamps the noise
_LEAST, _MOST = 1e-40, 1e40  # Fourth cumulants must stay within floating point.


def _culprit(values: Mapping[str, Any], given: GivenKeys, excess: Callable[[Mapping[str, Any]], float]) -> str:
    """The given key whose default would lower the excess most, or else `modes`."""
    excesses = {"modes": excess(values)}
    for name in sorted(values.keys() & given.sweeps.keys() - {"equation", "hurst", "dimension", "shape", "mesh"}):
        excesses[name] = excess({other: value for other, value in values.items() if other != name})
    return min(excesses, key=excesses.__getitem__)


def _excess(values: Array) -> float:
    """How many times too large or too small the most extreme is. Up to 1 is within the limits."""
    least = float(values.min(initial=1))
    return max(float(values.max(initial=1)) / _MOST, _LEAST / least) if least > 0 else np.inf


def check_terms(equation: Equation, unknown: tuple[str, ...], modes: Array, given: GivenKeys) -> None:
    """Refuse magnitudes that cannot be worked with, and unknowns that `Known` cannot express."""

    def eigenvalue_excess(values: Mapping[str, Any]) -> float:
        other = type(equation)(values)
        sizes = np.concatenate([term.eigenvalues for term in other.terms(other.modes(modes))])
        return _excess(sizes[sizes != 0])

    terms, shape = equation.terms(own := equation.modes(modes)), equation.noise_shape(own)
    problem = "it gives values outside the limits of 1e-40 to 1e40. Change the units, or lower `modes`."
    if eigenvalue_excess(equation.values) > 1:
        raise given.error(_culprit(equation.values, given, eigenvalue_excess), problem)
    if _excess(given[Scenario.sigma].at(modes) * shape) > 1:
        raise given.error("sigma", problem)
    others = [term for term in terms if term.parameter in unknown][1:]
    if len(others) > 1 or any((term.eigenvalues != 1).any() for term in others):
        raise given.error("unknown", f"`{equation.name}` cannot have these unknown together. Name one of them.")


def check_process(scenario: Scenario, modes: Array, given: GivenKeys) -> None:
    """Refuse rates and starts that cannot be drawn."""
    process = scenario.process(modes)
    if process.tau.max() > MAX_TAU:
        blamed = _culprit(scenario.all_values, given, lambda values: Scenario(values).process(modes).tau.max())
        problem = f"the fastest mode has rate × horizon μT = {process.tau.max():.3g}, over the limit of {MAX_TAU:g}"
        raise given.error(blamed, f"{problem}. Lower `modes`, `horizon` or the rates.")
    if process.start is None and process.tau.min() < 1e-6:
        problem = f"a mode with μT = {process.tau.min():g} has no stationary state to draw from"
        remedy = "Raise its rate, for instance with a `reversion`, or start from `zero`."
        raise given.error("initial", f"{problem}. {remedy}")
    if process.start is not None and (np.abs(process.start) > _MAX_START * process.unit).any():
        problem = f"a start is over the limit of {_MAX_START:g} times the noise σT^H, which rounding would then hide"
        raise given.error("initial", f"{problem}. Lower it, or raise `sigma`.")


def check_assumed(scenario: Scenario, modes: Array, given: GivenKeys) -> None:
    """Hold what `assume` tells the estimators to the same limits as the truth."""
    told = Scenario(scenario.all_values | dict(scenario.assume) | {"assume": (), "initial": ZERO_START})
    try:
        check_terms(told.equation, told.unknown, modes, given.with_sweep(Scenario.sigma, [told.sigma]))
        check_process(told, modes, given)
    except DomainError:
        raise
    except InputError:
        problem = f"it gives values outside 1e-40 to 1e40, or a rate × horizon over {MAX_TAU:g}"
        raise given.error("assume", f"{problem}. Assume values nearer to the truth.") from None
