import numpy as np
import pytest
from helpers import share_tolerance
from scipy import optimize
from scipy.linalg import cho_factor, cho_solve, toeplitz

import fsplse
from fsplse.estimators.likelihood.plain.periodogram import InnovationBands
from fsplse.fou.innovations import innovation_autocovariance

ALL = ["diffusivity", "hurst", "sigma"]


@pytest.mark.parametrize(("hurst", "initial"), [(0.2, []), (0.2, [3] * 40), (0.8, [3] * 40)])
@pytest.mark.slow
def test_64_steps_leave_the_median_unbiased(hurst, initial):
    runs = 10_000
    data, known = fsplse.draw({"hurst": hurst, "initial": initial, "steps": 64, "runs": runs})
    rows = fsplse.apply_estimator("pathwise_lse", data, known)
    assert abs(rows["estimate"].median() - 1) < 0.1 * rows["estimate"].std()
    assert ((rows["ci_low"] < 1) & (rows["ci_high"] > 1)).mean() == pytest.approx(0.95, abs=share_tolerance(0.95, runs))
    if initial:  # The control: the paper's compensator on the same data.
        as_continuous = fsplse.Observations(data.energy[:200], data.start[:200], data.end[:200], 1.0)
        assert fsplse.apply_estimator("pathwise_lse", as_continuous, known, confidence=None)["estimate"].median() < 0.5


@pytest.mark.parametrize(
    ("hurst", "initial"), [(0.2, "stationary"), (0.2, [10, 5, 2]), (0.8, "zero"), (0.8, "stationary")]
)
@pytest.mark.slow
def test_drift_hurst_and_sigma_together(hurst, initial):
    known_rmse = {0.2: (0.035, 0.0044, 0.033), 0.8: (0.018, 0.0053, 0.048)}[hurst]
    study = {"hurst": hurst, "initial": initial, "steps": 1024, "modes": [20], "runs": 500, "unknown": ALL}
    summary = fsplse.summarise(fsplse.run(study | {"estimators": ["pathwise_lse", "whittle"]}, jobs=1))
    assert (summary.loc[summary["estimator"] == "whittle", "rmse"] <= 1.25 * np.array(known_rmse)).all()
    assert ((summary["coverage"] - 0.95).abs() < share_tolerance(0.95, 500)).all()


@pytest.mark.slow
def test_an_interval_that_ignored_the_noise_fit_would_be_too_narrow():
    runs = 1000
    data, known = fsplse.draw({"hurst": 0.2, "steps": 256, "modes": 20, "runs": runs, "unknown": ALL})
    rows = fsplse.apply_estimator("pathwise_lse", data, known).query("parameter == 'diffusivity'")
    naive = fsplse.apply_estimator("pathwise_lse", data, fsplse.Known(known.alpha, hurst=0.2))["std_error"].to_numpy()
    covered = ((rows["ci_low"] < 1) & (rows["ci_high"] > 1)).mean()
    assert covered == pytest.approx(0.95, abs=share_tolerance(0.95, runs))
    assert ((rows["estimate"] - 1).abs() < 1.96 * naive).mean() < 0.95 - share_tolerance(0.95, runs)


@pytest.mark.parametrize(
    "unknown", [["hurst"], ["sigma"], ["diffusivity", "hurst"], ["diffusivity", "sigma"], ["diffusivity", "reversion"]]
)
@pytest.mark.slow
def test_whittle_fits_any_subset(unknown):
    study = {"hurst": 0.7, "sigma": 3, "horizon": 2, "reversion": 20, "steps": 300, "modes": [10], "runs": 400}
    summary = fsplse.summarise(fsplse.run(study | {"unknown": unknown, "estimators": "whittle"}))
    assert summary["parameter"].tolist() == unknown
    assert ((summary["coverage"] - 0.95).abs() < share_tolerance(0.95, 400)).all()
    assert (summary["bias"].abs() < 0.3 * summary["sd"]).all()


@pytest.mark.slow
def test_second_order_variations():
    study = {"hurst": 0.7, "steps": [16, 2000], "modes": [10], "runs": 300, "unknown": ALL, "noise_fit": "variations"}
    rows = fsplse.run(study | {"estimators": "pathwise_lse", "initial": [10, 5, 2]})
    assert rows.loc[rows["steps"] == 16, "message"].str.contains("more steps").all()
    summary = fsplse.summarise(rows[rows["steps"] == 2000])
    assert ((summary["coverage"] - 0.95).abs() < share_tolerance(0.95, 300)).all()


@pytest.mark.parametrize("hurst", [0.011, 0.3, 0.5, 0.97])
def test_the_tabulated_spectrum_and_its_slopes_are_those_of_the_exact_covariances(hurst):
    bands, decay = InnovationBands(200, False), np.array([0, 1e-4, 0.4, 1.2, 9, 41, 1e4, 1e18])

    def log_spectrum(decay, hurst):
        lags = innovation_autocovariance(decay, hurst, 199)
        return np.log(bands.average(2 * np.fft.rfft(lags * (1 - np.arange(200) / 200)).real - lags[:, :1]))

    found, exact, nudge = bands.with_slopes(decay[None], np.array([hurst])), log_spectrum(decay, hurst), 1e-7
    np.testing.assert_allclose(np.log(found.value[0]), exact, rtol=0, atol=1e-7)
    by_decay = (log_spectrum(decay + nudge * (1 + decay), hurst) - exact) / nudge
    np.testing.assert_allclose(found.by_decay[0] * (1 + decay[:, None]), by_decay, rtol=1e-3, atol=1e-4)
    np.testing.assert_allclose(
        found.by_hurst[0], (log_spectrum(decay, hurst + nudge) - exact) / nudge, rtol=1e-3, atol=1e-4
    )


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize("steps", [9, 64, 1001])
def test_band_periodograms_are_averages_of_the_plain_ones(steps, centred):
    bands, decay, hurst = InnovationBands(steps, centred), 0.3, 0.15
    labels = bands.spread_out(np.arange(1, len(bands.weights) + 1))
    weights = np.where(2 * np.arange(len(labels)) % steps == 0, 1, 2)

    def average(values):
        return [np.average(values[labels == b], weights=weights[labels == b]) for b in range(1, labels.max() + 1)]

    lags = innovation_autocovariance(np.array([decay]), hurst, steps - 1)[0]
    expected = 2 * np.fft.rfft(lags * (1 - np.arange(steps) / steps)).real - lags[0]
    np.testing.assert_allclose(
        bands.expected(np.array([[decay]]), np.array([hurst]))[0, 0], average(expected), rtol=1e-6
    )
    x = np.random.default_rng(0).normal(size=steps + 1)
    plain = np.abs(np.fft.rfft(x[1:] - np.exp(-decay) * x[:-1])) ** 2 / steps
    np.testing.assert_allclose(bands.observed(x[None, None]).at(np.array([[decay]]))[0, 0], average(plain))


def test_whittle_is_near_the_exact_likelihoods_maximum():
    data, known = fsplse.draw({"hurst": 0.7, "steps": 256, "modes": 4, "runs": 1, "unknown": ALL, "horizon": 3})

    def objective(point):
        drift, hurst, sigma = point
        total = 0.0
        for alpha, x in zip(known.alpha, data.paths[0], strict=True):
            decay = drift * alpha * 3 / 256
            lags = innovation_autocovariance(np.array([decay]), hurst, 255)[0] * sigma**2 * (3 / 256) ** (2 * hurst)
            factor, innovations = cho_factor(toeplitz(lags)), x[1:] - np.exp(-decay) * x[:-1]
            total += np.log(np.diag(factor[0])).sum() + innovations @ cho_solve(factor, innovations) / 2
        return total

    exact = optimize.minimize(objective, [1, 0.7, 1], method="Nelder-Mead", options={"xatol": 1e-3, "fatol": 1e-3}).x
    fit = fsplse.apply_estimator("whittle", data, known)
    assert ((fit["estimate"] - exact).abs() < 0.4 * fit["std_error"]).all()
