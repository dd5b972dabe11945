"""Curves against any key or option, their slopes, and wide tables."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import SIGMAS
from matplotlib.figure import Figure

import fsplse
from fsplse.api.sources import open_sources
from fsplse.report.analysis import Choices, analyse
from fsplse.report.curves import panels, slope_of
from fsplse.report.figures.canvas import styled
from fsplse.report.figures.studies import Figures
from fsplse.report.figures.styles import styles
from fsplse.report.measures import Wanted

STUDY = {"hurst": 0.6, "modes": [3], "runs": 20, "estimators": "weighted_mce"}


def analysed(results, against=None, by=None):
    return analyse(open_sources(results, by, None, None), Choices(Wanted(), against))[0]


def simulated(**keys):
    fsplse.estimator("mine")(lambda data, known, power=1, kind="a": {"diffusivity": power * data.energy[:, 0]})
    return fsplse.simulate(STUDY | keys, jobs=1)


@pytest.mark.parametrize(
    ("keys", "against", "axis", "titles"),
    [
        ({"horizon": [1, 4, 16]}, None, "horizon", {"H = 0.6": [1, 4, 16]}),
        ({"horizon": [1, 4], "modes": [2, 3]}, None, "modes", {"T = 1": [2, 3], "T = 4": [2, 3]}),
        ({"hurst": [0.3, 0.6]}, None, "hurst", {"": [0.3, 0.6]}),
        ({"horizon": [1, 2], "dt": [0.5, 0.25]}, "T", "horizon", {"Δt = 0.5": [1, 2], "Δt = 0.25": [1, 2]}),
        ({"horizon": [1, 2], "dt": [0.5, 0.25]}, "dt", "dt", {"T = 1": [0.25, 0.5], "T = 2": [0.25, 0.5]}),
        ({"steps": ["continuous", 4, 8]}, None, "steps", {"H = 0.6": [4, 8]}),
        ({"cases": [{"sigma": 10, "label": "a"}, {"sigma": 2}]}, None, "sigma", {"H = 0.6": [2, 10]}),
        (
            {"cases": [{"length": 1, "horizon": 3}, {"length": 2, "horizon": 5}]},
            "horizon",
            "horizon",
            {"H = 0.6, varying with T: L": [3, 5]},
        ),
        (
            {"cases": [{"hurst": 0.3, "horizon": [1, 4]}, {"hurst": 0.7, "horizon": [2, 8]}]},
            None,
            "horizon",
            {"H = 0.3": [1, 4], "H = 0.7": [2, 8]},
        ),
        ({"estimators": [{"name": "mine", "power": [10, 2]}]}, None, "power", {"H = 0.6": [2, 10]}),
    ],
)
def test_the_axis_and_the_scenarios_on_each_curve(keys, against, axis, titles):
    source, digests, found = analysed(simulated(**keys), against)
    assert found.name == axis
    assert {p.title: p.curves[0].table["x"].tolist() for p in panels(source, digests, "diffusivity", found)} == titles


def test_estimators_without_the_option_are_level_lines():
    estimators = ["weighted_mce", "mine", {"name": "mine", "label": "Ours", "power": [1, 2], "kind": ["a", "b"]}]
    source, digests, axis = analysed(simulated(estimators=estimators), "power")
    curves = {curve.label: curve.is_level for curve in panels(source, digests, "diffusivity", axis)[0].curves}
    assert curves == {"Ours (kind = a)": False, "Ours (kind = b)": False, "weighted MCE": True, "mine": True}


def test_printed_slopes_are_those_of_a_least_squares_line(cli):
    table = fsplse.summarise(simulated(horizon=[1, 4, 64], modes=[2, 3]), modes=2)
    printed = cli("report", "results", "--against", "horizon", "--modes", 2, "--format", "csv").stdout
    slope = np.polyfit(np.log(table["horizon"]), np.log(table["rmse"]), 1)[0]
    assert pd.read_csv(io.StringIO(printed))[["from", "to", "slope"]].to_numpy().tolist() == [
        [1, 64, pytest.approx(slope)]
    ]
    assert "Choose from: horizon, modes" in cli("report", "results", "--against", "hurst", code=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize("shared", [0, 0.9])
def test_a_slopes_error_matches_its_spread_whether_or_not_the_draws_are_shared(shared):
    x, found = np.array([1, 4, 16]), []
    for seed in range(200):
        common, *own = np.random.default_rng(seed).normal(size=(4, 200))
        errors = (np.sqrt(shared) * common + np.sqrt(1 - shared) * np.array(own)) / np.sqrt(x)[:, None]
        rows = pd.DataFrame({"x": x.repeat(200), "estimate": errors.ravel(), "truth": 0, "estimator": "a"})
        source, digests, axis = analysed(rows, "x", by="x")
        found.append(slope_of(panels(source, digests, "", axis)[0].curves[0]))
    table = pd.DataFrame(found)
    assert table["slope"].mean() == pytest.approx(-0.5, abs=SIGMAS * table["slope"].sem())
    assert table["slope_se"].mean() == pytest.approx(table["slope"].std(), rel=SIGMAS / np.sqrt(400))
    as_if_independent = np.sqrt(2 / 400) / np.log(16)
    assert (as_if_independent == pytest.approx(table["slope"].std(), rel=SIGMAS / np.sqrt(400))) == (not shared)


def test_a_wide_table_has_the_summarys_values_and_one_power_of_ten(cli):
    estimators = ["pathwise_lse", {"name": "weighted_mce", "label": "_5% $ <b>"}]
    summary = fsplse.summarise(simulated(estimators=estimators, hurst=[0.3, 0.6], modes=[40]))
    wide = pd.read_csv(io.StringIO(cli("report", "results", "--wide", "RMSE", "--format", "csv").stdout))
    assert wide[["pathwise_lse", "weighted_mce"]].to_numpy().ravel() == pytest.approx(summary["rmse"])
    assert wide["weighted_mce_se"].tolist() == pytest.approx(summary["rmse_se"][1::2].tolist())
    latex = cli(
        "report", "results", "--wide", "rmse", "--format", "latex", "--estimators", "_5% $ <b>,pathwise_lse"
    ).stdout
    assert r"RMSE $\times$ 10$^{3}$" in latex and r"\_5\% \$ \textless{}b\textgreater{} & pathwise LSE" in latex
    assert f"$H$ = 0.3 & $40$ & ${1e3 * summary['rmse'][1]:.1f}" in latex
    for option, value, message in ("--wide", "power", "--null"), ("--estimators", "pathwise", "Did you mean"):
        assert message in cli("report", "results", option, value, code=2).stderr


def test_one_studys_label_does_not_name_anothers_rows(cli):
    for label in "Ours", "Theirs":
        simulated(name=label.lower(), estimators=[{"name": "mine", "label": label}])
    printed = cli("report", "results", "--wide", "rmse", "--estimators", "Ours").stdout
    assert "mine" in printed and "Theirs" not in printed and "ours" in printed


def test_a_wide_table_marks_what_leaves_out_failed_runs(cli):
    rows = {"estimator": ["a", "b"] * 3, "estimate": [1, 2, 2, None, 3, 4], "truth": 2}
    pd.DataFrame(rows).to_csv("rows.csv")
    *_, cells, _, _, _, note = cli("report", "rows.csv", "--wide", "bias").stdout.splitlines()
    assert cells.split() == ["0.0", "(0.6)", "1.0", "(1.0)†"] and "failed" in note


@pytest.mark.slow
def test_figures_have_their_width_share_their_axes_and_list_only_what_they_draw(monkeypatch):
    fsplse.estimator("broken")(lambda data, known: {})
    estimators = ["pathwise_lse", "weighted_mce", "broken", {"name": "mine", "label": "_Ours", "power": [*range(1, 7)]}]
    source, digests, axis = analysed(simulated(estimators=estimators, hurst=[0.3, 0.6], modes=[2, 3]))
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    with styled():
        drawings = Figures(source, digests, "diffusivity", styles(source.estimators), 3.3).drawings(axis)
        names = [picture.name for drawing in drawings for picture in drawing()]
    figures = dict(zip(names, drawn[::2], strict=True))
    assert {figure.get_figwidth() for figure in drawn} == {3.3}
    rmse, coverage = figures["rmse-study"], figures["coverage-study"]
    assert rmse.axes[0].get_ylim() == rmse.axes[1].get_ylim() and rmse.axes[0].get_ylabel() == "RMSE of λ"
    assert [text.get_text() for text in coverage.legends[0].get_texts()] == ["pathwise LSE", "nominal level"]
    labels = [text.get_text().replace("\xa0", " ") for text in rmse.legends[0].get_texts()]
    assert labels[:3] == ["pathwise LSE", "weighted MCE", "_Ours (power = 1)"] and "broken" not in labels
    curves = rmse.axes[0].lines[:8]
    for trait in ([c.get_marker() for c in curves], [c.get_color() for c in curves]):
        assert len(set(trait)) == 8
    assert len({str(curve._unscaled_dash_pattern) for curve in curves}) == 8
