"""Trends and covariates."""

import numpy as np
import pandas as pd
import pytest
import stepper
from fields import Medium, dense_covariance, mode_covariances
from helpers import SIGMAS, assert_is_the_spread, share_tolerance
from scipy import linalg

import fsplse
from fsplse.model.layout import Layout

FAST = {"estimators": "whittle", "interval_method": "wald"}
MONTHS = pd.date_range("1990", periods=240, freq="MS")


def least_squares(covariance, columns, values):
    """Generalised, and dense. The estimates and their errors."""
    solved = linalg.solve(covariance, columns)
    variances = linalg.inv(columns.T @ solved)
    return variances @ solved.T @ values, np.sqrt(variances.diagonal())


def monthly(seed=0):
    generator = np.random.default_rng(seed)
    index = stepper.series(generator, 0.2, 240)
    values = stepper.series(generator, 0.4, 240) + 0.01 * np.arange(240) + 0.5 * index
    return pd.DataFrame({"date": MONTHS, "t2m (K)": values}), pd.DataFrame({"date": MONTHS, "index (hPa)": index})


@pytest.mark.parametrize("averaged", [False, True])
@pytest.mark.parametrize(("rate", "hurst"), [(0.03, 0.3), (2.0, 0.85)])
def test_they_are_those_of_dense_generalised_least_squares(rate, hurst, averaged):
    generator, times = np.random.default_rng(0), 0.5 * np.arange(200)
    columns = np.column_stack([times, np.sin(times / 3) + generator.normal(size=200), np.ones(200)])
    noise = stepper.stepped(generator, np.array([rate]), hurst, 200 - (not averaged), 16, 300, averaged)[0].real
    values, keys = noise + columns @ [0.1, 2, 7], FAST | {"averaged": averaged, "drift": 2 * rate, "unknown": "sigma"}
    fit = fsplse.fit(
        values, dt=0.5, hurst=hurst, settings=keys, remove="trend", covariates=pd.Series(columns[:, 1]), quick=True
    )
    covariance = (
        fit.table["estimate"].item() ** 2 * mode_covariances(np.array([2 * rate]), hurst, 0.5, 200, averaged, True)[0]
    )
    estimates, errors = (each[:2] for each in least_squares(covariance, columns, values))
    np.testing.assert_allclose(fit.terms["std_error"], errors, rtol=0.01)
    assert (abs(fit.terms["estimate"] - estimates) < 0.1 * errors).all()
    assert (fit.terms["ci_high"] - fit.terms["estimate"] >= 1.95 * errors).all()


@pytest.mark.parametrize("sites", [[0.2, 0.27, 0.7], [0.125, 0.375, 0.625, 0.875]], ids=["anywhere", "a grid"])
def test_each_site_and_the_mean_have_their_own_variance(sites):
    study = stepper.ROD | {"sites": sites, "steps": 59, "noise_range": 0}
    values = stepper.rod(np.random.default_rng(0), study, 100, 16)
    keys = FAST | {"sites": sites, "length": 1, "unknown": "sigma"}
    keys |= {name: study[name] for name in ("diffusivity", "reversion", "hurst", "observation_noise")}
    fit = fsplse.fit(values.T, dt=1, settings=keys, remove="trend", quick=True)
    field = dense_covariance(Medium.of(study), Layout.of_points(np.array([sites]).T), 0.7, 1.0, 60, False, True, 200)
    assert list(fit.terms["site"]) == ["mean", *(f"x {x}" for x in sites)]
    for mix, row in zip(
        [np.full(len(sites), 1 / len(sites)), *np.eye(len(sites))], fit.terms.itertuples(), strict=True
    ):
        covariance = fit.table["estimate"].item() ** 2 * np.einsum("s,sirj,r", mix, field, mix)
        covariance += 0.15**2 * (mix @ mix) * np.eye(60)
        (estimate, _), (error, _) = least_squares(covariance, np.vander(np.arange(60.0), 2), mix @ values)
        assert row.std_error == pytest.approx(error, rel=0.02)
        # All the sites take the middle one's weights, and what those lose in variance is the variance of the gap.
        assert abs(row.estimate - estimate) < SIGMAS * np.sqrt(abs(row.std_error**2 - error**2)) + 0.02 * error


@pytest.mark.slow
def test_a_trends_interval_allows_for_an_unknown_memory():
    runs, generator = 200, np.random.default_rng(0)
    records = (stepper.stepped(generator, np.array([3.0]), 0.85, 299, 32, 4)[0].real for _ in range(runs))
    terms = pd.concat(fsplse.fit(values, dt=1, remove="trend", settings=FAST, quick=True).terms for values in records)
    assert abs(((terms["ci_low"] < 0) & (terms["ci_high"] > 0)).mean() - 0.95) < share_tolerance(0.95, runs)
    assert (terms["estimate"].abs() < 1.96 * terms["std_error"]).mean() < 0.95 - share_tolerance(0.95, runs)


@pytest.mark.slow
def test_a_long_outage_raises_the_error_as_much_as_it_should():
    generator, terms = np.random.default_rng(0), []
    for _ in range(60):
        values = stepper.rod(generator, stepper.ROD | {"sites": [0.2, 0.8], "hurst": 0.5, "steps": 299}, 60, 8)
        values[0, 130:] = np.nan
        keys = {name: stepper.ROD[name] for name in ("diffusivity", "reversion", "observation_noise")}
        keys |= FAST | {"sites": [0.2, 0.8], "length": 1, "unknown": "sigma", "hurst": 0.5}
        terms.append(fsplse.fit(values.T, dt=1, settings=keys, remove="trend", quick=True).terms)
    errors = {}
    for site, own in pd.concat(terms).groupby("site"):
        assert_is_the_spread(errors.setdefault(site, np.sqrt((own["std_error"] ** 2).mean())), own["estimate"])
    assert errors["x 0.2"] > 2 * errors["x 0.8"]


def test_a_large_start_does_not_pass_for_a_trend():
    values = stepper.series(np.random.default_rng(0), 0.05, 400) + 300 * np.exp(-0.05 * np.arange(400))
    (row,) = fsplse.fit(values, dt=1, hurst=0.5, remove="trend", settings=FAST, quick=True).terms.itertuples()
    assert abs(row.estimate) < SIGMAS * row.std_error < 0.1


def test_the_terms_of_noise_are_those_of_the_values_and_not_of_their_sum():
    generator = np.random.default_rng(0)
    other = generator.normal(size=500)
    values = generator.normal(size=500) + 0.02 * np.arange(500) + 3 * other
    keys = FAST | {"drift": 0, "hurst": 0.5, "unknown": "sigma"}
    terms = fsplse.fit(values, dt=2, cumulate=True, remove="trend", covariates=pd.Series(other), settings=keys).terms
    assert (abs(terms["estimate"] - [0.01, 3]) < SIGMAS * terms["std_error"]).all()
    np.testing.assert_allclose(terms["std_error"], [(12 / 500**3) ** 0.5 / 2, 500**-0.5], rtol=0.1)
    assert list(terms["unit"]) == ["value/time", "value/covariate"]


def test_a_covariate_is_matched_by_month_and_has_units(tmp_path, cli):
    data, index = monthly()
    longer = pd.concat([index[::-1], pd.DataFrame({"date": [pd.Timestamp("1980")], "index (hPa)": -9999.0})])
    data.to_csv("data.csv", index=False)
    longer.assign(date=longer["date"] + pd.Timedelta(days=14)).to_csv("index.csv", index=False)
    result = cli("estimate", "data.csv", "--remove", "trend", "--covariates", "index.csv", "--out", "fit", "--quick")
    assert "K/month" in result.stdout and "K/hPa" in result.stdout and "over the 239 months" in result.stderr
    terms = pd.read_csv("fit/terms.csv")
    assert terms[["term", "site"]].to_numpy().tolist() == [["trend", "t2m"], ["index", "t2m"]]
    assert (abs(terms["estimate"] - [0.01, 0.5]) < SIGMAS * terms["std_error"]).all()
    in_si = fsplse.fit(data, remove="trend", covariates=index, units="si", quick=True).terms
    np.testing.assert_allclose(in_si["estimate"] * [365.2425 * 86400 / 12, 1], terms["estimate"], rtol=1e-5)
    assert list(in_si["unit"]) == ["K/s", "K/hPa"]


def test_a_covariate_need_not_have_the_times_that_the_data_lack():
    data, index = monthly()
    whole, part = (
        fsplse.fit(data.drop(range(50, 60)), covariates=own, quick=True).terms
        for own in (index, index.drop(range(50, 60)))
    )
    pd.testing.assert_frame_equal(whole, part)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: c[12:], "runs from 1991-01-01 to 2009-12-01, and lacks 12 of the data's times, from 1990-01-01 on"),
        (lambda c: c.mask(c.index.isin([7])[:, None] & [False, True]), "1 values are missing.*row 8, column 2"),
        (lambda c: c.assign(flat=3.0), r"column 3 \(`flat`\): it is constant"),
        (lambda c: c.assign(twice=2 * c.iloc[:, 1]), "`twice`: it can hardly be told from"),
        (lambda c: c.assign(line=np.arange(240.0) / 7), "`line`: it can hardly be told from"),
        (lambda c: c.set_index("date").resample("D").ffill(), "several rows for the data's time 1990-01-01"),
        (lambda c: c.assign(date=np.arange(240) / 2), "not of the same kind"),
        (lambda c: c.iloc[1:, 1:].reset_index(drop=True), "239 rows for 240 times"),
        (lambda c: c.replace(c.iloc[9, 1], -9999.0), "--missing -9999"),
        (lambda c: c.rename(columns={"index (hPa)": "trend"}), "which is not `trend`"),
    ],
)
def test_covariates_that_cannot_serve_are_refused_with_the_remedy(change, message):
    data, index = monthly()
    with pytest.raises(fsplse.InputError, match=message):
        fsplse.fit(data, remove="trend", covariates=change(index))
