"""Any study is refused with a reason, or runs. A numpy warning is an error in these tests."""

import numpy as np
import pytest
from helpers import write_study
from hypothesis import given, settings
from hypothesis import strategies as st

import fsplse
from fsplse.scenario.catalogue import all_keys

one_of = st.sampled_from
COEFFICIENTS = one_of([0, 1e-9, 0.5, 40, 1e7])
PER_MODE = one_of([0, 1, 1e-6, 1e5, [1, 0, 3], [2, 2, 2], {"scale": 2, "power": 2}, {"scale": 1, "power": -3}])
HURSTS = one_of([1e-9, 1e-5, 0.003, 0.3, 0.5, 0.75, 0.9, 0.9999])
EQUATIONS = {
    "heat": {
        "dimension": one_of([1, 2, 10]),
        "length": one_of([1e-3, 1, 500]),
        "boundary": one_of(["dirichlet", "neumann", "periodic"]),
        "laplacian_power": one_of([0.01, 1, 4]),
        "diffusivity": COEFFICIENTS,
        "reversion": COEFFICIENTS,
    },
    "diagonal": {"alpha": PER_MODE, "beta": PER_MODE, "drift": COEFFICIENTS},
}
COMMON = {
    "sigma": one_of([1e-20, 1, 1e15, [1, 1e-3, 5], {"scale": 1, "power": -2}]),
    "horizon": one_of([1e-12, 0.01, 1, 1e6]),
    "initial": one_of(["zero", "stationary", [1], [0, -1e9], [1e-9, 3, 3]]),
    "steps": one_of(["continuous", 2, 3, 8, 8, 33, 33]),
    "observation_noise": one_of([0, 0, 0, 1e-3, 1e4]),
    "noise_fit": one_of(["whittle", "variations"]),
    "confidence": one_of([None, 0.01, 0.95, 0.99999]),
    "name": one_of(["a", "é %s"]),
    "seed": one_of([0, 2**63 - 1]),
    "interval_method": one_of(["ratio", "wald", "robust"]),
}
MEASURED = {
    "boundary": one_of(["dirichlet", "neumann", "periodic", "periodic", "open"]),
    "diffusivity": one_of([0, 1e-3, 0.5, 0.5, 1e4]),
    "reversion": one_of([0, 1e-3, 2, 2, 1e4]),
    "laplacian_power": one_of([1, 1, 1, 1, 0.4, 2]),
    "velocity": one_of([0, 0, 1, -30]),
    "noise_range": one_of([0, 0.1, 50]),
    "sigma": one_of([1, 1e-20, 1e15]),
    "horizon": one_of([1, 10, 1e4]),
    "initial": one_of(["zero", "stationary", [1], [0, -1e6]]),
    "sites": one_of([1, 2, 4, 4, [0.1, 0.5, 0.55]]),
    "support": one_of(["point", "cell"]),
    "averaged": st.booleans(),
    "observation_noise": one_of([0, 0.01, 100]),
    "observation_hurst": one_of([0.5, 0.5, 0.001, 0.999]),
    "anisotropy": one_of([1, 1, 1, 100]),
    "anisotropy_angle": one_of([0, 0, -360]),
    "missing_share": one_of([0, 0, 0.1, 0.9]),
    "remove": one_of(["mean", "trend", "trend", ["season", "trend"]]),
    "assume": one_of([{"averaged": False}, {"observation_noise": 0.1}, {"noise_range": 0, "H": 0.5}]),
    "unknown": one_of(["all", "velocity", "reversion", "noise_range", ["diffusivity", "hurst", "sigma"]]),
    "estimators": one_of(["whittle", "pathwise_lse"]),
}
SHAPED = {
    "shape": one_of(["disc", "sphere", "sphere", "box"]),
    "radius": one_of([1e-3, 1, 500]),
    "diffusivity_profile": one_of(["1 + x", "where(x < 0.3, 1e-3, 50)"]),
}
LOCAL = {
    "kernel_radius": one_of([1e-4, 0.02, 0.1]),
    "kernel_order": one_of([0, 1, 3]),
    "estimators": one_of(["local_lse", "local_lse(at=0.5)", "augmented_mle", "whittle"]),
}
ESTIMATORS = ["pathwise_lse", "theoretical_lse", "weighted_mce", "efficient_lse", "whittle"]


@st.composite
def studies(draw):
    equation = draw(one_of(["heat", "heat", "diagonal"]))
    own = {"alpha": PER_MODE} if equation == "diagonal" else {}
    required = {"hurst": HURSTS, "modes": one_of([1, [2], [3], 3]), "runs": one_of([1, 6]), **own}
    optional = {name: values for name, values in (EQUATIONS[equation] | COMMON).items() if name not in own}
    study = draw(st.fixed_dictionaries(required, optional=optional)) | {"equation": equation}
    drifts = [["drift"]] if equation == "diagonal" else [["diffusivity"], ["reversion"], ["diffusivity", "reversion"]]
    noises = [[], ["hurst"], ["sigma"], ["hurst", "sigma"]] if study.get("steps") in (8, 33) else [[]]
    study["unknown"] = draw(one_of(drifts)) * draw(one_of([1, 1, 1, 0])) + draw(one_of(noises)) or drifts[0]
    if "hurst" not in study["unknown"] and draw(one_of([False, False, True])):
        study["assumed_hurst"] = draw(HURSTS)
    return study | draw(st.fixed_dictionaries({}, optional={"estimators": one_of(ESTIMATORS)}))


@st.composite
def measured_studies(draw):
    required = {"hurst": one_of([0.02, 0.3, 0.5, 0.95]), "steps": one_of([2, 9, 40, 40, 40]), "runs": st.just(1)}
    study = draw(st.fixed_dictionaries(required, optional=MEASURED))
    if draw(one_of([False, False, True])) and not isinstance(study.get("sites"), list):
        study |= {"dimension": 2, "velocity": [study.get("velocity", 0), 0]}
    if isinstance(study.get("sites"), list):
        study |= {"cell_size": 0.04} if study.get("support") == "cell" else {}
    if "season" in study.get("remove", ""):
        study |= {"period": study.get("horizon", 1) / draw(one_of([1, 4, 4.5]))}
    return study if "sites" in study else study | {"modes": [4]}


@st.composite
def shaped_studies(draw):
    study, shaped = draw(measured_studies()), {name: draw(values) for name, values in SHAPED.items()}
    del shaped["radius" if shaped["shape"] == "box" else "diffusivity_profile"]
    idle = (
        "velocity",
        "anisotropy",
        "anisotropy_angle",
        "dimension",
        "cell_size",
        *["boundary"] * (shaped["shape"] == "sphere"),
    )
    sites = {"sites": 3} if isinstance(study.get("sites"), list) else {}
    return {name: value for name, value in study.items() if name not in idle} | shaped | sites


@st.composite
def local_studies(draw):
    study = {"sites": 2} | draw(measured_studies()) | draw(st.fixed_dictionaries(LOCAL)) | {"support": "kernel"}
    idle = "velocity anisotropy anisotropy_angle cell_size modes unknown laplacian_power missing_share assume"
    return {name: value for name, value in study.items() if name not in idle.split()}


def test_every_key_is_tried():
    tried = {*EQUATIONS["heat"], *EQUATIONS["diagonal"], *COMMON, *MEASURED, *SHAPED, *LOCAL, "cell_size", "period"}
    assert {key.name for key in all_keys()} - tried == {
        "equation", "hurst", "modes", "runs", "assumed_hurst", "mask", "mesh", "dt", "cases",
        "reaction", "burgers", "solver_modes", "solver_steps",
    }  # fmt: skip


@pytest.mark.slow
@settings(max_examples=60)
@given(st.one_of(studies(), studies(), measured_studies()))
def test_a_study_is_refused_with_a_reason_or_gives_sound_rows(study):
    assert_refused_or_sound(study)


@pytest.mark.slow
@settings(max_examples=15)
@given(shaped_studies())
def test_so_is_one_on_another_shape(study):
    assert_refused_or_sound(study)


@pytest.mark.slow
@settings(max_examples=20)
@given(local_studies())
def test_so_is_one_of_local_measurements(study):
    assert_refused_or_sound(study)


def assert_refused_or_sound(study):
    try:
        rows = fsplse.run(study, jobs=1)
    except fsplse.InputError as error:
        assert "`" in str(error)
        with pytest.raises(fsplse.InputError):
            fsplse.check(study)
        return
    failed = rows["status"] == "failed"
    assert rows["message"].notna().equals(failed) and np.isfinite(rows["estimate"]).equals(~failed)
    assert not (rows["ci_low"] > rows["ci_high"]).any() and not (rows["std_error"] < 0).any()
    if failed.all():
        with pytest.raises(fsplse.InputError, match="every row"):
            fsplse.check(study)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"unknown": ["diffusivity", "reversion"], "modes": 1}, "two different eigenvalues"),
        (
            {"unknown": ["diffusivity", "sigma"], "steps": 64, "diffusivity": 10, "noise_fit": "variations"},
            "more steps",
        ),
    ],
)
def test_check_calls_no_study_valid_whose_rows_all_fail(keys, cause, cli):
    assert cause in cli("check", write_study(hurst=0.3, **{"modes": [4], "runs": 5} | keys), code=2).stderr


def test_one_scenario_that_gives_estimates_is_enough(cli):
    keys = {"unknown": ["diffusivity", "sigma"], "steps": 64, "noise_fit": "variations", "modes": [4], "runs": 5}
    output = cli("check", write_study(hurst=0.3, diffusivity=[10, 0.1, 11, 12, 13], **keys)).stdout
    assert "The file is valid" in output and "as N grows" in output
