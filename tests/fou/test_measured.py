"""Modes that turn or are averaged."""

from itertools import pairwise

import numpy as np
import pytest
from helpers import reference

from fsplse.fou import stationary as mode
from fsplse.fou.measured import innovations, lags
from fsplse.fou.measured.paths import MeasuredLaw


def test_the_covariance_of_a_turning_mode_matches_the_reference():
    for row in reference("turning_mode").itertuples():
        rate = np.array([complex(row.rate, row.turn)])
        value = mode.covariance(rate, np.array([row.lag], dtype=float), row.hurst)[0]
        assert value == pytest.approx(complex(row.real, row.imaginary), rel=1e-8)


@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.9])
def test_the_integrals_are_those_of_the_covariance(hurst):
    rates, t, nudge = np.array([[0.3], [0.05 + 2j], [3 - 30j]]), np.array([-7.0, 0.4, 1.9, 15.0, 30.0]), 1e-5
    chain = mode.covariance_double_integral, mode.covariance_integral, mode.covariance
    for integral, function in pairwise(chain):
        slope = (integral(rates, t + nudge, hurst) - integral(rates, t - nudge, hurst)) / (2 * nudge)
        assert slope == pytest.approx(function(rates, t, hurst), rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("hurst", [0.05, 0.5, 0.95])
@pytest.mark.parametrize("averaged", [False, True])
@pytest.mark.parametrize("stationary", [False, True])
def test_the_two_ways_to_the_innovations_agree(hurst, averaged, stationary):
    rates = np.array([0.1, 0.24, 0.01 + 0.2j, 0.15 - 0.15j])
    both = (
        way(rates, hurst, 600, averaged, stationary) for way in (innovations.by_integration, innovations.by_differences)
    )
    for one, other in zip(*both, strict=True):
        assert one == pytest.approx(other, rel=1e-5, abs=2e-6)


@pytest.mark.parametrize("averaged", [False, True])
def test_a_few_lags_give_all_the_others(averaged):
    rates, few = np.array([0.5 + 3j, 2.0, 900.0]), lags.few_lags(400, 0.5, 0.8)
    spread = few.to_all(lags.value_covariance(rates, few.nodes, 0.8, averaged).T).T
    assert spread == pytest.approx(lags.value_covariance(rates, np.arange(400.0), 0.8, averaged), rel=1e-6)


def _noise_to_values(rate, count, averaged, pieces):
    """Each value as a sum over the noise's increments on a fine grid, from a zero start."""
    age = np.arange(1, count + 1)[:, None] - (np.arange(count * pieces) + 0.5) / pieces
    if not averaged:
        return np.vstack([0 * age[:1], np.where(age > 0, np.exp(-rate * np.abs(age)), 0)[:-1]])
    return np.maximum(age, 0) * lags.step_mean(rate * np.maximum(age, 0)) - np.maximum(age - 1, 0) * lags.step_mean(
        rate * np.maximum(age - 1, 0)
    )


def _implied(law):
    paths = law.paths(np.eye(law.normals_per_mode)[:, None].copy())[:, 0]
    assert np.abs(paths.T @ paths).max() < 1e-12 * np.abs(paths).max() ** 2
    return paths.T @ paths.conj()


@pytest.mark.parametrize("hurst", [0.3, 0.9])
@pytest.mark.parametrize("averaged", [False, True])
@pytest.mark.parametrize("rate", [0, 1e-7 + 1e-3j, 0.2, 0.1 + 2j, 3 - 1j])
def test_paths_from_zero_have_the_covariance_of_a_fine_sum(hurst, averaged, rate):
    count, pieces = 5, 200
    weights, gaps = _noise_to_values(rate, count, averaged, pieces), np.arange(count * pieces)
    gaps = np.abs(gaps[:, None] - gaps)
    noise = (np.abs(gaps - 1) ** (2 * hurst) - 2 * gaps ** (2 * hurst) + (gaps + 1) ** (2 * hurst)) / 2
    expected = weights @ noise @ weights.conj().T / pieces ** (2 * hurst)
    implied = _implied(MeasuredLaw(np.array([rate], dtype=complex), hurst, count, averaged, stationary=False))
    assert np.abs(implied - expected).max() < 2e-3 * np.abs(expected).max()


@pytest.mark.parametrize("hurst", [0.02, 0.5, 0.98])
@pytest.mark.parametrize("averaged", [False, True])
@pytest.mark.parametrize("rate", [0.01, 0.02 + 0.1j, 0.01 + 3j, 0.3 + 6.3j, 39 - 200j, 1e6])
def test_stationary_paths_have_the_stationary_covariance(hurst, averaged, rate):
    rates, times = np.array([rate], dtype=complex), np.arange(40.0)
    expected = lags.value_covariance(rates, (times[:, None] - times).ravel(), hurst, averaged).reshape(40, 40)
    implied = _implied(MeasuredLaw(rates, hurst, 40, averaged, stationary=True))
    assert np.abs(implied - expected).max() < 1e-6 * expected[0, 0].real


@pytest.mark.parametrize("hurst", [0.02, 0.3, 0.5, 0.98])
def test_the_unit_rates_own_method_agrees_with_the_general_one(hurst):
    t = np.array([0, 1e-6, 0.5, 3.9, 4.1, 39, 41, 500])
    assert mode.autocovariance(t, hurst) == pytest.approx(mode.covariance(np.ones(1), t, hurst), abs=1e-10)
    plain = mode.autocovariance_integrals(t, hurst)[0]
    assert plain == pytest.approx(mode.covariance_integral(np.ones(1), t, hurst), abs=1e-10)
