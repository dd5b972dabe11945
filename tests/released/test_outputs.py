"""What release 1.0.0 computed, it still computes. The stored outputs must never be written again."""

import io

import numpy as np
import pandas as pd
import pytest
from released.cases import CASES, OUTPUTS

import fsplse
from fsplse.scenario.keys.study import StudyKeys

ROUNDING = 1e-9
# These hold a likelihood fit, or estimates that rest on one. A search stops anywhere within its tolerance.
ITERATED = ("grid", "grid-two", "noise-whittle", "noise-alone", "arrays", "extended-grid")
SLOW = ("noise", "estimate", "extended-grid", "sample", "grid-")  # beginnings of names
NUMBERS = ["estimate", "message", "std_error", "ci_low", "ci_high"]
CORRECTED = {
    "noise-variations": ["ci_low", "ci_high"],  # The release's intervals covered too little; see test_edges.py.
    "estimate-series": NUMBERS,  # It did not allow for a removed trend,
    "estimate-field-aliased": ["modes", *NUMBERS],  # or for aliasing.
}


def tolerance(case, expected, column):
    rounding = ROUNDING * (expected[column].abs() + 1e-3 * expected[column].abs().median())
    if case not in ITERATED and not case.startswith("estimate"):
        return rounding
    iterated = (expected["estimator"] == "whittle") | (case not in ("grid", "grid-two", "arrays"))
    error = expected["std_error"] if column in ("estimate", "std_error", "ci_low", "ci_high") else np.nan
    return rounding.where(~iterated, np.fmax(1e-3 * error, 1e3 * rounding))


def differing_columns(case, found):
    expected = pd.read_csv(OUTPUTS / f"{case}.csv")
    found = pd.read_csv(io.StringIO(found.to_csv(index=False)))
    if case.startswith("estimate"):  # A fit may say more than it did, and its check has other tests.
        assert ("warnings" in found["status"].values) == ("warnings" in expected["status"].values)
        found, expected = (rows.dropna(subset="modes").assign(fit_p_value=0) for rows in (found, expected))
    assert len(found) == len(expected) and [name for name in found if name in expected] == list(expected)

    def agrees(column):
        same = (found[column] == expected[column]) | (found[column].isna() & expected[column].isna())
        if expected[column].dtype == float and not same.all():
            same |= (found[column] - expected[column]).abs() <= tolerance(case, expected, column)
        return same.all()

    return [column for column in expected if not agrees(column)]


@pytest.mark.parametrize("case", [pytest.param(c, marks=[pytest.mark.slow] * c.startswith(SLOW)) for c in CASES])
def test_the_released_outputs_hold(case, monkeypatch):
    # That release's intervals were all Wald's. The function goes first, as importing it reads the key's default.
    monkeypatch.setitem(fsplse.apply_estimator.__kwdefaults__, "interval_method", "wald")
    monkeypatch.setattr(StudyKeys.interval_method, "default", "wald")
    assert differing_columns(case, CASES[case]()) == CORRECTED.get(case, [])


@pytest.mark.parametrize(("case", "factor"), [("continuous", 1 + 1e-8), ("grid", 1 + 1e-8), ("noise-whittle", 1.001)])
def test_a_small_change_would_be_seen(case, factor):
    stored = pd.read_csv(OUTPUTS / f"{case}.csv")
    assert differing_columns(case, stored.assign(estimate=factor * stored["estimate"])) == ["estimate"]
