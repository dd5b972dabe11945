"""What the paper's theorems say of a scenario."""

from fsplse.scenario.scenario import Scenario
from fsplse.theory import asymptotics
from fsplse.theory.asymptotics import Verdict


def limit_verdict(scenario: Scenario) -> Verdict:
    """For this equation and unknown in the theorems' own setting, whatever the scenario's start and design."""
    powers, parameter = scenario.equation.growth(), scenario.unknown[0]
    if powers is None:
        return asymptotics.not_covered("a list of eigenvalues has no limit as N grows")
    exists = max(powers.values(), default=0) > 0
    if scenario.true_drift is None:
        return asymptotics.not_covered("the theorems treat exactly one unknown drift parameter", exists)
    if parameter not in powers:
        return asymptotics.not_covered("the theorems need a positive true value", exists)
    beta_power = max((power for name, power in powers.items() if name != parameter), default=None)
    return asymptotics.verdict(powers[parameter], beta_power, scenario.hurst)


def verdict(scenario: Scenario) -> Verdict:
    """For the scenario as it is: a consistent one is `not covered` where it departs from the theorems' setting."""
    limit = limit_verdict(scenario)
    if limit.pathwise != asymptotics.CONSISTENT:
        return limit
    departures = {
        "a zero start": not scenario.initial.is_zero,
        "continuous observation": not scenario.design.is_the_papers,
        "the true H": scenario.assumed_hurst is not None or "hurst" in scenario.unknown,
        "a known σ": "sigma" in scenario.unknown,
    }
    assumed = [assumption for assumption, departs in departures.items() if departs]
    if not assumed:
        return limit
    rate = f"; with that, the rate is {limit.rate}" if limit.rate else ""
    return asymptotics.not_covered(f"outside the theorems, which assume {' and '.join(assumed)}{rate}", True)


def field_converges(scenario: Scenario) -> bool:
    """Whether the field has a limit as modes are added."""
    growth, sigma = max((scenario.equation.growth() or {}).values(), default=0), scenario.sigma
    return sigma.values is not None or asymptotics.field_converges(growth, sigma.power, scenario.hurst)
