"""What each command prints. With no format it is plain text."""

import pandas as pd

from fsplse.estimators.least_squares.pathwise import PathwiseLSE
from fsplse.estimators.least_squares.theoretical import TheoreticalLSE
from fsplse.inference.checks.fit_check import LEVEL, shown_p_value
from fsplse.report.display import for_people, headline_columns
from fsplse.report.formats import render
from fsplse.report.summary import at_largest
from fsplse.scenario.columns import identifying_columns
from fsplse.store.schema import CELL_COLUMNS


def _quantiles(table: pd.DataFrame) -> list[str]:
    return [name for name in table if name.startswith("q")]


def summary_output(summary: pd.DataFrame, form: str | None, with_quantiles: bool) -> str:
    """For `report`."""
    if form == "markdown":
        statistics = summary.columns.drop([*identifying_columns(summary), *CELL_COLUMNS])
        return render(summary, for_people(summary, statistics, merge_errors=False), form)
    summary = summary if form else at_largest(summary)
    return render(summary, for_people(summary, headline_columns(summary) + _quantiles(summary) * with_quantiles), form)


def theory_output(table: pd.DataFrame, form: str | None) -> str:
    """For `theory`."""
    table = table if form else at_largest(table)
    return render(table, for_people(table, ["sd", *_quantiles(table)]), form)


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


def estimate_output(table: pd.DataFrame, form: str | None) -> str:
    """For `estimate`."""
    columns = ["modes", "estimator", "parameter", "estimate", "std_error", "ci_low", "ci_high", "unit", "status"]
    output = render(table, for_people(table[columns]), form)
    if form:
        return output
    lines = [f"{row.estimator}, {row.parameter}: {row.message}." for row in table.dropna(subset="message").itertuples()]
    if confidence := table["confidence"].iloc[0]:
        lines.append(f"Intervals are at {100 * confidence:g}%.")
    p_value = table["fit_p_value"].max()
    lines.append(f"Check of fit: {'FAILED' if p_value < LEVEL else 'passed'} ({shown_p_value(p_value)}).")
    return output + "\n" + "\n".join(lines) + "\n"
