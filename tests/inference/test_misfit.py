"""What a user gets where the model is only roughly true, and the `Fit` that holds it."""

import logging
import re

import numpy as np
import pandas as pd
import pytest
import stepper
import xarray as xr
from helpers import SIGMAS
from scipy import linalg, stats

import fsplse

OCEAN = {"boundary": "periodic", "unknown": "diffusivity,reversion"}
WALD = {"estimators": "whittle", "interval_method": "wald"}


def spiky(count=2000):
    def gains(generator, count):
        return np.sqrt(2 / generator.chisquare(4, count))

    return stepper.stepped(np.random.default_rng(0), np.array([0.3]), 0.5, count, 8, 40, gains=gains)[0].real


@pytest.mark.parametrize("keys", [{}, {"hurst": 0.5, "sigma": 1}, {"observation_noise": 0.01}])
def test_heavy_tails_widen_every_interval_unless_the_user_chooses(keys):
    chosen, usual = (
        fsplse.estimate(spiky(), dt=1, quick=True, settings=keys | own) for own in ({}, {"interval_method": "ratio"})
    )
    assert set(chosen["interval_method"]) == {"robust"} and set(usual["interval_method"]) == {"ratio"}
    assert chosen["estimate"].equals(usual["estimate"])
    ratios = (chosen["ci_high"] - chosen["ci_low"]) / (usual["ci_high"] - usual["ci_low"])
    assert ratios.min() > 0.99 and ratios.groupby(chosen["estimator"]).max().min() > 1.3
    assert "too narrow" in usual.attrs["check"] and "too narrow" not in chosen.attrs["check"]


def test_a_model_that_holds_keeps_the_usual_intervals_and_has_no_size_of_misfit():
    table = fsplse.estimate(stepper.series(np.random.default_rng(0), 0.3, 500), dt=1)
    assert set(table["interval_method"]) == {"ratio"} and not any("misfit" in note for note in table.attrs["notes"])


def test_a_failed_check_says_what_the_intervals_are_for_and_how_large_the_misfit_is():
    """Of sixteen modes, the second has four times its variance."""
    rates = 0.02 * np.arange(1, 17) ** 2.0
    values = (
        stepper.stepped(np.random.default_rng(0), rates, 0.5, 4000, 64, 400).real
        * np.where(np.arange(16) == 1, 2, 1)[:, None]
    )
    table = fsplse.estimate(values.T, dt=1, hurst=0.5, sigma=1, quick=True)
    assert table.attrs["check"].startswith("FAILED") and "comes closest to the data" in table.attrs["warnings"][0]
    (note,) = [note for note in table.attrs["notes"] if note.startswith("The size of the misfit")]
    typical, worst = re.search(
        r"off by (\d+)%.* is ([\d.]+) times the model's, at periods of .*, in mode 2\.", note
    ).groups()
    assert int(typical) / 100 == pytest.approx(3 / 4, abs=0.05) and float(worst) == pytest.approx(4, abs=0.5)


def test_a_current_that_stands_in_for_an_anisotropy_is_no_advice_and_a_true_one_is():
    def advice(*speeds):
        study = stepper.OCEAN | {"sites": np.indices((6, 6)).reshape(2, -1).T + 0.5, "hurst": 0.5, "reversion": 1}
        generator, study = np.random.default_rng(0), study | {"steps": 200, "observation_noise": 0}
        field = sum(stepper.ocean(generator, study | {"velocity": [v, 0]}, 6, 8) for v in speeds).T.reshape(-1, 6, 6)
        keys = {"averaged": True, "support": "cell", "anisotropy": 1, "noise_range": 0.7, "observation_noise": 0}
        return fsplse.estimate(stepper.as_table(field), hurst=0.5, settings=OCEAN | keys).attrs

    false, true = advice(4, -4), advice(4, 1)
    assert not any("with a current" in warning and "--set" in warning for warning in false["warnings"])
    assert any("with a current, but the misfit alone could explain that" in note for note in false["notes"])
    assert true["check"].startswith("FAILED") and "diffusivity,reversion,velocity for that" in true["warnings"][0]


def test_the_first_estimates_come_early_and_quick_tries_nothing_else(caplog, cli):
    pd.Series(stepper.series(np.random.default_rng(0), 0.25, 840, averaged=True)).to_csv("means.csv", index=False)
    whole, quick = (cli("estimate", "means.csv", "--dt", "1", *flags) for flags in ((), ("--quick",)))
    assert whole.stderr.startswith("Provisional, as yet unchecked: drift ") and "Provisional" not in whole.stdout
    assert (
        "as means over each step" in whole.stderr and "Read " not in quick.stderr and "Provisional" not in quick.stderr
    )
    assert "no other reading was tried" in quick.stdout and whole.stdout[:400] == quick.stdout[:400]
    with caplog.at_level(logging.INFO, "fsplse"):
        seen = []
        fsplse.fit("means.csv", dt=1, progress=lambda *_: seen.append("Provisional" in caplog.text))
    assert seen[-3]


def exact_gain(values, fits):
    """Of the first fit over the second, by dense restricted likelihoods of one series at H = ½."""
    seen, totals = ~np.isnan(values), []
    for fit in fits:
        found = fit.table.set_index("parameter")["estimate"]
        covariance = (
            linalg.toeplitz(np.exp(-found["drift"] * np.arange(len(values))))
            * found["sigma"] ** 2
            / (2 * found["drift"])
        )
        covariance = (covariance + found.get("observation_noise", 0) ** 2 * np.eye(len(values)))[seen][:, seen]
        contrasts = linalg.null_space(np.ones((1, seen.sum())))
        totals.append(
            stats.multivariate_normal(cov=contrasts.T @ covariance @ contrasts).logpdf(values[seen] @ contrasts)
        )
    return 2 * (totals[0] - totals[1])


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_likelihoods_differ_as_the_exact_ones_do(gaps):
    generator = np.random.default_rng(0)
    values = stepper.series(generator, 0.1, 600) + generator.normal(0, 1, 600)
    values[1:-1][generator.random(598) < gaps] = np.nan
    noisy, clean = (
        fsplse.fit(values, dt=1, hurst=0.5, remove="mean", quick=True, settings=WALD | {"unknown": unknown})
        for unknown in ("drift,observation_noise", "drift")
    )
    exact, compared = exact_gain(values, (noisy, clean)), noisy.compare(clean)
    assert exact > 10 and 2 * (noisy.log_likelihood - clean.log_likelihood) == pytest.approx(exact, rel=0.1)
    assert compared["gain"] == pytest.approx(exact, rel=0.15) and compared["aic"] == compared["gain"] - 2
    assert clean.aic - noisy.aic == pytest.approx(compared["aic"], abs=0.15 * exact * bool(gaps) + 1e-6)
    assert clean.aic == 4 - 2 * clean.log_likelihood


def test_the_log_likelihood_is_that_of_the_residuals_normal_density():
    fit = fsplse.fit(stepper.series(np.random.default_rng(0), 0.3, 2001), dt=1, hurst=0.5, remove="mean", quick=True)
    innovation = (
        fit.table["estimate"].iloc[-1] ** 2 * -np.expm1(-2 * (rate := fit.table["estimate"].iloc[-2])) / (2 * rate)
    )
    assert fit.log_likelihood / 2000 == pytest.approx(-(np.log(2 * np.pi * innovation) + 1) / 2, abs=0.005)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"remove": "trend"}, "other terms were removed"),
        ({"settings": WALD | {"modes": 2}}, "one is of 3 modes and the other of 2"),
        ({"select": "time=0:150"}, "other values, sites or times"),
        ({"sigma_per_mode": True}, "has a σ for each mode"),
    ],
)
def test_likelihoods_of_other_numbers_are_not_compared(options, cause):
    values = stepper.stepped(np.random.default_rng(0), 0.1 * np.array([1.0, 4, 9]), 0.5, 200, 8, 80).real
    table = pd.DataFrame(values.T, columns=["mode_1", "mode_2", "mode_3"]).rename_axis("time")
    first, second = (fsplse.fit(table, **{"quick": True, "settings": WALD} | own) for own in ({}, options))
    with pytest.raises(fsplse.InputError, match=f"cannot be compared: .*{cause}"):
        first.compare(second)


@pytest.mark.slow
def test_residuals_and_messages_have_the_users_dates_and_names(tmp_path):
    names, days = ["Cork", "$Birr$", "Malin", "Sligo", "Trim"], pd.date_range("2001-03-01", periods=300)
    study = stepper.OCEAN | {"sites": [[1, 1], [2, 3], [4, 2], [3, 5], [5, 5]], "hurst": 0.5, "velocity": [0, 0]}
    values, (x, y) = stepper.ocean(np.random.default_rng(0), study, 24, 3).T, np.transpose(study["sites"])
    values[40:50, 1] = np.nan
    places = {"lon": ("station", x / 10 - 8), "lat": ("station", y / 10 + 53)}
    keys = {"averaged": True, "unknown": "diffusivity,noise_range"}

    def fitted(data, **options):
        return fsplse.fit(data, hurst=0.5, settings=keys, remove="trend", quick=True, **options)

    field = xr.DataArray(values, {"time": days, "station": names} | places, ("time", "station"), name="u")
    fit = fitted(field, out=tmp_path)
    residuals = fit.residuals().pivot(index="time", columns="site", values="residual")
    assert list(residuals.index) == list(days[1:]) and residuals["$Birr$"].isna().sum() == 10
    assert np.abs(residuals.cov() - np.eye(5)).max().max() < SIGMAS * np.sqrt(2 / 290)
    assert abs(residuals["Cork"].autocorr()) < SIGMAS / np.sqrt(300)
    assert list(fit.terms["site"]) == ["mean", *names] and "`$Birr$`" in " ".join(fit.table.attrs["notes"])
    assert {"map", "mask", "data"} <= {path.stem for path in (tmp_path / "figures").iterdir()}

    as_a_table = fitted(field.to_dataframe().reset_index()).terms.set_index("site")["estimate"]
    assert (abs(as_a_table[fit.terms["site"]].to_numpy() - fit.terms["estimate"]) < fit.terms["std_error"] / 3).all()


@pytest.mark.slow
def test_a_page_is_drawn_for_another_calendar_and_a_grid_that_walls_leave_as_one_row(tmp_path):
    values = stepper.stepped(np.random.default_rng(0), np.full(15, 0.3), 0.5, 99, 4, 30).real.reshape(5, 3, 100)
    days = xr.date_range("2000", periods=100, calendar="360_day", use_cftime=True)
    field = xr.DataArray(values, {"x": np.arange(5.0), "y": np.arange(3.0), "time": days})
    fit = fsplse.fit(field, grid="nodes", settings=WALD, quick=True, out=tmp_path)
    assert (tmp_path / "figures" / "map.png").exists()
    np.testing.assert_allclose(fit.residuals()["time"].unique(), 2000 + np.arange(1, 100) / 360)
