"""Rows from two different functions are never stored as one estimator."""

import importlib
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from helpers import snapshot

import fsplse

STUDY = {"name": "study", "hurst": 0.3, "modes": [2, 5], "runs": 10, "estimators": "mine"}
LEVEL = 1.0


def declare(value):
    fsplse.estimator("mine")(lambda data, known: {"diffusivity": value(data) + np.zeros(len(data.end))})


def estimates(name="mine"):
    return set(fsplse.load("results").query("estimator == @name")["estimate"])


def helper():
    return 1.0


@pytest.mark.parametrize("extension", [{}, {"runs": 20}, {"hurst": [0.3, 0.4]}])
@pytest.mark.parametrize("through", ["global", "closure", "helper"])
def test_a_changed_value_is_refused_though_the_source_is_the_same(through, extension, monkeypatch):
    closure = [1.0]
    declare({"global": lambda _: LEVEL, "closure": lambda _: closure[0], "helper": lambda _: helper()}[through])
    fsplse.simulate(STUDY, jobs=1)
    fsplse.simulate(STUDY | {"runs": 12}, jobs=1)
    before, closure[0] = snapshot("results"), 2.0
    monkeypatch.setitem(globals(), "LEVEL", 2.0)
    monkeypatch.setitem(globals(), "helper", lambda: 2.0)
    with pytest.raises(fsplse.InputError, match=r"no longer gives its stored values.*--redo mine"):
        fsplse.simulate(STUDY | {"runs": 12} | extension, jobs=1)
    assert snapshot("results") == before
    fsplse.simulate(STUDY | {"runs": 12} | extension, redo="Mine", jobs=1)
    assert estimates() == {2.0}


def test_a_plugin_that_draws_its_own_numbers_extends_with_a_notice(caplog):
    generator = np.random.default_rng(0)
    declare(lambda data: generator.normal(size=len(data.end)))
    fsplse.simulate(STUDY, jobs=1)
    assert "could not be checked" not in caplog.text
    fsplse.simulate(STUDY | {"runs": 20}, jobs=1)
    assert "could not be checked" in caplog.text and len(fsplse.load("results")) == 40


SUBTLE = {
    "at one count": lambda data, level: level if data.end.shape[1] == 4 else 1,
    "in the highest run": lambda data, level: np.minimum(data.end[:, 0], 100 if level == 1 else 0.5),
    "seeded at each call": lambda data, level: level + np.random.default_rng(0).normal(size=(2, len(data.end)))[1],
    "depending on its block": lambda data, level: level * data.energy[:, 0] / data.energy[:, 0].mean(),
}


@pytest.mark.parametrize("kind", SUBTLE)
def test_a_subtle_change_is_seen(kind, caplog):
    study, level = STUDY | {"modes": [2, 4, 6, 8, 10], "runs": 300}, [1]
    declare(lambda data: SUBTLE[kind](data, level[0]))
    fsplse.simulate(study, jobs=1)
    fsplse.simulate(study | {"runs": 310}, jobs=1)
    level[0] = 2
    with pytest.raises(fsplse.InputError, match="no longer gives its stored values"):
        fsplse.simulate(study | {"runs": 320}, jobs=1)
    assert "could not be checked" not in caplog.text


def plugin_beside(folder, value, importing="import helper", module="helper.py"):
    Path(folder, module).parent.mkdir(parents=True, exist_ok=True)
    Path(folder, module).write_text(f"VALUE = {value}\n")
    Path(folder, "p.py").write_text(
        f"import fsplse\n@fsplse.estimator('{folder}')\ndef f(data, known):\n    {importing}\n"
        "    return {'diffusivity': 0 * data.end[:, 0] + helper.VALUE}\n"
    )
    return f"{folder}/p.py"


IMPORTS = [
    ("import helper", "helper.py"),
    ("from tools import helper", "tools/helper.py"),
    ("helper = __import__('hel' + 'per')", "helper.py"),
    ("import sys; sys.path.insert(0, __file__[:-4] + 'lib'); import helper", "lib/helper.py"),
]


@pytest.mark.parametrize(
    ("how", "jobs"), [*((how, 1) for how in IMPORTS), pytest.param(IMPORTS[0], 2, marks=pytest.mark.slow)]
)
def test_each_file_gets_the_helper_beside_it_as_it_is_now(how, jobs):
    study, files = STUDY | {"estimators": "a,b"}, [plugin_beside("a", 1, *how), plugin_beside("b", 2, *how)]
    fsplse.simulate(study, plugins=files, jobs=jobs)
    assert (estimates("a"), estimates("b")) == ({1}, {2})
    plugin_beside("a", 3, *how)  # of the same size, and within the same second
    with pytest.raises(fsplse.InputError, match="--redo a"):
        fsplse.simulate(study, plugins=files, jobs=jobs)
    fsplse.simulate(study, plugins=files, redo="a", jobs=jobs)
    assert (estimates("a"), estimates("b")) == ({3}, {2})
    assert not {"helper", "tools"} & sys.modules.keys()


def test_a_helper_that_is_edited_in_mid_run_changes_no_row():
    file, study = plugin_beside("a", 1), STUDY | {"estimators": "a"}
    fsplse.simulate(study, plugins=file, jobs=1, progress=lambda done, total: plugin_beside("a", 2))
    assert estimates("a") == {1}


@pytest.fixture
def imported(monkeypatch):
    """A module of the user's, which the program has imported and then changed."""
    plugin_beside("a", 1, "pass")
    Path("a/p.py").write_text("import helper\n" + Path("a/p.py").read_text())
    monkeypatch.syspath_prepend(Path("a").absolute())
    module = importlib.import_module("helper")
    module.VALUE = 2
    yield module
    del sys.modules["helper"]


def test_a_file_says_that_it_does_not_see_the_programs_own_import(imported, caplog):
    fsplse.simulate(STUDY | {"estimators": "a"}, plugins="a/p.py", jobs=1)
    assert estimates("a") == {1} and "helper.VALUE as saved" in caplog.text and sys.modules["helper"] is imported


@pytest.mark.slow
def test_workers_that_miss_a_change_to_a_module_store_nothing(imported):
    declare(lambda _: imported.VALUE)
    fsplse.simulate(STUDY, jobs=1)
    with pytest.raises(fsplse.RunError, match="other values in a worker"):
        fsplse.simulate(STUDY | {"runs": 20}, jobs=2)
    assert estimates() == {2}


@pytest.mark.slow
def test_a_plugin_that_cannot_be_sent_is_explained():
    lock = threading.Lock()
    declare(lambda _: lock.locked())
    with pytest.raises(fsplse.RunError, match="cannot be sent"):
        fsplse.run(STUDY, jobs=2)


def test_keys_that_are_not_used_are_named_once(caplog):
    @fsplse.estimator("my-est")
    def mine(data, known):
        return {"diffusivity": data.end[:, 0], "hurst": data.end[:, 0], "se": 1}

    study = STUDY | {"estimators": "my-est", "steps": 50}
    data, known = fsplse.draw(study)
    for call in (
        lambda: fsplse.run(study | {"hurst": [0.3, 0.4]}, jobs=1),
        lambda: fsplse.apply_estimator("my-est", data, known),
        lambda: fsplse.estimate(data.paths[0].T, dt=0.02, hurst=0.3, sigma=1, settings={"estimators": "my-est"}),
    ):
        caplog.clear()
        assert set(call()["estimator"]) == {"my_est"}
        assert caplog.text.count("`my_est` also returned `hurst`, `se`") == 1
