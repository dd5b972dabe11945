import numpy as np
import pytest
from helpers import SIGMAS, share_tolerance
from scipy import optimize

import fsplse

BISTABLE = {"reaction": [0, 5, 0, -5], "diffusivity": 0.1, "hurst": 0.35, "steps": 256, "modes": [8]}
BISTABLE |= {"solver_modes": 32, "solver_steps": 1024, "estimators": "corrected_lse"}
RESULTS = ["estimate", "std_error", "ci_low", "ci_high"]


@pytest.mark.parametrize("steps", ["continuous", 16])
def test_with_no_nonlinear_term_it_is_the_pathwise_lse(steps):
    study = {"hurst": 0.3, "steps": steps, "modes": 6, "runs": 5}
    own, other = (fsplse.run(study | {"estimators": name}, jobs=1) for name in ("corrected_lse", "pathwise_lse"))
    assert own[RESULTS].equals(other[RESULTS])


@pytest.mark.parametrize("initial", ["zero", [2, -1]])
def test_a_linear_reaction_is_a_reversion(initial):
    common = {"diffusivity": 0.1, "hurst": 0.7, "steps": 32, "modes": [8], "runs": 4, "initial": initial, "sigma": 2}
    data, linear = fsplse.draw(common | {"reversion": 6})
    _, told = fsplse.draw(BISTABLE | common | {"reaction": [0, -6, 0, -1e-12]})
    own, other = (
        fsplse.apply_estimator("corrected_lse", data, told),
        fsplse.apply_estimator("pathwise_lse", data, linear),
    )
    assert own[RESULTS].to_numpy() == pytest.approx(other[RESULTS].to_numpy(), rel=1e-3)


def test_it_is_the_root_of_its_formula():
    """At H = ½, where Δ is T/2 on a fine grid."""
    data, known = fsplse.draw(BISTABLE | {"hurst": 0.5, "steps": 1024, "burgers": 1, "runs": 1})
    x, waves, space = data.paths[0], np.pi * np.arange(1, 9)[:, None], (np.arange(200) + 0.5) / 200
    shapes, slopes = np.sqrt(2) * np.sin(waves * space), np.sqrt(2) * waves * np.cos(waves * space)
    u, kappa, later = x.T @ shapes, waves[:, 0] ** 2, (np.pi * np.arange(9, 10**5)) ** 2

    def g(drift):
        left_out = np.sum((1 + np.expm1(-2 * drift * later) / (2 * drift * later)) / (2 * drift * later))
        term = shapes @ (5 * u - 5 * u**3 - 15 * left_out * u - u * (x.T @ slopes)).T / 200
        return kappa @ (x[:, -1] ** 2 / 2 + np.trapezoid(drift * kappa[:, None] * x * x - x * term, dx=1 / 1024) - 0.5)

    estimate = fsplse.apply_estimator("corrected_lse", data, known)["estimate"].item()
    assert estimate == pytest.approx(optimize.brentq(g, 0.05, 0.3), rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"hurst": 0.8}, {"steps": 16}])
def test_it_has_no_bias_where_the_pathwise_lse_has(keys, caplog):
    runs, names = 600, ["corrected_lse", "pathwise_lse"]
    table = fsplse.summarise(fsplse.run(BISTABLE | keys | {"runs": runs, "estimators": names}, jobs=1))
    own, other = (table["bias"] / table["sd"]).abs()
    assert own < 0.05 + SIGMAS / np.sqrt(runs) and (other > 0.5 or keys.get("hurst"))
    assert abs(table["coverage"][0] - 0.95) < share_tolerance(0.95, runs) and "too few modes" not in caplog.text


@pytest.mark.parametrize(
    "keys",
    [
        {"reaction": None, "burgers": 3},
        {"reaction": [0, 20, 0, -20], "hurst": 0.8},
        {"diffusivity": 0.01},
        {"modes": [4]},
    ],
)
def test_it_warns_where_the_term_is_too_strong(keys, caplog):
    data, known = fsplse.draw({key: value for key, value in (BISTABLE | keys).items() if value} | {"runs": 9})
    fsplse.apply_estimator("corrected_lse", data, known, confidence=None)
    assert "too few modes" in caplog.text


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"dimension": 2}, "values at points"),
        ({"unknown": ["diffusivity", "hurst"]}, "one unknown"),
        ({"sites": 8}, "no `sites`"),
    ],
)
def test_where_it_does_not_apply(keys, words):
    with pytest.raises(fsplse.InputError, match=words):
        fsplse.check(BISTABLE | keys)
