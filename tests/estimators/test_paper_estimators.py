import numpy as np
import pytest
from helpers import SIGMAS, paper_delta
from scipy import optimize, special

import fsplse
from fsplse import Known, Observations


def equation(data, known, run):
    """G(ℓ), term by term."""
    sigma2, change = known.sigma**2, (data.end[run] ** 2 - data.start[run] ** 2) / 2

    def value(drift):
        rates = drift * known.alpha + known.beta
        deltas = [paper_delta(rate, known.hurst, data.horizon) for rate in rates]
        return known.alpha @ ((change + rates * data.energy[run]) / sigma2 - deltas)

    return value


def slow_pathwise(function):
    points = np.append(0, np.geomspace(1e-9, 1e22, 700))
    values = np.array([function(point) for point in points])
    crossings = np.flatnonzero(np.diff(values > 0))
    if not len(crossings):
        return 0.0, "no_root"
    root = optimize.brentq(function, *points[crossings[-1] :][:2], xtol=1e-300, rtol=1e-15)
    return root, "ok" if len(crossings) == 1 else "two_roots"


@pytest.mark.parametrize(
    ("study", "told"),
    [
        ({"hurst": 0.2, "modes": 12, "initial": [10, 5, 2]}, None),
        ({"hurst": 0.8, "modes": 2, "horizon": 0.003, "sigma": [2, 0.1]}, None),
        ({"hurst": 0.5, "modes": 2, "horizon": 0.01}, None),
        (
            {"hurst": 0.3, "modes": 5, "dimension": 2, "unknown": "reversion", "reversion": 5, "boundary": "neumann"},
            None,
        ),
        ({"hurst": 0.7, "modes": 6, "horizon": 7}, 0.15),
        ({"hurst": 0.1, "modes": 6}, 0.9),
    ],
)
@pytest.mark.slow
def test_the_pathwise_estimate_solves_the_papers_equation(study, told):
    data, known = fsplse.draw(study | {"runs": 12} | ({"assumed_hurst": told} if told else {}))
    for row in fsplse.apply_estimator("pathwise_lse", data, known, confidence=None).itertuples():
        root, status = slow_pathwise(equation(data, known, row.run))
        assert (row.estimate, row.status) == (pytest.approx(root, rel=1e-10, abs=0), status)


def test_of_two_roots_the_greater_is_taken_and_of_none_zero():
    ends = np.array([[0.5], [1.2], [1.6], [3.0], [9.0]])
    data, known = Observations(np.full((5, 1), 0.06), np.zeros((5, 1)), ends, 1.0), Known([1.0], hurst=0.2)
    rows = fsplse.apply_estimator("pathwise_lse", data, known)
    assert rows["status"].tolist() == ["ok", "two_roots", "two_roots", "no_root", "no_root"]
    assert rows["estimate"].tolist() == pytest.approx(
        [slow_pathwise(equation(data, known, run))[0] for run in range(5)], rel=1e-10
    )


def test_the_theoretical_estimate_is_the_right_hand_side_at_the_truth():
    data, known = fsplse.draw(
        {"hurst": 0.3, "diffusivity": 2, "reversion": 3, "horizon": 0.4, "initial": [1], "modes": 5, "runs": 3}
    )
    expected = [2 - equation(data, known, run)(2) / (known.alpha**2 @ data.energy[run]) for run in range(3)]
    assert fsplse.apply_estimator("theoretical_lse", data, known, truth=2)["estimate"].tolist() == pytest.approx(
        expected, rel=1e-12
    )


@pytest.mark.parametrize("steps", ["continuous", 50])
@pytest.mark.parametrize("hurst", [0.3, 0.75, 0.9])
def test_the_weighted_mce_follows_its_formula(hurst, steps):
    data, known = fsplse.draw(
        {"hurst": hurst, "boundary": "neumann", "horizon": 0.2, "sigma": 2, "modes": 5, "runs": 3, "steps": steps}
    )
    alpha, energy = known.alpha[1:], data.energy[:, 1:] / 4
    weights = {0.3: alpha**1.6, 0.75: alpha**2.5 / np.maximum(np.log(0.2 * alpha), 1), 0.9: alpha**2.2}[hurst]
    ratio = energy @ weights / (0.2 * hurst * special.gamma(2 * hurst) * weights @ alpha ** (-2 * hurst))
    np.testing.assert_allclose(
        fsplse.apply_estimator("weighted_mce", data, known)["estimate"], ratio ** (-1 / (2 * hurst)), rtol=1e-12
    )


def test_a_mode_without_information_fails_and_says_why():
    rows = fsplse.run(
        {
            "hurst": 0.3,
            "boundary": "neumann",
            "modes": 2,
            "runs": 3,
            "estimators": ["pathwise_lse", "theoretical_lse", "weighted_mce", "efficient_lse"],
        }
    )
    first, second = rows[rows["modes"] == 1], rows[rows["modes"] == 2]
    assert (first["status"] == "failed").all() and first["estimate"].isna().all()
    assert first["message"].str.contains("depends on the unknown").all()
    assert second["estimate"].notna().all()


@pytest.mark.parametrize("key", [{"hurst": 0.2}, {"hurst": 0.8}, {"hurst": 0.3, "dimension": 2, "reversion": 1}])
@pytest.mark.slow
def test_the_error_ratio_tends_to_twice_hurst(key):
    summary = fsplse.summarise(fsplse.run(key | {"modes": [3000], "runs": 300, "confidence": None})).set_index(
        "estimator"
    )
    assert summary.loc["theoretical_lse", "rmse"] / summary.loc["pathwise_lse", "rmse"] == pytest.approx(
        2 * key["hurst"], rel=0.01
    )
    assert abs(summary.loc["pathwise_lse", "bias"]) < SIGMAS * summary.loc["pathwise_lse", "bias_se"]


@pytest.mark.slow
def test_extreme_scenarios_give_no_nan():
    study = {
        "hurst": [0.01, 0.5, 0.75, 0.99],
        "horizon": [1e-6, 1, 1e4],
        "boundary": ["dirichlet", "neumann"],
        "modes": [2, 30],
        "runs": 50,
    }
    rows = fsplse.run(study, jobs=1)
    assert np.isfinite(rows["estimate"]).all()
    assert rows.loc[rows["estimator"] == "pathwise_lse", ["std_error", "ci_low", "ci_high"]].notna().all().all()
