"""Scores of a held-out period."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stepper
from scipy import integrate, stats

import fsplse
from fsplse import InputError
from fsplse.inference.prediction.scoring import _measures

DAYS = pd.date_range("2001", periods=400, name="date")
FIRST, HOLDOUT = 304, "2001-11"


def record(seed=0):
    generator = np.random.default_rng(seed)
    values = pd.Series(stepper.series(generator, 0.2, 400) + 10, DAYS, name="<b>$level")
    return values.where((generator.random(400) > 0.1) | (np.arange(400) == 0))


def fit_of(data, **options):
    return fsplse.fit(data, **{"remove": "mean", "quick": True} | options)


def test_the_held_out_period_reaches_neither_the_fit_nor_the_terms_nor_the_baselines():
    data, index = record(), record(1).interpolate().rename("index")
    changed, other = data.copy(), index.copy()
    changed[FIRST:], other[FIRST:] = 1000 * data[FIRST:], 3 * index[FIRST:]
    fits = [
        fit_of(values, covariates=covariate, remove="trend", holdout=holdout)
        for values, covariate, holdout in (
            (data[:FIRST], index, None),
            (data, index, HOLDOUT),
            (changed, other, HOLDOUT),
        )
    ]
    for fit in fits[1:]:
        pd.testing.assert_frame_equal(fit.table, fits[0].table)
        pd.testing.assert_frame_equal(fit.terms, fits[0].terms)
    assert fits[0].skill.empty and (fits[2].skill["rmse"] > 10 * fits[1].skill["rmse"]).all()


def test_each_score_is_that_of_a_plain_loop_over_the_times():
    data, lead = record(), 3
    fit = fit_of(data, holdout=HOLDOUT, lead=f"1,{lead}", out="fit", settings={"confidence": "none"})
    anomalies = (data - data[:FIRST].mean()).reset_index(drop=True)
    pairs = pd.concat([anomalies[:FIRST], anomalies[:FIRST].shift()], axis=1).dropna().to_numpy()

    def errors(share, times):
        lasts = [(time, anomalies[: time - lead + 1].last_valid_index()) for time in anomalies[times].dropna().index]
        return np.array([anomalies[time] - share ** (time - last) * anomalies[last] for time, last in lasts])

    shares = {"climatology": 0, "persistence": 1, "ar1": pairs[:, 0] @ pairs[:, 1] / (pairs[:, 1] @ pairs[:, 1])}
    expected = {
        method: (errors(share, slice(FIRST, None)), np.sqrt((errors(share, slice(lead, FIRST)) ** 2).mean()))
        for method, share in shares.items()
    }
    times = anomalies[FIRST:].dropna().index
    rows = pd.concat(fsplse.predict(data[: time - lead + 1], fit="fit", ahead=lead)[-1:] for time in times)
    expected["model"] = data.iloc[times].to_numpy() - rows["mean"].to_numpy(), rows["sd"].to_numpy()
    skill = pd.read_csv("fit/skill.csv").query("lead == @lead").set_index("method").drop(columns="lead")
    for method, (own, sds) in expected.items():
        crps = _measures(own, sds * np.ones(len(own)), 1)[2]
        wanted = np.sqrt((own**2).mean()), np.abs(own).mean(), crps, (np.abs(own) < 1.959964 * sds).mean()
        np.testing.assert_allclose(skill.loc[method], wanted, rtol=1e-3 if method == "model" else 1e-9)
    assert fit.skill["lead"].tolist() == [1, lead] * 4
    page = Path("fit/index.html").read_text()
    assert "Forecasts of the held-out period" in page and "bands hold" in page and "<b>$level" not in page
    assert Path("fit/figures/forecasts.pdf").exists() and Path("fit/figures/skill.png").exists()


@pytest.mark.parametrize(("error", "sd"), [(0.0, 1.0), (-3.0, 0.5), (0.4, 2.0)])
def test_the_crps_is_its_integral(error, sd):
    below = integrate.quad(lambda x: stats.norm.cdf(x / sd) ** 2, -np.inf, error)[0]
    above = integrate.quad(lambda x: stats.norm.sf(x / sd) ** 2, error, np.inf)[0]
    assert _measures(np.array([error]), np.array([sd]), 1)[2] == pytest.approx(below + above)


def test_a_baseline_that_wins_and_bands_that_fail_are_warned_of(cli):
    data, arguments = record(), ("--remove", "mean", "--holdout", HOLDOUT, "--quick")
    data.to_csv("steady.csv")
    (data + 10 * (np.arange(400) >= FIRST)).to_csv("shifted.csv")
    steady, shifted = (cli("estimate", f"{name}.csv", *arguments) for name in ("steady", "shifted"))
    assert "warning" not in steady.stderr and "values from 2001-11-01 on" in steady.stderr and "ar1" in steady.stdout
    assert "warning: A baseline wins at leads 1, 2, 3, 5" in shifted.stderr and "too narrow" in shifted.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"holdout": 2003}, "the data run from 2001-01-01 to 2002-02-04"),
        ({"holdout": "2001-01-03"}, "Give a time that leaves over"),
        ({"holdout": "01/11/2001"}, "not a date such as"),
        ({"lead": 1}, "Add --holdout"),
        ({"holdout": HOLDOUT, "lead": "1,0"}, "--lead"),
        ({"holdout": HOLDOUT, "lead": 200}, "over half of the 304 fitted times"),
    ],
)
def test_a_period_or_a_lead_that_cannot_be_scored_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit_of(record(), **options)
