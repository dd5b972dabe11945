"""Bands of modes, and tables of their sums, against sums over every mode."""

from dataclasses import replace

import numpy as np
import pytest

import fsplse
from fsplse.estimators.least_squares import groups, one_unknown
from fsplse.numerics.matrices import floored_inverse
from fsplse.numerics.quadrature import gauss_rule_of

NUMBERS = ["estimate", "std_error", "ci_low", "ci_high"]
STUDIES = {
    "many modes": {"hurst": 0.8, "modes": [13, 60, 5000]},
    "slow modes": {"hurst": 0.2, "diffusivity": 1e-3, "boundary": "neumann", "modes": [150]},
    "a large start": {"hurst": 0.3, "initial": [0] * 30 + [1000], "modes": [80]},
    "the reversion": {"hurst": 0.3, "dimension": 3, "reversion": 50, "unknown": "reversion", "modes": [900]},
    "both": {"hurst": 0.7, "dimension": 2, "reversion": 50, "unknown": ["diffusivity", "reversion"], "modes": [400]},
    "a grid": {"hurst": 0.3, "steps": 32, "diffusivity": 0.01, "modes": [70]},
    "unsorted": {"hurst": 0.6, "equation": "diagonal", "alpha": [*range(90, 40, -1), 0, *[7, 8] * 9], "modes": [69]},
}


def rows(keys):
    return fsplse.run({"runs": 6, "estimators": "efficient_lse"} | keys, jobs=1)


def gap(found, expected):
    return found[NUMBERS].sub(expected[NUMBERS]).abs().div(expected["std_error"], axis=0).max(axis=None)


@pytest.mark.parametrize("name", STUDIES)
def test_rows_are_those_of_every_mode_on_its_own(name, monkeypatch):
    found = rows(STUDIES[name])
    monkeypatch.setattr(groups, "_NODES", 3)
    too_few_nodes = rows(STUDIES[name])
    monkeypatch.setattr(groups, "_NODES", 10**6)
    monkeypatch.setattr(one_unknown, "_GROUPS_FOR_TABLES", ())
    expected = rows(STUDIES[name])
    assert (found["status"] == expected["status"]).all() and gap(found, expected) < 1e-5 < gap(too_few_nodes, expected)


@pytest.mark.parametrize("name", ["slow modes", "both", "a grid"])
def test_a_row_depends_on_no_other_run_or_mode(name):
    (count,) = STUDIES[name]["modes"]
    alone, among = rows(STUDIES[name] | {"runs": 1}), rows(STUDIES[name] | {"modes": [20, count, 3 * count]})
    assert np.array_equal(alone[NUMBERS], among.query(f"run == 0 and modes == {count}")[NUMBERS])


def test_a_run_that_is_not_finite_fails_alone():
    data, known = fsplse.draw({"hurst": 0.3, "modes": 60, "runs": 3})
    huge = replace(data, energy=data.energy * [[1], [1e-250], [1]])
    clean, spoilt = (fsplse.apply_estimator("efficient_lse", each, known) for each in (data, huge))
    assert list(spoilt["status"]) == ["ok", "failed", "ok"] and spoilt["estimate"][::2].equals(clean["estimate"][::2])


@pytest.mark.parametrize("points", [np.log(np.arange(40.0, 99)), np.append(1 + 1e-15 * np.arange(20), [2, 3])])
def test_the_rule_sums_polynomials_exactly(points):
    nodes, shares = gauss_rule_of(points, 4)
    data = np.random.default_rng(0).normal(size=len(points))
    assert shares.sum(axis=1) @ nodes**7 == pytest.approx((points**7).sum(), rel=1e-10)
    assert (shares @ data) @ nodes**3 == pytest.approx(data @ points**3, rel=1e-9)


def test_small_matrices_are_inverted_or_floored():
    matrices = np.array([[[4e9, -1], [-1, 3e-10]], [[1, 2], [2, 4]], [[0, 0], [0, 2.0]]])
    regular, singular, empty = floored_inverse(matrices)
    assert regular == pytest.approx(np.linalg.inv(matrices[0])) and empty[1, 1] == pytest.approx(0.5)
    assert 1e12 < singular[0, 0] < np.inf and 1e100 < empty[0, 0] < np.inf
