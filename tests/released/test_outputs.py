"""What release 1.0.0 computed, it still computes. The stored outputs must never be written again.

Three of its outputs were wrong. `corrected_outputs/` has what the next release gave for those, with Wald's intervals.
"""

import io

import numpy as np
import pandas as pd
import pytest
from fields import mode_covariances
from released.cases import CASES, OUTPUTS
from scipy import linalg, optimize

import fsplse
from fsplse.scenario.keys.study import StudyKeys

CORRECTED_OUTPUTS = OUTPUTS.with_name("corrected_outputs")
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


def differing_columns(case, found, folder=OUTPUTS):
    expected = pd.read_csv(folder / f"{case}.csv")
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
    found = CASES[case]()
    assert differing_columns(case, found) == CORRECTED.get(case, [])
    assert case not in CORRECTED or differing_columns(case, found, CORRECTED_OUTPUTS) == []


def fits_before_and_after(case):
    tables = (pd.read_csv(folder / f"{case}.csv") for folder in (OUTPUTS, CORRECTED_OUTPUTS))
    return (table[table["estimator"] == "whittle"].set_index("parameter") for table in tables)


@pytest.mark.slow
def test_the_corrected_series_has_the_peak_of_the_exact_likelihood_without_its_trend():
    values = fsplse.draw({"hurst": 0.4, "modes": 1, "steps": 300, "horizon": 3, "runs": 1})[0].paths[0, 0]
    # Whatever the start was, its decay is left out too.
    decays = np.exp(-np.outer(np.arange(301), [0.02, 0.05, 0.1, 0.2]))
    rest = linalg.null_space(np.column_stack([np.vander(np.arange(301), 2), decays]).T)

    def deviance(point):
        covariance = rest.T @ mode_covariances(np.exp(point[:1]), point[1], 0.01, 301, False, True)[0].real @ rest
        return np.linalg.slogdet(covariance)[1] + len(covariance) * np.log(
            values @ rest @ np.linalg.solve(covariance, values @ rest)
        )

    peak = optimize.minimize(deviance, [2, 0.4], method="Nelder-Mead", options={"xatol": 1e-2, "fatol": 1e-2}).x
    before, after = (
        (fit["estimate"][:2] - [np.exp(peak[0]), peak[1]]).abs() / fit["std_error"][:2]
        for fit in fits_before_and_after("estimate-series")
    )
    assert after.max() < 0.2 < before.max()


def test_the_corrected_field_covers_its_true_h():
    before, after = fits_before_and_after("estimate-field-aliased")
    assert after.loc["diffusivity", "ci_low"] < 1 < after.loc["diffusivity", "ci_high"]
    assert before.loc["hurst", "ci_high"] < 0.7 < after.loc["hurst", "ci_high"] and after.loc["hurst", "ci_low"] < 0.7


@pytest.mark.parametrize(("case", "factor"), [("continuous", 1 + 1e-8), ("grid", 1 + 1e-8), ("noise-whittle", 1.001)])
def test_a_small_change_would_be_seen(case, factor):
    stored = pd.read_csv(OUTPUTS / f"{case}.csv")
    assert differing_columns(case, stored.assign(estimate=factor * stored["estimate"])) == ["estimate"]
