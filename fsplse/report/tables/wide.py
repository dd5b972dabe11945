"""Some measures of the summary, with columns for each estimator."""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from fsplse.errors import InputError, quoted, suggestion
from fsplse.estimators.naming import Named, is_number, spelt
from fsplse.keys.spelling import word
from fsplse.report.measures import SHARES
from fsplse.report.names import letter, raised
from fsplse.report.tables import display
from fsplse.report.tables.display import Numeral

_OF_INTERVALS = (*SHARES, "mean_std_error", "std_error_ratio", "median_length")
_SCALED = ("bias", "sd", "rmse", "mse", "mean_std_error", "median_length")
_OPTION = " option"  # the column of the one that goes down the rows; no user's has such a name


class Wide(NamedTuple):
    measures: tuple[str, ...]
    option: str = ""  # of the estimators, if one goes down the rows


def measures_named(typed: str, summary: pd.DataFrame) -> tuple[str, ...]:
    """From a list with commas. Raises InputError unless each is one of the summary's statistics, or `mse`."""
    measures = [*(name for name in summary.loc[:, "runs":] if not name.endswith("_se")), "mse"]
    for name in (names := tuple(dict.fromkeys(str(word(each.strip())) for each in typed.split(",")))):
        if name not in measures:
            tests = name in ("rejection", "power", "size")
            remedy = "Write --wide rejection, with --null VALUE." if tests else suggestion(name, measures)
            raise InputError(f"--wide {quoted(typed)}: the summary has no measure {quoted(name)}. {remedy}")
    return names


def _arranged(summary: pd.DataFrame, option: str) -> pd.DataFrame:
    """With the MSE, and with the option moved from the estimators' names to a column.

    An estimator that lacks the option is repeated for each of its values.
    """
    summary = summary.assign(mse=summary["rmse"] ** 2, mse_se=2 * summary["rmse"] * summary["rmse_se"])
    named = {name: Named.of(name) for name in summary["estimator"].unique()} if option else {}
    values = {name: own for name, each in named.items() if is_number(own := dict(each.options).get(option))}
    if not values:
        return summary
    labels, names = summary.attrs.get("labels", {}), {name: str(named[name].without(option)) for name in values}
    names |= {name: f"{name} with the default {option}" for name in named.keys() & set(names.values())}
    places = [
        [values[name]] if name in values else list(dict.fromkeys(values.values())) for name in summary["estimator"]
    ]
    summary.insert(summary.columns.get_loc("estimator"), _OPTION, places)
    summary = summary.explode(_OPTION, ignore_index=True).replace({"estimator": names})
    summary.attrs = {"labels": {names.get(name, name): label for name, label in labels.items()}}
    return summary


def _row_numbers(summary: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """Each row's in the wide table, and the columns that identify those."""
    columns = list(summary.loc[:, :"truth"].columns.drop("estimator"))
    return summary.groupby(columns, sort=False, dropna=False).ngroup(), columns


def wide_table(summary: pd.DataFrame, wide: Wide) -> pd.DataFrame:
    """At full precision. A column is followed by that of its Monte Carlo errors.

    With one measure there is a column for each full name, whatever goes down the rows: programs rely on those.
    """
    several = len(wide.measures) > 1
    summary = _arranged(summary, wide.option * several)
    (numbers, columns), names = _row_numbers(summary), set(summary["estimator"])
    pieces = [summary[columns].set_index(numbers).loc[~numbers.duplicated().to_numpy()]]
    for name, rows in summary.set_index(numbers).groupby("estimator", sort=False):
        for measure in wide.measures:
            own = f"{name}_{measure}" if several else name
            own = f"[{own}]" if own in columns or (own.endswith("_se") and own[:-3] in names) else own
            pieces += [rows[measure + end].rename(own + end) for end in ("", "_se") if measure + end in summary]
    option = f"[{wide.option}]" if wide.option in columns else wide.option
    return pd.concat(pieces, axis=1).reset_index(drop=True).rename(columns={_OPTION: option})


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


def _measure_cells(summary: pd.DataFrame, measure: str) -> tuple[pd.Series, str, list[str]]:
    """Each row's, their heading, and the notes that they need."""
    factor, heading = _scale(summary[measure], measure)
    errors = summary.get(f"{measure}_se", summary[measure] * np.nan)
    cells = pd.Series(_cells(factor * summary[measure], factor * errors), summary.index, object)
    left_out = {
        "† Some runs failed, and are left out.": summary["failed"] * (measure not in ("runs", "failed")),
        "‡ Some runs have no interval, and are left out.": summary["no_interval"] * (measure in _OF_INTERVALS),
    }
    notes = [display.ERRORS_NOTE] * bool(errors.notna().any())
    for note, counts in left_out.items():
        if (marked := (counts > 0) & summary[measure].notna()).any():
            cells[marked] = [Numeral(cell + note[0]) for cell in cells[marked]]
            notes.append(note)
    return cells, heading, notes


def _row_names(summary: pd.DataFrame, option: str, numbers: pd.Series) -> tuple[pd.DataFrame, pd.Series]:
    """The wide table's first columns, and each of the summary's rows' estimator for print."""
    lead, first = display.leading_columns(summary.drop(columns=_OPTION, errors="ignore"), True), ~numbers.duplicated()
    shown = display.in_print(display.for_people(lead.drop(columns="estimator")[first])).reindex(range(first.sum()))
    if _OPTION in summary:
        values = [Numeral(spelt(value)) for value in summary[_OPTION][first]]
        shown.insert(shown.shape[1], letter(option), pd.Series(values, dtype=object), allow_duplicates=True)
    if len(shown) > 1 and (shown.empty or shown.duplicated().any()):  # Estimators may differ in their truths.
        truths = pd.Series(list(map(display.number, summary["truth"][first])), dtype=object)
        shown.insert(shown.shape[1], "truth", truths, allow_duplicates=True)
    return shown, lead["estimator"]


def wide_for_people(summary: pd.DataFrame, wide: Wide) -> pd.DataFrame:
    """With the names for print, and a power of ten for each measure. A column with no value at all is left out."""
    summary, several = _arranged(summary, wide.option), len(wide.measures) > 1
    has_values = summary[list(wide.measures)].notna().groupby(summary["estimator"]).transform("any")
    has_values |= not has_values.any(axis=None)
    summary = summary[has_values.any(axis=1)]
    numbers, measures = _row_numbers(summary)[0], {name: _measure_cells(summary, name) for name in wide.measures}
    shown, labels = _row_names(summary, wide.option, numbers)
    heads, naming = [("", name) for name in shown], shown.shape[1]
    for label, rows in summary.groupby(labels, sort=False).groups.items():
        for name, (cells, heading, _) in measures.items():
            if has_values.loc[rows[0], name]:
                own = dict(zip(numbers[rows], cells[rows], strict=True))
                column = pd.Series([own.get(row, Numeral("")) for row in shown.index], dtype=object)
                shown.insert(shown.shape[1], f"{label}: {heading}" if several else label, column, allow_duplicates=True)
                heads.append((label, heading) if several else ("", label))
    _, headings, notes = zip(*measures.values(), strict=True)
    shown.attrs = {"heading": "" if several else headings[0], "notes": list(dict.fromkeys(chain(*notes)))}
    shown.attrs |= {"heads": heads, "naming": naming}
    return shown
