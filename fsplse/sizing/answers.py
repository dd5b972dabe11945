"""A plan's rows: where each search starts, when it gives up, and what it then can say."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from fsplse.model.design import Design
from fsplse.report.names import scenario_labels
from fsplse.scenario.catalogue import CASE
from fsplse.scenario.keys.study import MAX_MODES
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.verdicts import limit_verdict
from fsplse.sizing.curves import HORIZON, MODES, STEPS, EstimatorCurves, ParameterCurve, Question
from fsplse.sizing.search import OutOfReachError, SizeSearch
from fsplse.theory.asymptotics import NOT_CONSISTENT

REACHED, UNREACHABLE, NOT_FOUND = "reached", "unreachable", "not found"
_CHEAP, _DEAR = 0.01, 2.0  # seconds for each run
_CHEAP_MODES = 2**13  # for an exact law
_SHORTENINGS = 15


def _first_place(curve: ParameterCurve, target: float) -> int:
    """A horizon has no least value, so go down until the RMSE misses the target and has stopped falling."""
    if curve.curves.is_whole:
        return 1
    place = curve.place(curve.curves.scenario.horizon)
    with suppress(OutOfReachError):
        for _ in range(_SHORTENINGS):
            shorter = curve.place(curve.value(place) / 4)
            here, there = curve.read(place, precisely=False), curve.read(shorter, precisely=False)
            if here.end(-1) > target and there.end(1) >= here.end(-1) and there.rmse < math.inf:
                break
            place = shorter
    return place


def _gives_up(curves: EstimatorCurves, floor: float | None, search: SizeSearch) -> bool:
    """What is cheap is always tried, as an RMSE may stay level for a while before it falls."""
    last, question = max(search.readings), curves.question
    if not search.readings[last].runs:
        return question.vary == MODES and last >= _CHEAP_MODES and search.extrapolated() > 2 * MAX_MODES
    if question.runs is not None or (cost := curves.seconds_per_run(last)) < _CHEAP:
        return False
    return cost > _DEAR or (search.extrapolated() == math.inf if floor is None else floor > question.target)


def _why_not(curves: EstimatorCurves, search: SizeSearch, floor: float | None) -> tuple[str, str]:
    """The status, and its reason."""
    if not search.readings:
        return UNREACHABLE, search.limit
    vary, last = curves.question.vary, max(search.readings)
    best = min(search.readings, key=lambda place: search.readings[place].rmse)
    seen = f"the least RMSE seen is {search.readings[best].rmse:.3g}, at `{vary}: {curves.value(best):.12g}`"
    seen = seen if search.readings[best].rmse < math.inf else search.readings[last].remark or "the RMSE has no bound"
    if floor is not None and floor > search.target:
        return UNREACHABLE, f"even continuous observation gives an RMSE of {floor:.3g}; {seen}"
    is_exact = not search.readings[last].runs
    need = search.extrapolated()
    built_in = curves.question.study.built_in(curves.estimator)
    is_inconsistent = built_in and built_in.has_paper_rate and limit_verdict(curves.scenario).pathwise == NOT_CONSISTENT
    if vary == MODES and is_inconsistent and need > MAX_MODES:
        return UNREACHABLE, f"the estimator is not consistent here; {seen}"
    trend = f"its slope points to about {need:.2g}" if need < 1e30 else "it has stopped falling"
    if search.limit or is_exact:
        return UNREACHABLE, f"{seen}, and {trend}; {search.limit or f'`modes` ends at {MAX_MODES:,}'}"
    return NOT_FOUND, f"{seen}, and {trend}; beyond {curves.value(last):.12g} is slow, and is tried only with --runs"


def _answer(curves: EstimatorCurves, parameter: str) -> dict[str, Any]:
    question, curve, floor = curves.question, ParameterCurve(curves, parameter), curves.continuous_limit()
    search = SizeSearch(curve, _first_place(curve, question.target), question.target, partial(_gives_up, curves, floor))
    deciding = search.readings.values() if search.found is None else [search.readings[search.found]]
    method = "simulation" if any(reading.runs for reading in deciding) else "exact"
    row = dict.fromkeys(("low", "high", "rmse", "rmse_se", "runs"), math.nan) | {"method": method}
    if search.found is None:
        status, reason = _why_not(curves, search, floor)
        return {"status": status, **row, "remark": reason}
    reading, study = search.readings[search.found], curves.study_at(search.found)
    columns = question.study.columns(study.scenarios[0]) | {MODES: study.modes}
    columns.pop(CASE, None)  # It stays that of the scenario that was varied.
    if reading.runs:
        low, high = search.span()
        row |= {"low": low, "high": high, "rmse_se": reading.error, "runs": reading.runs}
    return columns | {"status": REACHED, **row, "rmse": reading.rmse, "remark": reading.remark}


def _distinct(question: Question) -> dict[Scenario, dict[str, Any]]:
    """The scenarios that differ in more than the varied key, with their other columns."""
    study, vary = question.study, question.vary
    found: dict[Any, tuple[Scenario, dict[str, Any]]] = {}
    for scenario in study.scenarios:
        follows = STEPS if vary == HORIZON and scenario.id in study.timed_by_dt else Design.dt.name
        varied = {"scenario", vary, *[follows] * (vary != MODES)}
        columns = {name: None if name in varied else value for name, value in study.columns(scenario).items()}
        found.setdefault(tuple(columns.values()), (scenario, columns))
    return dict(found.values())


def searches(question: Question) -> list[tuple[Scenario, str]]:
    """Each scenario with each of its estimators."""
    return [(scenario, name) for scenario in _distinct(question) for name in question.study.estimators[scenario.id]]


def plan_rows(question: Question) -> Iterator[list[dict[str, Any]]]:
    """For each of the `searches`, a row for each parameter."""
    scenarios = _distinct(question)
    labels = dict(zip(scenarios, scenario_labels(list(scenarios.values()), False, False), strict=True))
    for scenario, name in searches(question):
        curves = EstimatorCurves(question, scenario, name)
        modes = None if question.vary == MODES else question.study.modes
        yield [
            scenarios[scenario]
            | {MODES: modes, "estimator": name, "parameter": parameter, "truth": scenario.truth(parameter)}
            | {"label": labels[scenario]}
            | _answer(curves, parameter)
            for parameter in scenario.unknown
        ]
