"""Forecasts, gaps and new places, against dense Gaussian conditioning on a covariance that is summed mode by mode."""

import numpy as np
import pytest
from fields import Medium, dense_covariance, mode_covariances
from scipy import linalg

from fsplse.estimators.likelihood.measured.views.contract import Resolution
from fsplse.estimators.likelihood.measured.views.sites import SiteView
from fsplse.fou.measured.summing import summed_lags
from fsplse.inference.prediction import conditioning
from fsplse.inference.prediction.conditioning import conditioned, forecasts
from fsplse.inference.prediction.law import FittedLaw
from fsplse.keys.per_mode import PerMode
from fsplse.model.equations.heat import Heat
from fsplse.model.layout import Layout
from fsplse.model.model import Model
from fsplse.model.support import support_of
from fsplse.numerics.points import crossed

STEP, CLOSE = 0.5, 0.02
ROD = Layout.of_points(np.array([[0.08], [0.2], [0.27], [0.45], [0.7], [0.9]]))
STATIONS = Layout.of_points(np.random.default_rng(1).random((9, 2)) * 4)
CELLS = Layout(crossed([np.arange(7) + 0.5, np.arange(6) + 0.5]), support_of(np.ones(2)))
COAST, NODES = CELLS.take(np.arange(5, 42)), Layout.of_points(np.arange(1, 12)[:, None] / 12)
DESIGNS = {  # the medium, the sites, new places, the times, and the dense sum's modes and side
    "rod": (Medium((1.0,), "dirichlet", 1, 0.02, 0.05, (0.05,), 0.05), ROD, [[0.33], [0.6]], 150, (100,)),
    "nodes": (Medium((1.0,), "dirichlet", 1, 0.02, 0, (0.0,), 0.03), NODES, [[0.3]], 90, (150,)),
    "stations": (Medium((4.0, 4.0), "open", 1, 0.6, 0.6, (0.8, -0.4), 0.6), STATIONS, [[2, 2], [5, 1]], 60, (70, 16)),
    "coast": (Medium((7.0, 6.0), "open", 1, 0.5, 0.5, (1, 0.3), 0.5, 3, 30), COAST, [[0.5, 1.2]], 40, (70, 24)),
    "closed": (Medium((7.0, 6.0), "neumann", 1, 1, 0.1, (0.0, 0.0), 0.5), CELLS, [[3, 3]], 40, (36,)),
    "walls": (Medium((7.0, 6.0), "dirichlet", 1, 1, 0, (0.0, 0.0), 0.5), COAST, [[1, 1]], 40, (36,)),
    "torus": (Medium((7.0, 6.0), "periodic", 1, 0.4, 0.1, (2, 1), 0.5), CELLS, [[3, 3]], 40, (18,)),
}


def errors_of(hurst, count):
    lags = np.abs(np.arange(-1.0, count + 1))
    return linalg.toeplitz(np.diff(lags ** (2 * hurst), 2) / 2)


def given_the_rest(covariance, values):
    """Means and standard deviations."""
    flat, seen = values.ravel(), ~np.isnan(values.ravel())
    weights = linalg.solve(covariance[seen][:, seen], covariance[seen], assume_a="pos")
    variances = covariance.diagonal() - (weights * covariance[seen]).sum(axis=0)
    return (flat[seen] @ weights).reshape(values.shape), np.sqrt(np.abs(variances)).reshape(values.shape)


def drawn(covariance, series):
    return (np.linalg.cholesky(covariance) @ np.random.default_rng(0).standard_normal(len(covariance))).reshape(
        series, -1
    )


def with_gaps(values, ahead=10):
    """A fifth at random, an outage at one site, another at all of them, and the last times."""
    values, count = np.where(np.random.default_rng(2).random(values.shape) < 0.2, np.nan, values), values.shape[1]
    values[len(values) // 2, count // 8 : count // 3] = values[:, count // 2 : count // 2 + count // 10] = np.nan
    values[:, -ahead:] = np.nan
    return values


def worst(law, covariance, values, places=None):
    """The errors of the means and of the standard deviations, in standard deviations."""
    found, gaps = conditioned(law, values[: law.count], places, lambda *_: None), np.isnan(values)
    means, sds = given_the_rest(covariance, values)
    assert found.converged and (found.means[~gaps] == values[~gaps]).all() and not found.variances[~gaps].any()
    return max(
        np.abs((own - dense)[gaps] / sds[gaps]).max()
        for own, dense in ((found.means, means), (found.variances**0.5, sds))
    )


def field_law(medium, layout, hurst, averaged, noise, memory):
    model = Model(medium.equation, (), hurst, PerMode(1.3), averaged, noise, layout, True, noise_hurst=memory)
    return FittedLaw(model, STEP, len(layout), SiteView(model, STEP, 10**9, len(layout)).resolution({}))


def field_covariance(design, layout, hurst, averaged, noise, memory):
    medium, _, _, times, summing = DESIGNS[design]
    size = len(layout) * times
    field = dense_covariance(medium, layout, hurst, STEP, times, averaged, True, *summing).reshape(size, size)
    return 1.3**2 * field + noise**2 * np.kron(np.eye(len(layout)), errors_of(memory, times))


@pytest.mark.parametrize(
    "design", [name if name == "rod" else pytest.param(name, marks=pytest.mark.slow) for name in DESIGNS]
)
@pytest.mark.parametrize("keys", [(0.2, False, 0.05, 0.5), (0.9, True, 0.1, 0.8)])
def test_a_field(design, keys):
    medium, layout, places, *_ = DESIGNS[design]
    whole = Layout(np.vstack([layout.sites, places]), layout.support)
    covariance = field_covariance(design, whole, *keys)
    values = with_gaps(drawn(covariance, len(whole)))
    values[len(layout) :] = np.nan
    assert worst(field_law(medium, layout, *keys), covariance, values, np.array(places, dtype=float)) < CLOSE
    if design == "rod":
        against = medium._replace(velocity=(-0.05,))
        assert worst(field_law(against, layout, *keys), covariance, values, np.array(places)) > 10 * CLOSE


def series_law(rate, hurst, averaged=False, noise=0.0, memory=0.5, is_of_sums=False):
    equation = Heat({"diffusivity": rate / np.pi**2})
    model = Model(equation, (), hurst, PerMode(1.0), averaged, noise, noise_hurst=memory)
    return FittedLaw(model, STEP, 1, Resolution(), is_of_sums)


@pytest.mark.parametrize("hurst", [0.2, 0.9])
@pytest.mark.parametrize(
    ("rate", "averaged", "noise"), [(0.004, False, 0), (0.1, True, 0), (0.1, False, 3), (9, True, 0)]
)
def test_a_long_series(rate, hurst, averaged, noise, monkeypatch):
    (covariance,) = mode_covariances(np.array([rate]), hurst, STEP, 1500, averaged, True)
    covariance = covariance + noise**2 * errors_of(0.7, 1500)
    values = with_gaps(drawn(covariance, 1), ahead=100)
    assert worst(law := series_law(rate, hurst, averaged, noise, 0.7), covariance, values) < CLOSE
    monkeypatch.setattr(conditioning, "_LONGEST", 1024)  # In stretches, no variance may rise by over 2%.
    assert worst(law, covariance, values) < CLOSE**0.5


def test_noise_that_was_fitted_by_its_sum():
    (sums,) = mode_covariances(np.array([0.01]), 0.8, STEP, 301, False, True)
    covariance = np.diff(np.diff(sums).T) / STEP**2
    assert worst(series_law(0.01, 0.8, is_of_sums=True), covariance, with_gaps(drawn(covariance, 1))) < CLOSE


def test_modes_in_a_current():
    """The cosine and the sine of a wave are its real part and minus its imaginary part."""
    equation, k = (
        Heat({"boundary": "periodic", "diffusivity": 0.001, "reversion": 0.1, "velocity": (0.2,)}),
        np.arange(7),
    )
    waves = mode_covariances(0.001 * (2 * np.pi * k) ** 2 + 0.1 + 0.4j * np.pi * k, 0.7, STEP, 60, False, True)
    pairs = [np.block([[c.real, c.imag], [-c.imag, c.real]]) for c in waves[1:]]
    covariance = linalg.block_diag(waves[0].real, *pairs)[: 12 * 60, : 12 * 60]
    law = FittedLaw(Model(equation, (), 0.7, PerMode(1.0)), STEP, 12, Resolution())
    assert worst(law, covariance, with_gaps(drawn(covariance, 12))) < CLOSE


@pytest.mark.parametrize("averaged", [False, True])
@pytest.mark.parametrize("hurst", [0.2, 0.9])
def test_a_mode_with_no_rate_changes_as_fractional_noise_does(hurst, averaged):
    lags = summed_lags(np.zeros(1), hurst, averaged, 2000, np.transpose)[:, 0]
    power = 2 * hurst + 2 * averaged
    spreads = np.abs(np.arange(-2.0, 12)) ** power
    spreads = np.diff(spreads, 2) / power / (power - 1) if averaged else spreads[1:-1]
    changes = -np.diff(np.append(lags[1], lags[:11]), 2)
    # Under long memory, the rate that stands for 0 takes a slow part from the changes, and so adds a constant.
    assert np.diff(changes) == pytest.approx(np.diff(np.diff(spreads, 2) / 2), abs=1e-4)


@pytest.mark.parametrize("design", ["rod", pytest.param("coast", marks=pytest.mark.slow)])
def test_the_forecasts_that_are_scored_are_nearly_the_best(design):
    (medium, layout, _, times, _), keys, leads = DESIGNS[design], (0.8, True, 0.1, 0.8), np.array([1, 10])
    covariance = field_covariance(design, layout, *keys)
    values, origins = with_gaps(drawn(covariance, len(layout)), ahead=1), np.array([times - 15, times - 11])
    means, variances = forecasts(field_law(medium, layout, *keys), values, origins, leads)
    for place, origin in enumerate(origins):
        dense = given_the_rest(covariance, np.where(np.arange(times) <= origin, values, np.nan))
        best, sds = (each[:, origin + leads].T for each in dense)
        assert variances[..., place] ** 0.5 == pytest.approx(sds, rel=CLOSE)
        assert (((means[..., place] - best) / sds) ** 2).mean() < CLOSE
