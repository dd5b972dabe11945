"""Rows in memory as sources."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fsplse.errors import InputError, quoted
from fsplse.estimators.registry import ESTIMATORS
from fsplse.numerics import Array
from fsplse.report.names import is_ours, records
from fsplse.report.sources.contract import NO_MODES, NO_PARAMETER, Results, Setting, Source
from fsplse.report.sources.tidying import Rows
from fsplse.scenario.keys.study import StudyKeys
from fsplse.store.reading import Runs


def _groups(table: pd.DataFrame, names: list[str]) -> Iterator[pd.DataFrame]:
    groups = table.groupby(names, sort=False, dropna=False, observed=True) if names else [(None, table)]
    return (group for _, group in groups)


def _results(group: pd.DataFrame, counts: Array) -> Results:
    """Without a column `run`, the rows' order numbers them."""
    runs = group["run"] if "run" in group else group.groupby(["estimator", "modes"]).cumcount()
    group, results = group.assign(run=pd.factorize(runs, sort=runs.dtype.kind in "iuf", use_na_sentinel=False)[0]), {}
    for own in _groups(group, ["estimator"]):
        whole = Runs.blank((len(counts), group["run"].max() + 1))
        for field, name in zip(whole, Runs._fields, strict=True):
            field[np.searchsorted(counts, own["modes"]), own["run"]] = own[name]
        results[own["estimator"].iloc[0], own["parameter"].iloc[0]] = whole
    return results


def _messages(group: pd.DataFrame) -> dict[str, str]:
    if "message" not in group:
        return {}
    return group.dropna(subset="message").groupby("estimator")["message"].first().astype(str).to_dict()


def _setting(group: pd.DataFrame, columns: dict[str, Any]) -> Setting:
    counts, (parameter, truth) = np.unique(group["modes"]), group.iloc[0][["parameter", "truth"]]
    truths = {(name, parameter): float(truth) for name in group["estimator"].unique()}
    unpaired = frozenset(name for name, each in ESTIMATORS.items() if each.statistics and is_ours(columns))
    return Setting(columns, counts, truths, partial(_results, group, counts), partial(_messages, group), None, unpaired)


def row_sources(rows: Rows) -> Iterator[Source]:
    """One for each study, with a setting for each scenario, parameter and truth."""
    defaults = {"modes": NO_MODES, "parameter": NO_PARAMETER}
    table = rows.table.assign(**{name: value for name, value in defaults.items() if name not in rows.table})
    for study in _groups(table, ["study"] * ("study" in table)):
        name = str(study["study"].iloc[0]) if "study" in study else rows.name
        groups = list(_groups(study, [*rows.keys, "parameter", "truth"]))
        columns = records(pd.concat([group.iloc[:1][rows.keys] for group in groups]))
        levels = study["confidence"].dropna().unique() if "confidence" in study else []
        if is_ours(study) and (len(levels) > 1 or study["seed"].nunique() > 1):
            remedy = "Give each set its own name in the column `study`."
            raise InputError(f"The study {quoted(name)} has rows with different seeds or levels. {remedy}")
        level = float(levels[0]) if len(levels) == 1 else None if len(levels) else StudyKeys.confidence.default
        settings = list(map(_setting, groups, columns))
        yield Source(name, settings, list(study["estimator"].unique()), level, is_foreign=not is_ours(study))
