"""From validated keys to scenarios: keys that must fit together, and the sweeps expanded."""

import itertools
import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from fsplse.covariance.patterns import MOST_PATTERNS, USUAL_PATTERNS
from fsplse.estimators.likelihood.measured.views.sites import is_diagonal
from fsplse.keys.given import GivenKeys
from fsplse.keys.key import Key
from fsplse.keys.per_mode import PerMode
from fsplse.model.design import Design
from fsplse.model.equations import EQUATION, EQUATIONS
from fsplse.model.equations.contract import Equation
from fsplse.sampling.designs import DESIGNS
from fsplse.sampling.sites import CELL
from fsplse.scenario.cases import Case
from fsplse.scenario.catalogue import scenario_keys
from fsplse.scenario.keys.assume import check_assumptions
from fsplse.scenario.keys.study import StudyKeys, ladder
from fsplse.scenario.keys.unknown import unknowns
from fsplse.scenario.scenario import Scenario

MAX_SCENARIOS = 10**4


class Expansion(NamedTuple):
    scenarios: dict[Scenario, Case]  # each with the first case that gives it
    counts: tuple[int, ...]
    notices: tuple[str, ...]


def check_equation_keys(given: GivenKeys, equation: type[Equation], assumed: Collection[str] = ()) -> None:
    """Refuse other equations' keys, and ask for a required one that is neither given nor `assumed`."""
    for other in EQUATIONS.values():
        for key in other.keys:
            if key in given and key not in equation.keys:
                remedy = f"Remove it, or set `equation: {other.name}`."
                raise given.error(key.name, f"it does not apply to `{equation.name}`. {remedy}")
    for key in _lacking(given, equation.keys):
        if key.name not in assumed:
            remedy = f"Add it, as `{key.name}: {key.example}`."
            raise given.error(EQUATION.name, f"`{equation.name}` needs `{key.name}`. {remedy}")


def _lacking(given: GivenKeys, keys: Iterable[Key[Any]]) -> list[Key[Any]]:
    return [key for key in keys if key.example and key not in given]


def listed_modes(given: GivenKeys) -> dict[str, int]:
    """How many modes each key that lists a value for each mode provides for, by its name."""
    values = given.first_values.items()
    return {name: len(value.values) for name, value in values if isinstance(value, PerMode) and value.values}


def check_lists(given: GivenKeys, modes: int) -> None:
    """Refuse a list that is too short for that many modes."""
    for name, length in listed_modes(given).items():
        if length < modes:
            raise given.error(name, f"the list has {length} values for {modes} modes. Add values, or lower `modes`.")


def _counts(cases: Sequence[Case]) -> tuple[tuple[int, ...], list[str]]:
    """The numbers of modes, and notices."""
    given, lists = cases[0].given, [(n, name) for case in cases for name, n in listed_modes(case.given).items()]
    counts, is_listed = given[StudyKeys.modes]
    if StudyKeys.modes not in given and lists and min(lists)[0] < counts[-1]:
        length, name = min(lists, key=lambda pair: pair[0])
        notice = f"a list under `{name}` is not swept but has a value for each mode, so `modes` is {length}"
        return ladder(length), [notice]
    for case in cases:
        check_lists(case.given, counts[-1])
    return counts if is_listed else ladder(counts[-1]), []


def _pattern_counts(given: GivenKeys, scenarios: Sequence[Scenario]) -> tuple[int, ...]:
    """With sites there is no ladder, as each count is a fit of its own."""
    sites = max(len(scenario.design.layout or ()) for scenario in scenarios)
    joint = max((len(s.design.layout or ()) for s in scenarios if not is_diagonal(s.model)), default=0)
    if StudyKeys.modes not in given:
        return (USUAL_PATTERNS if joint > USUAL_PATTERNS else sites,)
    counts = given[StudyKeys.modes].counts
    if counts[-1] > sites:
        problem = f"with `sites` it is the number of patterns that a fit keeps, and {sites:,} sites have only as many"
        raise given.error("modes", f"{problem}. Lower it, or remove it.")
    if min(counts[-1], joint) > MOST_PATTERNS:
        problem = f"a fit keeps at most {MOST_PATTERNS} patterns, unless the sites are a regular grid that fills a box"
        raise given.error("modes", f"{problem}. Lower it.")
    return counts


def _pattern_notices(given: GivenKeys, scenarios: Sequence[Scenario], count: int) -> list[str]:
    sites, notices = [len(scenario.design.layout or ()) for scenario in scenarios], []
    if min(sites) < count:
        notices.append(f"some scenarios have only {min(sites)} sites, so they keep them all where `modes` says more")
    if max(sites) > count and StudyKeys.modes not in given:
        notices.append(f"the fits keep the {count} smoothest patterns on the sites; `modes` changes that")
    return notices


def _check_cells(given: GivenKeys, scenarios: Sequence[Scenario]) -> None:
    """Refuse a size of cells that nothing uses, as `support` was then forgotten."""
    told = dict(given[Scenario.assume])
    used = "support" in told or any(s.design.layout and s.design.layout.support.name == CELL for s in scenarios)
    if not used and "cell_size" in {*given.sweeps, *told}:
        key = "assume" if "cell_size" in told else "cell_size"
        raise given.error(key, "points have no cells. Add `support: cell`, or remove the cells' size.")


def _with_steps(given: GivenKeys, values: dict[str, Any]) -> dict[str, Any]:
    """With `steps` in place of `dt`."""
    if not (step := values.pop(Design.dt.name, 0)):
        return values
    horizon = Scenario.horizon.value_in(values)
    steps = max(round(min(horizon / step, 1e18)), 2)
    if not math.isclose(steps * step, horizon, rel_tol=1e-9):
        problem = f"`horizon: {horizon:.12g}` is {horizon / step:.12g} steps of {step:.12g}, not a whole number from 2"
        remedy = f"Write `dt: {horizon:.12g}/{steps}`, or `horizon: {steps * step:.12g}`."
        raise given.error(Design.dt.name, f"{problem}. {remedy}")
    return values | {Design.steps.name: steps}


def _sweeps(given: GivenKeys) -> dict[str, list[Any]]:
    return {name: given.sweeps[name] for name in scenario_keys() if name in given.sweeps}


def _check_size(cases: Sequence[Case]) -> None:
    if (total := sum(math.prod(map(len, _sweeps(case.given).values())) for case in cases)) > MAX_SCENARIOS:
        given = cases[0].given
        lengths = {name: len(values) for name, values in _sweeps(given).items()} | {"cases": len(cases)}
        problem = f"the sweeps make {total:,} scenarios, over the limit of {MAX_SCENARIOS:,}. Sweep less."
        raise given.error(max(lengths, key=lengths.__getitem__), problem)


def _combinations(given: GivenKeys) -> list[Scenario]:
    for key in _lacking(given, Scenario.keys):
        raise given.error(key.name, f"it is required. Add {key.kind.takes}, as `{key.name}: {key.example}`.")
    equation, sweeps = EQUATIONS[given[EQUATION]], _sweeps(given)
    check_equation_keys(given, equation)
    each = (
        _with_steps(given, dict(zip(sweeps, values, strict=True))) for values in itertools.product(*sweeps.values())
    )
    scenarios = [Scenario(values | {"unknown": unknowns(given, equation(values))}) for values in each]
    if "hurst" in scenarios[0].unknown and Scenario.assumed_hurst in given:
        remedy = "Remove this key, or `hurst` from `unknown`."
        raise given.error("assumed_hurst", f"H is unknown, so none is assumed. {remedy}")
    if "sigma" in scenarios[0].unknown and not given[Scenario.sigma].is_constant:
        raise given.error("sigma", "an unknown σ is one number for all modes. Give one number.")
    return scenarios


def _check_design_keys(case: Case, own: list[Scenario], of_study: Collection[type[Design]]) -> None:
    """Refuse a key that no scenario can use: of the case if it sets that key, or else of the study."""
    of_case = {type(scenario.design) for scenario in own}
    for design in DESIGNS:
        for key in design.keys:
            used = of_case if key.name in case.own else of_study
            if case.given.sweep(key) != [key.default] and not any(key in other.keys for other in used):
                raise case.given.error(key.name, f"it needs {design.needs}. {design.how_to_choose}")


def check_idle_keys(given: GivenKeys, equations: Sequence[Equation], used: Collection[str] = ()) -> None:
    """Refuse a key that none of these equations has a use for, unless it is `used` elsewhere."""
    for name, problem in equations[0].idle_keys.items():
        is_set = given.sweep(key := scenario_keys()[name]) != [key.default]
        if is_set and name not in used and all(name in equation.idle_keys for equation in equations):
            raise given.error(name, problem)


def _observable(given: GivenKeys, scenarios: list[Scenario]) -> tuple[list[Scenario], list[str]]:
    """The scenarios whose design can draw their start, and notices."""
    kept = [s for s in scenarios if s.initial.values is not None or s.design.can_start_stationary]
    if len(kept) == len(scenarios):
        return kept, []
    used = {type(scenario.design) for scenario in scenarios}
    able = next(design for design in DESIGNS if design.can_start_stationary)
    if not any(design.can_start_stationary for design in used):
        raise given.error("initial", f"`stationary` needs {able.needs}. {able.how_to_choose}")
    unable = " and ".join(sorted(design.name for design in used if not design.can_start_stationary))
    return kept, [f"a stationary start needs {able.needs}, so it is skipped under {unable} observation"]


def _site_counts(scenarios: dict[Scenario, Case]) -> tuple[tuple[int, ...], list[str]]:
    """The numbers of patterns, and notices, for a study in which some scenarios have sites."""
    at_sites = [scenario for scenario in scenarios if scenario.design.layout]
    given = scenarios[at_sites[0]].given
    if len(at_sites) < len(scenarios) and StudyKeys.modes not in given:
        raise given.error("modes", "some cases have `sites` and some do not, so there is no default. Give a number.")
    for case in {id(scenarios[s]): scenarios[s] for s in at_sites}.values():
        _check_cells(case.given, [s for s in at_sites if scenarios[s] is case or "cell_size" not in case.own])
    counts = _pattern_counts(given, at_sites)
    return counts, _pattern_notices(given, at_sites, counts[-1])


def expand(cases: Sequence[Case]) -> Expansion:
    """Every distinct combination of each case's swept values."""
    _check_size(cases)
    combinations = [_combinations(case.given) for case in cases]
    designs = {type(scenario.design) for own in combinations for scenario in own}
    used = {key.name for own in combinations for scenario in own for key in scenario.equation.keys}
    (counts, notices), scenarios = _counts(cases), dict[Scenario, Case]()
    for case, own in zip(cases, combinations, strict=True):
        _check_design_keys(case, own, designs)
        check_idle_keys(case.given, [scenario.equation for scenario in own], used - set(case.own))
        kept, skipped = _observable(case.given, own)
        notices += skipped
        for scenario in kept:
            if conflict := scenario.equation.conflict() or scenario.design.conflict(counts[-1]):
                key = Design.dt.name if conflict.key == Design.steps.name and Design.dt in case.given else conflict.key
                raise case.given.error(key, conflict.problem)
            check_assumptions(case.given, scenario.all_values, scenario.design, counts[-1])
            if scenarios.setdefault(scenario, case) is not case:
                notices.append(f"{case.place} repeats a scenario of an earlier case, which alone keeps it")
    if any(scenario.design.layout for scenario in scenarios):
        counts, more = _site_counts(scenarios)
        notices += more
    return Expansion(scenarios, counts, tuple(dict.fromkeys(notices)))
