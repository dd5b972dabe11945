"""The tables of one study in a report. Each is written as CSV and as LaTeX."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from fsplse.estimators.least_squares.pathwise import PathwiseLSE
from fsplse.report.axes import MODES, CurveAxis
from fsplse.report.claims import CLAIMS
from fsplse.report.curves import panels, slope_rows, titled
from fsplse.report.digest import Digest
from fsplse.report.names import estimator_labels
from fsplse.report.sources.contract import NO_MODES, NO_PARAMETER, Source
from fsplse.report.tables import display
from fsplse.report.tables.wide import Wide, wide_for_people, wide_table
from fsplse.scenario.verdicts import verdict

_NAMING = ("estimator", "first", "second")  # the columns that hold estimators' names
_SPREADS = ("sd", "mean_std_error", "std_error_ratio", "median_length")
Entry = tuple[tuple[str, str], dict[str, Any]]  # a scenario's label, plain and for print, and a row


class ReportTable(NamedTuple):
    name: str  # of its files
    title: str
    remark: str
    rows: pd.DataFrame  # at full precision, with plain names
    shown: pd.DataFrame  # for people


def parameters_of(source: Source) -> list[str]:
    """All that are estimated in any scenario."""
    return list(dict.fromkeys(name for setting in source.settings for name in setting.parameters))


def _frames(source: Source, entries: Sequence[Entry]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """With plain names, and with those for print."""
    rows = pd.DataFrame([{"scenario": label, **row} for (label, _), row in entries])
    labels = estimator_labels(source.estimators, source.labels)
    blanks = {"N": NO_MODES, "parameter": NO_PARAMETER, "scenario": ""}
    empty = [name for name, blank in blanks.items() if name in rows and (rows[name] == blank).all()]
    named = {name: rows[name].map(lambda each: labels.get(each, each)) for name in _NAMING if name in rows}
    printed = rows.assign(scenario=[title for (_, title), _ in entries], **named)
    single = ["parameter"] * ("parameter" in rows and rows["parameter"].nunique() == 1)
    return rows.drop(columns=empty), printed.drop(columns=list({*empty, *single}))


def slopes_against(source: Source, digests: Sequence[Digest], axis: CurveAxis) -> tuple[pd.DataFrame, pd.DataFrame]:
    """With plain names, and with those for print."""
    titles = titled(source, digests)
    if axis == MODES:
        return _frames(source, [(titles[digest], row) for digest in digests for row in digest.claims["slopes"]])
    found = [each for p in parameters_of(source) for each in slope_rows(panels(source, digests, p, axis), p, axis)]
    rows, printed = _frames(source, [((panel.label, panel.title), row) for panel, _, row in found])
    printed = printed.drop(columns="failed") if len(rows) and not rows["failed"].any() else printed
    return rows, printed.assign(estimator=[curve.label for _, curve, _ in found], against=axis.symbol)


def _claim_rows(name: str, digest: Digest) -> list[dict[str, Any]]:
    return digest.claims[name]


def _verdict_rows(digest: Digest) -> list[dict[str, Any]]:
    if not (scenario := digest.setting.scenario):
        return []
    found = verdict(scenario)
    return [{"id": scenario.id, PathwiseLSE.label: found.pathwise, "rate": found.rate, "remark": found.reason}]


def _solver_rows(digest: Digest) -> list[dict[str, Any]]:
    scenario = digest.setting.scenario
    if not (scenario and (solver := scenario.design.solver) and (resolution := scenario.design.resolution)):
        return []
    limit = "yes" if solver.has_limit else "no"
    return [
        {
            "solver_modes": resolution.modes,
            "solver_steps": resolution.steps,
            "error": resolution.error,
            "has_limit": limit,
        }
    ]


def _distance_rows(digest: Digest) -> list[dict[str, Any]]:
    rows: dict[str, dict[str, Any]] = {}
    for law in digest.exact:
        own = rows.setdefault(law["estimator"], {"estimator": law["estimator"]})
        own[f"N = {law['modes']}"] = round(law["normal_distance"], 4)
    return list(rows.values())


def _interval_rows(digest: Digest) -> list[dict[str, Any]]:
    names = [name + suffix for name in _SPREADS for suffix in ("", "_se")]
    return [
        {"estimator": row["estimator"], "parameter": row["parameter"], "N": row["modes"]} | {n: row[n] for n in names}
        for row in digest.rows
        if row["modes"] == digest.counts[-1] and (row["coverage"] >= 0 or row["mean_std_error"] >= 0)
    ]


def wide_tables(largest: pd.DataFrame, also: tuple[str, ...], axis: CurveAxis) -> Iterator[ReportTable]:
    """From the summary at the largest N. If the curves are against an option, that goes down the rows."""
    usual = [(name,) for name in ("rmse", "bias", "coverage", "rejection") if name in largest]
    for measures in dict.fromkeys([*usual, *filter(None, [also])]):
        if largest[["rmse" if name == "mse" else name for name in measures]].notna().any(axis=None):
            shown = wide_for_people(largest, wide := Wide(measures, axis.name * axis.is_option))
            title = shown.attrs["heading"] or ", ".join(map(display.heading, measures))
            name = "_".join(["wide", *measures])
            yield ReportTable(name, title[0].upper() + title[1:], "", wide_table(largest, wide), shown)


def long_tables(source: Source, digests: Sequence[Digest], axis: CurveAxis) -> Iterator[ReportTable]:
    """Those that have any rows."""
    distance = (
        "The largest gap between the estimator's distribution function and the normal one of equal mean and variance, "
        "with no simulation. It is good to about 0.001."
    )
    spreads = "An honest standard error (SE) is on average near the standard deviation (SD). Lengths are of intervals."
    makers: list[tuple[str, str, str, Callable[[Digest], list[dict[str, Any]]]]] = [
        ("intervals", "Standard errors and intervals", spreads, _interval_rows),
        ("verdicts", "What the theory says", "Consistency and the RMSE's rate as N grows.", _verdict_rows),
        *((name, title, remark, partial(_claim_rows, name)) for name, title, remark, _ in CLAIMS),
    ]
    makers.insert(5, ("distances", "Exact distance from normality", distance, _distance_rows))
    solver = "The nonlinear solver's resolution, and its measured error in standard deviations of the estimates."
    makers.append(("solver", "The solver", solver, _solver_rows))
    titles = titled(source, digests)
    for name, title, remark, rows_of in makers:
        if name == "slopes" and axis != MODES:
            remark = f"The slope of the least-squares line of log RMSE on log {axis.symbol}."
            rows, printed = slopes_against(source, digests, axis)
        else:
            rows, printed = _frames(source, [(titles[digest], row) for digest in digests for row in rows_of(digest)])
        if len(rows):
            yield ReportTable(name, title, remark, rows, display.for_people(printed, for_print=True))
