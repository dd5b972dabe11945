"""Anyone's rows, checked and completed: one row for each run of each estimator, with its `estimate` and the `truth`."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from fsplse.errors import InputError, listed, quoted, suggestion
from fsplse.estimators.estimates import FAILED, OK, STATUSES
from fsplse.keys.spelling import word
from fsplse.numerics import Array
from fsplse.report.measures import Wanted, statistics
from fsplse.report.names import is_ours
from fsplse.report.sources.grouping import scenario_columns
from fsplse.scenario.catalogue import identifying_columns
from fsplse.scenario.keys.study import StudyKeys
from fsplse.store.reading import Runs
from fsplse.store.rows import CELL_COLUMNS, MEASURES

log = logging.getLogger(__name__)

_NEEDED = ("estimator", "estimate", "truth")
_OF_A_ROW = (*CELL_COLUMNS, *MEASURES, "run", "status", "message")


class Rows(NamedTuple):
    table: pd.DataFrame  # with every measure, and `status` as codes
    keys: list[str]  # the columns that tell scenarios apart
    name: str  # of the study, unless there is a column for it

    @property
    def cell_columns(self) -> list[str]:
        """Those that identify a row of the summary."""
        return [*self.keys, *(name for name in CELL_COLUMNS if name in self.table)]


def _named(rows: pd.DataFrame, place: str) -> pd.DataFrame:
    """With the known columns spelt as ours are, and with those in the index among them."""
    rows = rows.reset_index([name for name in rows.index.names if name and name not in rows.columns])
    spellings = {name: str(word(str(name).replace(".", "_"))) for name in rows.columns}
    known = (*_OF_A_ROW, "study", "confidence", "df")
    rows = rows.rename(columns={name: ours if ours in known else str(name) for name, ours in spellings.items()})
    if rows.columns.has_duplicates:
        raise InputError(
            f"{place}: there are two columns {quoted(rows.columns[rows.columns.duplicated()][0])}. Keep one."
        )
    if absent := [name for name in _NEEDED if name not in rows]:
        remedy = "Give one row for each run of each estimator, with the columns `estimator`, `estimate` and `truth`."
        raise InputError(f"{place}: the rows lack {listed(absent)}; they have {listed(map(quoted, rows), 9)}. {remedy}")
    if rows.empty:
        raise InputError(f"{place}: there are no rows to summarise. Check the selection.")
    return rows


def _refuse(rows: pd.DataFrame, faulty: Array | pd.Series, place: str, problem: str) -> None:
    if np.any(faulty):
        raise InputError(
            f"{place}, {'line' if rows.attrs.get('by_line') else 'row'} {rows.index[faulty][0]}: {problem}"
        )


def _numbers(rows: pd.DataFrame, name: str, place: str) -> Array:
    if name not in rows:
        return np.full(len(rows), np.nan)
    column = rows[name] if rows[name].dtype.kind in "iuf" else rows[name].astype("string")
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    if (faulty := np.isnan(values) & column.notna().to_numpy()).any():
        _refuse(rows, faulty, place, f"`{name}` is {quoted(column[faulty].iloc[0])}. Give a number, or leave it empty.")
    return values


def _statuses(rows: pd.DataFrame, estimate: Array, place: str) -> Array:
    codes = np.full(len(rows), OK)
    if "status" in rows:
        codes = pd.Index(STATUSES).get_indexer(rows["status"].astype(object))
        if (codes < 0).any():
            found = listed(map(quoted, rows.loc[codes < 0, "status"].unique()))
            raise InputError(f"{place}: the rows have the status {found}. Use one of {listed(STATUSES)}, or no status.")
    return np.where(np.isfinite(estimate), codes, FAILED).astype(np.int8)


def _intervals(rows: pd.DataFrame, numbers: dict[str, Array], place: str, by_t: bool) -> tuple[Array, Array]:
    """The given ends, or else ones from the standard error: normal ones or, `by_t`, Student's where there is a `df`."""
    low, high, error = numbers["ci_low"], numbers["ci_high"], numbers["std_error"]
    _refuse(rows, error < 0, place, "`std_error` is negative. Correct it.")
    _refuse(rows, low > high, place, "`ci_low` is above `ci_high`. Correct them.")
    if ("ci_low" in rows) != ("ci_high" in rows):
        raise InputError(f"{place}: an interval needs both `ci_low` and `ci_high`. Use infinity for an open end.")
    levels = _numbers(rows, "confidence", place)
    _refuse(rows, (levels <= 0) | (levels >= 1), place, "`confidence` is not between 0 and 1. Write 95% as 0.95.")
    has_ends = pd.Series(~np.isnan(low)).groupby(rows["estimator"].to_numpy()).transform("any").to_numpy()
    if (np.isnan(levels) & (has_ends | ~np.isnan(error))).any():
        log.info(f"{place}: the intervals are taken to be at 95%; a column `confidence` says otherwise")
    levels, freedom = np.nan_to_num(levels, nan=StudyKeys.confidence.default or 0), _numbers(rows, "df" * by_t, place)
    _refuse(rows, freedom <= 0, place, "`df` is not positive. Correct it, or name it in --by if it is a scenario's.")
    if by_t:
        log.info(
            f"{place}: the intervals are Student's, with `df` degrees of freedom; --by df says that it is a setting"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        quantile = np.where(
            np.isfinite(freedom), special.stdtrit(freedom, (1 + levels) / 2), special.ndtri((1 + levels) / 2)
        )
        ends = numbers["estimate"] - quantile * error, numbers["estimate"] + quantile * error
    return np.where(has_ends, low, ends[0]), np.where(has_ends, high, ends[1])


def _completed(rows: pd.DataFrame, place: str, by_t: bool) -> pd.DataFrame:
    for name in (name for name in CELL_COLUMNS if name in rows):
        _refuse(rows, rows[name].isna().to_numpy(), place, f"`{name}` is empty. Fill it in, or remove the row.")
    rows = rows.assign(
        **{name: rows[name].astype(str).str.normalize("NFC") for name in ("estimator", "parameter") if name in rows}
    )
    numbers = {name: _numbers(rows, name, place) for name in (*MEASURES, "truth")}
    _refuse(rows, ~np.isfinite(numbers["truth"]), place, "`truth` is not finite. Correct it.")
    if not is_ours(rows):
        numbers["ci_low"], numbers["ci_high"] = _intervals(rows, numbers, place, by_t)
    status = _statuses(rows, numbers["estimate"], place)
    if is_ours(rows):
        runs = Runs(status=status, **{name: numbers[name] for name in MEASURES})
        numbers |= runs.about(numbers["truth"], np.asarray(rows["parameter"]))._asdict()
    numbers |= {name: np.where(status == FAILED, np.nan, numbers[name]) for name in MEASURES}
    if "modes" in rows:
        modes = _numbers(rows, "modes", place)
        _refuse(rows, ~((modes >= 1) & (modes < 1e18) & (modes == modes.round())), place, "`modes` must count from 1.")
        numbers["modes"] = modes.astype(np.int64)
    return rows.assign(**numbers | {"status": status})


def _needs_df_to_differ(table: pd.DataFrame) -> bool:
    """Whether `df` alone tells some scenarios apart, as that of a heavy-tailed noise may."""
    names = [name for name in table if name not in (*MEASURES, "status", "message", "df")]
    return "run" in table and table["df"].nunique() > 1 and table[names].astype(str).duplicated().any()


def _refuse_repeats(rows: Rows, place: str) -> None:
    """Without the runs' numbers, our own rows' equal estimates give them away."""
    table, ours = rows.table, is_ours(rows.table)
    if "run" not in table and not ours:
        return
    table = table if "run" in table else table[table["status"] == OK]
    if len(repeated := table[table.duplicated([*rows.cell_columns, "run" if "run" in table else "estimate"])]):
        first = repeated.iloc[0]
        what = f"Run {first['run']}" if "run" in table else "With no column `run` to tell them apart, an estimate"
        remedy = "give each set its own name in the column `study`" if ours else "name what differs with --by (`by=`)"
        raise InputError(
            f"{place}: {what} of {first['estimator']} occurs more than once in a scenario, and would be counted twice. "
            f"Keep one copy; or, if these are different results, {remedy}."
        )


def _clear_of_statistics(rows: Rows, place: str) -> Rows:
    """A scenario's `sd` must not be taken for the estimates'."""
    taken = statistics(Runs.blank((1, 0)).at(0), 0, Wanted(null=0))
    names = {name: f"scenario_{name}" for name in rows.keys if name in taken or name.startswith("q0.")}
    for name, new in names.items():
        log.info(f"{place}: the column {quoted(name)} is called {quoted(new)} here, as the summary has its own")
    return rows._replace(table=rows.table.rename(columns=names), keys=[names.get(name, name) for name in rows.keys])


def tidy(given: pd.DataFrame, by: Sequence[str] | None, place: str, name: str) -> Rows:
    """Raises InputError if the rows cannot be summarised.

    Args:
        given: The user's table, which is left as it is.
        by: The columns that tell scenarios apart, beside those of our own rows. If None, they are looked for.
        place: Names the rows in messages.
        name: The study's, unless there is a column for it.
    """
    table = _named(given, place)
    by_t = {"df", "std_error"} <= set(table) and "df" not in map(word, by or ()) and not _needs_df_to_differ(table)
    table = _completed(table, place, by_t)
    others = [column for column in table if column not in (*_OF_A_ROW, *["df"] * by_t)]
    for column in by or ():
        if column not in table and word(column) not in table:
            raise InputError(
                f"{place}: --by: there is no column {quoted(column)}. {suggestion(column, others or ['truth'])}"
            )
    if is_ours(table) or by is not None:
        always = identifying_columns(table) if is_ours(table) else [c for c in ("study", "confidence") if c in table]
        keys = list(dict.fromkeys([*always, *(column for column in by or () if column in others)]))
    else:
        table, keys = scenario_columns(table, others, place)
    rows = _clear_of_statistics(Rows(table, keys, name), place)
    if "modes" in table and table.groupby("estimator")["modes"].max().nunique() > 1:
        log.warning(f"{place}: the estimators end at different `modes`, so a figure or table at the largest lacks some")
    _refuse_repeats(rows, place)
    if len(table) > 10 and not is_ours(table) and not rows.table.duplicated(rows.cell_columns).any():
        remedy = (
            "Leave what varies from run to run out of --by. If that is `truth`, subtract it, and give a `truth` of 0."
        )
        raise InputError(f"{place}: each scenario has only one run of each estimator. {remedy}")
    return rows
