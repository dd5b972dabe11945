"""The intervals' measures, and their Monte Carlo errors."""

import numpy as np
import pandas as pd
import pytest
from helpers import SIGMAS, share_tolerance

import fsplse
from fsplse.report.measures import Wanted, statistics
from fsplse.store.reading import Runs

MEASURES = ["sd", "mean_std_error", "std_error_ratio", "median_length", "rejection"]


def test_they_are_what_plain_formulas_give():
    fsplse.simulate({"hurst": 0.3, "modes": [3], "runs": 301, "estimators": "pathwise_lse"})
    rows = fsplse.load("results")
    rejected = ((rows["ci_low"] > 1.2) | (rows["ci_high"] < 1.2)).mean()
    expected = {
        "mean_std_error": rows["std_error"].mean(), "mean_std_error_se": rows["std_error"].sem(),
        "std_error_ratio": rows["std_error"].mean() / rows["estimate"].std(),
        "median_length": (rows["ci_high"] - rows["ci_low"]).median(),
        "rejection": rejected, "rejection_se": np.sqrt(rejected * (1 - rejected) / 301),
    }  # fmt: skip
    for results in "results", rows:
        assert fsplse.summarise(results, null=1.2).iloc[0][list(expected)].to_dict() == pytest.approx(expected)
    assert 0 < rejected < 1 and "rejection" not in fsplse.summarise(rows)


def test_their_errors_match_their_spread_over_200_seeds():
    """The mean of five exponentials is skewed, and its standard error is correlated with it."""
    found = []
    for seed in range(200):
        samples = np.random.default_rng(seed).exponential(size=(1000, 5))
        mean, error = samples.mean(axis=1), samples.std(axis=1, ddof=1) / np.sqrt(5)
        runs = Runs(mean, error, mean - 2 * error, mean + 2 * error, np.zeros(1000, int))
        found.append(statistics(runs, 1, Wanted(null=1.5)))
    table, tolerance = pd.DataFrame(found), SIGMAS / np.sqrt(2 * 200)
    for name in MEASURES:
        assert table[f"{name}_se"].mean() == pytest.approx(table[name].std(), rel=tolerance)
    assert table["sd"].mean() / np.sqrt(2 * 1000) != pytest.approx(table["sd_se"].mean(), rel=0.1)  # a normal law's


def test_the_pathwise_test_has_its_size_and_some_power():
    study = {"hurst": [0.3, 0.7], "diffusivity": [1, 1.1], "modes": [10], "runs": 8000, "estimators": "pathwise_lse"}
    table = fsplse.summarise(fsplse.simulate(study, jobs=1), null=1)
    has_size = (table["rejection"] - 0.05).abs() < share_tolerance(0.05, 8000)
    assert has_size.equals(table["truth"] == 1)


def test_unbounded_intervals_have_an_unbounded_length():
    high = np.array([1, 2, np.inf, np.inf, np.inf])
    row = statistics(Runs(np.arange(5.0), high, np.zeros(5), high, np.zeros(5, int)), 1, Wanted(null=3))
    assert (row["median_length"], row["mean_std_error"], row["rejection"]) == (np.inf, np.inf, 0.4)
