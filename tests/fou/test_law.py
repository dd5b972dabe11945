import numpy as np
import pytest
from helpers import PROBABILITIES, brownian_cdf, reference
from hypothesis import given, settings
from hypothesis import strategies as st

from fsplse.fou.covariance import end_variance, mean_decay, mean_energy
from fsplse.fou.energy.law import mode_law
from fsplse.fou.energy.moments import moments
from fsplse.fou.energy.projection import project
from fsplse.numerics.inversion import FormSums


def sums(law, tau, start, on_energy):
    each = np.ones(len(on_energy))
    forms = law.take(np.zeros(len(each), int)).forms(tau * each, start * each, on_energy, each / 2)
    return FormSums(forms, np.arange(len(each)), np.zeros((3, len(each))))


def estimator_cdf(law, tau, hurst, start, points):
    """Of the theoretical LSE from one mode, with λ = 1."""
    energy = mean_energy(np.array([tau]), hurst) + start**2 * mean_decay(np.array([tau]))
    return 1 - sums(law, tau, start, points * tau).cdf((1 - points) * tau * energy)


@pytest.mark.slow
def test_one_mode_matches_the_reference_distribution():
    worst = control = 0
    for row in reference("single_mode").itertuples():
        tau, points = float(row.alpha), np.array(row[5:])
        law = mode_law(np.array([tau]), row.hurst, coupled=row.start != 0 or tau < 1e4)
        worst = max(worst, np.abs(estimator_cdf(law, tau, row.hurst, row.start, points) - PROBABILITIES).max())
        wrong = law._replace(scale=law.scale * 1.05)
        control = max(control, np.abs(estimator_cdf(wrong, tau, row.hurst, row.start, points) - PROBABILITIES).max())
    assert worst < 1e-3 < control


@pytest.mark.parametrize("tau", [1e-3, 0.5, 7, 50, 130, 4e3, 1e9, 1e14, 1e15])
@pytest.mark.parametrize("size", [0, 0.3, 30])
@pytest.mark.slow
def test_brownian_noise_matches_the_closed_form(tau, size):
    start, law = size * min(1, tau**-0.25), mode_law(np.array([tau]), 0.5, coupled=size > 0 or tau < 1e4)
    weight = 1 + tau
    total, at = sums(law, tau, start, np.full(3, weight)), np.array([tau])
    mean = (
        weight * (mean_energy(at, 0.5) + start**2 * mean_decay(at))
        + (end_variance(at, 0.5) + (start * np.exp(-tau)) ** 2) / 2
    )
    offsets = total.sd * [-0.6, 0, 2]
    exact = [brownian_cdf(weight, 0.5, mean[0] + offset, tau, start) for offset in offsets]
    np.testing.assert_allclose(total.cdf(offsets), exact, atol=1e-3)


@pytest.mark.parametrize(
    ("hurst", "tau"), [(0.05, 63), (0.1, 31), (0.35, 127), (0.7, 0.9), (0.8, 9.9), (0.87, 129), (0.95, 127)]
)
@pytest.mark.slow
def test_band_edges_match_a_dense_projection(hurst, tau):
    """Hundreds of eigenpairs at this very τ, with a normal for the rest."""
    matrix, links = project(tau, hurst, 1024)
    values, vectors = np.linalg.eigh(matrix)
    exact, unit = moments(tau, hurst), tau ** (hurst + np.arange(2))[:, None]
    loadings = links @ vectors / np.sqrt(values)
    variances, axes = np.linalg.eigh(exact.covariance - loadings @ loadings.T)
    loadings = np.hstack([loadings, axes * np.sqrt(np.maximum(variances, 0))]) / unit
    weights = np.append(values, [0, 0]) / tau ** (2 * hurst + 1)
    weights[-3] *= np.sqrt(1 + (exact.trace_square - values @ values) / values[-1] ** 2) if hurst > 0.5 else 1
    rest, law = (
        max(exact.trace_square / tau ** (4 * hurst + 2) - weights @ weights, 1e-40),
        mode_law(np.array([tau]), hurst, True),
    )
    dense = law._replace(
        weights=weights[None],
        end=loadings[:1],
        coupling=loadings[1:],
        scale=np.sqrt([rest / 1e8]),
        freedom=np.array([1e8]),
    )
    points = np.array([0.5, 0.8, 0.9, 0.97, 1, 1.03, 1.1, 1.3, 2, 4])
    for start in 0, 0.3, 1, 5:
        np.testing.assert_allclose(
            *(estimator_cdf(each, tau, hurst, start, points) for each in (law, dense)), atol=1e-3
        )


@settings(max_examples=40)
@given(st.sampled_from([0.001, 0.05, 0.3, 0.75, 0.999]), st.floats(-3, 15))
def test_means_and_variances_are_exact_between_nodes(hurst, exponent):
    tau = 10**exponent
    law, exact = mode_law(np.array([tau]), hurst, True), moments(tau, hurst)
    mean = law.weights.sum() + law.shift + law.scale * law.freedom
    assert mean == pytest.approx(mean_energy(np.array([tau]), hurst), rel=1e-12)
    assert law.shift >= -1e-12 * mean and law.weights.min() >= 0
    square = (law.weights**2).sum() + law.scale**2 * law.freedom
    assert square * tau ** (4 * hurst + 2) == pytest.approx(exact.trace_square, rel=1e-4)
    loadings = np.vstack([law.end, law.coupling]) * tau ** (hurst + np.arange(2))[:, None]
    np.testing.assert_allclose(np.diag(loadings @ loadings.T), np.diag(exact.covariance), rtol=1e-3)


def test_rate_zero_is_fractional_brownian_motion():
    law = mode_law(np.zeros(1), 0.7, True)
    assert (law.end**2).sum() == pytest.approx(1, rel=1e-5)
    assert (law.coupling**2).sum() == pytest.approx(1 / 3.4, rel=1e-4)
