"""From validated keys to scenarios: keys that must fit together, and the sweeps expanded."""

import itertools
import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fsplse.estimators.likelihood.measured.models.patterns import MOST_PATTERNS, USUAL_PATTERNS
from fsplse.estimators.likelihood.measured.models.sites import is_diagonal
from fsplse.keys.given import Given
from fsplse.keys.key import Key
from fsplse.keys.per_mode import PerMode
from fsplse.model.equations import EQUATION, EQUATIONS
from fsplse.model.equations.contract import Equation
from fsplse.sampling.designs import DESIGNS
from fsplse.scenario.catalogue import scenario_keys
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.study_keys import StudyKeys, ladder
from fsplse.scenario.told import check_assumptions
from fsplse.scenario.unknowns import unknowns

MAX_SCENARIOS = 10**4


class Expansion(NamedTuple):
    scenarios: tuple[Scenario, ...]
    counts: tuple[int, ...]
    notices: tuple[str, ...]


def check_equation_keys(given: Given, equation: type[Equation], assumed: Collection[str] = ()) -> None:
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


def _lacking(given: Given, keys: Iterable[Key[Any]]) -> list[Key[Any]]:
    return [key for key in keys if key.example and key not in given]


def listed_modes(given: Given) -> dict[str, int]:
    """How many modes each key that lists a value for each mode provides for, by its name."""
    values = given.first_values.items()
    return {name: len(value.values) for name, value in values if isinstance(value, PerMode) and value.values}


def check_lists(given: Given, modes: int) -> None:
    """Refuse a list that is too short for that many modes."""
    for name, length in listed_modes(given).items():
        if length < modes:
            raise given.error(name, f"the list has {length} values for {modes} modes. Add values, or lower `modes`.")


def _counts(given: Given) -> tuple[tuple[int, ...], list[str]]:
    """The numbers of modes, and notices."""
    (counts, is_listed), lengths = given[StudyKeys.modes], listed_modes(given)
    if StudyKeys.modes not in given and min(lengths.values(), default=math.inf) < counts[-1]:
        shortest = min(lengths, key=lengths.__getitem__)
        notice = f"a list under `{shortest}` is not swept but has a value for each mode"
        return ladder(lengths[shortest]), [f"{notice}, so `modes` is {lengths[shortest]}"]
    check_lists(given, counts[-1])
    return counts if is_listed else ladder(counts[-1]), []


def _pattern_counts(given: Given, scenarios: Sequence[Scenario]) -> tuple[int, ...]:
    """With sites there is no ladder, as each count is a fit of its own."""
    sites = max(len(scenario.design.layout or ()) for scenario in scenarios)
    joint = max((len(s.design.layout or ()) for s in scenarios if not is_diagonal(s.known(np.arange(1)))), default=0)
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


def _pattern_notices(given: Given, scenarios: Sequence[Scenario], count: int) -> list[str]:
    sites, notices = [len(scenario.design.layout or ()) for scenario in scenarios], []
    if min(sites) < count:
        notices.append(f"some scenarios have only {min(sites)} sites, so they keep them all where `modes` says more")
    if max(sites) > count and StudyKeys.modes not in given:
        notices.append(f"the fits keep the {count} smoothest patterns on the sites; `modes` changes that")
    return notices


def _check_cells(given: Given, scenarios: Sequence[Scenario]) -> None:
    """Refuse a size of cells that nothing uses, as `support` was then forgotten."""
    told = dict(given[Scenario.assume])
    used = "support" in told or any(s.design.layout and s.design.layout.has_cells for s in scenarios)
    if not used and "cell_size" in {*given.sweeps, *told}:
        key = "assume" if "cell_size" in told else "cell_size"
        raise given.error(key, "points have no cells. Add `support: cell`, or remove the cells' size.")


def _combinations(given: Given, equation: type[Equation]) -> list[Scenario]:
    sweeps = {name: given.sweeps[name] for name in scenario_keys() if name in given.sweeps}
    if (total := math.prod(map(len, sweeps.values()))) > MAX_SCENARIOS:
        problem = f"the sweeps make {total:,} scenarios, over the limit of {MAX_SCENARIOS:,}. Sweep less."
        raise given.error(max(sweeps, key=lambda name: len(sweeps[name])), problem)
    combinations = (dict(zip(sweeps, values, strict=True)) for values in itertools.product(*sweeps.values()))
    return [Scenario(values | {"unknown": unknowns(given, equation(values))}) for values in combinations]


def _observable(given: Given, scenarios: list[Scenario]) -> tuple[list[Scenario], list[str]]:
    """The scenarios whose design can draw their start, and notices. A key that no scenario can use is refused."""
    used = {type(scenario.design) for scenario in scenarios}
    for design in DESIGNS:
        for key in design.keys:
            if given.sweep(key) != [key.default] and not any(key in other.keys for other in used):
                raise given.error(key.name, f"it needs {design.needs}. {design.how_to_choose}")
    kept = [s for s in scenarios if s.initial.values is not None or s.design.can_start_stationary]
    if len(kept) == len(scenarios):
        return kept, []
    able = next(design for design in DESIGNS if design.can_start_stationary)
    if not any(design.can_start_stationary for design in used):
        raise given.error("initial", f"`stationary` needs {able.needs}. {able.how_to_choose}")
    unable = " and ".join(sorted(design.name for design in used if not design.can_start_stationary))
    return kept, [f"a stationary start needs {able.needs}, so it is skipped under {unable} observation"]


def expand(given: Given) -> Expansion:
    """Every distinct combination of the swept values."""
    for key in _lacking(given, Scenario.keys):
        raise given.error(key.name, f"it is required. Add {key.kind.takes}, as `{key.name}: {key.example}`.")
    equation = EQUATIONS[given[EQUATION]]
    check_equation_keys(given, equation)
    combinations = _combinations(given, equation)
    unknown, (counts, notices) = combinations[0].unknown, _counts(given)
    if "hurst" in unknown and Scenario.assumed_hurst in given:
        remedy = "Remove this key, or `hurst` from `unknown`."
        raise given.error("assumed_hurst", f"H is unknown, so none is assumed. {remedy}")
    if "sigma" in unknown and not given[Scenario.sigma].is_constant:
        raise given.error("sigma", "an unknown σ is one number for all modes. Give one number.")
    scenarios, skipped = _observable(given, combinations)
    for scenario in scenarios:
        if conflict := scenario.equation.conflict() or scenario.design.conflict(counts[-1]):
            raise given.error(*conflict)
        check_assumptions(given, scenario.all_values, scenario.design, counts[-1])
    if scenarios[0].design.layout:
        _check_cells(given, scenarios)
        counts = _pattern_counts(given, scenarios)
        notices += _pattern_notices(given, scenarios, counts[-1])
    return Expansion(tuple(dict.fromkeys(scenarios)), counts, (*notices, *skipped))
