"""The sampler for sites, against a dense sum over modes."""

import itertools

import numpy as np
import pytest
from fields import Medium, axis_modes, dense_covariance
from helpers import CONFIGS, SIGMAS
from scipy import linalg

import fsplse
from fsplse.api.loading import load_study
from fsplse.covariance.basis import Motion
from fsplse.model.layout import Layout
from fsplse.model.support import support_of
from fsplse.numerics.points import crossed
from fsplse.sampling.measured.field import FieldLaw
from fsplse.sampling.measured.plan import FieldPlan
from fsplse.sampling.measured.window import WindowPlan


def implied_covariance(law):
    """Of the linear map from normals to values, shaped (site, time, site, time)."""
    used = []
    law.values(lambda count: used.append(count) or np.zeros((1, count)))
    total, result = sum(used), 0
    for first in range(0, total, 1000):
        offsets = iter(np.cumsum([0, *used]))
        values = law.values(lambda count: np.eye(min(1000, total - first), count, first - next(offsets)))  # noqa: B023
        result = result + np.tensordot(values, values, [0, 0])
    return result


def worst_error(medium, layout, hurst, step, averaged, stationary, modes, open_side=None, steps=3, kind=FieldPlan):
    plan = kind(Motion(medium.equation, step, hurst, averaged), layout, steps, stationary)
    assert plan.conflict() is None
    implied = implied_covariance(FieldLaw(plan, 1.0, np.zeros(1)))
    dense = dense_covariance(medium, layout, hurst, step, steps + 1 - averaged, averaged, stationary, modes, open_side)
    sd = np.sqrt(np.einsum("stst->st", dense)[:, -1])
    return (np.abs(implied - dense) / (sd[:, None, None, None] * sd[:, None])).max()


BOUNDARIES = [
    ("dirichlet", 0),
    ("dirichlet", -0.8),
    ("neumann", 0),
    ("periodic", 0),
    ("periodic", 1.5),
    ("open", 0),
    ("open", 0.6),
]


@pytest.mark.slow
@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.9])
@pytest.mark.parametrize(("boundary", "velocity"), BOUNDARIES)
def test_a_rod_has_the_covariance_of_all_its_modes(boundary, velocity, hurst):
    medium = Medium((1.0,), boundary, 1.0, 0.2, 1.5, (velocity,), 0.0)
    for cells, averaged in itertools.product([False, True], repeat=2):
        # Over the three H, each of these gets both kinds of sites and both starts.
        regular, stationary = (hurst == 0.5) == cells, boundary == "open" or (hurst == 0.9) == averaged
        layout = Layout.regular(4, (1.0,), cells, boundary)
        if not regular:
            layout = Layout(np.array([[0.11], [0.2], [0.58], [0.9]]), support_of(np.array([0.15 * cells])))
        modes, side = (4000, 16.0) if boundary == "open" else (800, None)
        assert worst_error(medium, layout, hurst, 0.1, averaged, stationary, modes, side) < 3e-4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("boundary", "velocity", "hurst", "cells", "averaged", "stationary"),
    [
        ("dirichlet", (-0.8,), 0.3, False, False, False),
        ("dirichlet", (0,), 0.9, True, True, False),
        ("neumann", (0,), 0.5, False, True, True),
        ("periodic", (0,), 0.7, True, False, True),
        ("neumann", (0, 0), 0.5, True, False, True),
    ],
)
def test_so_have_sites_whose_grid_does_not_repeat_with_the_box(
    boundary, velocity, hurst, cells, averaged, stationary, monkeypatch
):
    axes = len(velocity)
    medium = Medium((1.0,) * axes, boundary, 1.0, 0.2, 1.5, velocity, 0.0)
    sites = np.linspace(0.13, 0.8, 12) if axes == 1 else np.array([0.41, 0.55])
    layout = Layout(crossed([sites] * axes), support_of(np.full(axes, 0.04 * axes**2 * cells)))
    arguments = medium, layout, hurst, 0.1, averaged, stationary, 800 if axes == 1 else 60
    assert worst_error(*arguments, kind=WindowPlan) < 3e-4
    if boundary == "periodic":  # A sharp split has covariances that reach the walls.
        monkeypatch.setattr("fsplse.sampling.measured.window._DEVIATIONS", 1)
        assert worst_error(*arguments, kind=WindowPlan) > 3e-3


@pytest.mark.parametrize(("hurst", "averaged", "last"), [(0.3, False, 1), (0.8, True, 0.8)])
def test_so_have_nodes_on_neumann_walls(hurst, averaged, last):
    def on_a_lattice(*arguments):
        plan = FieldPlan(*arguments, takes_walls=True)
        assert plan.lattice
        return plan

    medium, layout = Medium((1.0,), "neumann", 1.0, 0.2, 1.5, (0,), 0.05), Layout.of_points(np.linspace([0], [last], 9))
    assert worst_error(medium, layout, hurst, 0.1, averaged, False, 800, kind=on_a_lattice) < 3e-4


@pytest.mark.parametrize(("boundary", "first"), [("dirichlet", 0.05), ("neumann", 0)])
def test_a_range_of_many_sites_costs_about_what_a_regular_grid_does(boundary, first):
    def scenario(sites):
        return load_study({"hurst": 0.5, "sites": sites, "steps": 625, "boundary": boundary}, None, ())[0].scenarios[0]

    span, listed = {"count": 251, "from": first, "to": 1 - first}, np.linspace(first, 1 - first, 251).tolist()
    designs = [scenario(sites).design for sites in (span, listed, 251)]
    assert designs[0].layout.sites.ravel().tolist() == listed
    assert designs[0].plan.cost == designs[1].plan.cost < 1.5 * designs[2].plan.cost


@pytest.mark.parametrize(
    ("sites", "message"),
    [
        ({"count": 5, "from": 0.1}, "needs `count`, `from` and `to`"),
        ({"count": 5, "from": 0.9, "to": 0.1}, "`from` is not below `to`"),
        ({"count": 1, "from": 0.1, "to": 0.9}, "sites"),
        ({"count": 5, "from": 0, "to": 0.9}, "on a Dirichlet wall"),
    ],
)
def test_a_bad_range_of_sites_is_refused(sites, message):
    with pytest.raises(fsplse.InputError, match=message):
        fsplse.draw({"hurst": 0.5, "sites": sites, "steps": 10})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("boundary", "velocity", "noise_range", "hurst", "cells", "averaged", "stationary", "modes"),
    [
        ("dirichlet", (-0.8, 0.4), 0, 0.9, False, False, False, 70),
        ("dirichlet", (-0.8, 0.4), 0.2, 0.3, True, True, False, 30),
        ("neumann", (0, 0), 0, 0.3, False, True, False, 70),
        ("periodic", (1.5, -1), 0.2, 0.3, False, False, False, 40),
        ("open", (0.6, -0.3), 0, 0.5, True, True, True, 60),
        ("dirichlet", (0, 0, 0), 0, 0.9, False, False, True, 40),
        ("neumann", (0, 0, 0), 0, 0.5, False, True, False, 40),
        ("periodic", (1, 0, -0.5), 0.2, 0.5, True, False, True, 10),
    ],
)
def test_so_has_a_plate_or_a_block(boundary, velocity, noise_range, hurst, cells, averaged, stationary, modes):
    lengths = (1.0, 0.8, 1.1)[: len(velocity)]
    medium = Medium(lengths, boundary, 1.0, 0.2, 6.0, velocity, noise_range)
    layout = Layout.regular(2, lengths, cells, "periodic")
    if hurst == 0.9:
        layout = Layout(np.array([[0.25, 0.3, 0.5], [0.6, 0.4, 0.5]])[:, : len(lengths)], layout.support)
    side = 4.0 if boundary == "open" else None
    assert worst_error(medium, layout, hurst, 0.5, averaged, stationary, modes, side, steps=2) < 1e-3


def test_forty_modes_would_be_seen_to_fall_short():
    medium, layout = Medium((1.0,), "dirichlet", 1.0, 0.2, 0, (0,), 0.0), Layout.of_points(np.array([[0.3]]))
    implied = implied_covariance(
        FieldLaw(FieldPlan(Motion(medium.equation, 0.1, 0.3, False), layout, 3, True), 1.0, np.zeros(1))
    )
    k, shapes = axis_modes("dirichlet", 1.0, 40, [0.3], 0)
    assert (shapes**2 * (0.2 * k**2) ** -0.6).sum() * 0.3 * 1.48919 < 0.7 * implied[0, 0, 0, 0]


def test_long_lags_are_as_exact_as_short_ones():
    medium, layout = Medium((4.0,), "periodic", 1.0, 0.5, 0.1, (0.7,), 0.5), Layout.regular(2, (4.0,), True, "periodic")
    assert worst_error(medium, layout, 0.85, 1.0, True, False, 20, steps=110) < 1e-4


@pytest.mark.parametrize("averaged", [False, True])
@pytest.mark.parametrize("boundary", ["dirichlet", "periodic"])
def test_a_given_start_moves_and_fades_as_finite_differences_say(boundary, averaged):
    study = {"boundary": boundary, "diffusivity": 0.05, "reversion": 0.3, "velocity": 0.4, "hurst": 0.5, "runs": 1}
    study |= {"sigma": 1e-8, "initial": [1, 2], "sites": [0.25, 0.6], "steps": 4, "averaged": averaged}
    count, walls = 200, boundary == "dirichlet"
    x, right = np.arange(count) / count, np.roll(np.eye(count), 1, axis=1)
    operator = 0.05 * count**2 * (right + right.T - 2 * np.eye(count)) - 0.4 * count * (right - right.T) / 2
    operator, start = operator - 0.3 * np.eye(count), 1 + 2 * np.sqrt(2) * np.cos(2 * np.pi * x)
    if walls:
        operator, start = (
            operator[1:, 1:],
            (np.sqrt(2) * np.exp(4 * x) * (np.sin(np.pi * x) + 2 * np.sin(2 * np.pi * x)))[1:],
        )
    step = linalg.expm(operator / 4)
    path = np.array([np.linalg.matrix_power(step, n) @ start for n in range(5)]).T
    path = 4 * np.linalg.solve(operator, np.diff(path)) if averaged else path
    assert fsplse.draw(study)[0].values[0] == pytest.approx(path[[50 - walls, 120 - walls]], abs=5e-3)


@pytest.mark.slow
def test_squared_increments_have_bibinger_and_trabss_mean():
    data, known = fsplse.draw(CONFIGS / "points.yaml", settings={"hurst": 0.5, "runs": 100})
    shares = (np.diff(data.values) ** 2).mean(axis=(0, 2)) / (0.25**2 * np.sqrt(1e-3 / (np.pi * 0.2)))
    tolerance = SIGMAS * np.sqrt(2.357 / 1000 / 100)
    assert shares == pytest.approx(np.exp(-known.sites[:, 0] / 0.2), rel=tolerance)
    assert shares != pytest.approx(np.exp(-known.sites[:, 0] / 0.21), rel=tolerance)


def test_turning_modes_are_the_projections_of_the_field_and_do_not_depend_on_their_number():
    study = {"boundary": "periodic", "dimension": 2, "velocity": [1, -2], "diffusivity": 0.02, "hurst": 0.7}
    study |= {"steps": 6, "runs": 2, "averaged": True, "initial": [0, 3, 0, 1, 0, 2]}
    few, many = (fsplse.draw(study | {"modes": modes})[0].paths for modes in (6, 20))
    np.testing.assert_allclose(few, many[:, :6], rtol=1e-10)
    quiet = study | {"sigma": 1e-9, "modes": 9}
    at_sites = fsplse.draw(quiet | {"sites": 4})[0].paths
    assert at_sites == pytest.approx(fsplse.draw(quiet)[0].paths, abs=1e-7)


def test_averaged_and_turning_modes_have_their_variance():
    study = {"boundary": "periodic", "velocity": 3, "diffusivity": 0.05, "reversion": 2, "hurst": 0.5, "modes": 3}
    paths = fsplse.draw(study | {"steps": 3, "initial": "stationary", "averaged": True, "runs": 1500})[0].paths
    m = np.array([2, 2 + 0.05 * (2 * np.pi) ** 2 + 6j * np.pi]) / 3
    expected = ((m - 1 + np.exp(-m)) / m**2).real / m.real / 3
    assert paths[..., 0].var(axis=0) == pytest.approx(expected[[0, 1, 1]], rel=SIGMAS * np.sqrt(2 / 1500))
    assert paths[:, 1, 0].var() < 0.5 / (2 * m[1].real * 3)


def test_noise_and_gaps_leave_the_field_as_it_is():
    study = {"hurst": 0.6, "sites": 5, "steps": 200, "runs": 4}
    exact, flawed = (
        fsplse.draw(study | more)[0].values for more in ({}, {"observation_noise": 0.1, "missing_share": 0.3})
    )
    assert np.isnan(flawed).mean() == pytest.approx(0.3, abs=SIGMAS * np.sqrt(0.21 / flawed.size))
    assert np.nanstd(flawed - exact) == pytest.approx(0.1, rel=SIGMAS / np.sqrt(1.4 * flawed.size))
