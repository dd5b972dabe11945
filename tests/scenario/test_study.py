import json

import pytest
from helpers import CONFIGS

from fsplse.api.loading import load_study
from fsplse.scenario.keys.study import ladder
from fsplse.store.study_json import study_from_json, study_to_json


def study(**keys):
    return load_study(keys, None, ())[0]


def test_sweeps_expand_to_all_combinations_labelled_by_what_varies():
    paper = load_study(CONFIGS / "heat1d.yaml", None, ())[0]
    assert list(paper.labels.values()) == ["H 0.2, zero", "H 0.2, peaked", "H 0.8, zero", "H 0.8, peaked"]
    assert (paper.name, paper.runs, paper.counts) == ("heat1d", 200, tuple(range(1, 41)))


@pytest.mark.slow
def test_every_bundled_file_is_valid_and_says_what_it_shows():
    for path in CONFIGS.glob("*.yaml"):
        plugins = list(CONFIGS.glob(f"{path.stem}.py"))
        assert load_study(path, None, plugins)[0].scenarios and path.read_text().startswith("# ")


def test_identities_never_change():
    """Stored results and seeds depend on these."""
    scenario = study(hurst=0.2, initial={"peaked": [10, 5, 2]}).scenarios[0]
    assert (scenario.id, scenario.stream_key) == ("saea31e38424", (2094877462, 2490079825, 3816895985, 1476433287))


def test_the_stream_depends_on_the_process_alone():
    plain = study(hurst=0.3, reversion=1).scenarios[0]
    same = (
        {"assumed_hurst": 0.4},
        {"unknown": "reversion"},
        {"initial": {"calm": [0]}},
        {"name": "x", "horizon": 1.0, "length": [1]},
    )
    assert {study(hurst=0.3, reversion=1, **keys).scenarios[0].stream_key for keys in same} == {plain.stream_key}
    others = {"horizon": 2}, {"initial": [1]}, {"steps": 8}, {"sigma": 2}, {"boundary": "neumann"}, {"length": 2}
    assert (
        len({plain.stream_key, *(study(hurst=0.3, reversion=1, **keys).scenarios[0].stream_key for keys in others)})
        == 7
    )


def test_the_ladder_is_fixed():
    assert ladder(3) == (1, 2, 3)
    assert ladder(333)[99:] == (100, 125, 150, 200, 250, 300, 333)
    assert set(ladder(3000)) < set(ladder(10**6)) and len(ladder(10**6)) == 140


def test_an_estimator_is_skipped_where_it_does_not_apply():
    mixed = study(hurst=0.3, reversion=[0, 1], steps=["continuous", 8], estimators=["weighted_mce", "whittle"])
    assert list(mixed.estimators.values()) == [("weighted_mce",), ("weighted_mce", "whittle"), ("whittle",)]
    assert len(mixed.notices) == 2


def test_a_study_survives_its_manifest():
    original = study(
        hurst=[0.3, 0.4],
        equation="diagonal",
        alpha=list(range(1, 201)),
        beta={"power": 2},
        steps=8,
        initial="stationary",
    )
    restored = study_from_json(json.loads(json.dumps(study_to_json(original))))
    assert (restored.scenarios, restored.estimators, restored.counts) == (
        original.scenarios,
        original.estimators,
        original.counts,
    )
