"""Anisotropy, and errors with memory. `test_measured` checks their covariance against a dense one."""

from dataclasses import replace

import numpy as np
import pytest
import stepper
import yaml
from helpers import SIGMAS, assert_honest, share_tolerance, write_study

import fsplse

MODES = {"dimension": 2, "boundary": "periodic", "steps": 200, "horizon": 10, "diffusivity": 0.03, "reversion": 1}
MODES |= {"hurst": 0.6, "modes": [13], "initial": "stationary", "unknown": ["diffusivity", "anisotropy"]}
SERIES = {"equation": "diagonal", "alpha": [1], "modes": 1, "drift": 0.3, "hurst": 0.5, "sigma": 1, "steps": 400}
SERIES |= {"horizon": 400, "initial": "stationary", "observation_noise": 1.0, "observation_hurst": 0.75}


@pytest.mark.slow
def test_an_angle_near_the_end_of_its_range_is_summarised_about_the_truth():
    fsplse.simulate(write_study(**MODES, anisotropy=3, anisotropy_angle=-91, runs=120), jobs=1)
    rows = fsplse.load("results/study")
    angles = rows[rows["parameter"] == "anisotropy_angle"]
    assert angles["estimate"].between(-90, 90).all() and angles["estimate"].std() > 45
    assert (angles["ci_low"] < -90).any() and (angles["ci_high"] > 90).any()
    for results in "results/study", rows:
        summary = fsplse.summarise(results).set_index("parameter")
        assert summary.loc["anisotropy_angle", "truth"] == 89 and summary.loc["anisotropy_angle", "sd"] < 10
        assert (abs(summary["coverage"] - 0.95) < share_tolerance(0.95, 120)).all()


@pytest.mark.slow
def test_where_there_is_no_anisotropy_the_interval_reaches_one_and_the_angle_is_free():
    rows = fsplse.run(MODES | {"runs": 200, "interval_method": "wald", "steps": 100}, jobs=1)
    ratios, angles = (rows[rows["parameter"] == name] for name in ("anisotropy", "anisotropy_angle"))
    assert abs((ratios["ci_low"] == 1).mean() - 0.95) < share_tolerance(0.95, 200)
    assert np.allclose((angles["ci_high"] - angles["ci_low"])[(ratios["ci_low"] == 1).to_numpy()], 180)
    uneven = fsplse.run(MODES | {"runs": 20, "interval_method": "wald", "steps": 100, "anisotropy": 4}, jobs=1)
    assert (uneven.query("parameter == 'anisotropy'")["ci_low"] == 1).mean() < 0.5


def test_drawn_errors_have_the_covariance_of_fractional_noise():
    study = SERIES | {"runs": 400, "steps": 50, "horizon": 50}
    errors = fsplse.draw(study)[0].paths - fsplse.draw(study | {"observation_noise": 0})[0].paths
    for lag in 0, 1, 7, 40:
        products = (errors[:, 0, lag:] * errors[:, 0, : 51 - lag]).mean(axis=1)
        expected = (abs(lag + 1) ** 1.5 - 2 * lag**1.5 + abs(lag - 1) ** 1.5) / 2
        assert abs(products.mean() - expected) < SIGMAS * products.std() / 20
        assert lag > 7 or products.mean() > SIGMAS * products.std() / 20


@pytest.mark.slow
def test_errors_with_memory_are_fitted_on_the_steppers_rod_and_bias_a_fit_that_ignores_it():
    study = stepper.ROD | {"sites": [0.2, 0.27, 0.45, 0.7], "steps": 300, "horizon": 300, "observation_hurst": 0.8}
    study |= {
        "sigma": 0.05,
        "observation_noise": 0.5,
        "unknown": ["sigma", "observation_noise", "observation_hurst"],
        "runs": 1,
    }
    generator = np.random.default_rng(0)
    values = np.array([stepper.rod(generator, study, modes=60, pieces=8) for _ in range(100)])

    def fitted(**keys):
        data, known = fsplse.draw(study | keys)
        return fsplse.apply_estimator("whittle", replace(data, values=values), known, interval_method="wald")

    assert_honest(fitted(), {name: study[name] for name in study["unknown"]})
    white = fitted(unknown=["sigma", "observation_noise"], assume={"observation_hurst": 0.5})
    assert (white.query("parameter == 'observation_noise'")["ci_high"] < 0.5).mean() > 0.5


@pytest.mark.slow
def test_an_anisotropic_field_is_told_so_and_its_fit_can_be_simulated(tmp_path):
    table = stepper.as_table(stepper.periodic_cells(np.random.default_rng(0), across=4, side=6))
    keys = {"boundary": "periodic", "unknown": "diffusivity,reversion"}
    (warning, *_) = fsplse.estimate(table, hurst=0.5, settings=keys).attrs["warnings"]
    assert "differs by direction" in warning and "--set unknown=diffusivity,reversion,anisotropy " in warning
    keys["unknown"] += ",anisotropy"
    found = fsplse.estimate(table, hurst=0.5, settings=keys, out=tmp_path).set_index("parameter")
    assert found.attrs["check"].startswith("passed") and found.loc["anisotropy_angle", "unit"] == "degree"
    found.loc["anisotropy_angle", "estimate"] %= 180
    for name, truth in {"diffusivity": 0.4, "anisotropy": 4, "anisotropy_angle": 90}.items():
        assert abs(found.loc[name, "estimate"] - truth) < SIGMAS * found.loc[name, "std_error"]
    fitted = yaml.safe_load((tmp_path / "fitted.yaml").read_text())
    assert fitted["anisotropy"] == pytest.approx(found.loc["anisotropy", "estimate"], rel=1e-5)
    assert fsplse.draw(tmp_path / "fitted.yaml", settings={"runs": 1})[1].unknown[-1] == "anisotropy_angle"


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        (MODES | {"boundary": "neumann"}, "does not go with walls.*`open` or `periodic`"),
        (MODES | {"boundary": "dirichlet", "anisotropy": 2, "unknown": "diffusivity"}, "does not go with walls"),
        (MODES | {"dimension": 1}, "needs two dimensions"),
        (MODES | {"anisotropy": 0.5}, "a ratio from 1 to 100"),
        (MODES | {"anisotropy_angle": 30}, "Add one, or remove this key"),
        ({"dimension": 2, "boundary": "periodic", "hurst": 0.5, "anisotropy": 2}, "needs a time grid"),
        ({"hurst": 0.5, "steps": 20, "observation_hurst": 0.7}, "Add their size"),
        (SERIES | {"unknown": "observation_hurst"}, "`observation_noise` to be unknown too, or assumed"),
    ],
)
def test_what_cannot_apply_is_refused_with_the_remedy(keys, remedy):
    with pytest.raises(fsplse.InputError, match=remedy):
        fsplse.run(keys | {"runs": 1}, jobs=1)


def test_all_keeps_its_meaning_and_may_be_in_a_list():
    study = MODES | {"runs": 1, "observation_noise": 0.1}
    every, more = (fsplse.draw(study | {"unknown": own})[1].unknown for own in ("all", ["all", "anisotropy"]))
    assert set(more) - set(every) == {"anisotropy", "anisotropy_angle"} and "observation_hurst" not in every
