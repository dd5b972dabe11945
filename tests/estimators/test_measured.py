"""Whittle's likelihood of measured values."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import stepper
from fields import Medium, dense_covariance
from helpers import SIGMAS, assert_errors_are_the_spread_in, assert_honest
from scipy import linalg

import fsplse
from fsplse.covariance.algebra import Separate
from fsplse.covariance.box.folded import Carriers, Projected, Window
from fsplse.covariance.sums import MatrixSum
from fsplse.estimators.likelihood.measured import gaps
from fsplse.estimators.likelihood.measured.bands import Bands
from fsplse.estimators.likelihood.measured.gaps import _Filler
from fsplse.estimators.likelihood.measured.record import FilteredRecord
from fsplse.estimators.likelihood.measured.views.modes import ModeView
from fsplse.estimators.likelihood.measured.views.sites import SiteView
from fsplse.estimators.likelihood.measured.whitening import Whitening
from fsplse.model.removal import RemovedTerms
from fsplse.numerics.matrices import conjugate_gradients

ROD = {
    "diffusivity": 0.05,
    "reversion": 0.4,
    "hurst": 0.7,
    "sigma": 1.3,
    "observation_noise": 0.05,
    "noise_range": 0.02,
}
ROD |= {"steps": 24, "horizon": 12, "runs": 1, "initial": "stationary", "unknown": "all"}
PLATE = ROD | {"dimension": 2, "noise_range": 0.2, "support": "cell", "averaged": True, "velocity": [0.2, -0.1]}
CELLS = [[x / 4 + 0.125, y / 4 + 0.125] for x in range(3) for y in range(3) if x + y]
UNEVEN = {"anisotropy": 4, "anisotropy_angle": -60, "unknown": ["all", "anisotropy", "observation_hurst"]}
DESIGNS = {
    "a full grid": (ROD | {"boundary": "periodic", "sites": 4, "velocity": 0.9}, Carriers),
    "its smoothest carriers": (ROD | {"boundary": "neumann", "sites": 5, "modes": 3, "hurst": 0.3}, Carriers),
    "a window": (PLATE | {"boundary": "open", "sites": CELLS, "cell_size": 0.25, "reversion": 2}, Window),
    "a window's patterns": (
        PLATE | {"boundary": "open", "sites": CELLS, "cell_size": 0.25, "reversion": 2, "modes": 7},
        Window,
    ),
    "patterns": (PLATE | {"boundary": "periodic", "sites": CELLS, "cell_size": 0.25, "modes": 5}, Projected),
    "part of a walled grid": (
        ROD | {"boundary": "neumann", "sites": [0.1, 0.3, 0.7], "averaged": True},
        Projected,
    ),
    "a removed trend and season": (
        ROD | {"boundary": "periodic", "sites": 3, "remove": "trend,season", "period": 1.7},
        Carriers,
    ),
    "points in a current": (ROD | {"sites": [0.2, 0.27, 0.8], "velocity": -0.2, "initial": "zero"}, MatrixSum),
    "cells in a current": (PLATE | {"sites": 2, "modes": 3}, MatrixSum),
    "anisotropic cells, and errors with memory": (
        PLATE | UNEVEN | {"boundary": "periodic", "sites": 3, "observation_hurst": 0.8},
        Carriers,
    ),
    "anisotropic points": (
        PLATE
        | UNEVEN
        | {"boundary": "open", "support": "point", "reversion": 2, "observation_hurst": 0.3}
        | {"sites": [[0.1, 0.2], [0.5, 0.27], [0.33, 0.8]]},
        MatrixSum,
    ),
    "open points": (
        ROD | {"boundary": "open", "sites": [0.1, 0.23, 0.9], "velocity": 0.3, "noise_range": 0},
        MatrixSum,
    ),
}


def at_the_truth(study):
    data, known = fsplse.draw(study)
    view = SiteView(known.model, data.horizon / data.steps, data.steps, len(known.alpha))
    velocities = {f"velocity_{i + 1}": v for i, v in enumerate(np.ravel(study.get("velocity", 0)))}
    values, record = {name: (study | velocities)[name] for name in known.unknown}, FilteredRecord(view, data.values[0])
    return record, record.objective(view, view.resolution(values)), values


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_the_mean_periodogram_is_that_of_a_dense_covariance(name):
    study, kind = DESIGNS[name]
    record, objective, values = at_the_truth(study)
    view, (sites, times), is_open = record.view, record.filled.shape, study.get("boundary") == "open"
    assert type(objective.covariance) is kind
    modes = (30 if is_open else 14) if "dimension" in study else 1500 if is_open else 300
    side = (3.0 if "dimension" in study else 12.0) if is_open else None
    dense = dense_covariance(
        Medium.of(study), view.layout, study["hurst"], 0.5, times, view.model.averaged, True, modes, side
    )
    powers = np.abs(np.arange(-1, times + 1)) ** (2 * study.get("observation_hurst", 0.5))
    errors = np.kron(np.eye(sites), linalg.toeplitz(np.diff(powers, 2) / 2))
    dense = 1.3**2 * dense.reshape(sites * times, -1) + 0.05**2 * errors
    # The periodograms of a square root's columns add up to the mean periodogram.
    columns = np.linalg.cholesky(dense).T.reshape(-1, sites, times)
    expected, found = record.periodogram(view, objective.covariance, columns) * len(columns), objective.expected(values)
    scale = np.sqrt(objective.algebra.diagonal(expected).real)
    assert (
        np.abs(found - expected) / (scale**2 if found.ndim == 2 else scale[..., None] * scale[:, None])
    ).max() < 1e-3


def test_a_record_in_pieces_has_the_mean_of_their_periodograms():
    values, basis = np.random.default_rng(0).normal(size=(2, 64)), RemovedTerms(1).basis(31)
    whole, piece = Bands(basis, 63), Bands(basis)
    found = Separate().periodogram(whole.transform(values, 0.5), whole.slices, whole.weights)
    each = [
        Separate().periodogram(piece.transform(x, 0.5), piece.slices, piece.weights)
        for x in (values[:, :32], values[:, 31:63])
    ]
    np.testing.assert_allclose(found, np.mean(each, axis=0))
    np.testing.assert_allclose(whole.lag_kernels, piece.lag_kernels)


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_the_gradient_and_the_information_are_the_objectives(name):
    record, objective, values = at_the_truth(DESIGNS[name][0] | {"noise_range": 0.1})
    point = record.coordinates.point(values)
    direction = np.cos(np.arange(len(point))) * objective.stride * 1e-3

    def value(shift):
        return objective.value_of(objective.expected(record.coordinates.values(point + shift * direction)))[0]

    assert objective.local(point).gradient[0] @ direction == pytest.approx((value(1) - value(-1)) / 2, rel=2e-3)
    objective.observed = objective.expected(values)
    curvature = direction @ objective.local(point).curvature[0] @ direction
    assert curvature == pytest.approx(value(1) - 2 * value(0) + value(-1), rel=5e-3)


@pytest.mark.parametrize("name", ["a full grid", "its smoothest carriers", "a window's patterns", "open points"])
def test_the_series_in_time_add_up_to_the_likelihood_and_its_gradient(name):
    record, objective, values = at_the_truth(DESIGNS[name][0] | {"noise_range": 0.1})
    whitening = Whitening(record, objective, point := record.coordinates.point(values))
    whole, objective.observed = objective.local(point), 0 * objective.observed
    constant = objective.local(point)
    assert whitening.energies(record.draws).sum() / 2 == pytest.approx((whole.value - constant.value).item())
    np.testing.assert_allclose(whitening.scores().sum(axis=1), (constant.gradient - whole.gradient)[0], 1e-3, 1e-3)


def test_gaps_are_filled_from_nearly_their_exact_law():
    study = ROD | {"sites": [0.3, 0.4, 0.8], "steps": 120, "horizon": 60, "missing_share": 0.2, "unknown": "hurst"}
    record, objective, values = at_the_truth(study | {"assume": {"observation_noise": 0.05}})
    dense = dense_covariance(Medium.of(study), record.view.layout, 0.7, 0.5, 121, False, True, 60)
    precision, lost = np.linalg.inv(1.3**2 * dense.reshape(363, 363) + 0.05**2 * np.eye(363)), record.missing.ravel()
    covariance = np.linalg.inv(precision[lost][:, lost])
    mean, sd = -covariance @ precision[lost][:, ~lost] @ record.filled.ravel()[~lost], np.sqrt(np.diag(covariance))
    filler = _Filler(record, objective, record.coordinates.point(values))
    draws = np.concatenate([filler.draws()[:, record.missing] for _ in range(8)])
    assert (
        np.median(np.abs(draws.mean(axis=0) - mean) / sd)
        < 0.1
        < np.median(np.abs(record.filled[record.missing] - mean) / sd)
    )
    assert np.median(draws.std(axis=0) / sd) == pytest.approx(1, abs=0.1)


def with_a_long_gap():
    values = stepper.series(np.random.default_rng(0), 0.005, 4000)
    values[1000:3000] = np.nan
    return values


def test_a_long_gap_is_filled_as_widely_as_the_series_varies(monkeypatch):
    """The gap spans ten relaxation times, so its middle has the stationary variance σ²/2μ = 100."""
    study = {
        "equation": "diagonal",
        "alpha": [1],
        "drift": 0.005,
        "hurst": 0.5,
        "steps": 3999,
        "horizon": 3999,
        "runs": 1,
    }
    _, known = fsplse.draw(study | {"missing_share": 0.1, "initial": "stationary", "modes": 1})
    record = FilteredRecord(ModeView(known.model, 1.0, 3999, 1), with_a_long_gap()[None])
    objective = record.objective(record.view, record.view.rough())

    def variance():
        filler = _Filler(record, objective, record.coordinates.point({"drift": 0.005}))
        return np.var([filler.draws()[:4, 0, 2000] for _ in range(50)]), filler.converged

    found, converged = variance()
    assert converged and abs(found / 100 - 1) < SIGMAS * np.sqrt(2 / 200)
    monkeypatch.setattr(gaps, "conjugate_gradients", partial(conjugate_gradients, most_steps=0))
    found, converged = variance()
    assert not converged and abs(found / 100 - 1) > SIGMAS * np.sqrt(2 / 200)


@pytest.mark.slow
def test_gaps_that_cannot_be_filled_are_warned_of(monkeypatch):
    def warned():
        table = fsplse.estimate(with_a_long_gap(), dt=1, settings={"averaged": False, "observation_noise": 0})
        return any("could not fill the gaps" in warning for warning in table.attrs["warnings"])

    assert not warned()
    monkeypatch.setattr(gaps, "conjugate_gradients", partial(conjugate_gradients, most_steps=2))
    assert warned()


@pytest.mark.slow
def test_the_standard_error_counts_the_draws_in_the_gaps(monkeypatch):
    """For log σ, each value has the information 2, and each missing one adds 2/4 to the variance of the mean score."""
    monkeypatch.setattr(gaps, "_MOST_DRAWN_VALUES", 0)  # four pairs, as in a large record
    study = {"equation": "diagonal", "alpha": [1], "drift": 0.3, "hurst": 0.5, "steps": 899, "horizon": 899, "runs": 6}
    data, known = fsplse.draw(study | {"modes": 1, "missing_share": 0.1, "initial": "stationary", "unknown": "sigma"})
    generator = np.random.default_rng(0)
    values = np.array([[stepper.series(generator, 0.3, 900)] for _ in range(6)])
    values[..., 150:750] = np.nan
    rows = fsplse.apply_estimator("whittle", replace(data, paths=values), known, interval_method="wald")
    found, tolerance = np.log(rows["std_error"] / rows["estimate"]).mean(), SIGMAS * 0.06 / np.sqrt(6)
    with_draws, without = (np.log(np.sqrt(600 + extra) / 600) for extra in (600 * 2 / 4, 0))
    assert abs(found - with_draws) < tolerance < abs(found - without)


@pytest.mark.slow
def test_a_sparse_series_does_not_stay_at_the_drift_of_its_straight_lines():
    study = {"equation": "diagonal", "alpha": [1], "drift": 0.05, "hurst": 0.5, "steps": 600, "horizon": 600, "runs": 3}
    study |= {"modes": 1, "missing_share": 0.9, "initial": "stationary", "unknown": ["drift", "sigma"], "sigma": 1}
    rows = fsplse.run(study | {"interval_method": "wald"}, jobs=1)
    assert misses(rows, study).max() < SIGMAS < misses(rows, study | {"sigma": 2})["sigma"]
    assert_errors_are_the_spread_in(study, rows, runs=20)


def test_runs_with_the_same_gaps_have_their_own_draws_whatever_their_units():
    study = ROD | {"sites": [0.3, 0.4, 0.8], "steps": 40, "missing_share": 0.2}
    record, _, _ = at_the_truth(study)
    values = np.where(record.missing, np.nan, record.filled)
    other_run = np.where(record.missing, np.nan, at_the_truth(study | {"seed": 1})[0].filled)
    converted = (32 - 1.8 * values).astype(np.float32).astype(float)
    assert FilteredRecord(record.view, converted).seed == record.seed != FilteredRecord(record.view, other_run).seed


def misses(rows, study):
    """In standard errors of the mean, for each parameter."""
    truths = study | {f"velocity_{i + 1}": v for i, v in enumerate(np.ravel(study.get("velocity", 0)))}
    errors = (
        ((rows["estimate"] - rows["parameter"].map(truths)) / rows["std_error"])
        .astype(float)
        .groupby(rows["parameter"])
    )
    assert (rows["status"] == "ok").all()
    return (errors.sum() / np.sqrt(errors.size())).abs()


def fitted(study, values):
    data, known = fsplse.draw(study | {"runs": len(values)})
    return fsplse.apply_estimator("whittle", replace(data, values=np.array(values)), known, interval_method="wald")


@pytest.mark.slow
def test_a_stepped_ocean_gives_its_eight_parameters_unless_the_averaging_is_ignored():
    study = stepper.OCEAN | {"sites": stepper.OCEAN_SITES[-30:], "steps": 150, "horizon": 150}
    values = [stepper.ocean(np.random.default_rng(0), study, side=24)]
    rows = fitted(study, values)
    assert misses(rows, study).max() < SIGMAS
    assert_errors_are_the_spread_in(study, rows, runs=20)
    wrong = study | {"assume": {"averaged": False}, "unknown": ["diffusivity", "hurst", "sigma"]}
    assert misses(fitted(wrong, values), study).max() > SIGMAS


@pytest.mark.slow
def test_a_stepped_rod_with_outages_gives_its_parameters_but_not_if_the_gaps_are_bridged():
    generator, study = np.random.default_rng(0), stepper.ROD | {"unknown": ["diffusivity", "hurst", "sigma"]}
    study |= {"assume": {"observation_noise": 0.15}}
    values = [stepper.with_outages(generator, stepper.rod(generator, modes=100, pieces=16)) for _ in range(2)]
    rows = fitted(study, values)
    assert misses(rows, study).max() < SIGMAS
    assert_errors_are_the_spread_in(study, rows, missing_share=0.17)
    times = np.arange(1000)
    bridged = [[np.interp(times, times[~np.isnan(y)], y[~np.isnan(y)]) for y in run] for run in values]
    assert misses(fitted(study, bridged), study).max() > SIGMAS


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"averaged": True},
        {"observation_noise": 0.1, "initial": [1e6], "unknown": ["diffusivity", "hurst", "observation_noise"]},
        {"missing_share": 0.2},
        {
            "boundary": "periodic",
            "diffusivity": 0.1,
            "velocity": 6,
            "initial": [0, 30],
            "unknown": ["hurst", "velocity"],
        },
        {"equation": "diagonal", "alpha": 1, "drift": 50, "modes": 1, "averaged": True, "unknown": ["drift", "hurst"]},
        {"noise_range": 0.1, "unknown": ["noise_range", "sigma"]},
    ],
)
def test_measured_modes_give_their_parameters(keys):
    study = {
        "hurst": 0.4,
        "diffusivity": 1,
        "modes": [8],
        "steps": 256,
        "runs": 40,
        "unknown": ["diffusivity", "hurst", "sigma"],
    }
    study = {name: value for name, value in (study | keys).items() if name != "diffusivity" or "drift" not in keys}
    rows = fsplse.run(study, jobs=1)
    assert_honest(rows, dict(zip(rows["parameter"], rows["truth"], strict=True)))
    assert ((rows["ci_low"] < rows["estimate"]) & (rows["estimate"] < rows["ci_high"])).all()


def test_offsets_and_units_do_not_move_the_estimates():
    study = {
        "hurst": 0.6,
        "sites": 4,
        "diffusivity": 0.2,
        "steps": 100,
        "runs": 1,
        "unknown": ["diffusivity", "hurst", "sigma"],
    }
    values = fsplse.draw(study)[0].values
    plain, changed = (fitted(study, each) for each in (values, 1e6 * (values + np.arange(4)[:, None])))
    assert np.abs((changed["estimate"] / [1, 1, 1e6] - plain["estimate"]) / plain["std_error"]).max() < 0.05


def test_a_dead_sensor_fails_its_own_run_with_the_cause():
    study = {"hurst": 0.6, "sites": 3, "steps": 50, "runs": 3}
    values = fsplse.draw(study)[0].values
    values[0, 1], values[2, 0] = np.nan, 7.0
    messages = fitted(study, values)["message"].tolist()
    assert "fewer than three" in messages[0] and messages[1] is None and "does not vary" in messages[2]
