import math

import numpy as np
import pandas as pd
import pytest
from helpers import SIGMAS, share_tolerance, write_study

import fsplse
from fsplse.sizing.search import ErrorReading, OutOfReachError, SizeSearch

STUDY = {"hurst": 0.3, "estimators": "pathwise_lse"}


class Formula:
    """An RMSE that is known, read with the errors of 200 or 4,000 runs if there is a seed."""

    value = staticmethod(float)
    place = staticmethod(math.ceil)

    def __init__(self, rmse, seed=None, least=1):
        self.rmse, self.seed, self.least = rmse, seed, least

    def read(self, place, precisely):
        if not self.least <= place <= 10**6:
            raise OutOfReachError("the limit")
        if self.seed is None:
            return ErrorReading(self.rmse(place))
        runs = 4000 if precisely else 200
        error = self.rmse(place) / math.sqrt(2 * runs)
        return ErrorReading(
            np.random.default_rng([self.seed, place, runs]).normal(self.rmse(place), error), error, runs
        )


@pytest.mark.parametrize(
    ("rmse", "target"),
    [
        (lambda n: n**-0.5, 0.0123),
        (lambda n: n**-0.5, 0.00101),  # between the last doubling and the limit
        (lambda n: n**-0.5, 0.42),  # between the last impossible doubling and the first possible one
        (lambda n: n**-0.5, 1e-4),
        (lambda n: 90 / n + n / 90, 2.01),  # It dips between 64 and 128.
        (lambda n: np.minimum(1, 1e4 / n), 0.5),
    ],
)
def test_the_search_finds_what_trying_every_value_does(rmse, target):
    values = np.arange(5.0, 10**6 + 1)
    reaching = values[rmse(values) <= target]
    assert SizeSearch(Formula(rmse, least=5), 1, target, lambda _: False).found == (
        reaching[0] if len(reaching) else None
    )


def test_the_stated_range_holds_the_true_value():
    searches = [
        SizeSearch(Formula(lambda n: math.hypot(1, 30 / n**0.5), seed), 1, 1.25, lambda _: False) for seed in range(400)
    ]
    low, high = np.array([search.span() for search in searches]).T
    assert ((low <= 1600) & (high >= 1600)).mean() > 0.95 - share_tolerance(0.95, 400)
    assert ((low <= 1300) & (high >= 1300)).mean() < 0.5
    assert max(abs(search.curve.rmse(search.found) / 1.25 - 1) for search in searches) < 0.05


def test_modes_agree_with_the_theory(cli):
    table = fsplse.plan({"hurst": 0.3}, rmse=0.01, vary="modes").set_index("estimator")
    theory = fsplse.theory({"hurst": 0.3, "modes": list(range(12, 22))})
    least = theory[theory["rmse"] <= 0.01].groupby("estimator").first()
    assert table["modes"].to_dict() == least["modes"].to_dict() and set(table["method"]) == {"exact"}
    assert table["rmse"].to_dict() == pytest.approx(least["rmse"].to_dict(), rel=1e-4)
    assert "pathwise LSE & $20$" in cli("plan", write_study(**STUDY), "--rmse", 0.01, "--format", "latex").stdout


def test_an_exact_horizon_is_the_least_of_three_digits():
    study = STUDY | {"modes": [5], "horizon": [1, 1000]}
    (horizon,) = fsplse.plan(study, rmse=0.1, vary="horizon")["horizon"]
    rmse = fsplse.theory(study | {"horizon": [horizon - 0.001, horizon]})["rmse"]
    assert 0.1 < horizon < 1 and rmse[1] <= 0.1 < rmse[0]


@pytest.mark.slow
@pytest.mark.parametrize(("vary", "keys"), [("steps", {}), ("horizon", {"dt": 0.02})])
def test_a_plan_by_simulation_reaches_its_rmse_afresh(vary, keys):
    study = STUDY | {"modes": [3], "confidence": None} | keys
    plan = fsplse.plan(study, rmse=0.2, vary=vary).iloc[0]
    assert plan["method"] == "simulation" and plan["low"] <= plan[vary] <= plan["high"]
    summary = fsplse.summarise(fsplse.simulate(study | {vary: [plan[vary], plan[vary] * 2], "runs": 8000}, jobs=1))
    assert ((summary["rmse"] / 0.2 - 1).abs() < 0.05).tolist() == [True, False]


def test_each_case_keeps_its_own_dt_or_steps():
    cases = [{"label": "by dt", "dt": 0.1}, {"label": "by steps", "steps": 20}]
    table = fsplse.plan(
        STUDY | {"modes": [3], "diffusivity": 0.05, "cases": cases}, rmse=0.05, vary="horizon", runs=100
    )
    assert table["label"].tolist() == ["by dt", "by steps"] and (table["dt"][0], table["steps"][1]) == (0.1, 20)


def test_a_plugin_is_planned_and_its_failures_do_not_pass_for_precision():
    @fsplse.estimator("mine")
    def mine(data, known, least=1):
        normals = data.end * np.sqrt(2 * known.alpha)
        fails = (len(known.alpha) < least) & (abs(normals[:, 0]) > 0.01)
        return {"diffusivity": np.where(fails, np.nan, 1 + normals.mean(axis=1))}

    study = {"hurst": 0.5, "estimators": [{"name": "mine", "least": [1, 21]}]}
    table = fsplse.plan(study, rmse=9.5**-0.5)
    assert table["modes"].tolist() == [10, 21]
    pd.testing.assert_frame_equal(table, fsplse.plan(study, rmse=9.5**-0.5))


@pytest.mark.parametrize(
    ("keys", "vary", "reason"),
    [
        ({"unknown": "reversion", "reversion": 1}, "modes", "not consistent"),
        ({"equation": "diagonal", "alpha": [1, 2, 3]}, "modes", "3 values for 4 modes"),
        pytest.param(
            {"modes": [40]}, "steps", "even continuous observation gives an RMSE of 0.0033", marks=pytest.mark.slow
        ),
    ],
)
def test_it_says_when_no_value_will_do(keys, vary, reason):
    plan = fsplse.plan(STUDY | keys, rmse=0.001, vary=vary).iloc[0]
    assert pd.isna(plan[vary]) and plan["status"] == "unreachable" and reason in plan["remark"]


ROD = {
    "hurst": 0.5,
    "sites": {"count": 4, "from": 0.1, "to": 0.9},
    "steps": 100,
    "diffusivity": 0.01,
    "estimators": "rv",
}


@pytest.fixture
def _volatility():
    @fsplse.estimator("rv", targets={"one": lambda keys: 1})
    def rv(observations, known):
        """Its variance is 2.357 over the number of increments."""
        squares = (np.diff(observations.values, axis=2) ** 2).mean(axis=(1, 2))
        return {"one": squares * np.sqrt(np.pi * 0.01 / known.parameters["dt"])}


@pytest.mark.slow
@pytest.mark.usefixtures("_volatility")
@pytest.mark.parametrize(("vary", "answer"), [("sites", 2.357 / 0.05**2 / 100), ("dt", 4 * 0.05**2 / 2.357)])
def test_along_sites_or_the_time_step(vary, answer):
    (row,) = fsplse.plan(ROD | {"initial": "stationary"}, rmse=0.05, vary=vary, runs=400, jobs=1).to_dict("records")
    assert row["low"] <= row[vary] <= row["high"] and (row["parameter"], row["truth"]) == ("one", 1)
    assert row[vary] == pytest.approx(answer, rel=SIGMAS * np.sqrt(2 / 400))


def test_along_a_key_that_must_fall_or_rise(cli):
    study = {"hurst": 0.5, "modes": 10, "estimators": "theoretical_lse"}
    for key, rmse, worse in ("diffusivity", 0.01, 1.01), ("length", 0.01, 1.01), ("laplacian_power", 0.005, 0.99):
        (row,) = fsplse.plan(study, rmse=rmse, vary=key).to_dict("records")
        at, beyond = (fsplse.theory(study | {key: row[key] * each}, modes=10)["rmse"].item() for each in (1, worse))
        assert at <= rmse < beyond and ("greatest value" in row["remark"]) == (worse > 1)
        assert row["truth"] == (row[key] if key == "diffusivity" else 1)
    for key in "reversion", "boundary", "sites":
        assert "not one positive number" in cli("plan", write_study(**study), "--rmse", 1, "--vary", key, code=2).stderr


@pytest.mark.slow
def test_the_workers_do_not_change_a_plan(monkeypatch):
    study = {"hurst": 0.5, "modes": 4, "steps": 64, "estimators": "pathwise_lse"}
    alone = fsplse.plan(study, rmse=0.2, runs=300, jobs=1)
    monkeypatch.setattr("fsplse.sizing.curves._WORTH_WORKERS", 0)
    pd.testing.assert_frame_equal(fsplse.plan(study, rmse=0.2, runs=300, jobs=2), alone)
