"""Tables for people: scenarios by their labels, and each number to the digits that its error supports."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from fsplse.scenario.columns import identifying_columns
from fsplse.scenario.labels import labels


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


def scenario_labels(table: pd.DataFrame) -> list[str]:
    """For each row of a table with the identifying columns."""
    scenarios = table[identifying_columns(table)].drop_duplicates(["study", "scenario"])
    found: dict[tuple[str, str], str] = {}
    for _, group in scenarios.groupby("study", sort=False):
        rows = group.astype(object).where(group.notna(), None).to_dict("records")
        found |= {(row["study"], row["scenario"]): label for row, label in zip(rows, labels(rows), strict=True)}
    return [found[key] for key in zip(table["study"], table["scenario"], strict=True)]


def for_people(table: pd.DataFrame, columns: Iterable[str] | None = None, merge_errors: bool = True) -> pd.DataFrame:
    """Text cells. `columns` picks statistics from a table with the identifying columns; x and x_se become `x (se)`."""
    if columns is not None:
        lead = ["study", "scenario", "modes", "estimator", *["parameter"] * (table["parameter"].nunique() > 1)]
        table = table.assign(scenario=scenario_labels(table))
        names = [*lead, *(name for name in columns if name in table)]
    else:
        names = [name for name in table if not (merge_errors and name.endswith("_se"))]
    spread = next((table[name] for name in ("std_error", "sd") if name in table), None)
    shown: dict[str, list[Any]] = {}
    for name in names:
        located = name in ("mean", "estimate", "std_error", "ci_low", "ci_high") or name.startswith("q0")
        if f"{name}_se" in table and merge_errors:
            shown[f"{name} (se)"] = list(map(with_error, table[name], table[f"{name}_se"]))
        elif located and spread is not None:
            shown[name] = list(map(to_precision, table[name], spread / (1 if "std_error" in table else 10)))
        else:
            shown[name] = [value if isinstance(value, str) else number(value) for value in table[name]]
    return pd.DataFrame(shown, dtype=object)


def headline_columns(summary: pd.DataFrame) -> list[str]:
    """The statistics that fit a screen or a page. Counts that are all 0 and absent intervals are left out."""
    counts = [name for name in ("failed", "no_root", "two_roots", "unbounded") if summary[name].any()]
    return ["runs", *counts, "bias", "rmse", *["coverage"] * bool(summary["coverage"].notna().any())]


def is_numeric(column: pd.Series) -> bool:
    """Whether a column for people holds only numbers."""
    return all(isinstance(cell, Numeral) for cell in column)
