import numpy as np
import pytest
from helpers import slow_covariance
from scipy.signal import lfilter

from fsplse.fou.estimating_function import continuous_function
from fsplse.fou.innovations import innovation_autocovariance
from fsplse.fou.on_a_grid import GridFunction
from fsplse.fou.paths import PathLaw, accumulate


def exact_covariance(tau, hurst, steps, stationary=False):
    """Paths are linear in their normals, so unit vectors give the covariance with no Monte Carlo error."""
    law = PathLaw(np.array([tau]), hurst, steps, stationary)
    responses = law.paths(np.eye(law.normals_per_mode)[:, None].copy(), np.zeros(1))[:, 0]
    return responses.T @ responses


@pytest.mark.parametrize("hurst", [0.01, 0.3, 0.5, 0.8, 0.99])
@pytest.mark.parametrize("decay", [0, 1e-2, 0.4, 1, 3, 50, 1e4])
def test_paths_have_the_exact_covariance(hurst, decay):
    expected = slow_covariance(16 * decay, hurst, np.arange(17) / 16)
    np.testing.assert_allclose(exact_covariance(16 * decay, hurst, 16), expected, atol=2e-8 * expected.max())


@pytest.mark.parametrize("hurst", [0.01, 0.8, 0.99])
def test_a_tiny_rate_is_brownian_motion_less_its_integral(hurst):
    """To first order x = B − μ∫B; a finer grid gives the integral."""
    decay, fine = 1e-6, np.arange(1601) / 1600
    motion = slow_covariance(0, hurst, fine)
    integral = (np.cumsum(motion, axis=0) - motion / 2)[::100, ::100] / 1600
    first_order = (exact_covariance(16 * decay, hurst, 16) - motion[::100, ::100]) / (16 * decay)
    np.testing.assert_allclose(first_order, -integral - integral.T, atol=2e-3)


@pytest.mark.parametrize(("hurst", "tau", "steps"), [(0.2, 0.1, 13), (0.9, 0.1, 200), (0.8, 30, 200), (0.3, 1e3, 13)])
def test_a_stationary_start_gives_stationary_paths(hurst, tau, steps):
    expected = slow_covariance(tau, hurst, np.arange(steps + 1) / steps, stationary=True)
    np.testing.assert_allclose(
        exact_covariance(tau, hurst, steps, stationary=True), expected, atol=1e-8 * expected.max()
    )


@pytest.mark.parametrize("hurst", [0.01, 0.99])
@pytest.mark.slow
def test_a_million_steps_stay_exact(hurst):
    steps = 2**20
    PathLaw(np.array([0, 1, 1e3, 1e6]), hurst, steps, False)  # refuses a negative eigenvalue
    lags = innovation_autocovariance(np.zeros(1), hurst, steps)[0]
    total = steps * lags[0] + 2 * (np.arange(steps - 1, 0, -1) * lags[1:-1]).sum()
    assert total == pytest.approx(steps ** (2 * hurst), rel=1e-8)


@pytest.mark.parametrize("steps", [2, 16, 300])
@pytest.mark.parametrize(("hurst", "tau"), [(0.2, 0.3), (0.8, 9.0), (0.3, 700.0)])
def test_grid_moments_match_dense_matrices(hurst, tau, steps):
    times, start = np.arange(steps + 1) / steps, 1.7
    covariance, mean = slow_covariance(tau, hurst, times), start * np.exp(-tau * times)
    weights = tau * np.r_[0, np.ones(steps - 1), 0.5] / steps + np.r_[np.zeros(steps), 0.5]
    weighted = weights[:, None] * covariance
    variance = 2 * (weighted * weighted.T).sum() + 4 * (weights * mean) @ covariance @ (weights * mean)
    for given, precision in (hurst, 1e-8), (np.array([hurst]), 1e-5):
        arguments = np.array([[tau]]), np.ones(1), np.array([[start**2]])
        value, slope = GridFunction(given, steps).compensator(*arguments)
        assert value == pytest.approx(np.trace(weighted) + weights @ mean**2, rel=precision)
        assert GridFunction(given, steps).spread(*arguments).cumulants.variance == pytest.approx(variance, rel=1e-3)
    assert slope == pytest.approx(
        (GridFunction(given, steps).compensator(arguments[0] + 1e-5, *arguments[1:])[0] - value) / 1e-5, rel=1e-3
    )


def test_a_fine_grid_tends_to_continuous_observation():
    arguments = np.array([0.0, 2, 300]), np.ones(1), np.ones(3)
    fine, limit = GridFunction(0.6, 10**6), continuous_function(0.6)
    np.testing.assert_allclose(
        fine.compensator(*arguments).value - 0.5 + arguments[0] / 2e6, limit.compensator(*arguments).value, rtol=1e-5
    )
    np.testing.assert_allclose(
        fine.spread(*arguments).cumulants.variance, limit.spread(*arguments).cumulants.variance, rtol=2e-3
    )


def test_the_variance_has_no_jump_where_its_method_changes():
    arguments = np.array([5.0, 300, 2e4]), np.ones(1), np.ones(3)
    np.testing.assert_allclose(
        *(GridFunction(0.1, steps).spread(*arguments).cumulants.variance for steps in (2048, 2049)), rtol=0.01
    )


@pytest.mark.parametrize("times", [130, 150, 4013])
def test_the_recursion_in_pieces_is_the_plain_one(times):
    phi, values = np.array([0, 0.9j, 1]), np.random.default_rng(0).normal(size=(2, 3, times)) + 0j
    plain = np.stack([lfilter([1], [1, -factor], values[:, mode]) for mode, factor in enumerate(phi)], axis=1)
    np.testing.assert_allclose(accumulate(values, phi), plain, rtol=0, atol=1e-11)
