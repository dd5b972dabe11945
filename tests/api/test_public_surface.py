"""Programs are written against these names. Add to the lists; never remove or rename."""

import inspect
import re
import subprocess
import sys

import numpy as np
import pytest

import fsplse
from fsplse.cli import main
from fsplse.estimators.estimates import STATUSES
from fsplse.estimators.registry import ESTIMATORS
from fsplse.scenario.catalogue import all_keys

COMMANDS = {
    "init": "",
    "check": "--set --plugin --format",
    "plan": "--rmse --vary --runs --set --plugin --format --jobs -j",
    "simulate": "--out --set --plugin --jobs -j --overwrite --redo --backend --scheduler --wait",
    "sample": "--out --set --steps --points",
    "report": "--out --format --modes --quantiles --against --null --estimators --wide --width --by --jobs -j",
    "theory": "--set --plugin --format --modes --quantiles",
    "estimate": "--hurst --sigma --sigma-per-mode --set --plugin --dt --time --variable --select --missing --remove "
    "--period --cumulate --grid --unaliased --decimal --units --out --plots --format --drop --keep --places "
    "--quick --covariates --holdout --lead --jobs -j",
}
COMMANDS["predict"] = "--ahead --at --fit " + COMMANDS["estimate"].replace(" --format", "")
KEYS = """name equation dimension length boundary laplacian_power diffusivity reversion alpha beta drift hurst sigma
horizon initial modes steps observation_noise assumed_hurst noise_fit unknown estimators confidence runs seed
velocity noise_range sites support cell_size averaged missing_share assume interval_method mask remove period
cases dt reaction burgers solver_modes solver_steps anisotropy anisotropy_angle observation_hurst
shape radius mesh diffusivity_profile kernel_radius kernel_order"""
SCENARIO = """study scenario equation unknown seed confidence dimension boundary laplacian_power diffusivity reversion
drift hurst horizon initial steps observation_noise assumed_hurst """
RESULT = " estimate status message std_error ci_low ci_high"
CELL, QUANTILES = SCENARIO + "modes estimator parameter truth ", " q0.025 q0.25 q0.5 q0.75 q0.975 "
FITTING = "data hurst sigma dt settings plugins time variable select missing remove period cumulate grid decimal "
FITTING += "sigma_per_mode plots out units unaliased progress drop keep places quick covariates holdout lead jobs"
PYTHON = {
    "Estimate": "value std_error low high",
    "Known": "alpha beta hurst sigma unknown",
    "Observations": "energy start end horizon paths values statistics failures laplacians",
    "apply_estimator": "estimator observations known confidence noise_fit truth interval_method",
    "check": "study settings plugins",
    "draw": "study settings plugins",
    "estimate": FITTING,
    "fit": FITTING,
    "estimator": "name targets",
    "init": "folder",
    "load": "paths",
    "plan": "study rmse vary settings plugins runs progress jobs",
    "predict": "data ahead at fit out progress options",
    "run": "study settings plugins jobs",
    "sample": "studies out settings steps points",
    "simulate": "studies out settings plugins jobs overwrite redo backend scheduler wait progress",
    "summarise": "results modes quantiles by estimators null",
    "theory": "study settings plugins modes quantiles",
    "write_report": "paths out against modes by estimators null wide width jobs",
}


def test_commands_and_flags():
    flags = {
        name: [o for p in command.params for o in p.opts if o[0] == "-"] for name, command in main.commands.items()
    }
    assert {name: set(own) for name, own in flags.items()} == {name: set(own.split()) for name, own in COMMANDS.items()}


def test_keys_and_named_values():
    assert sorted(key.name for key in all_keys()) == sorted(KEYS.split())
    assert " ".join(ESTIMATORS) == (
        "pathwise_lse theoretical_lse weighted_mce efficient_lse whittle mle augmented_mle local_lse corrected_lse"
    )
    assert STATUSES == ("ok", "two_roots", "no_root", "failed", "at_bound")


def test_columns():
    study = {"hurst": 0.5, "modes": 2, "runs": 2}
    rows, (data, known) = fsplse.run(study), fsplse.draw(study | {"steps": 200})
    fit = fsplse.fit(data.paths[0].T, dt=0.005, remove="trend", quick=True)
    names = "aic compare log_likelihood predict residuals save skill table terms verdict"
    assert " ".join(n for n in dir(fit) if n[0] != "_") == names
    tables = [
        (rows, SCENARIO + "run modes estimator parameter truth" + RESULT),
        (
            fsplse.summarise(rows),
            CELL
            + "runs failed no_root two_roots mean bias bias_se sd rmse rmse_se"
            + QUANTILES
            + "coverage coverage_se unbounded sd_se mean_std_error mean_std_error_se std_error_ratio "
            + "std_error_ratio_se median_length median_length_se no_interval at_bound",
        ),
        (fsplse.theory(study), CELL + "mean bias sd rmse" + QUANTILES + "normal_distance information_bound irregular"),
        (
            fsplse.check(study),
            SCENARIO
            + "label estimators exists theoretical_lse pathwise_lse rate rate_exponent remark rows seconds bytes",
        ),
        (fsplse.apply_estimator("whittle", data, known), "run modes estimator parameter" + RESULT),
        (
            fsplse.estimate(data.paths[0].T, dt=0.005),
            "modes estimator parameter" + RESULT + " unit confidence fit_p_value interval_method",
        ),
        (fit.terms, "term site estimate std_error ci_low ci_high unit"),
        (fit.residuals(), "time site residual"),
        (fit.skill, "method lead rmse mae crps coverage"),
        (fit.predict(), "time site mean sd observed"),
    ]
    for table, names in tables:
        assert list(table) == names.split()


@pytest.mark.slow
def test_no_folder_hides_a_public_name():
    code = "import fsplse.theory.exact_law, fsplse.api.planning; from fsplse import *; print(theory.__module__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "fsplse.api.planning"


def test_python_names_are_typed_and_documented():
    assert sorted(fsplse.__all__) == sorted([*PYTHON, "Fit", "InputError", "RunError", "__version__"])
    for name, arguments in PYTHON.items():
        parameters = inspect.signature(getattr(fsplse, name)).parameters
        assert list(parameters) == arguments.split()
        assert all(p.annotation is not p.empty for p in parameters.values())
        doc = inspect.getdoc(getattr(fsplse, {"estimate": "fit"}.get(name, name)))
        assert re.findall(r"(?m)^    \**(\w+): ", doc.partition("Returns:")[0]) == arguments.split()
        assert "Returns:" in doc or inspect.isclass(getattr(fsplse, name))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda data, known: fsplse.apply_estimator("theoretical_lse", data, known), "needs `truth`"),
        (lambda data, known: fsplse.apply_estimator("whittle", data, known), "time grid"),
        (lambda data, known: fsplse.apply_estimator("pathwise", data, known), "Did you mean"),
        (lambda data, known: fsplse.apply_estimator("pathwise_lse", data, known.first(1)), "one `alpha` for each mode"),
        (
            lambda data, known: fsplse.apply_estimator(
                "pathwise_lse", fsplse.Observations([1, np.nan], 0, [1, 1], 1), known
            ),
            "NaN",
        ),
        (lambda data, known: fsplse.Known([1, 2]), "`hurst` is not given"),
        (lambda data, known: fsplse.Known([1, -2], hurst=0.5), "not negative"),
        (lambda data, known: fsplse.draw({"hurst": [0.2, 0.3]}), "2 scenarios"),
    ],
)
def test_misuse_of_arrays_is_explained(call, message):
    with pytest.raises(fsplse.InputError, match=message):
        call(*fsplse.draw({"hurst": 0.5, "modes": 2, "runs": 2}))


def test_runs_with_different_starts_each_get_their_own_interval():
    (one, known), (two, _) = (
        fsplse.draw({"hurst": 0.3, "modes": 3, "runs": 1, "initial": start}) for start in ([9], [])
    )
    both = fsplse.Observations(
        *(np.vstack([getattr(one, n), getattr(two, n)]) for n in ("energy", "start", "end")), 1.0
    )
    apart = [fsplse.apply_estimator("pathwise_lse", data, known)["ci_high"][0] for data in (one, two)]
    assert fsplse.apply_estimator("pathwise_lse", both, known)["ci_high"].tolist() == apart
