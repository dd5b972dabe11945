"""What the theory says of a scenario."""

from typing import NamedTuple

import numpy as np

from fsplse.scenario.keys.study import MAX_MODES
from fsplse.scenario.scenario import Scenario
from fsplse.theory import asymptotics
from fsplse.theory.asymptotics import Verdict
from fsplse.theory.truncation import mean_square_increments, shares_kept


def limit_verdict(scenario: Scenario) -> Verdict:
    """For this equation and unknown in the theorems' own setting, whatever the scenario's start and design."""
    powers, parameter = scenario.equation.growth(), next(iter(scenario.unknown), None)
    if scenario.equation.nonlinearity:
        return asymptotics.not_covered("the paper's theorems treat linear equations, with no `reaction` or `burgers`")
    if scenario.design.layout:
        return asymptotics.not_covered("the theorems treat modes, not sites", True)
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
        "the true model": bool(scenario.assume),
    }
    assumed = [assumption for assumption, departs in departures.items() if departs]
    if not assumed:
        return limit
    rate = f"; with that, the rate is {limit.rate}" if limit.rate else ""
    return asymptotics.not_covered(f"outside the theorems, which assume {' and '.join(assumed)}{rate}", True)


class Truncation(NamedTuple):
    lost: float  # the share of the field's squared increments that the other modes would add
    enough: int | None  # about how many modes lose only the tolerated share; None if over the limit


def truncation(scenario: Scenario, modes: int, step: float, tolerated: float) -> Truncation | None:
    """Of a field with that many modes, at that time step. None unless it has a limit and follows power laws."""
    equation, powers, sigma = scenario.equation, scenario.equation.growth(), scenario.sigma
    if not (powers and sigma.values is None and scenario.field.converges):
        return None
    if modes >= (most := equation.domain.most_modes if equation.domain else np.inf):
        return None
    # Beyond the last mode, each term goes on by its power law.
    further = np.unique(np.geomspace(modes + 1, 1e4 * MAX_MODES, 400).round())
    own, following = scenario.process(np.arange(modes)), equation.modes(np.array([modes]))
    terms, last = equation.terms(following), equation.noise_shape(following)
    shape = 1 / (1 + (1 / last - 1) * (further / (modes + 1)) ** -equation.noise_growth)
    with np.errstate(over="ignore", invalid="ignore"):
        rates = sum(
            equation.rate_of(t) * (further / (modes + 1)) ** powers[t.parameter] for t in terms if t.parameter in powers
        )
        rates = np.append(own.rates, np.minimum(rates, 1e100))
        levels = np.append(own.sigma, sigma.at(further - 1) * shape)
        numbers = np.append(np.arange(1, modes + 1), further)
        kept = shares_kept(
            mean_square_increments(rates, levels, scenario.hurst, step), numbers, -scenario.field.variance_decay
        )
    enough = numbers[kept >= 1 - tolerated].min(initial=np.inf)
    return Truncation(1 - kept[modes - 1], int(enough) if enough <= min(most, MAX_MODES) else None)
