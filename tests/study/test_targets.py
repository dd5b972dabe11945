"""Plug-ins that estimate something of their own, and what they are told."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, SIGMAS, assert_honest, assert_same_rows, parts, write_study

import fsplse
from fsplse import InputError

STUDY = {"hurst": 0.5, "diffusivity": [1, 2], "modes": [5, 10], "runs": 40}
SOURCE = """
import fsplse

def power(keys):
    return keys["diffusivity"] ** keys["delta"]

@fsplse.estimator("mine", targets={"λ^δ": power})
def mine(observations, known, delta=2.0, also=False):
    value = 1 / (2 * known.alpha[-1] * observations.energy[:, -1])
    found = {"λ^δ": fsplse.Estimate(value**delta, std_error=0.1 * value**delta)}
    return found | {"diffusivity": value} if also else found
"""


def declare(truth, name="mine", target="twice"):
    @fsplse.estimator(name, targets={target: truth})
    def mine(observations, known, sigma=1):
        return {target: 1 / (known.alpha[-1] * observations.energy[:, -1])}

    return mine


@pytest.mark.slow
def test_targets_are_rows_like_any_others(cli):
    Path("mine.py").write_text(SOURCE, "utf-8")
    estimators = ["pathwise_lse", {"name": "mine", "delta": [1, 3]}, {"name": "mine", "also": True}]
    study = write_study(**STUDY, estimators=estimators)
    cli("simulate", study, "--plugin", "mine.py", "--set", "runs=15", "--set", "modes=[5]", "--jobs", 2)
    assert "800 rows in results/study (650 of them new)" in cli("simulate", study, "--plugin", "mine.py", "-j1").stderr
    assert_same_rows(rows := fsplse.load("results"), fsplse.run(study, plugins="mine.py", jobs=1))
    assert rows.query("diffusivity == 2").groupby(["estimator", "parameter"])["truth"].max().to_dict() == {
        ("mine(also=true)", "diffusivity"): 2,
        ("mine(also=true)", "λ^δ"): 4,
        ("mine(delta=1)", "λ^δ"): 2,
        ("mine(delta=3)", "λ^δ"): 8,
        ("pathwise_lse", "diffusivity"): 2,
    }
    assert len(rows) == 2 * 2 * 40 * 5 and set(rows["status"]) == {"ok"}
    cells = ["diffusivity", "modes", "estimator", "parameter"]
    stored, loaded = (fsplse.summarise(each, null=1).set_index(cells).sort_index() for each in ("results", rows))
    pd.testing.assert_frame_equal(stored.loc[:, "truth":], loaded.loc[:, "truth":])
    assert (stored["bias"].abs() < 0.2 * stored["truth"]).all()

    result = cli("report", "results", "--against", "delta", "--null", 1, "--wide", "bias,mse", "--jobs", 1)
    assert "unfinished" not in result.stderr and "δ" in result.stdout
    assert len(list(Path("results/_report/figures").glob("rmse-study-*.png"))) == 1
    cli("simulate", study, "--plugin", "mine.py", "--redo", "mine(also=true)", "--jobs", 1)
    assert_same_rows(fsplse.load("results"), rows)


def test_a_changed_truth_is_a_changed_plug_in():
    factor, study = [2], write_study(**STUDY, estimators="mine")
    declare(lambda keys: factor[0] * keys["diffusivity"])
    fsplse.simulate(study, jobs=1)
    factor[0] = 2 + 1e-15
    fsplse.simulate(study, settings={"runs": 50}, jobs=1)
    assert set(fsplse.load("results")["truth"]) == {2, 4}
    factor[0], before = 3, parts(Path("results/study"))
    with pytest.raises(InputError, match=r"truths, have changed from twice = 2 \(--redo mine"):
        fsplse.simulate(study, settings={"runs": 60}, jobs=1)
    assert parts(Path("results/study")) == before
    fsplse.simulate(study, settings={"runs": 60}, redo="mine", jobs=1)
    assert set(fsplse.load("results")["truth"]) == {3, 6}
    assert json.loads(Path("results/study/_manifest.json").read_text())["format_version"] == 3


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        (lambda keys: 1 / (keys["diffusivity"] - 2), r"\(diffusivity 2\), `mine`: .* raised ZeroDivisionError"),
        (lambda keys: keys["difusivity"], "Did you mean `diffusivity`"),
        (lambda keys: keys["sigma"], "both a key and an option"),
        *((lambda keys, value=value: value, "one finite number") for value in (None, "1", np.nan, 1j, [1, 2], True)),
    ],
)
def test_a_truth_that_is_no_number_is_refused_before_any_run(truth, message):
    declare(truth)
    with pytest.raises(InputError, match=message):
        fsplse.simulate(write_study(**STUDY, estimators="mine"))
    assert not list(Path().glob("results/*/*"))


@pytest.mark.parametrize("targets", [["twice"], {"twice": 2}, {"": abs}, {"a\nb": abs}])
def test_targets_need_names_and_functions(targets):
    with pytest.raises(InputError, match="target"):
        fsplse.estimator("mine", targets=targets)


def test_a_target_is_estimated_from_arrays_and_from_data():
    mine = declare(lambda keys: 2 * keys["diffusivity"])
    data, known = fsplse.draw({"hurst": 0.5, "modes": 3, "steps": 400, "runs": 2})
    assert fsplse.apply_estimator(mine, data, known)["parameter"].tolist() == ["twice"] * 2
    table = pd.DataFrame(data.paths[0].T, pd.date_range("2001", periods=401))
    settings = {"equation": "heat", "estimators": ["mine", "whittle"]}
    (row,) = fsplse.estimate(table, settings=settings, quick=True).query("estimator == 'mine'").itertuples()
    assert row.estimate == pytest.approx(1 / (known.alpha[-1] * 400 * data.energy[0, -1])) and row.unit == ""


def test_the_parameters_are_as_the_estimator_is_told_them():
    seen = []

    @fsplse.estimator("spy", targets={"noise_range": lambda keys: seen.append(keys) or keys["noise_range"]})
    def spy(observations, known):
        seen.append(known.parameters)
        return {"noise_range": observations.values[:, 0, -1]}

    sites = {"count": 3, "from": 0.2, "to": 1.4}
    study = {"hurst": 0.7, "length": 2, "velocity": 0.5, "sigma": 3, "noise_range": 0.1, "sites": sites, "steps": 8}
    study |= {"observation_noise": 0.2, "averaged": True, "horizon": 4, "assume": {"sigma": 2, "averaged": False}}
    fsplse.run(study | {"unknown": ["diffusivity", "velocity"], "runs": 2, "estimators": "spy"}, jobs=1)
    true, told = seen[0], seen[-1]
    assert {name: true[name] for name in study if name != "assume"} | {"assume": study["assume"]} == study
    assert (true["dt"], true["diffusivity"], true["reaction"], true["initial"]) == (0.5, 1, [0, 0, 0, 0], "zero")
    hidden = dict.fromkeys(["diffusivity", "velocity", "noise_range"])
    assert told == true | hidden | {"sigma": 2, "averaged": False, "observation_noise": 0}
    assert fsplse.draw(study | {"runs": 1})[1].parameters == told | {"velocity": 0.5, "noise_range": 0.1}


def test_with_nothing_unknown_only_targets_are_estimated():
    for keys in {}, {"estimators": "pathwise_lse"}:
        with pytest.raises(InputError, match=r"nothing to estimate|nothing is `unknown`"):
            fsplse.run(STUDY | {"unknown": "none"} | keys)


@pytest.mark.slow
def test_realised_volatility_has_bibinger_and_trabss_variance():
    settings = {"diffusivity": 0.1, "runs": 2000}
    rows = fsplse.run(CONFIGS / "volatility.yaml", settings=settings, plugins=CONFIGS / "volatility.py", jobs=1)
    assert_honest(rows, {"σ²/√λ": 0.25**2 / 0.1**0.5})
    factor = 9000 * (rows["estimate"] / rows["truth"]).var()
    assert abs(factor / 2.357 - 1) < SIGMAS * np.sqrt(2 / len(rows)) < abs(factor / 2 - 1)


@pytest.mark.slow
def test_a_reactions_coefficient_is_found_better_as_the_diffusivity_falls():
    settings = {"diffusivity": [0.3, 0.03], "runs": 100, "solver_modes": 96, "solver_steps": 1000}
    rows = fsplse.run(CONFIGS / "reaction.yaml", settings=settings, plugins=CONFIGS / "reaction.py", jobs=1)
    high, low = fsplse.summarise(rows, null=0).itertuples()
    assert low.rmse + SIGMAS * low.rmse_se < high.rmse - SIGMAS * high.rmse_se
    assert abs(low.bias) < SIGMAS * low.bias_se and abs(high.bias) < SIGMAS * high.bias_se
    assert min(low.coverage, high.coverage) > 0.95 - SIGMAS * np.sqrt(0.05 * 0.95 / 100) and low.rejection > 0.9
