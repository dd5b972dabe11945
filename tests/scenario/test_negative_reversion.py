"""A reversion may be negative while every rate stays positive."""

import numpy as np
import pytest
from helpers import SIGMAS, assert_honest

import fsplse
from fsplse import InputError

STUDY = {"hurst": 0.6, "reversion": -8, "modes": [5], "horizon": 5, "runs": 400}
RATES = (np.pi * np.arange(1, 6)) ** 2


@pytest.mark.parametrize(("unknown", "truth"), [("diffusivity", 1), ("reversion", -8)])
def test_the_estimators_and_the_exact_law_find_the_truth(unknown, truth):
    study = STUDY | {"unknown": unknown, "estimators": ["pathwise_lse", "theoretical_lse"]}
    rows = fsplse.run(study, jobs=1)
    summary, exact = (table.set_index("estimator") for table in (fsplse.summarise(rows), fsplse.theory(study)))
    assert (summary["truth"] == truth).all() and (
        abs(summary["mean"] - exact["mean"]) < SIGMAS * summary["bias_se"]
    ).all()
    assert abs(summary["coverage"]["pathwise_lse"] - 0.95) < SIGMAS * np.sqrt(0.05 * 0.95 / 400)
    assert abs(summary["q0.5"]["theoretical_lse"] - truth) < 0.2 * abs(truth)


def test_it_is_the_diagonal_equation_with_the_same_rates():
    data, known = fsplse.draw(STUDY | {"steps": 300, "runs": 3, "unknown": ["diffusivity", "hurst"]})
    assert known.beta.tolist() == [-8] * 5
    least = 8 / RATES[0]
    moved = fsplse.Known(RATES, np.maximum(least * RATES - 8, 0), unknown=["diffusivity", "hurst"])
    for name in "whittle", "efficient_lse":
        own, other = (fsplse.apply_estimator(name, data, each) for each in (known, moved))
        np.testing.assert_allclose(own["estimate"], other["estimate"] + least * (other["parameter"] != "hurst"), 1e-6)


@pytest.mark.slow
def test_at_sites():
    study = STUDY | {"sites": [0.2, 0.5, 0.6], "modes": 3, "steps": 200, "runs": 40, "interval_method": "wald"}
    assert_honest(fsplse.run(study, jobs=1), {"diffusivity": 1})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"reversion": -10}, "slowest mode the rate -0.130396. Raise it above -9.8696"),
        ({"boundary": "neumann"}, "use `dirichlet` walls"),
        ({"boundary": "open", "sites": 5, "steps": 10}, "reversion"),
        ({"assume": {"reversion": -10}}, "as assumed, `reversion`"),
        ({"unknown": ["diffusivity", "reversion"]}, "only where the `diffusivity` is known"),
        ({"unknown": "reversion", "sites": 5, "steps": 10}, "only from exact and complete values"),
    ],
)
def test_what_cannot_be_drawn_or_estimated_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        fsplse.run(STUDY | keys)
