from pathlib import Path

import numpy as np
import pytest
from helpers import CONFIGS, assert_same_rows, write_study

import fsplse

STUDY = {"name": "study", "hurst": 0.3, "modes": [2, 30], "runs": 60}


def plugin(body, name="mine"):
    Path("mine.py").write_text(
        f"import fsplse\nimport numpy as np\n\n@fsplse.estimator('{name}')\ndef mine(data, known):\n    {body}\n"
    )
    return "mine.py"


def own_rows(rows):
    return rows[rows["estimator"] == "mine"]


@pytest.mark.slow
def test_the_worked_example_runs_in_workers(cli):
    cli("simulate", write_study(**STUDY | {"hurst": [0.3, 0.6]}), "--plugin", CONFIGS / "last_mode.py", "--jobs", 2)
    summary = fsplse.summarise("results", modes=30).pivot(index="hurst", columns="estimator", values="rmse")
    assert ((summary["pathwise_lse"] < summary["last_mode"]) & (summary["last_mode"] < 0.1)).all()


def test_a_plugin_sees_the_same_draws_and_no_truth():
    seen = []

    @fsplse.estimator("In-Memory")
    def mine(data, known):
        told = known.model.hurst, known.model.sigma, known.model.equation.diffusivity
        assert [dict(known._keys)[name] for name in known.unknown] == [None] * 3
        seen.append((data.paths.shape[1:], known.hurst, known.sigma, known.unknown, told, set(vars(known))))
        return {"diffusivity": data.energy[:, -1], "hurst": data.paths[:, 0, 1], "sigma": data.end[:, 0]}

    study = STUDY | {"steps": 16, "unknown": ["diffusivity", "hurst", "sigma"], "estimators": "in_memory"}
    rows = fsplse.run(study, jobs=1).query("modes == 30 and parameter == 'diffusivity'")
    np.testing.assert_array_equal(rows["estimate"], fsplse.draw(study)[0].energy[:, -1])
    assert seen[0] == (
        (2, 17),
        None,
        None,
        ("diffusivity", "hurst", "sigma"),
        (None, None, 0),
        {"alpha", "beta", "hurst", "sigma", "unknown", "model", "confidence", "_numbers", "_unsure", "_keys"},
    )


def test_an_exception_fails_only_its_own_runs():
    rows = fsplse.run(
        STUDY, plugins=plugin("return {'diffusivity': np.array([1 / int(x > 0) for x in data.end[:, 0]])}"), jobs=1
    )
    failed = own_rows(rows).query("modes == 2")["status"] == "failed"
    np.testing.assert_array_equal(failed, fsplse.draw(STUDY)[0].end[:, 0] <= 0)
    assert set(own_rows(rows)["message"].dropna()) == {"ZeroDivisionError: division by zero (line 6)"}
    assert_same_rows(
        *(table.drop(columns="message") for table in (rows[rows["estimator"] != "mine"], fsplse.run(STUDY)))
    )
    assert fsplse.summarise(own_rows(rows), modes=2)["failed"].item() == failed.sum()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return {'diffusivity': data.end[:, 0] * np.nan}", "NaN"),
        ("return {'diffusivity': data.end.mean()}", "one real number for each run"),
        ("return {'drift': data.end[:, 0]}", "no `diffusivity`"),
        ("return data.end[:, 0]", "return a mapping"),
        ("data.energy[:] = 0", "read-only"),
        ("raise SystemExit(3)", "SystemExit"),
    ],
)
def test_a_bad_return_becomes_failed_rows(body, message, cli):
    assert message in cli("simulate", write_study(**STUDY), "--plugin", plugin(body), "--jobs", 1).stderr
    rows = own_rows(fsplse.load("results"))
    assert rows["estimate"].isna().all() and rows["message"].str.contains(message).all()


def test_a_resume_notices_a_changed_source(cli):
    cli("simulate", write_study(**STUDY), "--plugin", plugin("return {'diffusivity': data.end[:, 0]}"), "--jobs", 1)
    assert (
        "source of the plug-in mine"
        in cli("simulate", "study.yaml", "--plugin", plugin("return {'diffusivity': data.end[:, 1]}"), code=2).stderr
    )


def test_a_scenario_file_alone_runs_no_code(cli):
    Path("mine.py").write_text("open('ran', 'w')")
    for keys in {"estimators": ["mine"]}, {"estimators": ["mine.py"]}, {"plugin": "mine.py"}:
        cli("simulate", write_study(**STUDY | keys), code=2)
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("body", "name", "message"),
    [
        ("return (", "mine", "mine.py, line 6: SyntaxError"),
        ("fsplse.estimator\n\nfsplse.estimator('mine')(print)", "mine", "declared twice"),
        ("pass", "whittle", "built-in"),
    ],
)
def test_a_broken_file_is_named(body, name, message, cli):
    assert message in cli("check", write_study(**STUDY), "--plugin", plugin(body, name), code=2).stderr


@pytest.mark.slow
def test_an_entry_point(monkeypatch):
    Path("installed_estimator.py").write_text("def mine(data, known):\n    return {'diffusivity': data.end[:, 0]}\n")
    Path("package-1.dist-info").mkdir()
    Path("package-1.dist-info/METADATA").write_text("Name: package\nVersion: 1\n")
    Path("package-1.dist-info/entry_points.txt").write_text(
        "[fsplse.estimators]\ninstalled = installed_estimator:mine\n"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    rows = fsplse.run(STUDY | {"estimators": "installed", "modes": [2]}, jobs=2)
    np.testing.assert_array_equal(rows["estimate"], fsplse.draw(STUDY)[0].end[:, 0])


def test_redo_replaces_or_drops_one_estimator(cli):
    cli("simulate", write_study(**STUDY), "--plugin", plugin("return data.typo"), "--jobs", 1)
    mended = plugin("print('working'); return {'diffusivity': data.end[:, 0]}")
    assert "--redo mine" in cli("simulate", "study.yaml", "--plugin", mended, code=2).stderr
    cli("simulate", "study.yaml", "--plugin", mended, "--redo", "mine", "--set", "seed=1", code=2)
    cli("simulate", "study.yaml", "--plugin", mended, "--redo", "mien", code=2)
    assert "working" not in cli("simulate", "study.yaml", "--plugin", mended, "--redo", "mine", "--jobs", 1).stdout
    assert_same_rows(fsplse.load("results"), fsplse.run(STUDY, plugins=mended, jobs=1))
    cli("simulate", "study.yaml", "--redo", "mine")
    assert_same_rows(fsplse.load("results"), fsplse.run(STUDY))


def test_a_resume_notices_a_changed_neighbour(cli):
    Path("neighbouring_module.py").write_text("SHIFT = 1\n")
    file = plugin("import neighbouring_module as n\n    return {'diffusivity': data.end[:, 0] + n.SHIFT}")
    assert "failed" not in cli("simulate", write_study(**STUDY), "--plugin", file, "--jobs", 1).stderr
    Path("neighbouring_module.py").write_text("SHIFT = 22\n")
    assert "has changed" in cli("simulate", "study.yaml", "--plugin", file, "--set", "runs=70", code=2).stderr


@pytest.mark.parametrize(("keys", "sizes"), [({"modes": [100]}, {512, 88}), ({"modes": [64], "steps": 128}, {128, 88})])
def test_its_blocks_stay_as_released_since_its_values_may_depend_on_them(keys, sizes):
    fsplse.estimator("size")(lambda data, known: {"diffusivity": 0 * data.energy[:, 0] + len(data.energy)})
    assert set(fsplse.run({"hurst": 0.3, "runs": 600, "estimators": "size"} | keys, jobs=1)["estimate"]) == sizes
