"""A plan's rows: where each search starts, when it gives up, and what it then can say."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from fsplse.report.names import scenario_labels
from fsplse.scenario.catalogue import CASE
from fsplse.scenario.keys.study import MAX_MODES
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.verdicts import limit_verdict
from fsplse.sizing.curves import EstimatorCurves, ParameterCurve, Question
from fsplse.sizing.scales import DT, HORIZON, MODES, STEPS, scale_of
from fsplse.sizing.search import OutOfReachError, SizeSearch
from fsplse.theory.asymptotics import NOT_CONSISTENT

REACHED, UNREACHABLE, NOT_FOUND = "reached", "unreachable", "not found"
_CHEAP, _DEAR = 0.01, 2.0  # seconds for each run
_CHEAP_MODES = 2**13  # for an exact law
_SHORTENINGS, _MOST_DOUBLINGS = 15, 16


def _curve_of(curves: EstimatorCurves, parameter: str) -> ParameterCurve:
    """In the direction in which the RMSE falls, at about the study's own value."""
    curve, readings = ParameterCurve(curves, parameter, scale := curves.scale), dict[int, float]()
    if not scale.is_free:
        return curve
    for way in -1, 1:
        for factor in 4, 1.5, 1:
            with suppress(OutOfReachError):
                readings[way] = curve.read(curve.place(scale.start * factor**way), precisely=False).rmse
                break
    return replace(curve, scale=replace(scale, falls=readings.get(-1, math.inf) < readings.get(1, math.inf)))


def _first_place(curve: ParameterCurve, target: float) -> int:
    """Most keys have no least size, so go down until the RMSE misses the target and has stopped falling."""
    if (scale := curve.scale).unit:
        return 1
    place = curve.place(scale.turned(scale.start))
    with suppress(OutOfReachError):
        for _ in range(_SHORTENINGS):
            shorter = curve.place(curve.value(place) / 4)
            here, there = curve.read(place, precisely=False), curve.read(shorter, precisely=False)
            if here.end(-1) > target and there.end(1) >= here.end(-1) and there.rmse < math.inf:
                break
            place = shorter
    return place


def _gives_up(curve: ParameterCurve, floor: float | None, search: SizeSearch) -> bool:
    """What is cheap is always tried, as an RMSE may stay level for a while before it falls."""
    last, question = max(search.readings), curve.curves.question
    if curve.scale.is_free and len(search.readings) > _MOST_DOUBLINGS:
        return search.extrapolated() == math.inf
    if not search.readings[last].runs:
        return question.vary == MODES and last >= _CHEAP_MODES and search.extrapolated() > 2 * MAX_MODES
    if question.runs is not None or (cost := curve.curves.seconds_per_run(curve.scale.value(last))) < _CHEAP:
        return False
    return cost > _DEAR or (search.extrapolated() == math.inf if floor is None else floor > question.target)


def _why_not(curve: ParameterCurve, search: SizeSearch, floor: float | None) -> tuple[str, str]:
    """The status, and its reason."""
    if not search.readings:
        return UNREACHABLE, search.limit
    curves, scale, vary, last = curve.curves, curve.scale, curve.scale.key, max(search.readings)
    best = min(search.readings, key=lambda place: search.readings[place].rmse)
    seen = f"the least RMSE seen is {search.readings[best].rmse:.3g}, at `{vary}: {scale.value(best):.12g}`"
    seen = seen if search.readings[best].rmse < math.inf else search.readings[last].remark or "the RMSE has no bound"
    if floor is not None and floor > search.target:
        return UNREACHABLE, f"even continuous observation gives an RMSE of {floor:.3g}; {seen}"
    is_exact = not search.readings[last].runs
    need = search.extrapolated()
    built_in = curves.question.study.built_in(curves.estimator)
    is_inconsistent = built_in and built_in.has_paper_rate and limit_verdict(curves.scenario).pathwise == NOT_CONSISTENT
    if vary == MODES and is_inconsistent and need > MAX_MODES:
        return UNREACHABLE, f"the estimator is not consistent here; {seen}"
    trend = f"its slope points to about {scale.turned(need):.2g}" if need < 1e30 else "it has stopped falling"
    if search.limit or (is_exact and vary == MODES):
        return UNREACHABLE, f"{seen}, and {trend}; {search.limit or f'`modes` ends at {MAX_MODES:,}'}"
    if scale.is_free and len(search.readings) > _MOST_DOUBLINGS:
        return UNREACHABLE, f"{seen}, and {trend}"
    return NOT_FOUND, f"{seen}, and {trend}; beyond {scale.value(last):.12g} is slow, and is tried only with --runs"


def _answer(curves: EstimatorCurves, parameter: str) -> dict[str, Any]:
    question, curve, floor = curves.question, _curve_of(curves, parameter), curves.continuous_limit()
    search = SizeSearch(curve, _first_place(curve, question.target), question.target, partial(_gives_up, curve, floor))
    deciding = search.readings.values() if search.found is None else [search.readings[search.found]]
    method = "simulation" if any(reading.runs for reading in deciding) else "exact"
    row = dict.fromkeys(("low", "high", "rmse", "rmse_se", "runs"), math.nan) | {"method": method}
    if search.found is None:
        status, reason = _why_not(curve, search, floor)
        return {"status": status, **row, "remark": reason}
    reading, study = search.readings[search.found], curves.study_at(value := curve.scale.value(search.found))
    (scenario,), remarks = study.scenarios, [reading.remark]
    columns = question.study.columns(scenario) | {MODES: study.modes, question.vary: value}
    columns["truth"] = study.truth(scenario, curves.estimator, parameter)
    columns.pop(CASE, None)  # It stays that of the scenario that was varied.
    if reading.runs:
        low, high = sorted(map(curve.scale.turned, search.span()))
        row |= {"low": low, "high": high, "rmse_se": reading.error, "runs": reading.runs}
    if curve.scale.falls:
        remarks.insert(0, f"the RMSE falls with `{question.vary}`, so this is the greatest value that will do")
    return columns | {"status": REACHED, **row, "rmse": reading.rmse, "remark": "; ".join(filter(None, remarks))}


def _distinct(question: Question) -> dict[Scenario, dict[str, Any]]:
    """The scenarios that differ in more than the varied key, with their other columns."""
    study, vary = question.study, question.vary
    found: dict[Any, tuple[Scenario, dict[str, Any]]] = {}
    for scenario in study.scenarios:
        follows = STEPS if vary == DT or (vary == HORIZON and scenario.id in study.timed_by_dt) else DT
        varied = {"scenario", vary, *[follows] * (vary in (STEPS, DT, HORIZON))}
        columns = {name: None if name in varied else value for name, value in study.columns(scenario).items()}
        found.setdefault(tuple(columns.values()), (scenario, columns))
    return dict(found.values())


def searches(question: Question) -> list[tuple[Scenario, str]]:
    """Each scenario with each of its estimators."""
    return [(scenario, name) for scenario in _distinct(question) for name in question.study.estimators[scenario.id]]


def plan_rows(question: Question) -> Iterator[list[dict[str, Any]]]:
    """For each of the `searches`, a row for each parameter."""
    scenarios = _distinct(question)
    for scenario in scenarios:  # Any refusal comes before the wait.
        scale_of(question.vary, scenario, question.study)
    labels = dict(zip(scenarios, scenario_labels(list(scenarios.values()), False, False), strict=True))
    for scenario, name in searches(question):
        curves = EstimatorCurves(question, scenario, name)
        modes = None if question.vary == MODES else question.study.modes
        rows: list[dict[str, Any]] = []
        while len(rows) < len(curves.parameters):
            parameter = list(curves.parameters)[len(rows)]
            cell: dict[str, Any] = {MODES: modes, "estimator": name, "parameter": parameter}
            cell |= {"truth": question.study.truth(scenario, name, parameter), "label": labels[scenario]}
            rows.append(scenarios[scenario] | cell | _answer(curves, parameter))
        yield rows
