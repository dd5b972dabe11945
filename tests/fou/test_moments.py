import numpy as np
import pytest
from helpers import paper_delta, reference, slow_autocovariance
from hypothesis import given
from hypothesis import strategies as st

from fsplse.fou.compensator import compensator
from fsplse.fou.covariance import mean_energy
from fsplse.fou.energy.moments import moments
from fsplse.fou.stationary import autocovariance


def test_compensator_matches_the_reference():
    for row in reference("compensator").itertuples():
        value, slope = compensator(np.array([row.rate * row.horizon]), row.hurst)
        assert value[0] * row.horizon ** (2 * row.hurst) == pytest.approx(row.delta, rel=1e-12, abs=0)
        assert slope[0] * row.horizon ** (2 * row.hurst + 1) == pytest.approx(row.delta_prime, rel=1e-12, abs=1e-300)


@given(st.floats(0.01, 0.99), st.floats(-6, 15))
def test_compensator_is_the_papers_formula(hurst, exponent):
    assert compensator(np.array([10**exponent]), hurst)[0][0] == pytest.approx(
        paper_delta(10**exponent, hurst, 1), rel=1e-11
    )


def test_compensator_at_rate_zero():
    value, slope = compensator(np.zeros(1), 0.3)
    assert (value[0], slope[0]) == pytest.approx((0.5, 0.4 / 3.2))


def test_moments_match_the_reference():
    for row in reference("mode_moments").itertuples():
        exact = moments(row.tau, row.hurst)
        mean = mean_energy(np.array([row.tau]), row.hurst)[0] * row.tau ** (2 * row.hurst + 1)
        found = [mean, 2 * exact.trace_square, *np.diag(exact.covariance), *2 * np.diag(exact.gram)]
        np.testing.assert_allclose(found, row[3:], rtol=1e-6)


@pytest.mark.parametrize("hurst", [0.05, 0.5, 0.9])
def test_autocovariance_matches_quadrature(hurst):
    t = np.array([0, 1e-3, 0.99, 1.01, 7, 39.9, 40.1, 300])
    np.testing.assert_allclose(
        autocovariance(t, hurst), [slow_autocovariance(u, hurst) for u in t], rtol=1e-7, atol=1e-11
    )
