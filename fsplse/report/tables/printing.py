"""What each command prints. With no format it is plain text."""

import logging
import textwrap
from collections.abc import Mapping

import pandas as pd

from fsplse.estimators.contract import ROBUST
from fsplse.estimators.least_squares.pathwise import PathwiseLSE
from fsplse.estimators.least_squares.theoretical import TheoreticalLSE
from fsplse.model.removal import MEAN
from fsplse.report.summary import at_largest, scenario_columns
from fsplse.report.tables.display import (
    Numeral,
    for_people,
    headline_columns,
    in_print,
    leading_columns,
    number,
    with_error,
)
from fsplse.report.tables.formats import render
from fsplse.report.tables.wide import Wide, measures_named, wide_for_people, wide_table
from fsplse.store.rows import CELL_COLUMNS

log = logging.getLogger(__name__)
_MOST_SHOWN = 6  # modes


def _quantiles(table: pd.DataFrame) -> list[str]:
    return [name for name in table.loc[:, "truth":] if name.startswith("q")]


def summary_output(
    summary: pd.DataFrame, form: str | None, with_quantiles: bool, wide: str | None = None, option: str = ""
) -> str:
    """For `report`. The `option` goes down a wide table's rows."""
    summary = summary if form else at_largest(summary)
    if wide:
        wanted = Wide(measures_named(wide, summary), option)
        return render(wide_table(summary, wanted), wide_for_people(summary, wanted), form)
    if form == "markdown":
        statistics = summary.columns.drop([*scenario_columns(summary), *CELL_COLUMNS], errors="ignore")
        return render(summary, for_people(summary, statistics, merge_errors=False), form)
    columns = headline_columns(summary) + _quantiles(summary) * with_quantiles
    return render(summary, for_people(summary, columns, for_print=form == "latex"), form)


def slopes_output(studies: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]], form: str | None) -> str:
    """For `report --against`, from each study's table with plain names and with those for print."""
    slopes, printed = (
        pd.concat({name: pair[which] for name, pair in studies.items()}, names=["study"]).reset_index("study")
        for which in (0, 1)
    )
    if slopes.empty:
        log.warning("there is no slope, as no curve has two points at positive values")
        slopes = printed = pd.DataFrame(columns=["study", "scenario", "estimator", "parameter", "slope", "slope_se"])
    if len(studies) == 1:
        printed = printed.drop(columns="study")
    return render(slopes, for_people(printed, for_print=True) if form == "latex" else for_people(slopes), form)


def theory_output(table: pd.DataFrame, form: str | None) -> str:
    """For `theory`."""
    table = table if form else at_largest(table)
    return render(table, for_people(table, ["sd", *_quantiles(table)], for_print=form == "latex"), form)


def _amount(value: float, units: dict[str, float]) -> str:
    name, size = [(name, size) for name, size in units.items() if size == 1 or value >= size][-1]
    return f"{float(f'{value / size:.2g}'):g} {name}"


def check_output(table: pd.DataFrame, form: str | None) -> str:
    """For `check`."""
    shown = table[["scenario", "label", "exists", TheoreticalLSE.name, PathwiseLSE.name, "rate"]].rename(
        columns={"rate": "RMSE rate"}
    )
    shown = shown.assign(exists=table["exists"].map({True: "yes", False: "no"}).fillna("not covered"))
    output = render(table, for_people(shown.rename(columns={"exists": "solution exists"})), form)
    if form:
        return output
    remarks = [
        f"{'; '.join(rows['label'])}: {remark}.\n" for remark, rows in table.groupby("remark", sort=False) if remark
    ]
    time = _amount(table["seconds"].sum(), {"s": 1, "min": 60, "h": 3600, "days": 86400})
    disk = _amount(table["bytes"].sum(), {"B": 1, "kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12})
    total = f"The file is valid: {table['rows'].sum():,} rows, about {time} of time on one core and {disk} of disk.\n"
    return "".join(
        [output, "\nThe verdicts and rates hold as N grows, and promise nothing at a given N.\n", *remarks, total]
    )


def plan_output(table: pd.DataFrame, key: str, form: str | None) -> str:
    """For `plan`."""

    def whole(value: float) -> Numeral:
        return Numeral(f"{value:.12g}") if pd.notna(value) and value < float("inf") else number(value)

    ranges = zip(table["low"], table["high"], strict=True)
    answers = {
        key: [whole(value) if pd.notna(value) else Numeral("none") for value in table[key]],
        "95% range": [Numeral(f"{whole(low)} to {whole(high)}" if pd.notna(low) else "") for low, high in ranges],
        "rmse (se)": list(map(with_error, table["rmse"], table["rmse_se"])),
        "method": table["method"],
    }
    is_printed = form == "latex"
    lead = leading_columns(table, is_printed).assign(scenario=table["label"]).drop(columns=key, errors="ignore")
    shown = for_people(lead).assign(
        **{name: pd.Series(cells, dtype=object) for name, cells in answers.items() if any(cells)}
    )
    output = render(table, in_print(shown) if is_printed else shown, form)
    remarks = [
        f"{row.label}, {row.estimator}, {row.parameter}: {f'{row.status}: ' * pd.isna(row.rmse)}{row.remark}.\n"
        for row in table.itertuples()
        if row.remark
    ]
    return output if form or not remarks else "".join([output, "\n", *remarks])


def fit_rows(table: pd.DataFrame) -> pd.DataFrame:
    """An estimate's rows for people, with the damping time under each reversion."""
    columns = ["modes", "estimator", "parameter", "estimate", "std_error", "ci_low", "ci_high", "unit", "status"]
    rates = table[table["parameter"] == "reversion"]
    times = rates.assign(
        parameter="damping time",
        estimate=1 / rates["estimate"],
        std_error=rates["std_error"] / rates["estimate"] ** 2,
        ci_low=1 / rates["ci_high"],
        ci_high=1 / rates["ci_low"],
        unit=rates["unit"].str.removeprefix("1/"),
    )
    return for_people((pd.concat([table, times]).sort_index(kind="stable") if len(times) else table)[columns])


def fit_remarks(table: pd.DataFrame, verdict: str) -> list[str]:
    """What goes under those rows."""
    rows = table.dropna(subset="message")
    own = rows.assign(
        message=[text.removesuffix(f"check of fit {verdict}").removesuffix("; ") for text in rows["message"]]
    )
    own = own[own["message"] != ""].drop_duplicates(["estimator", "parameter", "message"])
    lines = [
        f"{estimator}, {', '.join(alike['parameter'])}: {message}."
        for (estimator, message), alike in own.groupby(["estimator", "message"], sort=False)
    ]
    if confidence := table["confidence"].iloc[0]:
        robust = " They are robust: they hold the values at which this model comes closest to the process."
        lines.append(f"Intervals are at {100 * confidence:g}%." + robust * (table["interval_method"].iloc[0] == ROBUST))
    return [*lines, f"Check of fit: {verdict}."]


def term_rows(terms: pd.DataFrame) -> pd.DataFrame:
    """For people: those of a field's mean, or of the first few modes. `terms.csv` has them all."""
    is_a_field = (terms["site"] == MEAN).any()
    shown = terms.groupby("term", sort=False).head(1 if is_a_field else _MOST_SHOWN)
    return for_people(shown.assign(term=[textwrap.shorten(name, 30, placeholder="…") for name in shown["term"]]))


def skill_rows(skill: pd.DataFrame) -> pd.DataFrame:
    """For people, with the methods of each lead together."""
    rows = skill.sort_values("lead", kind="stable")
    return for_people(rows).assign(coverage=[Numeral(f"{share:.1%}") for share in rows["coverage"]])


def estimate_output(table: pd.DataFrame, terms: pd.DataFrame, skill: pd.DataFrame, form: str | None) -> str:
    """For `estimate`."""
    if form:
        return render(table, fit_rows(table).query("parameter != 'damping time'"), form)
    tables = [render(table, fit_rows(table), None), *([render(terms, term_rows(terms), None)] if len(terms) else [])]
    tables += [render(skill, skill_rows(skill), None)] if len(skill) else []
    return "\n".join([*tables, *fit_remarks(table, table.attrs["check"])]) + "\n"
