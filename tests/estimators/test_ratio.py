"""Likelihood-ratio intervals on plain modes."""

import numpy as np
import pytest
from helpers import share_tolerance
from scipy import optimize

import fsplse
from fsplse.estimators.likelihood.plain.series import SeriesObjective
from fsplse.numerics.descent import Local
from fsplse.numerics.profile import extremes, reach


class Banana:
    """x²/2 + 5(y − x²)², whose profile in x is x²/2."""

    lower, upper, stride = np.array([-1.0, -9.0]), np.array([9.0, 9.0]), np.ones(2)

    def at(self, points, functions):
        x, y = points.T
        gradient = np.column_stack([x - 20 * x * (y - x**2), 10 * (y - x**2)])
        return Local(points.copy(), x**2 / 2 + 5 * (y - x**2) ** 2, gradient, np.full((len(x), 2, 2), np.nan))


def test_a_curved_profile_ends_at_its_allowance_or_at_a_bound():
    minimum = Local(np.zeros((1, 2)), np.zeros(1), np.zeros((1, 2)), np.diag([1.0, 10.0])[None])
    (ends,) = extremes(Banana(), reach(Banana(), minimum, np.zeros(1, dtype=int), np.zeros(1), np.full((1, 2), 2.0)))
    assert ends[0] == pytest.approx([-np.inf, 2], abs=0.02) and ends[1, 0] == pytest.approx(-np.sqrt(0.4), abs=0.02)


def series(drift, hurst, steps, runs):
    study = {"equation": "diagonal", "alpha": 1, "drift": drift, "hurst": hurst, "steps": steps, "horizon": steps}
    return fsplse.draw(
        study | {"modes": 1, "initial": "stationary", "unknown": ["drift", "hurst", "sigma"], "runs": runs}
    )


def test_the_ends_are_where_a_slow_profile_crosses_the_allowance():
    data, known = series(0.1, 0.4, 600, 1)
    rows, objective = fsplse.apply_estimator("whittle", data, known), SeriesObjective.of(data.paths, known, 1.0)

    def profile(hurst):
        def value(log_drift):
            return objective.value(np.array([[np.exp(log_drift), hurst]]), np.zeros(1, dtype=int)).item()

        return optimize.minimize_scalar(value, bounds=(-6, 1)).fun

    least = optimize.minimize_scalar(profile, bounds=(0.2, 0.6)).fun
    assert [profile(end) - least for end in rows.loc[1, ["ci_low", "ci_high"]]] == pytest.approx([1.92] * 2, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("drift", "hurst"), [(0.1, 0.05), (6, 0.7)])
def test_a_series_with_two_peaks_is_covered_where_walds_interval_is_not(drift, hurst):
    runs, (data, known) = 150, series(drift, hurst, 300, 150)

    def least_coverage(estimator, method):
        rows = fsplse.apply_estimator(estimator, data, known, interval_method=method)
        truth = rows["parameter"].map({"drift": drift, "hurst": hurst, "sigma": 1})
        return ((rows["ci_low"] <= truth) & (truth <= rows["ci_high"])).groupby(rows["parameter"]).mean().min()

    floor = 0.95 - share_tolerance(0.95, runs)
    assert least_coverage("whittle", "wald") < floor < least_coverage("whittle", "ratio")
    assert floor < least_coverage("pathwise_lse", "ratio")


def test_with_much_data_the_two_methods_agree_and_share_their_estimates():
    study = {
        "hurst": 0.3,
        "modes": 30,
        "steps": 512,
        "runs": 3,
        "initial": [50],
        "unknown": ["diffusivity", "hurst", "sigma"],
    }
    for estimator in "whittle", "pathwise_lse":
        wald, ratio = (
            fsplse.apply_estimator(estimator, *fsplse.draw(study), interval_method=m) for m in ("wald", "ratio")
        )
        assert wald["estimate"].equals(ratio["estimate"]) and not wald["ci_low"].equals(ratio["ci_low"])
        for end in "ci_low", "ci_high":
            assert (np.abs(wald[end] - ratio[end]) < 0.25 * wald["std_error"]).all()
