"""The summary: for each scenario, number of modes, estimator and parameter, statistics with Monte Carlo errors."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from fsplse.errors import InputError, listed, quoted
from fsplse.estimators.estimates import FAILED, NO_ROOT, STATUSES, TWO_ROOTS
from fsplse.numerics import Array
from fsplse.scenario.columns import identifying_columns, may_hold_numbers
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.study import Study
from fsplse.store.reading import ABSENT, Runs, coverage_flags
from fsplse.store.schema import CELL_COLUMNS

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)


def quantile_names(probabilities: Sequence[float]) -> list[str]:
    """Their columns."""
    return [f"q{p:.12g}" for p in probabilities]


def standard_error(values: Array) -> float:
    """Of the mean."""
    return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else np.nan


def rmse_influence(errors: Array) -> tuple[float, Array]:
    """The RMSE, and values whose mean has the same first-order error."""
    size = np.abs(errors).max() or 1.0  # Scaling keeps a wild estimate's square finite.
    squares = (errors / size) ** 2
    root = np.sqrt(squares.mean())
    return float(size * root), squares * (size / (2 * root or 1.0))


def statistics(runs: Runs, truth: float, probabilities: Sequence[float]) -> dict[str, Any]:
    """For one number of modes. Failed runs are counted and left out; an estimate of 0 for no root stays in."""
    tally = np.bincount(runs.status[runs.status != ABSENT], minlength=len(STATUSES))
    row = {"runs": tally.sum(), "failed": tally[FAILED], "no_root": tally[NO_ROOT], "two_roots": tally[TWO_ROOTS]}
    errors, names = runs.estimate[np.isfinite(runs.estimate)] - truth, quantile_names(probabilities)
    row |= dict.fromkeys(
        ("mean", "bias", "bias_se", "sd", "rmse", "rmse_se", *names, "coverage", "coverage_se"), np.nan
    )
    if len(errors):
        with np.errstate(over="ignore"):
            bias, error, (rmse, influence) = errors.mean(), standard_error(errors), rmse_influence(errors)
            row |= {"mean": truth + bias, "bias": bias, "bias_se": error, "sd": error * np.sqrt(len(errors))}
            row |= {"rmse": rmse, "rmse_se": standard_error(influence)}
        row |= zip(names, np.quantile(runs.estimate[np.isfinite(runs.estimate)], probabilities), strict=True)
    covered = runs.covered[runs.covered >= 0]
    if len(covered):
        share = covered.mean()
        row |= {
            "coverage": share,
            "coverage_se": np.sqrt(share * (1 - share) / len(covered)) if len(covered) > 1 else np.nan,
        }
    return row | {"unbounded": runs.unbounded.sum()}


def scenario_rows(
    study: Study,
    scenario: Scenario,
    results: dict[tuple[str, str], Runs],
    counts: Iterable[int],
    probabilities: Sequence[float] = QUANTILES,
) -> list[dict[str, Any]]:
    """One scenario's part of the summary, at these numbers of modes."""
    rows, identity = [], study.columns(scenario)
    for count in counts:
        index = study.counts.index(count)
        for (estimator, parameter), runs in results.items():
            if (runs.status[index] != ABSENT).any():
                truth = scenario.truth(parameter)
                cell = {"modes": count, "estimator": estimator, "parameter": parameter, "truth": truth}
                rows.append(identity | cell | statistics(Runs(*(field[index] for field in runs)), truth, probabilities))
    return rows


def _cell_columns(table: pd.DataFrame) -> list[str]:
    return [*identifying_columns(table), *CELL_COLUMNS]


def with_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Columns such as `sigma` are stored as text. Where they hold no list, they become numbers."""
    for name in filter(may_hold_numbers, table.columns):
        with suppress(ValueError, TypeError):
            table[name] = pd.to_numeric(table[name])
    return table


def frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Rows that start with the identifying columns, in the stored order."""
    table = with_numbers(pd.DataFrame(rows))
    leading = _cell_columns(table)
    return table[[*leading, *table.columns.drop(leading)]].astype({"dimension": "Int64"})


def _refuse_repeats(cell: pd.DataFrame) -> None:
    """Without the runs' numbers, equal estimates give them away."""
    runs = cell["run"] if "run" in cell else cell.loc[cell["status"] == "ok", "estimate"]
    if not runs.is_unique:
        first, repeated = cell.iloc[0], runs[runs.duplicated()].iloc[0]
        what = f"Run {repeated}" if "run" in cell else "With no column `run` to tell them apart, an estimate"
        raise InputError(
            f"{what} of {first['estimator']} at N = {first['modes']} occurs more than once in the study "
            f"{quoted(first['study'])}, and would be counted twice. Keep one copy; or, if these are different results, "
            "give each set its own name in the column `study`."
        )


def summarise_rows(rows: pd.DataFrame, modes: int | None, probabilities: Sequence[float]) -> pd.DataFrame:
    """The same summary, from stored rows that are already in memory."""
    if absent := [
        name for name in (*_cell_columns(rows), "estimate", "status", "ci_low", "ci_high") if name not in rows
    ]:
        raise InputError(f"The rows lack {listed(absent)}. Give a table from `fsplse.run` or `fsplse.load`.")
    rows = rows.reset_index("run") if "run" in rows.index.names and "run" not in rows else rows
    rows = rows if modes is None else rows[rows["modes"] == modes]
    if rows.empty:
        raise InputError("There are no rows to summarise. Check the selection.")
    result = []
    if unknown := set(rows["status"].unique()) - set(STATUSES):
        raise InputError(f"The rows have the status {listed(map(quoted, unknown))}. Use one of {listed(STATUSES)}.")
    for _, cell in rows.groupby(_cell_columns(rows), sort=False, dropna=False, observed=True):
        identity = cell.iloc[0][_cell_columns(rows)].to_dict()
        _refuse_repeats(cell)
        status = pd.Categorical(cell["status"], STATUSES).codes
        flags = coverage_flags(cell["ci_low"].to_numpy(float), cell["ci_high"].to_numpy(float), identity["truth"])
        result.append(
            identity
            | statistics(Runs(cell["estimate"].to_numpy(float), status, *flags), identity["truth"], probabilities)
        )
    return frame(result)


def at_largest(summary: pd.DataFrame) -> pd.DataFrame:
    """The rows at each scenario's largest number of modes."""
    return summary[summary["modes"] == summary.groupby(["study", "scenario"])["modes"].transform("max")]
