import numpy as np
import pytest
from helpers import PAPER_SCENARIOS, PROBABILITIES, QUANTILES, brownian_cdf, paper_reference, share_tolerance
from scipy import stats

import fsplse


@pytest.mark.parametrize("key", PAPER_SCENARIOS)
@pytest.mark.slow
def test_theory_matches_the_reference(key):
    grid = sorted({round(p + shift, 4) for p in PROBABILITIES for shift in (-1e-3, 1e-3)})
    table = fsplse.theory(PAPER_SCENARIOS[key] | {"modes": [3, 10, 40]}, quantiles=grid).set_index(
        ["modes", "estimator"]
    )
    for _, expected in paper_reference(key).iterrows():
        row = table.loc[expected["modes"], expected["estimator"]]
        low, high = row[[f"q{p}" for p in grid]].to_numpy(float).reshape(-1, 2).T
        assert (low < expected[QUANTILES]).all() and (expected[QUANTILES] < high).all()
        assert row["rmse"] == pytest.approx(expected["rmse"], rel=0.004)


@pytest.mark.parametrize(("rate", "start"), [(0.8, 1.5), (30, 0), (1e12, 0)])
def test_theory_matches_the_brownian_closed_form(rate, start):
    study = {
        "equation": "diagonal",
        "alpha": rate,
        "hurst": 0.5,
        "initial": [start],
        "modes": 1,
        "estimators": "pathwise_lse",
    }
    quantiles = fsplse.theory(study).iloc[0][QUANTILES[1:]]
    found = [1 - brownian_cdf(q * rate, 0.5, (1 + start**2) / 2, rate, start) for q in quantiles]
    np.testing.assert_allclose(found, PROBABILITIES[1:], atol=1e-3)


@pytest.mark.parametrize(
    "study",
    [
        {"hurst": 0.6, "assumed_hurst": 0.55, "horizon": 3, "sigma": 2, "initial": [1], "modes": [2, 150]},
        {
            "hurst": 0.9,
            "unknown": "reversion",
            "reversion": 1,
            "dimension": 2,
            "boundary": "periodic",
            "modes": [1, 150],
        },
    ],
)
@pytest.mark.slow
def test_theory_agrees_with_simulation_elsewhere(study):
    runs = 20_000
    cells = fsplse.run(study | {"runs": runs, "confidence": None}, jobs=1).groupby(["modes", "estimator"])["estimate"]
    for _, row in fsplse.theory(study).iterrows():
        estimates, quantiles = (
            cells.get_group((row["modes"], row["estimator"])).to_numpy(),
            row[QUANTILES].to_numpy(float),
        )
        tolerance = share_tolerance(PROBABILITIES, runs)
        assert ((estimates[:, None] < quantiles).mean(axis=0) < PROBABILITIES + tolerance).all()
        assert ((estimates[:, None] <= quantiles).mean(axis=0) > PROBABILITIES - tolerance).all()
        if row["modes"] > 1:
            distance = stats.kstest(estimates, stats.norm(row["mean"], row["sd"]).cdf).statistic
            assert distance == pytest.approx(row["normal_distance"], abs=2.3 / np.sqrt(runs))


@pytest.mark.slow
def test_many_modes_are_normal_and_follow_the_rate():
    table = fsplse.theory({"hurst": 0.2, "modes": [40, 10_000, 100_000], "estimators": "pathwise_lse"})
    assert np.log10(table["sd"][2] / table["sd"][1]) == pytest.approx(-1.5, abs=1e-3)
    assert table["normal_distance"][2] < 1e-4
    assert table["information_bound"][0] == pytest.approx(0.0030, abs=5e-5)


def test_theory_says_when_two_roots_or_none_are_likely(caplog):
    assert fsplse.theory({"hurst": 0.2, "modes": [1]})["irregular"][0] == pytest.approx(0.018, abs=0.003)
    assert "two roots or none" in caplog.text
    with pytest.raises(fsplse.InputError, match="continuous observation"):
        fsplse.theory({"hurst": 0.2, "steps": 10})
