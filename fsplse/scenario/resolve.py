"""From validated keys to a study: its scenarios, and the estimators that apply in each."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from fsplse.errors import InputError
from fsplse.estimators.contract import Estimator
from fsplse.estimators.naming import Named
from fsplse.estimators.registry import UnknownEstimatorError, choose
from fsplse.fou import HURST_RANGE
from fsplse.keys.given import GivenKeys
from fsplse.model.design import Design
from fsplse.model.domains.contract import DomainError
from fsplse.numerics import Array
from fsplse.scenario.bases import bases_of
from fsplse.scenario.cases import hidden_keys, read_cases
from fsplse.scenario.catalogue import CASE, METHOD, extra_keys, needed_extra_keys
from fsplse.scenario.keys.study import StudyKeys
from fsplse.scenario.limits import check_assumed, check_process, check_terms
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.study import Study, Truths
from fsplse.scenario.sweeps import expand


def _telling_modes(scenario: Scenario, count: int) -> Array:
    """Power laws take their extremes at the ends, so a few modes tell about all."""
    modes, start = np.arange(count), scenario.initial.values
    if scenario.equation.growth() is None or scenario.sigma.values:
        return modes
    return np.unique(np.append(modes[: len(start.values or ()) + 2 if start else 2], modes[-1]))


def name_of(given: GivenKeys, stem: str) -> str:
    """The study's. `stem` is its default."""
    try:
        return given[StudyKeys.name] or StudyKeys.name.kind.parse(stem)
    except ValueError as error:
        raise given.error("name", f"the file's own name will not do: {error}. Add a `name`.") from None


def resolve_processes(given: GivenKeys, stem: str, change: Callable[[GivenKeys], GivenKeys] | None = None) -> Study:
    """The study with no estimators, for drawing alone. `stem` is its default name, and `change` edits each case."""
    name = name_of(given, stem)
    cases = [case._replace(given=change(case.given)) if change else case for case in read_cases(given)]
    try:
        found, counts, notices = expand(cases)
        for scenario, case in found.items():
            modes = _telling_modes(scenario, counts[-1])
            check_terms(scenario.equation, scenario.unknown, modes, case.given)
            check_process(scenario, modes, case.given)
            if scenario.assume:
                check_assumed(scenario, modes, case.given)
        bases, errors = bases_of(found)
    except DomainError as error:
        blamed = next((case.given for case in cases if error.key in case.given.sweeps), given)
        raise blamed.error(error.key, error.problem) from None
    scenarios, labels = tuple(found), {scenario.id: case.label for scenario, case in found.items() if case.label}
    by_dt = frozenset(scenario.id for scenario, case in found.items() if Design.dt in case.given)
    columns = extra_keys([*needed_extra_keys(scenarios), *[Design.dt.name] * bool(by_dt), *[CASE] * bool(labels)])
    notices = (*hidden_keys(given, cases), *notices, *errors)
    runs, seed, confidence = given[StudyKeys.runs], given[StudyKeys.seed], given[StudyKeys.confidence]
    method = given[StudyKeys.interval_method], StudyKeys.interval_method in given
    study = Study(name, scenarios, {}, counts, runs, seed, confidence, columns, notices, *method)
    return replace(study, cases=labels, timed_by_dt=by_dt, bases=bases)


def _truths(estimator: Estimator, scenario: Scenario, study: Study) -> Truths:
    try:
        return estimator.truths(scenario.plain_keys(as_told=False))
    except ValueError as error:
        raise InputError(f"{study.name} ({study.labels[scenario.id]}), `{estimator.name}`: {error}") from None


def resolve(
    given: GivenKeys,
    stem: str,
    plugins: Mapping[str, Estimator],
    change: Callable[[GivenKeys], GivenKeys] | None = None,
) -> Study:
    """The study, without the scenarios in which no estimator applies. `plugins` are the user's own, by name."""
    study, (names, labels) = resolve_processes(given, stem, change), given[StudyKeys.estimators]
    applied, skipped, caveats = {}, Counter[tuple[str, str]](), dict[str, None]()
    targets = {}
    for scenario in study.scenarios:
        known = scenario.known(_telling_modes(scenario, study.modes))
        try:
            applying, obstacles = choose(names, plugins, known, scenario.design, truth_known=True)
        except UnknownEstimatorError as error:
            raise given.error("estimators", str(error)) from None
        caveats |= {f"`{Named.of(e.name).base}` {caveat}": None for e in applying if (caveat := e.caveat(known))}
        if known.drift_names and not known.alpha.any() and not scenario.design.layout:
            raise given.error("modes", f"no mode depends on `{known.drift_names[0]}`. Add modes whose α is not 0.")
        if applying:
            applied[scenario.id] = tuple(estimator.name for estimator in applying)
        if own := {each.name: _truths(each, scenario, study) for each in applying if each.targets}:
            targets[scenario.id] = own
        skipped.update(obstacles.items())
    scenarios = tuple(s for s in study.scenarios if s.id in applied)
    kept = replace(study, scenarios=scenarios, estimators=applied, targets=targets)

    idle = [name for name in plugins if names and name not in names]
    notices = [f"the plug-in `{name}` is not in `estimators`, so it does not run" for name in idle]
    if any("hurst" in s.unknown and not HURST_RANGE[0] <= s.hurst <= HURST_RANGE[1] for s in kept.scenarios):
        notices.append("a fitted H lies from {} to {}, so it cannot reach a true one beyond".format(*HURST_RANGE))
    for (name, obstacle), times in skipped.items():
        if name not in kept.estimator_names and (names or not applied):
            key, remedy = ("estimators", "Remove it") if names else ("unknown", "Change the unknowns")
            problem = f"`{name}` {obstacle}, and so applies in no scenario"
            raise given.error(key, f"{problem}. {remedy}, or change the scenarios.")
        notices.append(f"`{name}` {obstacle}: skipped in {times} of {len(study.scenarios)} scenarios")
    if not applied:
        raise given.error("unknown", "there is nothing to estimate. Name a parameter, or add a plug-in with `targets`.")
    columns = extra_keys([*kept.extra_keys, METHOD]) if kept.method_followers else kept.extra_keys
    kept = replace(kept, notices=(*study.notices, *notices), caveats=tuple(caveats))
    return replace(kept, extra_keys=columns, estimator_labels=labels, plugin_names=frozenset(plugins))
