"""Several measures side by side, an option down the rows, and tables that fit a page."""

import io
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fsplse
from fsplse.report.tables.latex import to_latex
from fsplse.report.tables.wide import Wide, wide_for_people

DELTAS = [0.1, 0.2, 0.5, 1, 2]


@pytest.fixture
def rows():
    names = ["plain", *(f"{name}(delta={delta})" for name in ("first", "second") for delta in DELTAS)]
    errors = np.random.default_rng(0).normal(0, 1e-3, (len(names), 50)) * np.arange(1, 12)[:, None]
    table = pd.DataFrame({"estimator": np.repeat(names, 50), "estimate": 1 + errors.ravel(), "truth": 1})
    table.to_csv("rows.csv", index=False)
    return table


def test_an_option_goes_down_the_rows(rows, cli):
    def printed(form, measures="bias,mse"):
        return cli("report", "rows.csv", "--wide", measures, "--against", "δ", "--format", form).stdout

    table, squares = pd.read_csv(io.StringIO(printed("csv"))), (rows["estimate"] - 1) ** 2
    assert table["delta"].tolist() == DELTAS and table["plain_bias"].nunique() == 1
    own = squares[rows["estimator"] == "second(delta=0.5)"]
    np.testing.assert_allclose(table.loc[2, ["second_mse", "second_mse_se"]], [own.mean(), own.sem()])
    header, _, *lines = [line for line in printed("markdown").splitlines() if line.startswith("|")]
    assert header.startswith("| δ | plain: bias × 10⁴ | plain: MSE × 10⁵ | first: bias") and len(lines) == 5
    assert r"$\delta$" in (latex := printed("latex")) and r"\multicolumn{2}{c}{second}" in latex
    assert "first(delta=0.1)" in printed("csv", "bias")


def test_a_measure_that_is_not_there_is_named(rows, cli):
    assert "no measure `sdd`. Did you mean `sd`" in cli("report", "rows.csv", "--wide", "bias,sdd", code=2).stderr


@pytest.mark.parametrize("wide", [Wide(("rmse",)), Wide(("bias", "sd", "rmse"), "delta")])
def test_a_table_that_is_too_wide_goes_in_parts(rows, wide):
    shown = wide_for_people(fsplse.summarise(rows), wide)
    latex = to_latex(shown)
    assert latex.count(r"\toprule") > 1 and latex.count("Monte Carlo errors") == 1
    assert latex.count("$ ($") == (shown.shape[1] - shown.attrs["naming"]) * len(shown)
    if shutil.which("pdflatex"):
        start = r"\documentclass[11pt]{article}\usepackage{booktabs}\begin{document}\setbox0\hbox{"
        Path("page.tex").write_text(start + latex + r"}\ifdim\wd0>16cm\errmessage{too wide}\fi\end{document}")
        assert not subprocess.run(["pdflatex", "-halt-on-error", "page.tex"], capture_output=True).returncode
