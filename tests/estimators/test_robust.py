"""Robust intervals, on values from the plain time stepper whose forcing breaks the model."""

from dataclasses import replace

import numpy as np
import pytest
import stepper
from helpers import assert_is_the_spread, share_tolerance, write_study

import fsplse

SERIES = {"equation": "diagonal", "alpha": [1, 3], "modes": [2], "drift": 0.3, "hurst": 0.5, "sigma": 1, "steps": 600}
SERIES |= {"horizon": 600, "initial": "stationary", "unknown": ["drift", "hurst", "sigma"], "runs": 1}


def coverage(rows):
    truth = rows["parameter"].map(SERIES)
    return ((rows["ci_low"] <= truth) & (truth <= rows["ci_high"])).groupby(rows["parameter"]).mean()


def paths(generator, runs, gains):
    return np.array(
        [stepper.stepped(generator, np.array([0.3, 0.9]), 0.5, 600, 8, 40, gains=gains).real for _ in range(runs)]
    )


@pytest.mark.slow
@pytest.mark.parametrize("gains", [None, stepper.wandering, stepper.heavy], ids=["normal", "wandering", "heavy"])
def test_they_cover_for_plain_modes_where_the_usual_ones_do_not(gains):
    runs, known = 600, fsplse.draw(SERIES)[1]
    data = fsplse.Observations.from_paths(paths(np.random.default_rng(0), runs, gains), 600)
    usual, robust = (fsplse.apply_estimator("whittle", data, known, interval_method=m) for m in ("ratio", "robust"))
    assert (abs(coverage(robust) - 0.95) < share_tolerance(0.95, runs)).all()
    assert (coverage(usual).min() < 0.95 - share_tolerance(0.95, runs)) == bool(gains)
    assert robust["estimate"].equals(usual["estimate"]) and (robust["std_error"] >= usual["std_error"]).all()
    for _, own in robust.groupby("parameter"):
        assert_is_the_spread(own["std_error"].mean(), own["estimate"])


@pytest.mark.slow
def test_they_cover_with_gaps():
    runs, generator, study = 150, np.random.default_rng(0), SERIES | {"unknown": "sigma", "missing_share": 0.15}
    values, (data, known) = paths(generator, runs, stepper.wandering), fsplse.draw(study)
    data = replace(data, paths=np.where(generator.random(values.shape) < 0.15, np.nan, values))
    usual, robust = (fsplse.apply_estimator("whittle", data, known, interval_method=m) for m in ("wald", "robust"))
    assert coverage(usual).item() < 0.95 - share_tolerance(0.95, runs) < coverage(robust).item()
    assert_is_the_spread(robust["std_error"].mean(), robust["estimate"])


def test_the_two_likelihoods_give_much_the_same_robust_errors():
    data = fsplse.Observations.from_paths(paths(np.random.default_rng(0), 10, stepper.wandering), 600)
    plain, measured = (
        fsplse.apply_estimator("whittle", data, fsplse.draw(SERIES | keys)[1], interval_method="robust")
        for keys in ({}, {"assume": {"observation_noise": 1e-6}})
    )
    ratios = (plain["std_error"] / measured["std_error"]).groupby(plain["parameter"]).median()
    np.testing.assert_allclose(ratios, 1, rtol=0.1)


def test_a_study_keeps_its_robust_method():
    path = write_study(**SERIES | {"runs": 2, "interval_method": "robust", "estimators": ["whittle", "pathwise_lse"]})
    fsplse.simulate(path, jobs=1)
    assert set(fsplse.load("results/study")["interval_method"]) == {"robust"}
    with pytest.raises(fsplse.InputError, match="was robust and is now ratio"):
        fsplse.simulate(path, settings={"interval_method": "ratio", "runs": 3}, jobs=1)
