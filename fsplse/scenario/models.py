"""What a scenario stands for: the process, what the estimators are told, and the theory's verdict."""

import numpy as np

from fsplse.estimators.known import DRIFT_PARAMETERS, Known
from fsplse.model.domains.box import Box
from fsplse.model.process import Process
from fsplse.numerics import Array
from fsplse.scenario.scenario import ZERO_START, Scenario
from fsplse.theory import asymptotics
from fsplse.theory.asymptotics import Verdict


def box(scenario: Scenario) -> Box:
    sides = scenario.length
    return Box(sides * scenario.dimension if len(sides) == 1 else sides, scenario.boundary)


def operators(scenario: Scenario, modes: Array) -> list[tuple[str | None, float, Array]]:
    """The terms of the rates of these modes: the coefficient's name, its value, and the eigenvalues."""
    if scenario.equation == "diagonal":
        return [("drift", scenario.drift, scenario.alpha.at(modes)), (None, 1.0, scenario.beta.at(modes))]
    with np.errstate(over="ignore"):
        laplacian = box(scenario).eigenvalues(int(modes[-1]) + 1)[modes] ** scenario.laplacian_power
    return [("diffusivity", scenario.diffusivity, laplacian), ("reversion", scenario.reversion, np.ones(len(modes)))]


def process(scenario: Scenario, modes: Array) -> Process:
    """`modes` are ascending numbers from 0, such as np.arange(N)."""
    first, second = (value * eigenvalues for _, value, eigenvalues in operators(scenario, modes))
    start = None if scenario.start is None else scenario.start.at(modes)
    return Process(first + second, scenario.sigma.at(modes), start, scenario.hurst, scenario.horizon)


def known(scenario: Scenario, modes: Array) -> Known:
    terms, zero = operators(scenario, modes), np.zeros(len(modes))
    alpha = next((eigenvalues for name, _, eigenvalues in terms if name in scenario.unknown), zero)
    beta = sum((value * eigenvalues for name, value, eigenvalues in terms if name not in scenario.unknown), zero)
    return Known(alpha, beta, scenario.assumed_hurst or scenario.hurst, scenario.sigma.at(modes), scenario.unknown)


def true_drift(scenario: Scenario) -> float | None:
    """Where exactly one drift parameter is unknown."""
    names = [name for name in scenario.unknown if name in DRIFT_PARAMETERS]
    return scenario.truth(names[0]) if len(names) == 1 else None


def _powers(scenario: Scenario) -> dict[str | None, float] | None:
    """How each term that is present grows with the mode's number, or None if that is not a power law."""
    if scenario.equation == "heat":
        terms = [
            ("diffusivity", scenario.diffusivity, 2 * scenario.laplacian_power / scenario.dimension),
            ("reversion", scenario.reversion, 0.0),
        ]
        return {name: power for name, value, power in terms if value}
    if scenario.alpha.values is not None or scenario.beta.values is not None:
        return None
    pairs = ("drift", scenario.alpha, scenario.drift), (None, scenario.beta, 1.0)
    return {name: law.power for name, law, value in pairs if law.scale * value}


def limit_verdict(scenario: Scenario) -> Verdict:
    """For this equation and unknown in the theorems' own setting, whatever the scenario's start and observation."""
    powers = _powers(scenario)
    if powers is None:
        return asymptotics.not_covered("a list of eigenvalues has no limit as N grows")
    exists = max(powers.values(), default=0) > 0
    if true_drift(scenario) is None:
        return asymptotics.not_covered("the theorems treat exactly one unknown drift parameter", exists)
    if scenario.unknown[0] not in powers:
        return asymptotics.not_covered("the theorems need a positive true value", exists)
    alpha_power = powers.pop(scenario.unknown[0])
    return asymptotics.verdict(alpha_power, next(iter(powers.values()), None), scenario.hurst)


def verdict(scenario: Scenario) -> Verdict:
    limit = limit_verdict(scenario)
    if limit.pathwise != asymptotics.CONSISTENT:
        return limit
    departures = {
        "a zero start": scenario.start != ZERO_START,
        "continuous observation": scenario.steps > 0,
        "the true H": scenario.assumed_hurst is not None or "hurst" in scenario.unknown,
        "a known σ": "sigma" in scenario.unknown,
    }
    assumed = [assumption for assumption, departs in departures.items() if departs]
    if not assumed:
        return limit
    rate = f"; with that, the rate is {limit.rate}" if limit.rate else ""
    return asymptotics.not_covered(f"outside the theorems, which assume {' and '.join(assumed)}{rate}", True)


def field_converges(scenario: Scenario) -> bool:
    growth = max((_powers(scenario) or {}).values(), default=0)
    return scenario.sigma.values is not None or asymptotics.field_converges(
        growth, scenario.sigma.power, scenario.hurst
    )
