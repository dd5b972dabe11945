"""Rows from the user's own simulator."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import share_tolerance

import fsplse


@pytest.fixture
def rows():
    index = pd.MultiIndex.from_product([[10, 1000], ["none", "t"], range(30), ["mean", "=median"]])
    table = index.to_frame(index=False, name=["n", "tails", "rep", "estimator"]).assign(truth=0.5)
    noise = np.random.default_rng(0).normal(size=(2, len(table))) / np.sqrt(table["n"].to_numpy())
    return table.assign(estimate=0.5 + noise[0], std_error=abs(noise[1]), seconds=noise[1] ** 2)


def test_the_summary_is_what_pandas_gives(rows, caplog):
    caplog.set_level(logging.INFO)
    rows.loc[0, "estimate"] = np.nan
    before, errors = rows.copy(), rows["estimate"] - 0.5
    cells = rows.assign(square=errors**2, covers=(errors.abs() < 1.959964 * rows["std_error"]).where(errors.notna()))
    expected = cells.groupby(["n", "tails", "estimator"], sort=False)[["square", "covers"]].mean()
    for by in None, ["n", "tails"], "n, tails":
        summary = fsplse.summarise(rows, by=by)
        assert list(summary)[:5] == ["n", "tails", "estimator", "truth", "runs"] and summary["failed"].sum() == 1
        np.testing.assert_allclose(summary[["rmse", "coverage"]] ** [2, 1], expected.astype(float))
    pd.testing.assert_frame_equal(rows, before)
    assert "differ in `n`, `tails`" in caplog.text and "`seconds`" in caplog.text and "95%" in caplog.text


SAVINGS = {
    "pandas": lambda rows: rows.to_csv("rows.csv"),
    "German Excel": lambda rows: rows.to_csv(
        "rows.csv", sep=";", decimal=",", encoding="utf-8-sig", lineterminator="\r\n"
    ),
    "Unicode text": lambda rows: rows.to_csv("rows.csv", sep="\t", index=False, encoding="utf-16"),
    "R": lambda rows: rows.rename(columns={"std_error": "std.error"}).to_csv(
        "rows.csv", sep=" ", index_label=False, na_rep="NA"
    ),
    "titled": lambda rows: Path("rows.csv").write_text(
        "My study\n\n" + rows.rename(columns={"truth": " Truth"}).to_csv() + ",,\n"
    ),
    "joined": lambda rows: Path("rows.csv").write_text(rows[:99].to_csv() + rows[99:].to_csv()),
    "grouped": lambda rows: rows.assign(n=rows["n"].map("{:,}".format), remarks=None).to_csv("rows.csv"),
    "grouped by points": lambda rows: rows.assign(n=rows["n"].map({10: "10,0", 1000: "1.000"})).to_csv(
        "rows.csv", sep=";", decimal=","
    ),
    "Parquet": lambda rows: rows.set_index(["n", "tails"]).to_parquet("rows.csv"),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_file_as_people_save_it_gives_the_same_summary(rows, saving):
    rows.loc[3, "estimate"] = np.nan
    SAVINGS[saving](rows)
    pd.testing.assert_frame_equal(fsplse.summarise("rows.csv"), fsplse.summarise(rows), check_exact=True)


@pytest.mark.parametrize(
    ("change", "by", "message"),
    [
        (lambda rows: rows.drop(columns="truth"), None, "lack truth"),
        (lambda rows: rows.rename(columns={"rep": "k"}), None, "not clear which of `n` .* `k` .30 values"),
        (lambda rows: rows.rename(columns={"rep": "run"}), "n", "Run 0 of mean .* counted twice"),
        (lambda rows: rows.assign(truth=rows["seconds"]), "n", "only one run"),
        (lambda rows: rows.assign(ci_low=0), None, "both `ci_low` and `ci_high`"),
        (lambda rows: rows.assign(confidence=95), None, "line 2: `confidence`"),
        (lambda rows: rows.assign(std_error=-rows["rep"]), None, "line 4: `std_error` is negative"),
        (
            lambda rows: rows.assign(estimate=rows["estimate"].astype(object).where(rows.index != 5, "x")),
            None,
            "line 7",
        ),
        (lambda rows: rows, "size", "no column `size`"),
    ],
)
def test_doubtful_rows_are_refused_with_the_cause(rows, change, by, message):
    change(rows).to_csv("rows.csv", index=False)
    with pytest.raises(fsplse.InputError, match=message):
        fsplse.summarise("rows.csv", by=by)


@pytest.mark.parametrize(("name", "called"), [("dataset", "dataset"), ("sd", "scenario_sd")])
def test_a_column_is_not_mistaken_for_a_counter_or_a_statistic(rows, name, called):
    found = fsplse.summarise(rows.rename(columns={"n": name}))
    pd.testing.assert_frame_equal(found, fsplse.summarise(rows).rename(columns={"n": called}))


def test_coverage_of_only_some_runs_is_marked(rows, cli):
    rows.assign(std_error=rows["std_error"].where((rows["rep"] < 5) | (rows["estimator"] == "mean"))).to_csv("rows.csv")
    assert fsplse.summarise("rows.csv")["no_interval"].tolist() == [0, 25] * 4
    assert [cli("report", "rows.csv", "--wide", name).stdout.count("‡") for name in ("coverage", "rmse")] == [5, 0]


def test_other_truths_are_other_scenarios(rows, cli):
    pd.concat([rows, rows.assign(truth=1.0)]).query("n == 10 and tails == 't'").to_csv("rows.csv")
    printed = cli("report", "rows.csv", "--wide", "rejection", "--null", 0.5).stdout
    assert "truth = 0.5" in printed and "truth = 1" in printed


@pytest.mark.slow
def test_a_report_of_a_file(rows, cli):
    rows.assign(tails=rows["tails"].replace("t", "<b>$t")).to_csv("rows.csv")
    assert "against `n`" in cli("report", "rows.csv", "--null", 0.6).stderr
    assert {"rmse-rows.pdf", "power-rows.pdf", "studentised-rows.pdf"} < {
        p.name for p in Path("_report/figures").iterdir()
    }
    assert "<b>" not in Path("_report/index.html").read_text()
    assert "'=median" in Path("_report/tables/wide_rmse-rows.csv").read_text().splitlines()[0]
    slopes = pd.read_csv("_report/tables/slopes-rows.csv")
    assert len(slopes) == 4 and ((slopes["slope"] + 0.5).abs() < 4.5 * slopes["slope_se"]).all()


@pytest.mark.slow
def test_our_own_rows_give_the_report_of_their_folder():
    folder = fsplse.simulate({"hurst": 0.6, "modes": [5], "runs": 20, "estimators": "efficient_lse"})
    stored, given = fsplse.write_report(folder, "stored"), fsplse.write_report(fsplse.load(folder), "given")
    pd.testing.assert_frame_equal(stored.loc[:, "modes":], given.loc[:, "modes":])
    assert Path("stored/tables/intervals-study.tex").read_text() == Path("given/tables/intervals-study.tex").read_text()


def test_a_column_of_degrees_of_freedom_gives_students_intervals():
    samples = np.random.default_rng(0).standard_normal((4000, 5))
    rows = pd.DataFrame({"estimate": samples.mean(axis=1), "std_error": samples.std(axis=1, ddof=1) / np.sqrt(5)})
    rows = rows.assign(estimator="mean", truth=0, df=4)
    by_t, as_a_setting = (fsplse.summarise(rows, by=by)["coverage"].item() for by in (None, "df"))
    assert abs(by_t - 0.95) < share_tolerance(0.95, 4000) < 0.95 - as_a_setting
