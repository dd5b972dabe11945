"""The keys `cases` and `dt`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_rows, parts, snapshot

import fsplse
from fsplse.api.loading import load_study

STUDY = {"name": "study", "hurst": 0.6, "modes": [2], "runs": 3, "estimators": "pathwise_lse"}


def labels(**keys):
    return list(load_study(STUDY | keys, None, ()).study.labels.values())


def test_dt_is_another_way_to_write_steps():
    rows = fsplse.run(STUDY | {"horizon": [0.3, 1.2], "dt": [0.1, "continuous"]})
    assert rows.groupby(["horizon", "dt"])["steps"].first().tolist() == [0, 3, 0, 12]
    same = fsplse.run(STUDY | {"horizon": 1.2, "steps": 12})
    assert_same_rows(rows.query("steps == 12").drop(columns="dt"), same)
    assert labels(horizon=[1, 4], dt=0.1) == ["T 1", "T 4"] and labels(dt=[0.5, 0.1]) == ["dt 0.5", "dt 0.1"]


def test_a_setting_of_steps_replaces_the_files_dt():
    assert set(fsplse.run(STUDY | {"dt": 0.1}, settings={"steps": 4})["steps"]) == {4}
    assert set(fsplse.run(STUDY | {"steps": 4}, settings={"dt": 0.1})["steps"]) == {10}


def test_each_case_is_the_study_with_its_keys():
    cases = [{"sigma": 2, "horizon": [2, 3]}, {"label": "long", "length": 3, "hurst": 0.3}, {}]
    rows = fsplse.run(STUDY | {"cases": cases, "reversion": [0, 1]})
    assert rows["scenario"].nunique() == 8
    for case in cases:
        alone = fsplse.run(STUDY | {"reversion": [0, 1]} | {k: v for k, v in case.items() if k != "label"})
        assert_same_rows(rows.loc[rows["scenario"].isin(alone["scenario"]), list(alone)], alone)
    assert set(rows.query("case == 'long'")["length"]) == {3} and set(rows["sigma"]) == {1, 2}


def test_labels_tell_cases_apart():
    cases = [{"label": "quiet", "sigma": 1}, {"sigma": 2.5}, {"sigma": list(range(1, 99))}]
    found = labels(cases=cases, hurst=[0.3, 0.6])
    assert found[:3] == ["quiet, H 0.3", "quiet, H 0.6", "H 0.3, sigma 2.5"] and len(found[-1]) < 60
    assert labels(cases=[{"sites": 3}, {"sites": [0.5, 0.7]}], steps=8, estimators="whittle") == [
        "sites 3",
        "sites [0.5, 0.7]",
    ]
    assert labels(cases=[{"sites": 3}, {}], steps=8) == ["sites 3", "H 0.6"]
    assert len(set(labels(cases=[{"unknown": "diffusivity"}, {"unknown": "reversion"}], reversion=1))) == 2


def test_cases_extend_a_study_and_take_new_labels():
    fsplse.simulate(STUDY)
    first = fsplse.load("results")
    cases = [{"label": "a"}, {"label": "b", "sigma": 2}]
    fsplse.simulate(STUDY | {"cases": cases})
    assert_same_rows(fsplse.load("results").query("case == 'a'")[list(first)], first)
    before = snapshot("results")
    fsplse.simulate(STUDY | {"cases": cases})
    assert snapshot("results") == before

    grown = STUDY | {"cases": [{"label": "c"}, {"sigma": 2}, {"dt": 0.25, "length": 2}], "runs": 5}
    fsplse.simulate(grown)
    assert_same_rows(fsplse.load("results"), fsplse.run(grown))
    assert len({tuple(pd.read_parquet(part)) for part in parts("results/study")}) == 1
    assert set(pd.read_parquet("results/study")["case"].dropna()) == {"c"}
    with pytest.raises(fsplse.InputError, match="`sigma` has changed"):
        fsplse.simulate(grown | {"cases": grown["cases"][::2]})


def test_a_study_beside_one_with_dt_keeps_its_own_labels(cli):
    fsplse.simulate([STUDY | {"steps": [4, 8]}, STUDY | {"name": "other", "dt": [0.25, 0.5]}])
    printed = cli("report", "results", "--modes", 2).stdout
    assert "4 steps" in printed and "dt 0.25" in printed and "dt 0.125" not in printed


def test_a_case_may_have_its_own_mask():
    observed = np.arange(11) != 4
    pd.DataFrame({"site": np.repeat([0, 1], 11), "time": [*range(11)] * 2, "observed": [*observed] * 2}).to_parquet(
        "mask.parquet"
    )
    data, _ = fsplse.draw(STUDY | {"dt": 0.1, "cases": [{"mask": "mask.parquet"}]})
    assert (np.isnan(data.paths[0, 0]) == ~observed).all()


@pytest.mark.slow
def test_sample_follows_cases_and_dt():
    cases = [{"dt": 0.25}, {"length": 2, "steps": 3}, {"dt": 0.25, "assumed_hurst": 0.5}]
    files = fsplse.sample(STUDY | {"horizon": 2, "cases": cases})
    assert [len(pd.read_csv(name)) for name in files["modes"]] == [9, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dt: 0.3", "3.33333333333 steps of 0.3, not a whole number from 2. Write `dt: 1/3`"),
        ("dt: 0.1\nsteps: 10", "in place of `steps`"),
        ("dt: 1e-9", "line 2: `dt`: 1,000,000,000 steps"),
        ("cases: {a: {sigma: 1}}", "not a list of mappings"),
        ("cases:\n- {sigma: 1}\n- {sigmaa: 2}", "line 4, case 2: `sigmaa` is not a key. Did you mean `sigma`"),
        ("cases:\n- {sigma: 1}\n- {sigma: -2}", "line 4, case 2: `sigma`: -2 is out of range"),
        ("cases: [{modes: 3}]", "belongs to the whole study"),
        ("cases: [{sigma: 2, label: a}, {sigma: 2.0}]", "cases 1 and 2 have the same"),
        ("cases: [{label: [a]}]", "must be one line"),
        ("cases: [{steps: 8}, {observation_noise: 1}]", "case 2: `observation_noise`: it needs a time grid"),
        ("steps: 8\ncases: [{sites: 3}, {}]", "no default"),
    ],
)
def test_a_mistake_is_explained(text, message, cli):
    Path("study.yaml").write_text(f"hurst: 0.6\n{text}\n")
    assert message in cli("simulate", "study.yaml", code=2).stderr


def test_a_setting_is_never_hidden_by_a_case(caplog):
    study = STUDY | {"cases": [{"hurst": 0.2}, {"hurst": 0.3}]}
    with pytest.raises(fsplse.InputError, match="case 1 sets it too"):
        fsplse.run(study, settings={"hurst": 0.7})
    assert "every case sets `hurst`" in load_study(study, None, ()).study.notices[0]
