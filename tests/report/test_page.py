import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import parts, write_study

import fsplse
from fsplse.inference.checks.aliasing import band_limit
from fsplse.inference.projection import project
from fsplse.readers.options import ReadOptions
from fsplse.readers.sources import read_record
from fsplse.readers.space.sides import boxed

ODD = "=1+1 <b>a_b & 5% $x $\\frac"


def figures(folder="results/_report"):
    return {path.name for path in Path(folder, "figures").iterdir()}


@pytest.mark.slow
def test_the_report_is_whole_self_contained_and_keeps_text_as_text(cli):
    file = write_study(hurst=0.3, modes=5, runs=30, initial={"no": [], ODD: [3]})
    cli("simulate", file)
    cli("sample", file, "--steps", 20)
    file.unlink()
    Path("results/notes.txt").write_text("stray")
    Path("results/empty").mkdir()
    assert ODD in cli("report", "results").stdout
    kinds = [f"{kind}-study" for kind in ("quantiles", "rmse", "qq", "runs", "coverage", "errors", "studentised")]
    kinds.append("sample-study-heatmap")
    assert figures() == {f"{kind}.{suffix}" for kind in kinds for suffix in ("png", "pdf")}
    page = Path("results/_report/index.html").read_text()
    assert page.count("<img") == 8 and "<b>" not in page and "&lt;b&gt;a_b &amp; 5% $x" in page
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]{0,9})', page))
    assert all(
        title in page for title in ("Rate of convergence", "Paired differences", "Exact distance from normality")
    )
    assert r"\toprule" in Path("results/_report/summary.tex").read_text()
    assert len(pd.read_csv("results/_report/summary.csv")) == 30
    tables = {
        suffix: {path.stem for path in Path("results/_report/tables").glob(f"*.{suffix}")} for suffix in ("csv", "tex")
    }
    assert tables["csv"] == tables["tex"] > {"slopes-study", "wide_rmse-study", "intervals-study"}
    slopes = (
        "scenario,estimator,parameter,from N,to N,slope,slope_se,theoretical slope,theory\nno,pathwise_lse,diffusivity,"
    )
    assert Path("results/_report/tables/slopes-study.csv").read_text().startswith(slopes)


@pytest.mark.slow
def test_a_report_inside_a_study_leaves_it_readable_and_no_figure_stale(cli):
    cli("simulate", write_study(hurst=0.3, modes=[3], runs=1))
    cli("sample", "study.yaml", "--steps", 20)
    cli("report", "results/study")
    assert len(pd.read_parquet("results/study")) == 3
    Path("results/study/_report/figures/mine.png").write_text("mine")
    assert {"coverage-study.png", "sample-study-heatmap.png"} < figures("results/study/_report")
    cli("simulate", write_study(hurst=0.4, modes=[3], runs=1, confidence="none"), "--overwrite")
    cli("report", "results/study")
    assert {name.partition("-")[0] for name in figures("results/study/_report")} == {
        "quantiles",
        "rmse",
        "qq",
        "runs",
        "mine.png",
    }
    cli("report", "results/study", "--out", "results/study/page", code=2)


@pytest.mark.slow
def test_an_unfinished_study_says_so(cli):
    study = {"hurst": [0.3, 0.6], "modes": 2, "runs": 4, "estimators": "weighted_mce"}
    fsplse.simulate(study)
    first = parts("results/study")
    fsplse.simulate(study | {"runs": 9, "modes": 3})
    for path in [*(set(parts("results/study")) - set(first)), first[0]]:
        path.unlink()
    shutil.copy(first[1], "results/study/copy.parquet")
    result = cli("report", "results")
    assert "unfinished: 8 of 54 rows" in result.stderr and "copy.parquet" in result.stderr
    assert "unfinished" in Path("results/_report/index.html").read_text()
    assert pd.read_csv("results/_report/summary.csv")["runs"].tolist() == [4, 4]


@pytest.mark.slow
def test_an_estimator_that_always_fails_is_reported(cli):
    fsplse.estimator("broken")(lambda data, known: {}["nothing"])
    fsplse.simulate({"hurst": 0.3, "modes": 2, "runs": 3, "estimators": "broken"}, jobs=1)
    cli("report", "results")
    assert "KeyError" in Path("results/_report/index.html").read_text()


@pytest.mark.parametrize(("folder", "message"), [("absent", "no such folder"), (".", "holds no study")])
def test_a_folder_without_results(folder, message, cli):
    assert message in cli("report", folder, code=2).stderr
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "keys", [{"length": 2}, {"dimension": 2, "length": [1, 3], "boundary": "neumann"}, {"boundary": "periodic"}]
)
@pytest.mark.slow
def test_a_sampled_field_gives_its_modes_back(keys):
    files = fsplse.sample(keys | {"hurst": 0.7, "modes": 9}, steps=20).iloc[0]
    modes, record = pd.read_csv(files["modes"]), read_record(Path(files["field"]), ReadOptions())
    pd.testing.assert_frame_equal(
        modes, pd.read_parquet(Path(files["modes"]).with_suffix(".parquet")), check_dtype=False
    )
    boundary = keys.get("boundary", "dirichlet")
    projection = project(boxed(record, boundary, None, None), boundary)
    np.testing.assert_allclose(projection.modes[:9], modes.to_numpy()[:, 1:].T, atol=1e-12)
    assert band_limit(projection) == 9


@pytest.mark.slow
def test_sample_says_where_the_field_is_too_rough(cli):
    error = cli("sample", write_study(hurst=[0.2, 0.8], modes=3, dimension=[1, 3]), "--steps", 10).stderr
    assert re.search(r"too rough.*\(d 1, H 0.2\)", error) and "d 1, H 0.8" not in error
    assert {path.stem for path in Path("results/_samples/study").glob("*.png")} == {"heatmap", "modes"}


@pytest.mark.slow
def test_workers_write_the_same_files_and_rare_characters_have_a_font(caplog):
    folders = fsplse.simulate({"hurst": 0.3, "modes": [2, 3], "runs": 9, "initial": {"Kříž": [], "Жук": [1]}}, jobs=1)
    for jobs in 1, 2:
        fsplse.write_report(folders, f"report-{jobs}", estimators="weighted_mce", jobs=jobs)
    alone, shared = ({p.name: p.read_bytes() for p in Path(f"report-{jobs}").rglob("*.*")} for jobs in (1, 2))
    assert alone == shared and "distances-study.csv" in alone and "findfont" not in caplog.text
    fsplse.write_report(folders, "print", estimators="weighted_mce", width=8.5)
    assert b"/Type3" in alone["rmse-study.pdf"] and b"/Type3" not in Path("print/figures/rmse-study.pdf").read_bytes()
