"""Tables for people: scenarios by their labels, and each number to the digits that its error supports.

Such a table holds text. Its `attrs` may have a `heading` to stand above it, `notes` to stand below, `heads` for its
columns, and the count of those that are `naming` the rows.
"""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fsplse.report import names
from fsplse.report.measures import SHARES
from fsplse.report.summary import scenario_columns

ERRORS_NOTE = "Monte Carlo errors are in brackets."
_HEADINGS = {
    "modes": "N", "sd": "SD", "rmse": "RMSE", "mse": "MSE", "std_error": "SE", "mean_std_error": "mean SE",
    "std_error_ratio": "mean SE / SD", "ci_low": "lower", "ci_high": "upper",
}  # fmt: skip
Head = tuple[str, str]  # the name of a group of columns, which may be empty, and a column's own


class Numeral(str):
    """A formatted number, as opposed to a user's text."""


def number(value: Any, digits: int = 4) -> Numeral:
    """To that many significant digits; empty if it is missing."""
    if pd.isna(value):
        return Numeral("")
    if isinstance(value, float):
        return Numeral("unbounded" if math.isinf(value) else f"{value:.{digits}g}")
    return Numeral(value)


def to_precision(value: float, error: float) -> Numeral:
    """To the second digit of the error."""
    if not (0 < error < math.inf and math.isfinite(value)):
        return number(value, 6)
    decimals = 1 - math.floor(math.log10(error))
    if max(abs(value), error) < 1e7 and (decimals <= 7 or abs(value) > 1e-3):
        return Numeral(f"{round(value, decimals) + 0.0:.{min(max(decimals, 0), 15)}f}")
    return number(value, min(max(decimals + 1 + math.floor(math.log10(abs(value) or error)), 1), 15))


def with_error(value: float, error: float) -> Numeral:
    """As `value (error)`."""
    if pd.isna(error) or pd.isna(value):
        return number(value)
    return Numeral(f"{to_precision(value, error)} ({to_precision(error, error)})")


def scenario_labels(table: pd.DataFrame, for_print: bool = False) -> list[str]:
    """For each row of a summary, or of a table that begins like one."""
    columns, is_foreign = scenario_columns(table), not names.is_ours(table)
    cells = [name for name in ("parameter", "truth") if name in table]
    if is_foreign and table[[*columns, *cells]].drop_duplicates().assign(truth=0).duplicated().any():
        columns.append("truth")  # Some scenarios differ in nothing else.
    rows, found = [tuple(row.items()) for row in names.records(table[columns])], dict[Any, str]()
    for study in {dict(row).get("study") for row in set(rows)}:
        own = [row for row in dict.fromkeys(rows) if dict(row).get("study") == study]
        found |= dict(zip(own, names.scenario_labels(list(map(dict, own)), for_print, is_foreign), strict=True))
    return [found[row] for row in rows]


def leading_columns(table: pd.DataFrame, for_print: bool) -> pd.DataFrame:
    """What names each row of a summary, as text. In print, one study's name is left out."""
    lead = table.assign(scenario=scenario_labels(table, for_print))
    given = table.attrs.get("labels", {})
    labels = names.estimator_labels(table["estimator"].unique(), given, for_print)
    lead["estimator"] = lead["estimator"].map(lambda name: labels[name] if for_print or name in given else name)
    needed = {
        "study": "study" in table and (not for_print or table["study"].nunique() > 1),
        "scenario": any(lead["scenario"]),
        "modes": "modes" in table,
        "estimator": True,
        "parameter": "parameter" in table and table["parameter"].nunique() > 1,
    }
    return lead[[name for name in needed if needed[name]]]


def heading(name: str) -> str:
    """A column's name, for print."""
    if re.fullmatch(r"q0\.\d+", name):
        return f"{100 * float(name[1:]):.12g}%"
    return _HEADINGS.get(name, name.replace("_", " "))


def in_print(shown: pd.DataFrame) -> pd.DataFrame:
    """A table for people, with proper headings and its parameters' symbols."""
    printed = shown.assign(**{"parameter": shown["parameter"].map(names.symbol_of)} if "parameter" in shown else {})
    printed = printed.rename(columns=lambda name: heading(name.removesuffix(" (se)")))
    printed.attrs = {"notes": [ERRORS_NOTE] * any(name.endswith(" (se)") for name in shown)}
    return printed


def for_people(
    table: pd.DataFrame, columns: Iterable[str] | None = None, merge_errors: bool = True, for_print: bool = False
) -> pd.DataFrame:
    """Text cells. `columns` picks statistics from a summary; x and x_se become `x (se)`."""
    if columns is not None:
        lead, picked = leading_columns(table, for_print), [name for name in columns if name in table]
        table, picked = table.assign(**lead.to_dict("series")), [*lead, *picked]
    else:
        picked = [name for name in table if not (merge_errors and name.endswith("_se"))]
    spread = next((table[name] for name in ("std_error", "sd") if name in table), None)
    if spread is not None and "ci_low" in table:  # Rounding must not hide a short interval, or its nearer end.
        reaches = table[["ci_low", "ci_high"]].sub(table["estimate"], axis=0).abs()
        spread = np.fmin(spread, reaches.where((reaches > 0) & (reaches < math.inf)).min(axis=1))
    shown: dict[str, list[Any]] = {}
    for name in picked:
        located = name in ("mean", "estimate", "std_error", "ci_low", "ci_high") or name.startswith("q0")
        if f"{name}_se" in table and merge_errors:
            shown[f"{name} (se)"] = list(map(with_error, table[name], table[f"{name}_se"]))
        elif located and spread is not None:
            shown[name] = list(map(to_precision, table[name], spread / (1 if "std_error" in table else 10)))
        else:
            shown[name] = [value if isinstance(value, str) else number(value) for value in table[name]]
    return in_print(pd.DataFrame(shown, dtype=object)) if for_print else pd.DataFrame(shown, dtype=object)


def headline_columns(summary: pd.DataFrame) -> list[str]:
    """The statistics that fit a screen or a page. Counts that are all 0 and absent intervals are left out."""
    counts = ("failed", "no_root", "two_roots", "at_bound", "unbounded", "no_interval")
    shares = [name for name in SHARES if name in summary and summary[name].notna().any()]
    return ["runs", *(name for name in counts if summary[name].any()), "bias", "rmse", *shares]


def is_numeric(column: pd.Series) -> bool:
    """Whether a column for people holds only numbers."""
    return all(isinstance(cell, Numeral) for cell in column)
