"""One measure of the summary, with a column for each estimator."""

import math

import numpy as np
import pandas as pd

from fsplse.errors import InputError, quoted, suggestion
from fsplse.keys.spelling import word
from fsplse.report.measures import SHARES
from fsplse.report.names import raised
from fsplse.report.tables import display
from fsplse.report.tables.display import Numeral

_OF_INTERVALS = (*SHARES, "mean_std_error", "std_error_ratio", "median_length")
_SCALED = ("bias", "sd", "rmse", "mean_std_error", "median_length")


def measure_named(typed: str, summary: pd.DataFrame) -> str:
    """Raises InputError unless it is one of the summary's statistics."""
    measures, name = [name for name in summary.loc[:, "runs":] if not name.endswith("_se")], str(word(typed))
    if name in measures:
        return name
    tests = name in ("rejection", "power", "size")
    remedy = "Write --wide rejection, with --null VALUE." if tests else suggestion(name, measures)
    raise InputError(f"--wide {quoted(typed)}: the summary has no such measure. {remedy}")


def _row_numbers(summary: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """Each row's in the wide table, and the columns that identify those."""
    columns = list(summary.loc[:, :"truth"].columns.drop("estimator"))
    return summary.groupby(columns, sort=False, dropna=False).ngroup(), columns


def wide_table(summary: pd.DataFrame, measure: str) -> pd.DataFrame:
    """At full precision. An estimator's column is followed by that of its Monte Carlo errors."""
    (numbers, columns), names = _row_numbers(summary), set(summary["estimator"])
    pieces = [summary[columns].set_index(numbers).loc[~numbers.duplicated().to_numpy()]]
    for name, rows in summary.set_index(numbers).groupby("estimator", sort=False):
        suffixes = [suffix for suffix in ("", "_se") if measure + suffix in summary]
        own = f"[{name}]" if name in columns or (name.endswith("_se") and name[:-3] in names) else name
        pieces += [rows[measure + suffix].rename(own + suffix) for suffix in suffixes]
    return pd.concat(pieces, axis=1).reset_index(drop=True)


def _scale(values: pd.Series, measure: str) -> tuple[float, str]:
    """A factor that puts the typical value between 1 and 10, and the heading that states it."""
    name, sizes = display.heading(measure), values.abs()[np.isfinite(values) & (values != 0)]
    if measure in SHARES:
        return 100, f"{name}, %"
    power = -math.floor(np.log10(sizes).median()) if len(sizes) and measure in _SCALED else 0
    return (1, name) if -2 <= power <= 1 else (10.0**power, f"{name} × 10{raised(power)}")


def _cells(values: pd.Series, errors: pd.Series) -> list[Numeral]:
    """With the decimals that the typical error supports, so that they line up. A far other error has its own."""
    usual = errors[np.isfinite(errors) & (errors > 0)].median()
    decimals = 1 - math.floor(math.log10(2 * usual)) if usual > 0 else -1
    return [
        Numeral(f"{round(value, decimals) + 0.0:.{decimals}f} ({error:.{decimals}f})")
        if 0 <= decimals < 8 and abs(value) < 1e7 and (error == 0 or 1 <= error * 10**decimals < 1000)
        else display.with_error(value, error)
        for value, error in zip(values, errors, strict=True)
    ]


def wide_for_people(summary: pd.DataFrame, measure: str) -> pd.DataFrame:
    """With the names for print, and a common power of ten. An estimator with no value at all is left out."""
    summary = summary[
        summary[measure].notna().groupby(summary["estimator"]).transform("any") | summary[measure].isna().all()
    ]
    lead, (numbers, _) = display.leading_columns(summary, for_print=True), _row_numbers(summary)
    factor, heading = _scale(summary[measure], measure)
    errors = summary.get(f"{measure}_se", summary[measure] * np.nan)
    cells = pd.Series(_cells(factor * summary[measure], factor * errors), numbers, object)
    left_out = {
        "† Some runs failed, and are left out.": summary["failed"] * (measure not in ("runs", "failed")),
        "‡ Some runs have no interval, and are left out.": summary["no_interval"] * (measure in _OF_INTERVALS),
    }
    notes = [display.ERRORS_NOTE] * bool(errors.notna().any())
    for note, counts in left_out.items():
        if (marked := ((counts > 0) & summary[measure].notna()).to_numpy()).any():
            cells[marked] = [Numeral(cell + note[0]) for cell in cells[marked]]
            notes.append(note)
    shown = display.for_people(lead.drop(columns="estimator").set_index(numbers).loc[~numbers.duplicated().to_numpy()])
    shown = display.in_print(shown).reindex(range(numbers.max() + 1))
    for label in lead["estimator"].unique():
        own = cells[(lead["estimator"] == label).to_numpy()].to_dict()
        column = pd.Series([own.get(row, Numeral("")) for row in shown.index], dtype=object)
        shown.insert(shown.shape[1], label, column, allow_duplicates=True)
    shown.attrs = {"heading": heading, "notes": notes}
    return shown
