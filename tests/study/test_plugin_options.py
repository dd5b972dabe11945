"""Plug-ins with intervals, options and labels."""

from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_rows, snapshot, write_study
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fsplse
from fsplse.estimators.naming import Named, read_option
from fsplse.store.manifest import read_manifest

STUDY = {"name": "study", "hurst": 0.5, "modes": [3], "runs": 6}
TUNED = """import fsplse

@fsplse.estimator("mine")
def mine(data, known, power=1.0, kind="flat"):
    assert isinstance(power, float)
    return {"diffusivity": fsplse.Estimate(data.energy[:, 0] ** power + len(kind), std_error=0.1)}
"""


def rows_of(returned, **keys):
    fsplse.estimator("mine")(lambda data, known: {"diffusivity": returned(data.end[:, 0], known)})
    return fsplse.run(STUDY | {"estimators": "mine"} | keys, jobs=1)


def simulate(estimators, **arguments):
    if not Path("mine.py").exists():
        Path("mine.py").write_text(TUNED)
    study = STUDY | {"estimators": estimators}
    return fsplse.load(fsplse.simulate(study, plugins="mine.py", **{"jobs": 1} | arguments))


def test_a_standard_error_gives_a_normal_interval_at_the_studys_level():
    rows = rows_of(lambda x, known: fsplse.Estimate(x, abs(x) * known.confidence), confidence=0.8)
    np.testing.assert_allclose(rows["std_error"], 0.8 * rows["estimate"].abs())
    expected = stats.norm.interval(0.8, rows["estimate"], rows["std_error"])
    np.testing.assert_allclose([rows["ci_low"], rows["ci_high"]], expected)


def test_given_ends_are_kept_and_no_level_means_no_interval():
    rows = rows_of(lambda x, known: fsplse.Estimate(x, 5, x - 1, np.inf))
    assert (rows["ci_low"] == rows["estimate"] - 1).all() and set(rows["ci_high"]) == {np.inf}
    assert set(rows["std_error"]) == {5}
    rows = rows_of(lambda x, known: fsplse.Estimate(x, 5), confidence=None)
    assert rows["estimate"].notna().all() and rows[["std_error", "ci_low"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (lambda x, _: fsplse.Estimate(x, -1), "negative"),
        (lambda x, _: fsplse.Estimate(x, low=x + 1, high=x), "above its `high`"),
        (lambda x, _: fsplse.Estimate(x, low=x), "both `low` and `high`"),
        (lambda x, _: fsplse.Estimate(x, x[:, None]), "`std_error` of `diffusivity` must be an array"),
        (lambda x, _: fsplse.Estimate(x.mean(), 1), "one real number for each run"),
        (lambda x, _: np.ma.masked_array(x, True), "NaN"),
    ],
)
def test_a_senseless_estimate_fails_with_its_cause(returned, message):
    rows = rows_of(returned)
    assert set(rows["status"]) == {"failed"} and rows["message"].str.contains(message).all()


def test_missing_intervals_are_announced(caplog):
    rows = rows_of(lambda x, _: fsplse.Estimate(x, np.where(x > 0, 1, np.nan)))
    assert rows["ci_low"].notna().tolist() == (rows["estimate"] > 0).tolist() and "only the other runs" in caplog.text


def test_options_are_swept_named_and_passed():
    entry = {"name": "Mine", "label": "Ours", "power": [0.5, 2.0], "kind": "Gauss"}
    rows = simulate([entry, "mine", "pathwise_lse"]).pivot(index="run", columns="estimator", values="estimate")
    energy = fsplse.draw(STUDY)[0].energy[:, 0]
    np.testing.assert_allclose(rows["mine(kind=Gauss, power=0.5)"], energy**0.5 + 5)
    np.testing.assert_allclose(rows["mine(kind=Gauss, power=2)"], energy**2 + 5)
    np.testing.assert_allclose(rows["mine"], energy + 4)
    assert set(read_manifest(Path("results/study")).study.estimator_labels.values()) == {"Ours"}


def test_an_option_extends_a_study_and_a_spelling_or_a_label_changes_no_row():
    simulate([{"name": "mine", "power": 1}])
    before = snapshot("results")
    simulate(["MINE( power = 1.0 )"])
    assert snapshot("results") == before
    grown = simulate([{"name": "mine", "label": "Ours", "power": ["2/2", 2]}])
    assert all(path.read_bytes() == content for path, content in before.items() if path.suffix == ".parquet")
    assert_same_rows(grown, simulate([{"name": "mine", "power": [1, 2]}], out="fresh"))
    with pytest.raises(fsplse.InputError, match=r"--redo 'mine\(power=1\)'"):
        simulate(["mine(power=2)"])
    assert set(simulate(["mine(power=2)"], redo="mine(power=1)")["estimator"]) == {"mine(power=2)"}


def test_the_bare_name_redoes_every_option():
    simulate([{"name": "mine", "power": [1, 2]}])
    Path("mine.py").write_text(TUNED.replace("0.1", "0.2"))
    with pytest.raises(fsplse.InputError, match="--redo mine computes"):
        simulate([{"name": "mine", "power": [1, 2]}])
    assert set(simulate([{"name": "mine", "power": [1, 2]}], redo="mine")["std_error"]) == {0.2}


def test_a_changed_standard_error_is_a_changed_plugin():
    error = [1]
    fsplse.estimator("mine")(lambda data, known: {"diffusivity": fsplse.Estimate(data.end[:, 0], error[0])})
    fsplse.simulate(STUDY | {"estimators": "mine"}, jobs=1)
    error[0] = 2
    with pytest.raises(fsplse.InputError, match="no longer gives its stored values"):
        fsplse.simulate(STUDY | {"estimators": "mine", "runs": 9}, jobs=1)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{name: mine, powr: 1}", "no option `powr`. Did you mean `power`"),
        ("{name: mine, power: [1, 1.0]}", "listed twice"),
        ("{name: mine, power: '0,5'}", "decimal comma"),
        ("{name: mine, power:1}", "a space after"),
        ("{name: mine, power: [[1, 2]]}", "an option is a number"),
        ("{label: Ours}", "no `name`"),
        ("{name: mien, power: 1}", "Did you mean `mine`"),
        ("{name: whittle, power: 1}", "takes no options"),
        ("{name: mine, label: A}, {name: whittle, label: A}", "two estimators have the label"),
    ],
)
def test_a_bad_entry_is_explained(entry, message, cli):
    Path("mine.py").write_text(TUNED)
    Path("study.yaml").write_text(f"hurst: 0.5\nestimators: [{entry}]\n")
    error = cli("simulate", "study.yaml", "--plugin", "mine.py", code=2).stderr
    assert message in error and "line 2" in error and not Path("results").exists()


def test_a_required_option_is_asked_for(cli):
    Path("mine.py").write_text(TUNED.replace("power=1.0", "power"))
    assert "needs its option `power`" in cli("check", write_study(**STUDY), "--plugin", "mine.py", code=2).stderr


@given(st.dictionaries(st.sampled_from(["a", "K", "b_2"]), st.floats(allow_nan=False) | st.integers() | st.text()))
def test_a_name_gives_its_options_back(options):
    try:
        named = Named("mine", tuple((name, read_option(str(options[name]))) for name in sorted(options)))
    except ValueError:
        assert any(isinstance(value, str) for value in options.values())
        return
    assert Named.read(str(named)) == named


@pytest.mark.parametrize("boundary", ["dirichlet", "neumann", "periodic"])
def test_the_eigenfunctions_are_those_that_the_indices_name(boundary):
    sides = np.array([1, 1.5])
    _, known = fsplse.draw(STUDY | {"dimension": 2, "length": sides, "boundary": boundary, "modes": 12})
    np.testing.assert_allclose(known.alpha, ((np.pi * known.indices / sides) ** 2).sum(axis=1), atol=1e-12)
    points = np.random.default_rng(0).random((5, 2)) * sides
    angles = np.pi * abs(known.indices) * points[:, None] / sides
    waves = np.where((known.indices < 0) | (boundary == "dirichlet"), np.sin(angles), np.cos(angles))
    expected = (waves * np.sqrt(np.where(known.indices, 2, 1) / sides)).prod(axis=2)
    np.testing.assert_allclose(known.eigenfunctions(points), expected, atol=1e-12)
    np.testing.assert_allclose(known.first(4).eigenfunctions(points), expected[:, :4], atol=1e-12)


def test_projected_modes_give_the_values_at_the_sites_back():
    data, known = fsplse.draw({"hurst": 0.7, "sites": 4, "dimension": 2, "boundary": "periodic", "steps": 4, "runs": 1})
    np.testing.assert_allclose(known.eigenfunctions(known.sites) @ data.paths, data.values, atol=1e-12)


def test_modes_with_no_box_have_no_eigenfunctions():
    _, known = fsplse.draw(STUDY | {"equation": "diagonal", "alpha": 1})
    assert known.indices is None
    with pytest.raises(fsplse.InputError, match="no eigenfunctions"):
        known.eigenfunctions([0.5])
