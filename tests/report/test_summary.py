import io
import json

import numpy as np
import pandas as pd
import pytest
from helpers import SIGMAS, write_study

import fsplse
from fsplse.api.loading import load_study
from fsplse.report import claims
from fsplse.report.sources.contract import Setting
from fsplse.report.tables import formats
from fsplse.report.tables.display import with_error
from fsplse.store.reading import Runs

ODD = "=1+1 <b>a_b & 5% $x|"


def test_the_summary_is_what_plain_formulas_give():
    fsplse.simulate({"hurst": 0.2, "modes": 2, "runs": 900, "horizon": 0.3})
    rows, summary = fsplse.load("results"), fsplse.summarise("results")
    cell = rows.query("modes == 1 and estimator == 'pathwise_lse'")
    errors, covered = cell["estimate"] - 1, ((cell["ci_low"] <= 1) & (cell["ci_high"] >= 1)).mean()
    rmse = np.sqrt((errors**2).mean())
    expected = {
        "runs": 900, "no_root": (cell["estimate"] == 0).sum(), "mean": cell["estimate"].mean(), "bias": errors.mean(),
        "bias_se": errors.sem(), "sd": errors.std(), "rmse": rmse, "rmse_se": (errors**2).sem() / (2 * rmse),
        "q0.25": cell["estimate"].quantile(0.25), "coverage": covered,
        "coverage_se": np.sqrt(covered * (1 - covered) / 900),
    }  # fmt: skip
    assert expected["no_root"] > 0
    assert summary.iloc[0][list(expected)].to_dict() == pytest.approx(expected)
    pd.testing.assert_frame_equal(summary.loc[:, "modes":], fsplse.summarise(rows).loc[:, "modes":], check_dtype=False)


def test_an_unbounded_interval_covers_and_is_counted():
    rows = fsplse.run({"hurst": 0.5, "modes": [2], "runs": 4, "estimators": "pathwise_lse"}).assign(
        ci_low=0.0, ci_high=np.inf
    )
    assert fsplse.summarise(rows).iloc[0][["coverage", "unbounded"]].tolist() == [1, 4]
    assert json.loads(formats.to_json(rows))[0]["ci_high"] is None


def test_every_format_prints_the_table_and_writes_nothing(cli, tmp_path):
    cli("simulate", write_study(hurst=0.3, modes=3, runs=20, initial={"no": [], ODD: [3]}))
    before, expected = set(tmp_path.rglob("*")), fsplse.summarise("results")
    printed = {form: cli("report", "results", "--format", form).stdout for form in ("csv", "json", "latex", "markdown")}
    assert set(tmp_path.rglob("*")) == before
    table, records = pd.read_csv(io.StringIO(printed["csv"])), json.loads(printed["json"], parse_constant=pytest.fail)
    assert table["rmse"].tolist() == pytest.approx(expected["rmse"].tolist(), rel=1e-12) and len(records) == 18
    assert set(table["initial"]) == {"no", f"'{ODD}"} and {row["initial"] for row in records} == {"no", ODD}
    assert r"=1+1 \textless{}b\textgreater{}a\_b \& 5\% \$x\textbar{}" in printed["latex"]
    assert r"=1+1 &lt;b&gt;a_b &amp; 5% \$x\|" in printed["markdown"] and "rmse_se" in printed["markdown"]
    chosen = json.loads(cli("report", "results", "--format", "json", "--modes", 2, "--quantiles", "0.1,0.9").stdout)
    assert {row["modes"] for row in chosen} == {2} and [key for key in chosen[0] if key[0] == "q"] == ["q0.1", "q0.9"]
    assert "nearest are 1, 2, 3" in cli("report", "results", "--modes", 9, code=2).stderr
    cli("report", "results", "--quantiles", "5,95", code=2)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.003731, 0.000187, "0.00373 (0.00019)"),
        (24341.0, 5116.0, "24300 (5100)"),
        (1.234e-9, 2e-11, "1.234e-09 (2e-11)"),
    ],
)
def test_a_number_is_shown_to_the_digits_of_its_error(value, error, text):
    assert with_error(value, error) == text


def test_the_claims_standard_errors_match_their_spread():
    """Errors that are running means of normals fall as N^-½, and share their draws across N as ours do."""
    scenario, counts = load_study({"hurst": 0.3}, None, ())[0].scenarios[0], np.array([4, 8, 16, 40])
    truths = {(name, "diffusivity"): 1 for name in ("pathwise_lse", "theoretical_lse")}
    setting = Setting({}, counts, truths, dict, dict, scenario)
    generator, found = np.random.default_rng(0), []
    for _ in range(300):
        errors = (generator.normal(size=(40, 400)).cumsum(axis=0) / np.arange(1, 41)[:, None])[counts - 1]
        other = 0.6 * errors + 0.03 * generator.normal(size=errors.shape)
        results = {
            (name, "diffusivity"): Runs(1 + e, *[0 * e] * 4)
            for name, e in zip(("pathwise_lse", "theoretical_lse"), (errors, other), strict=True)
        }
        found.append(
            {
                key: value
                for table in (claims.slopes, claims.ratios, claims.differences)
                for key, value in next(table(setting, results, counts)).items()
            }
        )
    table = pd.DataFrame(found)
    assert table["slope"].mean() == pytest.approx(-0.5, abs=SIGMAS * table["slope"].sem())
    for name in "slope", "ratio", "mean difference", "RMSE difference":
        assert table[f"{name}_se"].mean() == pytest.approx(table[name].std(), rel=SIGMAS / np.sqrt(600))


def test_rows_that_differ_are_kept_apart_and_repeated_runs_are_refused():
    study = {"hurst": 0.5, "modes": [3], "runs": 200, "estimators": "pathwise_lse"}
    narrow, wide = (fsplse.run(study | {"confidence": level}) for level in (0.5, 0.99))
    others = [fsplse.run(study | change) for change in ({"confidence": None}, {"seed": 1}, {"sigma": 2})]
    tables = [narrow, wide, *others, narrow.assign(truth=2.0), narrow.assign(study="again")]
    summary = fsplse.summarise(pd.concat(tables))
    assert summary["runs"].tolist() == [200] * 7
    np.testing.assert_array_equal(summary["coverage"], [fsplse.summarise(rows)["coverage"].item() for rows in tables])
    assert fsplse.summarise(pd.concat([narrow[:50], narrow[50:]]))["runs"].item() == 200
    with pytest.raises(fsplse.InputError, match=r"Run 199 of pathwise_lse.*counted twice"):
        fsplse.summarise(pd.concat([narrow, narrow[-1:]]))
    for rows in narrow.set_index("run"), narrow.drop(columns="run"):
        assert fsplse.summarise(rows)["runs"].item() == 200
        with pytest.raises(fsplse.InputError, match="counted twice"):
            fsplse.summarise(pd.concat([rows, rows]))
