import numpy as np
import pytest
from helpers import PAPER_SCENARIOS, SIGMAS, paper_delta, share_tolerance

import fsplse
from fsplse.fou.covariance import mean_energy
from fsplse.fou.energy.moments import moments

BOTH = ["pathwise_lse", "efficient_lse"]
OTHERS = [
    {"hurst": 0.95, "horizon": 0.05, "boundary": "neumann", "initial": [3, 0.2]},
    {"hurst": 0.9, "unknown": "reversion", "reversion": 5},
    {
        "hurst": 0.1,
        "equation": "diagonal",
        "alpha": {"power": 0.5},
        "beta": {"power": 1},
        "sigma": {"scale": 2, "power": -1},
        "drift": 30,
    },
]


def misses(rows, shrink=1.0):
    error = rows["truth"] - rows["estimate"]
    return np.array(
        [
            (error < shrink * (rows["ci_low"] - rows["estimate"])).mean(),
            (error > shrink * (rows["ci_high"] - rows["estimate"])).mean(),
        ]
    )


@pytest.mark.parametrize("study", [*PAPER_SCENARIOS.values(), *OTHERS])
@pytest.mark.slow
def test_intervals_miss_on_each_side_as_often_as_they_say(study):
    runs = 20_000
    rows = fsplse.run(study | {"runs": runs, "modes": [3, 10, 40], "estimators": BOTH}, jobs=1)
    for (estimator, modes), cell in rows.groupby(["estimator", "modes"]):
        if estimator == "pathwise_lse":
            assert np.abs(misses(cell) - 0.025).max() < share_tolerance(0.025, runs)
            assert np.abs(misses(cell, 0.85) - 0.025).max() > share_tolerance(0.025, runs)
        elif modes >= 10:
            assert 0.94 <= 1 - misses(cell).sum() <= 0.965
    if study in PAPER_SCENARIOS.values():
        last = rows[(rows["modes"] == 40) & (rows["estimator"] == "pathwise_lse")]
        assert last["std_error"].median() == pytest.approx(last["estimate"].std(), rel=SIGMAS / np.sqrt(2 * runs))


def test_another_level_and_none():
    rows = fsplse.run({"hurst": 0.6, "modes": [5], "runs": 5000, "confidence": "80%", "estimators": BOTH})
    assert np.abs(misses(rows) - 0.1).max() < share_tolerance(0.1, 5000)
    assert (
        fsplse.run({"hurst": 0.6, "modes": [5], "runs": 5, "confidence": "none"})[["std_error", "ci_low", "ci_high"]]
        .isna()
        .all()
        .all()
    )


@pytest.mark.parametrize("key", PAPER_SCENARIOS)
@pytest.mark.slow
def test_the_efficient_estimator_is_no_worse_than_the_others(key):
    names = BOTH + ["weighted_mce"] * (key[0] == "heat1d")
    rows = fsplse.run(
        PAPER_SCENARIOS[key] | {"runs": 20_000, "modes": [40], "estimators": names, "confidence": None}, jobs=1
    )
    rmse = fsplse.summarise(rows).set_index("estimator")["rmse"]
    assert rmse["efficient_lse"] <= 1.01 * rmse.drop("efficient_lse").min()
    assert rmse["efficient_lse"] <= (0.87 if key[1:] == (0.8, "peaked") else 1) * rmse["pathwise_lse"]


def test_the_efficient_estimate_solves_its_weighted_equation():
    hurst = 0.3
    data, known = fsplse.draw({"hurst": hurst, "modes": 4, "reversion": 2, "initial": [2], "runs": 1})
    pilot, estimate = (fsplse.apply_estimator(name, data, known)["estimate"][0] for name in BOTH)
    terms = []
    for alpha, start, end, energy in zip(known.alpha, data.start[0], data.end[0], data.energy[0], strict=True):
        rate = pilot * alpha + 2
        exact, b = moments(rate, hurst), np.array([np.exp(-rate), 2])
        variance = 2 * exact.trace_square + 2 * exact.gram[0, 0] + exact.covariance[0, 0] ** 2 / 2
        variance = (variance + start**2 * rate ** (2 * hurst) * b @ exact.covariance @ b) / rate ** (4 * hurst)
        slope = mean_energy(np.array([rate]), hurst)[0] - start**2 * np.expm1(-2 * rate) / (2 * rate)
        slope -= (paper_delta(rate + 1e-4, hurst, 1) - paper_delta(rate - 1e-4, hurst, 1)) / 2e-4
        rate = estimate * alpha + 2
        terms.append(alpha * slope / variance * ((end**2 - start**2) / 2 + rate * energy - paper_delta(rate, hurst, 1)))
    assert abs(sum(terms)) < 1e-3 * np.abs(terms).max()


@pytest.mark.slow
def test_both_coefficients_at_once():
    runs = 4000
    study = {"hurst": 0.3, "dimension": 3, "reversion": 50, "unknown": ["reversion", "diffusivity"], "modes": [1, 2000]}
    rows = fsplse.run(study | {"runs": runs, "estimators": BOTH}, jobs=1)
    assert rows.loc[rows["modes"] == 1, "message"].str.contains("two different eigenvalues").all()
    summary = fsplse.summarise(rows, modes=2000)
    assert len(summary) == 4
    assert ((summary["q0.5"] - summary["truth"]).abs() < 0.1 * summary["sd"]).all()
    assert ((summary["coverage"] - 0.95).abs() < share_tolerance(0.95, runs)).all()


def test_a_joint_estimate_solves_both_equations_or_rests_at_zero():
    data, known = fsplse.draw(
        {"hurst": 0.7, "reversion": 1, "unknown": ["diffusivity", "reversion"], "modes": 8, "runs": 20}
    )
    table = fsplse.apply_estimator("pathwise_lse", data, known).pivot(index="run", columns="parameter")
    assert set(table["status", "reversion"]) == {"ok", "no_root"}
    for run, (diffusivity, reversion) in table["estimate"].iterrows():
        rates = diffusivity * known.alpha + reversion
        terms = data.end[run] ** 2 / 2 + rates * data.energy[run] - [paper_delta(rate, 0.7, 1) for rate in rates]
        assert abs(known.alpha @ terms) < 1e-9
        assert abs(terms.sum()) < 1e-9 if reversion else terms.sum() > 0


@pytest.mark.parametrize("extra", [{}, {"steps": 64}])
@pytest.mark.parametrize("estimator", BOTH)
def test_one_runs_arrays_give_its_stored_interval(estimator, extra):
    study = {"hurst": 0.2, "initial": [10, 5, 2], "modes": 10, "runs": 5, "estimators": estimator} | extra
    stored, (data, known) = fsplse.run(study).query("run == 3 and modes == 10"), fsplse.draw(study)
    alone = (
        fsplse.Observations.from_paths(data.paths[3], 1)
        if extra
        else fsplse.Observations(data.energy[3], data.start[3], data.end[3], 1)
    )
    columns = ["estimate", "std_error", "ci_low", "ci_high"]
    np.testing.assert_allclose(fsplse.apply_estimator(estimator, alone, known)[columns], stored[columns], rtol=1e-12)
