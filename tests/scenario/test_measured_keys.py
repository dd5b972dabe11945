"""The keys of measured fields: what they mean, and what is refused."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, assert_same_rows, write_study

import fsplse

BASE = {"hurst": 0.6, "sites": 3, "steps": 16, "runs": 2}
OPEN = {"boundary": "open", "reversion": 1}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"hurst": 0.25}, "`support: cell`, or a positive `noise_range`, or `averaged: true`, or a `hurst` above 0.25"),
        ({"dimension": 2, "hurst": 0.5}, "too rough to have values at points"),
        ({"dimension": 3, "hurst": 0.9, "diffusivity": 1e-4}, "modes change too slowly.*`initial: stationary`"),
        ({"dimension": 4}, "`dimension` of at most 3"),
        ({"dimension": 3, "sites": 4000}, "over the limit"),
        ({"equation": "diagonal", "alpha": 1}, "needs the heat equation"),
        ({"steps": "continuous"}, "`sites`: it needs a time grid"),
        ({"sigma": {"scale": 1, "power": -1}}, "`sigma`: .*one number"),
        ({"sites": [0.5, 1.2]}, r"point at `\[1.2\]` lies outside the box"),
        ({"sites": [0, 0.5]}, "on a Dirichlet wall"),
        ({"sites": [0.5, 0.5]}, "listed twice"),
        ({"sites": [0.2, 0.5], "dimension": 2}, "not swept"),
        ({"sites": [[0.2, 0.5], [0.3]], "dimension": 2}, "another number of coordinates"),
        ({"sites": [0.2, 0.5], "support": "cell"}, "need a `cell_size`"),
        ({"sites": [0.02, 0.5], "support": "cell", "cell_size": 0.1}, "cell at .* outside"),
        ({"cell_size": 0.1}, "sets its own cells"),
        ({"modes": 4}, "3 sites have only as many"),
        ({"boundary": "open"}, "without a `reversion`"),
        (OPEN | {"initial": "zero"}, "always stationary"),
        (OPEN | {"sites": None}, "Add `sites`"),
        ({"velocity": 1, "boundary": "neumann"}, "`neumann`"),
        ({"velocity": 1, "laplacian_power": 2}, "power of the Laplacian"),
        ({"velocity": [1, 2]}, "one number for each axis"),
        ({"velocity": 1, "sites": None, "steps": "continuous"}, "`velocity`: it needs a time grid"),
        ({"averaged": True, "sites": None, "steps": "continuous"}, "`averaged`: it needs a time grid"),
        ({"averaged": "maybe"}, "`true` or `false`"),
        ({"support": "cell", "sites": None}, "`support`: it needs `sites`"),
        ({"unknown": "velocity_2"}, "more axes"),
        ({"unknown": "velocity", "sites": None}, "needs `sites` to estimate a velocity"),
        ({"unknown": "noise_range", "estimators": "pathwise_lse"}, "cannot estimate `noise_range`"),
        (OPEN | {"estimators": "pathwise_lse"}, "regular grid of sites that fills the box"),
        ({"assume": {"sigmma": 2}}, "Did you mean"),
        ({"assume": {"sites": 2}}, "cannot be assumed"),
        ({"assume": {"diffusivity": 2}}, "is unknown, so it is not assumed"),
        ({"assume": {"sigma": 1e-200}}, "`assume`: it gives values outside"),
        ({"assume": {"reversion": 1e30}}, "`assume`: .*rate × horizon"),
        ({"sites": [0.2, 0.5], "cell_size": 0.1}, "Add `support: cell`"),
        (OPEN | {"sites": 1, "unknown": "velocity"}, "spread along axis 1"),
        (OPEN | {"sites": [[0.1, 0.5], [0.4, 0.5]], "dimension": 2, "unknown": "velocity"}, "sign of `velocity_2`"),
        ({"boundary": "periodic", "sites": 2, "unknown": "velocity"}, "spread along axis 1"),
        ({"unknown": "velocity", "assume": {"boundary": "neumann"}}, "cannot estimate a velocity"),
        ({"boundary": "neumann", "sites": [0, 0.5], "assume": {"boundary": "dirichlet"}}, "on a Dirichlet wall"),
        ({"assume": {"sigma:2": ""}}, "space after the colon"),
        ({"assume": {"drift": 2}}, "does not apply"),
        ({"assume": {"boundary": "open"}}, "as assumed.*`reversion`"),
        ({"assume": {"hurst": 0.3}, "assumed_hurst": 0.4}, "Keep one"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_remedy(keys, message):
    with pytest.raises(fsplse.InputError, match=message):
        fsplse.check({name: value for name, value in (BASE | keys).items() if value is not None})


@pytest.mark.parametrize(
    ("keys", "sites"),
    [
        ({}, [0.5, 1, 1.5]),
        ({"support": "cell"}, [1 / 3, 1, 5 / 3]),
        (OPEN, [1 / 3, 1, 5 / 3]),
        ({"sites": [1.5, 0.2]}, [1.5, 0.2]),
    ],
)
def test_where_the_sites_are(keys, sites):
    assert fsplse.draw(BASE | {"length": 2} | keys)[1].sites == pytest.approx(np.array(sites)[:, None])


def test_means_are_one_fewer_and_keep_their_step():
    data, _ = fsplse.draw(BASE | {"averaged": True})
    assert data.values.shape == (2, 3, 16) and data.horizon / data.steps == pytest.approx(1 / 16)


def test_all_names_what_applies():
    def unknown(**keys):
        return fsplse.draw(BASE | {"unknown": "all", "support": "cell"} | keys)[1].unknown[4:]

    assert unknown(dimension=2) == ("velocity_1", "velocity_2", "noise_range", "observation_noise")
    assert unknown(boundary="neumann") == ("noise_range", "observation_noise")


def test_the_estimators_are_told_what_is_assumed_and_nothing_that_is_unknown():
    truth = BASE | {"velocity": 0.5, "noise_range": 0.1, "observation_noise": 0.2, "averaged": True, "reversion": 3}
    data, known = fsplse.draw(truth | {"unknown": ["diffusivity", "velocity", "noise_range"]})
    heat = known.model.equation
    assert (heat.diffusivity, heat.velocity, heat.noise_range, heat.reversion) == (0, (0,), 0, 3)
    assert known.model.noise == 0 and known.model.averaged and known.sigma is None and known.beta is None
    same, told = fsplse.draw(truth | {"assume": {"averaged": False, "sigma": 2, "H": 0.4, "observation_noise": 0.2}})
    assert np.array_equal(same.values, data.values)
    assert (told.hurst, told.model.averaged, told.model.noise) == (0.4, False, 0.2)
    assert told.sigma[0] == pytest.approx(2 / (1 + 0.01 * np.pi**2))


def test_an_assumed_sigma_biases_the_lse_as_the_variance_says():
    study = {"hurst": 0.5, "modes": [200], "runs": 2, "assume": {"sigma": 2}, "estimators": "pathwise_lse"}
    assert fsplse.run(study, jobs=1)["estimate"].tolist() == pytest.approx([4, 4], rel=0.01)


@pytest.mark.parametrize("estimator", ["whittle", "pathwise_lse"])
def test_a_velocity_cannot_be_estimated_from_bare_rates(estimator):
    data, _ = fsplse.draw({"hurst": 0.5, "modes": 1, "steps": 16, "runs": 1})
    with pytest.raises(fsplse.InputError, match="`velocity_1`"):
        fsplse.apply_estimator(estimator, data, fsplse.Known([1], hurst=0.5, unknown=["drift", "velocity_1"]))


def test_one_sensor_in_the_open_gives_a_diffusivity():
    rows = fsplse.run(BASE | OPEN | {"sites": [0.5], "steps": 200, "runs": 1, "confidence": 0.9999}, jobs=1)
    assert 0.3 < rows["ci_low"].item() < 1 < rows["ci_high"].item() < 3


def test_modes_that_do_not_turn_give_no_velocity():
    study = {"hurst": 0.5, "boundary": "periodic", "unknown": "velocity", "steps": 30, "modes": [2, 3], "runs": 1}
    assert fsplse.run(study, jobs=1)["status"].tolist() == ["failed", "ok"]


def test_edited_values_are_projected_afresh():
    data, known = fsplse.draw(BASE)
    edited = replace(data, values=2 * data.values[:1, :, :9], horizon=0.5)
    modes = fsplse.Observations.from_paths(2 * data.paths[:1, :, :9], 0.5)
    expected = fsplse.apply_estimator("pathwise_lse", modes, fsplse.Known(known.alpha, hurst=0.6))["estimate"].item()
    assert fsplse.apply_estimator("pathwise_lse", edited, known)["estimate"].item() == pytest.approx(expected)
    edited.values[0, 0, 3] = np.nan
    with pytest.raises(fsplse.InputError, match="no gaps"):
        fsplse.apply_estimator("pathwise_lse", edited, known)


def test_assuming_h_is_the_key_for_that():
    study = {"hurst": 0.6, "modes": 2, "runs": 2}
    assert_same_rows(fsplse.run(study | {"assume": {"hurst": 0.4}}), fsplse.run(study | {"assumed_hurst": 0.4}))


def test_the_default_count_is_all_unless_the_patterns_are_many_and_joint():
    study = BASE | {"dimension": 2, "sites": 14, "support": "cell", "reversion": 50, "initial": "stationary", "runs": 1}
    assert [len(fsplse.draw(study | {"boundary": b})[1].alpha) for b in ("neumann", "open")] == [196, 160]


@pytest.mark.slow
def test_rows_do_not_depend_on_jobs_runs_or_estimators_and_reopen():
    study = BASE | {"name": "s", "steps": 40, "sites": [0.25, 0.5, 0.75], "velocity": 0.5, "assume": {"sigma": 1.1}}
    study |= {"averaged": [False, True], "missing_share": [0, 0.1], "estimators": "whittle", "runs": 1}
    fsplse.simulate(study, "grown", jobs=1)
    wider = study | {"runs": 3, "estimators": ["whittle", "pathwise_lse"]}
    fsplse.simulate(wider, "grown", jobs=2)
    rows = fsplse.load("grown")
    assert_same_rows(rows, fsplse.run(wider, jobs=1))
    assert {"averaged", "missing_share", "interval_method"} <= set(pd.read_parquet("grown/s"))
    assert rows.query("estimator == 'pathwise_lse'")["missing_share"].eq(0).all()


def test_the_lses_see_the_projected_modes_and_their_aliases(cli):
    study = {"hurst": 0.5, "diffusivity": 0.1, "sites": 8, "steps": 400, "horizon": 4, "runs": 20, "modes": [2, 8]}
    data, known = fsplse.draw(study)
    shapes = np.sqrt(2) * np.sin(np.pi * known.sites * np.arange(1, 9))
    assert np.allclose(shapes @ data.paths, data.values)
    table = fsplse.summarise(fsplse.run(study | {"estimators": "pathwise_lse"}, jobs=1))
    assert table["bias"].iloc[-1] < -5 * table["bias_se"].iloc[-1]
    drifting = write_study(**study | {"estimators": "pathwise_lse", "velocity": 0.1})
    assert "cannot be told of the velocity" in cli("check", drifting).stderr


@pytest.mark.slow
def test_the_bundled_plugin_runs_beside_whittle_and_is_right_only_at_one_half():
    plugin, settings = CONFIGS / "realised_volatility.py", {"runs": 2, "hurst": [0.5, 0.7]}
    rows = fsplse.run(CONFIGS / "points.yaml", settings=settings, plugins=plugin, jobs=1).query(
        "parameter == 'diffusivity'"
    )
    errors = np.log(rows["estimate"] / 0.2).groupby([rows["estimator"], rows["hurst"]]).mean().abs()
    assert errors.drop(("realised_volatility", 0.7)).max() < 0.25 and errors["realised_volatility", 0.7] > 1


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_a_sample_holds_the_values_at_the_sites(dimension):
    study = BASE | {"dimension": dimension, "support": "cell", "averaged": True, "missing_share": 0.2, "sites": 2}
    table, (data, known) = pd.read_parquet(fsplse.sample(study)["field"].item()), fsplse.draw(study)
    np.testing.assert_array_equal(table["value"], data.values[0].T.ravel())
    assert np.array_equal(table.iloc[: 2**dimension, 1:-1], known.sites) and table["time"].min() == 1 / 16
