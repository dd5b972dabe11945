import numpy as np
import pytest

import fsplse
from fsplse.api.loading import load_study
from fsplse.scenario import verdicts
from fsplse.theory.asymptotics import CONSISTENT, NOT_CONSISTENT, NOT_COVERED

REVERSION = {"unknown": "reversion", "reversion": 1}


def scenario(**keys):
    return load_study(keys, None, ())[0].scenarios[0]


@pytest.mark.parametrize(
    ("keys", "exponent", "logarithmic"),
    [
        ({"hurst": 0.2}, -1.5, False),
        ({"hurst": 0.75}, -1.5, True),
        ({"hurst": 0.8}, -1.3, False),
        ({"hurst": 0.3, "dimension": 2, "reversion": 1}, -1, False),
        ({"hurst": 0.3, "dimension": 4, "laplacian_power": 2}, -1, False),
        ({"hurst": 0.3, "dimension": 3} | REVERSION, 1 / 3 - 0.5, False),
        ({"hurst": 0.75, "dimension": 5} | REVERSION, 1 / 5 - 0.5, True),
        ({"hurst": 0.9, "dimension": 6} | REVERSION, 1.6 / 6 - 0.5, False),
        ({"hurst": 0.3, "equation": "diagonal", "alpha": {"power": 1}, "beta": {"power": 2}}, -0.5, False),
    ],
)
def test_the_papers_rates(keys, exponent, logarithmic):
    verdict = verdicts.verdict(scenario(**keys))
    assert (verdict.exists, verdict.pathwise, verdict.logarithmic) == (True, CONSISTENT, logarithmic)
    assert verdict.exponent == pytest.approx(exponent)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"hurst": 0.3, "dimension": 2} | REVERSION, NOT_CONSISTENT),
        ({"hurst": 0.9, "dimension": 3} | REVERSION, NOT_CONSISTENT),
        ({"hurst": 0.3, "initial": [1]}, NOT_COVERED),
        ({"hurst": 0.3, "steps": 10}, NOT_COVERED),
        ({"hurst": 0.3, "assumed_hurst": 0.4}, NOT_COVERED),
        ({"hurst": 0.3, "equation": "diagonal", "alpha": [1, 2]}, NOT_COVERED),
        ({"hurst": 0.3, "equation": "diagonal", "alpha": 1}, NOT_COVERED),
    ],
)
def test_where_the_theorems_deny_or_are_silent(keys, expected):
    verdict = verdicts.verdict(scenario(**keys))
    assert (verdict.pathwise, verdict.exponent) == (expected, None)
    assert verdict.reason


def test_the_existence_condition():
    assert verdicts.verdict(scenario(hurst=0.3, diffusivity=0, **REVERSION)).exists is False


def spread(keys, counts):
    return fsplse.theory(keys | {"modes": counts, "estimators": "theoretical_lse"})["sd"].to_numpy()


def test_a_convergent_denominator_stops_the_error_from_falling():
    """The paper's condition holds here and promises N^-0.3, yet the exact error levels off."""
    keys = {
        "hurst": 0.75,
        "equation": "diagonal",
        "alpha": {"scale": 10, "power": 1.6},
        "beta": {"scale": 10, "power": 3.6},
    }
    assert verdicts.verdict(scenario(**keys)).theoretical == NOT_CONSISTENT
    few, many = spread(keys, [100, 5000])
    assert many > 0.95 * few > 2 * few * 50**-0.3


def test_a_convergent_numerator_slows_the_rate():
    keys = {
        "hurst": 0.74,
        "equation": "diagonal",
        "alpha": {"scale": 10, "power": 2.5},
        "beta": {"scale": 10, "power": 3.7},
    }
    verdict = verdicts.verdict(scenario(**keys))
    assert "slower than the paper's N^-1.15" in verdict.reason
    assert np.diff(np.log(spread(keys, [3000, 6000])))[0] / np.log(2) == pytest.approx(verdict.exponent, abs=0.03)


@pytest.mark.parametrize(
    ("hurst", "dimension", "converges"),
    [(0.2, 1, False), (0.25, 1, False), (0.3, 1, True), (0.3, 2, False), (0.6, 2, True)],
)
def test_the_field_converges_above_a_quarter_of_the_dimension(hurst, dimension, converges):
    assert scenario(hurst=hurst, dimension=dimension).field.converges is converges


def test_the_critical_case_is_consistent_as_the_exact_law_shows():
    study = {"dimension": 2, "hurst": 0.5, "reversion": 50, "unknown": "reversion", "estimators": "theoretical_lse"}
    assert fsplse.check(study | {"runs": 2})[["theoretical_lse", "rate"]].iloc[0].tolist() == [
        "consistent",
        "(log N)^-0.5",
    ]
    # The inverse variance is T·Σ1/2μ, which by Weyl's law gains log(10)/8π with each tenfold N.
    precisions = fsplse.theory(study | {"modes": [1000, 10_000, 100_000]})["sd"] ** -2
    assert np.diff(precisions) == pytest.approx(np.log(10) / (8 * np.pi), rel=0.05)
