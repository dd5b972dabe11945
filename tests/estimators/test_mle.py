import numpy as np
import pandas as pd
import pytest
from helpers import PAPER_SCENARIOS, PROBABILITIES, QUANTILES, SIGMAS, assert_same_rows, reference, share_tolerance
from scipy import optimize

import fsplse
from fsplse.api.loading import load_study
from fsplse.api.sources import open_sources
from fsplse.fou.transformed.generating import cumulants
from fsplse.fou.transformed.law import ScoreLaw
from fsplse.report.claims import differences
from fsplse.theory.laws import LAWS

REFERENCE = reference("mle")
STUDY = {"name": "study", "hurst": 0.8, "modes": [3, 70], "runs": 20}


def keys_of(row):
    if row["equation"] == "heat":
        return PAPER_SCENARIOS["heat1d", row["hurst"], row["initial"]] | {"modes": [row["modes"]]}
    return {
        "equation": "diagonal",
        "alpha": row["alpha"],
        "initial": [row["initial"]],
        "hurst": row["hurst"],
        "modes": [1],
    }


def law(keys, name="mle"):
    study = load_study(keys, None, ()).study
    scenario, modes = study.scenarios[0], np.arange(study.modes)
    prepared = LAWS[name].prepare(scenario.process(modes), scenario.known(modes), scenario.true_drift, modes[-1:] + 1)
    return LAWS[name].distribution(prepared, 0)


def estimates(keys, runs, **options):
    data, known = fsplse.draw(keys | {"estimators": "mle", "runs": runs})
    return fsplse.apply_estimator("mle", data, known, **options)


def test_the_exact_law_is_the_references():
    for _, row in REFERENCE.iterrows():
        quantiles = row[QUANTILES].to_numpy(float)
        found = law(keys_of(row)).cdf(quantiles)
        assert (
            np.abs(found - PROBABILITIES)[quantiles > 0].max() < 1e-4 and (found > PROBABILITIES)[quantiles == 0].all()
        )
    row = REFERENCE.iloc[9]
    table = fsplse.theory(keys_of(row) | {"estimators": "mle"})
    np.testing.assert_allclose(table[QUANTILES].iloc[0], row[QUANTILES].astype(float), atol=1e-5)
    assert fsplse.plan({"hurst": 0.8, "estimators": "mle"}, rmse=0.00304)["modes"].item() == 40


@pytest.mark.slow
@pytest.mark.parametrize("hurst", [0.1, 0.45, 0.8])
def test_the_draws_have_the_references_quantiles(hurst):
    runs = 100_000
    for _, row in REFERENCE.query("hurst == @hurst and modes < 10").iterrows():
        drawn, quantiles = estimates(keys_of(row), runs, confidence=None)["estimate"], row[QUANTILES].to_numpy(float)
        wanted = np.where(quantiles > 0, PROBABILITIES, law(keys_of(row)).cdf(quantiles))
        agrees = [
            (np.abs((drawn.to_numpy()[:, None] <= q).mean(axis=0) - wanted) < share_tolerance(wanted, runs)).all()
            for q in (quantiles, quantiles + 0.05 * (quantiles[3] - quantiles[1]))
        ]
        assert agrees == [True, False]


@pytest.mark.parametrize("tau", [0, 1, 30, 1e4, 1e15])
@pytest.mark.parametrize("start", [0, 2])
def test_at_one_half_it_has_the_pathwise_law_and_passes_smoothly(tau, start):
    keys = {"equation": "diagonal", "alpha": 1, "drift": tau, "initial": [start], "modes": [1]}
    pathwise = law(keys | {"hurst": 0.5}, "pathwise_lse")
    points = np.maximum(tau + pathwise.scale * np.array([-1.5, -0.5, 0.5, 2]), 1e-3)
    below, middle, above = (law(keys | {"hurst": hurst}).cdf(points) for hurst in (0.499, 0.5, 0.501))
    np.testing.assert_allclose(middle, pathwise.cdf(points), atol=1e-3)
    np.testing.assert_allclose((below + above) / 2, middle, atol=3e-4)


@pytest.mark.slow
@pytest.mark.parametrize("hurst", [1e-6, 0.499, 0.5, 0.9999])
def test_the_draws_have_the_exact_moments_at_any_rate_and_start(hurst):
    generator, runs = np.random.default_rng(0), 20_000
    for rates in [0, 0.01, 3, 39.9], [40, 500, 1e8, 1e15]:
        tau, start = np.repeat(rates, 3).astype(float), np.tile([0, 1, 1e9], 4)
        own, exact = ScoreLaw.of(tau, start, hurst), cumulants(tau, start, hurst)
        score, b = own.draw(generator.normal(size=(12, own.normals, runs)), generator.random((12, runs)))
        for values, mean in (score, 0), (score**2, exact[1, 0]), (b, exact[0, 1]):
            assert (np.abs(values.mean(axis=1) - mean) < SIGMAS * values.std(axis=1) / runs**0.5 + 1e-4 * mean).all()


@pytest.mark.slow
@pytest.mark.parametrize("key", [("heat1d", 0.8, "peaked"), ("heat2d", 0.3, "zero")])
def test_the_interval_misses_on_each_side_as_often_as_it_says(key):
    rows = estimates(PAPER_SCENARIOS[key] | {"modes": [3], "sigma": 2, "horizon": 0.5}, runs := 40_000)
    misses = np.array([(rows["ci_low"] > 1).mean(), (rows["ci_high"] < 1).mean()])
    assert (np.abs(misses - 0.025) < share_tolerance(0.025, runs)).all()
    assert abs((rows["ci_high"] < 1.01).mean() - 0.025) > share_tolerance(0.025, runs)


def test_two_coefficients_are_the_greatest_likelihood_that_is_not_negative():
    keys = {"hurst": 0.8, "reversion": 3, "unknown": ["diffusivity", "reversion"], "modes": [4], "horizon": 0.5}
    data, known = fsplse.draw(keys | {"estimators": "mle", "runs": 12})
    rows = fsplse.apply_estimator("mle", data, known)
    a, b = ((data.statistics[f"transform_{name}"] / 0.5**1.6) for name in ("product", "energy"))
    for found, own_a, own_b in zip(rows["estimate"].to_numpy().reshape(-1, 2), (a - 1) / 2, b, strict=True):
        best = optimize.nnls((0.5 * known.design * own_b**0.5).T, -own_a / own_b**0.5)[0]
        np.testing.assert_allclose(found, best, atol=1e-9)
    assert (rows["status"] == "no_root").equals(rows["estimate"] == 0) and 0 < (rows["estimate"] == 0).sum() < 12


@pytest.mark.slow
@pytest.mark.parametrize("start", [0, 1e9])
def test_two_coefficients_cover(start):
    keys = {
        "hurst": 0.8,
        "initial": [0, start],
        "dimension": 3,
        "reversion": 100,
        "unknown": ["diffusivity", "reversion"],
        "modes": [200],
    }
    summary = fsplse.summarise(fsplse.simulate(keys | {"estimators": "mle", "runs": 4000}, jobs=1))
    assert ((summary["coverage"] - 0.95).abs() < share_tolerance(0.95, 4000)).all()


def test_a_swamping_start_fails_the_lse_of_two_coefficients():
    keys = {"hurst": 0.3, "reversion": 5, "unknown": ["diffusivity", "reversion"], "modes": [5], "runs": 9}
    rows = fsplse.run(keys | {"initial": {"large": [1e4], "huge": [1e8]}})
    assert rows["message"].fillna("").str.contains("swamps").equals(rows["initial"] == "huge")


def test_it_changes_no_other_row_and_its_own_depend_on_nothing_else():
    both = {"estimators": ["pathwise_lse", "mle"]}
    alone = {name: fsplse.run(STUDY | {"estimators": name}) for name in both["estimators"]}
    fsplse.simulate(STUDY | {"estimators": "mle", "runs": 7, "modes": [3, 70]})
    rows = fsplse.load(fsplse.simulate(STUDY | both | {"runs": 300, "modes": [3, 70, 600]}))
    for name, own in alone.items():
        assert_same_rows(rows[rows["estimator"] == name].query("run < 20 and modes < 600"), own)
    (setting,) = open_sources("results", None, None, None)[0].settings
    assert not list(differences(setting, setting.read(), setting.counts))
    assert "mle" not in set(fsplse.run(STUDY)["estimator"])


@pytest.mark.parametrize(("keys", "cause"), [({"steps": 64}, "`whittle`"), ({"assumed_hurst": 0.5}, "wrong H")])
def test_where_it_does_not_apply(keys, cause):
    with pytest.raises(fsplse.InputError, match=cause):
        fsplse.run(STUDY | {"estimators": "mle"} | keys)


def test_arrays_need_its_statistics_at_their_own_h():
    with pytest.raises(fsplse.InputError, match="other statistics"):
        fsplse.apply_estimator("mle", *fsplse.draw(STUDY))
    data, known = fsplse.draw(STUDY | {"estimators": "mle"})
    told = fsplse.Known(known.alpha, hurst=0.5, unknown="diffusivity")
    assert set(fsplse.apply_estimator("mle", data, told)["status"]) == {"failed"}


def test_a_plugin_keeps_the_name_and_their_rows_never_mix():
    study = STUDY | {"estimators": "mle"}
    fsplse.simulate(study, "built_in")
    fsplse.estimator("mle")(lambda data, known: {"diffusivity": data.energy[:, -1]})
    rows = fsplse.load(fsplse.simulate(study, "own", jobs=1))
    np.testing.assert_array_equal(rows.query("modes == 70")["estimate"], fsplse.draw(STUDY)[0].energy[:, -1])
    assert fsplse.summarise("own").attrs["labels"] == {"mle": "mle"}
    with pytest.raises(fsplse.InputError, match="exact law covers"):
        fsplse.theory(study)
    with pytest.raises(fsplse.InputError, match="was the built-in estimator and is now a plug-in"):
        fsplse.simulate(study | {"runs": 30}, "built_in")
    pd.testing.assert_frame_equal(fsplse.load(fsplse.simulate(study, "built_in", redo="mle", jobs=1)), rows)
