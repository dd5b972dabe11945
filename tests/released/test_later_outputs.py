"""What the release of format 2 computed, it still computes. The stored outputs must never be written again."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_rows
from released.later_cases import CASES, FORMAT_2, OUTPUTS

import fsplse

ROUNDING = 1e-8  # of a typical value. Another processor moves the draws at sites by a tenth of this.
OF_AN_ERROR = 0.02  # A likelihood's search stops anywhere within about half of this share of a standard error.
MEASURES = ("estimate", "std_error", "ci_low", "ci_high")


def tolerance(expected, column):
    rounding = ROUNDING * (expected[column].abs() + expected[column].abs().median())
    if column == "fit_p_value":
        return 0.05 * expected[column]
    if column not in MEASURES:
        return rounding
    rests_on_a_search = (expected["estimator"] == "whittle") | ("hurst" in expected["parameter"].values)
    reach = (expected[column] - expected["estimate"]).abs() * column.startswith("ci")  # A far end is on a flat profile.
    return rounding.where(~rests_on_a_search, OF_AN_ERROR * np.fmax(expected["std_error"], reach))


def differing_columns(case, found):
    expected = pd.read_csv(OUTPUTS / f"{case}.csv")
    found = pd.read_csv(io.StringIO(found.to_csv(index=False)))
    if case == "draws-points":  # That release gave a `beta` without the current's part, which rests on the unknown.
        expected = expected[expected["array"] != "beta"]
    if case == "sites-window":  # It summed too few modes for these intervals. `test_strays.py` has the right ones.
        expected.loc[expected["run"] == 1, ["ci_low", "ci_high"]] = found[["ci_low", "ci_high"]]
    if case == "means":  # It also called an H at its bound `ok`.
        expected.loc[expected["estimate"] == 0.99, "status"] = "at_bound"
    if case.startswith("estimate"):  # A fit may word its remarks otherwise.
        assert ("warnings" in found["status"].values) == ("warnings" in expected["status"].values)
        found, expected = (rows.dropna(subset="modes").drop(columns="message") for rows in (found, expected))
    assert len(found) == len(expected) and [name for name in found if name in expected] == list(expected)

    def agrees(column):
        same = (found[column] == expected[column]) | (found[column].isna() & expected[column].isna())
        if expected[column].dtype == float and not same.all():
            same |= (found[column] - expected[column]).abs() <= tolerance(expected, column)
        return same.all()

    return [column for column in expected if not agrees(column)]


@pytest.mark.parametrize("case", [pytest.param(c, marks=[pytest.mark.slow] * (c[:5] != "draws")) for c in CASES])
def test_the_released_outputs_hold(case):
    assert differing_columns(case, CASES[case]()) == []


@pytest.mark.slow
def test_a_failed_check_only_widens_the_released_intervals():
    stored = pd.read_csv(OUTPUTS / "estimate-map.csv").dropna(subset="modes")
    found = CASES["estimate-map"](settings={"averaged": True})
    assert differing_columns("estimate-map", found) == ["std_error", "ci_low", "ci_high"]
    found, slack = found.dropna(subset="modes"), OF_AN_ERROR * stored["std_error"]
    assert (found["ci_low"] < stored["ci_low"] + slack).all() and (found["ci_high"] > stored["ci_high"] - slack).all()


@pytest.mark.parametrize(("case", "errors"), [("mle", 1e-5), ("sites-window", 0.03), ("estimate-map", 0.03)])
def test_a_small_change_would_be_seen(case, errors):
    stored = pd.read_csv(OUTPUTS / f"{case}.csv")
    moved = stored.assign(estimate=stored["estimate"] + errors * stored["std_error"])
    assert differing_columns(case, moved) == ["estimate"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "rows"), [("measured", 12), ("reaction", 6)])
def test_a_stored_study_opens_whole_and_keeps_its_rows_when_extended(name, rows):
    shutil.copytree(FORMAT_2 / name, f"results/{name}")
    stored = fsplse.load("results")
    fsplse.simulate(FORMAT_2 / f"{name}.yaml", settings={"runs": 4}, jobs=1)
    extended = fsplse.load("results")
    assert len(stored) == rows and extended["run"].max() == 3
    assert_same_rows(extended[extended["run"] <= stored["run"].max()], stored)
