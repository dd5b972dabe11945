"""The summary: for each scenario, number of modes, estimator and parameter, statistics with Monte Carlo errors."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from fsplse.errors import InputError
from fsplse.report.measures import Wanted, statistics
from fsplse.report.names import is_ours
from fsplse.report.sources.contract import NO_MODES, NO_PARAMETER, Results, Setting, check_modes, picked_estimators
from fsplse.report.sources.tidying import Rows
from fsplse.scenario.catalogue import identifying_columns, may_hold_numbers
from fsplse.store.reading import ABSENT, Runs
from fsplse.store.rows import CELL_COLUMNS


def setting_rows(setting: Setting, results: Results, places: Iterable[int], wanted: Wanted) -> list[dict[str, Any]]:
    """One scenario's part of the summary, at the numbers of modes that have these indices."""
    rows = []
    for place in places:
        for (estimator, parameter), runs in results.items():
            if (runs.status[place] != ABSENT).any():
                truth, modes = setting.truths[estimator, parameter], int(setting.counts[place])
                cell = {"modes": modes, "estimator": estimator, "parameter": parameter, "truth": truth}
                rows.append(setting.columns | cell | statistics(runs.at(place), truth, wanted))
    return rows


def of_rows(given: Sequence[Rows], estimators: Sequence[str], modes: int | None, wanted: Wanted) -> pd.DataFrame:
    """The summary of rows that are in memory, in the order in which they come."""
    names = list(dict.fromkeys(name for rows in given for name in rows.table["estimator"].unique()))
    names, found = picked_estimators(estimators, names), []
    check_modes(
        modes, {int(count) for rows in given if "modes" in rows.table for count in rows.table["modes"].unique()}
    )
    for rows in given:
        table = rows.table if modes is None else rows.table[rows.table.get("modes", rows.table["truth"] * 0) == modes]
        table = pd.concat(table[table["estimator"] == name] for name in names) if estimators else table
        for _, cell in table.groupby(rows.cell_columns, sort=False, dropna=False, observed=True):
            identity, runs = cell.iloc[0][rows.cell_columns].to_dict(), (cell[name].to_numpy() for name in Runs._fields)
            found.append(identity | statistics(Runs(*runs), identity["truth"], wanted))
    return frame(found)


def with_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Columns such as `sigma` are stored as text. Where they hold no list, they become numbers."""
    for name in filter(may_hold_numbers, table.columns):
        with suppress(ValueError, TypeError):
            table[name] = pd.to_numeric(table[name])
    return table


def _before_the_cells(names: Sequence[str]) -> list[str]:
    return list(names[: min(names.index(name) for name in CELL_COLUMNS if name in names)])


def scenario_columns(summary: pd.DataFrame) -> list[str]:
    """Those that identify a scenario, in our summaries and in those of a user's rows."""
    return _before_the_cells(list(summary))


def frame(rows: list[dict[str, Any]], labels: Mapping[str, str] | None = None) -> pd.DataFrame:
    """Rows that start with the identifying columns, in the stored order. The estimators' `labels` go into `attrs`."""
    if not rows:
        raise InputError("None of the wanted rows is computed yet. Run `fsplse simulate` to complete the study.")
    table, blanks = pd.DataFrame(rows), {"modes": NO_MODES, "parameter": NO_PARAMETER}
    table = table.drop(
        columns=[name for name, blank in blanks.items() if name in table and (table[name] == blank).all()]
    )
    own = [name for names in dict.fromkeys(map(tuple, rows)) for name in _before_the_cells(names)]
    leading = list(dict.fromkeys([*identifying_columns(table) * is_ours(table), *own]))
    table = table[[*leading, *table.columns.drop(leading)]]
    table = with_numbers(table.astype({"dimension": "Int64"})) if is_ours(table) else table
    table.attrs = {"labels": dict(labels)} if labels else {}
    return table


def at_largest(summary: pd.DataFrame) -> pd.DataFrame:
    """The rows at each scenario's largest number of modes."""
    if "modes" not in summary:
        return summary
    scenario = ["study", "scenario"] if is_ours(summary) else [*scenario_columns(summary), "truth", "estimator"]
    return summary[summary["modes"] == summary.groupby(scenario, dropna=False)["modes"].transform("max")]
