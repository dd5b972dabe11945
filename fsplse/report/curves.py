"""A study's statistics as curves in panels, and their slopes.

Against anything but N, a slope is that of the least-squares line of log RMSE on log x, Σ cᵢ·log RMSEᵢ. Its error sums
cᵢ times each run's influence on log RMSEᵢ over the points first, so it holds whether or not they share their draws.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fsplse.estimators.local.family import LOCAL_DIFFUSIVITY, local_diffusivities
from fsplse.estimators.naming import POSITION, Named, is_number
from fsplse.model.design import Design
from fsplse.numerics import Array
from fsplse.report.axes import MODES, TRUTH, Cells, CurveAxis, position, tied_to, values_of, varying
from fsplse.report.digest import Digest
from fsplse.report.names import estimator_labels, letter, scenario_labels, symbol_of
from fsplse.report.sources.contract import Source
from fsplse.scenario.catalogue import CASE
from fsplse.scenario.scenario import Scenario


class CurvePoint(NamedTuple):
    x: float
    digest: Digest
    row: dict[str, Any]  # of the summary


class Curve(NamedTuple):
    name: str  # its estimator's, less the option that it runs along
    label: str
    estimator: str  # of its first point
    table: pd.DataFrame  # `x` and the summary's statistics
    exact: pd.DataFrame  # `x` and the exact law's, where there is one
    first_runs: Array  # (point, run)
    influences: list[Array]
    is_level: bool = False  # It lacks the option, so its one value is drawn right across.
    truth: tuple[Array, Array] | None = None  # x and the truth, where that is known between the points too


class Panel(NamedTuple):
    label: str
    title: str  # the label, for print
    curves: list[Curve]
    scenario: Scenario | None  # if it shows one against N


def _last(digest: Digest, parameter: str) -> list[dict[str, Any]]:
    return [row for row in digest.rows if (row["modes"], row["parameter"]) == (digest.counts[-1], parameter)]


def _curve(name: str, label: str, points: list[CurvePoint], is_level: bool = False) -> Curve:
    points, exact, first_runs = sorted(points, key=lambda point: point.x), [], []
    keys = [(row["estimator"], row["parameter"]) for _, _, row in points]
    for (x, digest, row), key in zip(points, keys, strict=True):
        exact += [law | {"x": x} for law in digest.exact if (law["estimator"], law["modes"]) == (key[0], row["modes"])]
        first_runs.append(digest.first_runs[key][np.searchsorted(digest.counts, row["modes"])])
    table = pd.DataFrame([point.row | {"x": point.x} for point in points])
    influences = [p.digest.influences[key] for p, key in zip(points, keys, strict=True) if key in p.digest.influences]
    runs = pd.DataFrame(first_runs).to_numpy()
    return Curve(name, label, keys[0][0], table, pd.DataFrame(exact), runs, influences, is_level)


def _by_estimator(source: Source, points: list[CurvePoint]) -> list[Curve]:
    labels = estimator_labels(source.estimators, source.labels)
    groups = {name: [point for point in points if point.row["estimator"] == name] for name in source.estimators}
    return [_curve(name, labels[name], own) for name, own in groups.items() if own]


def _along_modes(source: Source, digest: Digest, parameter: str) -> list[Curve]:
    points = [CurvePoint(row["modes"], digest, row) for row in digest.rows if row["parameter"] == parameter]
    return _by_estimator(source, points)


def _along_option(source: Source, digest: Digest, parameter: str, option: str) -> list[Curve]:
    tuned, others = defaultdict[str, list[CurvePoint]](list), []
    for row in _last(digest, parameter):
        named = Named.of(row["estimator"])
        if is_number(x := dict(named.options).get(option)):
            tuned[str(named.without(option))].append(CurvePoint(float(x or 0), digest, row))
        else:
            others.append(row)
    given = {name: {source.labels.get(point.row["estimator"]) for point in points} for name, points in tuned.items()}
    labels = estimator_labels(tuned, {name: one for name, (one, *more) in given.items() if one and not more})
    curves = [_curve(name, labels[name], points) for name, points in tuned.items()]
    usual = estimator_labels(source.estimators, source.labels)
    ends = sorted({point.x for points in tuned.values() for point in points})
    if ends and (option, parameter) == (POSITION, LOCAL_DIFFUSIVITY) and (scenario := digest.setting.scenario):
        places = np.linspace(ends[0], ends[-1], 400)
        truth = places, local_diffusivities(scenario.equation.values, places[:, None])
        curves = [curve._replace(truth=truth) for curve in curves]
    for row in others if ends else ():
        name = row["estimator"]
        label = usual[name] + f" (default {letter(option)})" * (usual[name] in labels.values())
        curves.append(_curve(name, label, [CurvePoint(x, digest, row) for x in ends], is_level=True))
    return curves


def _moving(rows: list[Cells], tied: tuple[str, ...], axis: CurveAxis, source: Source) -> list[str]:
    """The columns that change along a curve, but for those that go without saying."""
    evident = [CASE, *[Design.steps.name] * bool(rows[0].get(Design.dt.name)), *[TRUTH] * (not source.is_foreign)]
    evident += [Design.dt.name] * (axis.name == Design.steps.name)
    return [n for n in varying(rows) if n in tied and n not in evident and any(r[n] != r[axis.name] for r in rows)]


def _along_column(source: Source, digests: list[Digest], parameter: str, axis: CurveAxis) -> list[Panel]:
    rows = {
        digest: values_of(source, digest.setting, parameter)
        | {MODES.name: int(digest.counts[-1])}
        | ({TRUTH: digest.setting.parameters[parameter]} if axis.name == TRUTH else {})
        for digest in digests
    }
    rows = {digest: row for digest, row in rows.items() if position(row, axis.name, source.is_foreign) is not None}
    if not rows:
        return []
    tied, groups = tied_to(axis.name, list(rows.values())), defaultdict[Any, list[Digest]](list)
    for digest, row in rows.items():
        groups[tuple((name, value) for name, value in row.items() if name not in (axis.name, *tied))].append(digest)
    fixed, panels = [dict(key) for key in groups], []
    names = (scenario_labels(fixed, for_print, source.is_foreign) for for_print in (False, True))
    for label, title, group in zip(*names, groups.values(), strict=True):
        own = [rows[digest] for digest in group]
        moving = [name if source.is_foreign else symbol_of(name) for name in _moving(own, tied, axis, source)]
        remark = f"varying with {axis.symbol}: {', '.join(moving)}" if moving else ""
        cells = [(digest, row) for digest in group for row in _last(digest, parameter)]
        points = [CurvePoint(row[TRUTH] if axis.name == TRUTH else rows[d][axis.name], d, row) for d, row in cells]
        label, title = (", ".join(filter(None, [text, remark])) for text in (label, title))
        panels.append(Panel(label, title, _by_estimator(source, points), None))
    return panels


def titled(source: Source, digests: Sequence[Digest]) -> dict[Digest, tuple[str, str]]:
    """Each scenario's label, and that for print. They tell it from all of the study's, with or without rows."""
    rows = {setting: setting.columns for setting in source.settings}
    # Some may differ in the truth alone.
    if len({(*s.columns.values(), *s.parameters) for s in source.settings}) < len(rows):
        rows = {s: s.columns | {TRUTH: truth} for s in source.settings for truth in s.parameters.values()}
    labels = [scenario_labels(list(rows.values()), for_print, source.is_foreign) for for_print in (False, True)]
    found = dict(zip(rows, zip(*labels, strict=True), strict=True))
    return {digest: found[digest.setting] for digest in digests}


def panels(source: Source, digests: Sequence[Digest], parameter: str, axis: CurveAxis) -> list[Panel]:
    """Of one parameter. Against anything but N, they are at each scenario's largest N."""
    own = [digest for digest in digests if parameter in digest.setting.parameters]
    if axis != MODES and not axis.is_option:
        return _along_column(source, own, parameter, axis)
    titles = titled(source, own)
    if axis.is_option:
        found = (Panel(*titles[d], _along_option(source, d, parameter, axis.name), None) for d in own)
        return [panel for panel in found if panel.curves]
    return [Panel(*titles[d], _along_modes(source, d, parameter), d.setting.scenario) for d in own]


def slope_of(curve: Curve) -> dict[str, float] | None:
    """Over all its points with a positive x and RMSE; None if those are fewer than two."""
    x, rmse = curve.table["x"].to_numpy(float), curve.table["rmse"].to_numpy(float)
    used = np.flatnonzero((x > 0) & (rmse > 0))
    if len(set(x[used])) < 2 or curve.is_level or not curve.influences:
        return None
    centred = np.log(x[used]) - np.log(x[used]).mean()
    coefficients, total = centred / (centred**2).sum(), np.zeros(max(map(len, curve.influences)))
    for coefficient, point in zip(coefficients, used, strict=True):
        total[: len(curve.influences[point])] += coefficient * curve.influences[point]
    error = np.sqrt((total**2).sum() * len(total) / (len(total) - 1)) if len(total) > 1 else np.nan
    slope, failed = coefficients @ np.log(rmse[used]), curve.table["failed"].iloc[used].sum()
    return {"from": x[used[0]], "to": x[used[-1]], "slope": slope, "slope_se": error, "failed": failed}


def slope_rows(
    found: Sequence[Panel], parameter: str, axis: CurveAxis
) -> Iterator[tuple[Panel, Curve, dict[str, Any]]]:
    """For the table of slopes."""
    for panel in found:
        for curve in panel.curves:
            if slope := slope_of(curve):
                yield panel, curve, {"estimator": curve.name, "parameter": parameter, "against": axis.name, **slope}
