"""The nonlinear solver against what is known without it. A listed `sigma` leaves no later modes, and so no s²."""

import numpy as np
import pytest
from helpers import SIGMAS

import fsplse
from fsplse.api.loading import load_study
from fsplse.model.domains.box import Box
from fsplse.model.nonlinearity import Nonlinearity, SolverResolution
from fsplse.sampling.nonlinear import solver
from fsplse.sampling.nonlinear.term import NonlinearTerm
from fsplse.study.draws import Draws

K = 8
EIGHT = {"hurst": 0.5, "diffusivity": 0.1, "sigma": [1] * K, "modes": K, "solver_modes": K}
RATES = 0.1 * (np.pi * np.arange(1, K + 1)) ** 2


def scenario_of(keys):
    return load_study(keys, None, ()).study.scenarios[0]


def drawn(keys, runs):
    """With no trial."""
    return Draws(scenario_of(keys), keys["modes"], seed=0).draw(0, runs)


def agrees(samples, expected, error=0):
    return np.abs(samples.mean(axis=0) - expected) < SIGMAS * np.hypot(samples.std(axis=0) / len(samples) ** 0.5, error)


@pytest.mark.parametrize("boundary", ["dirichlet", "neumann", "periodic"])
@pytest.mark.parametrize(("sides", "modes"), [((2.0,), 1), ((2.0,), 6), ((2.0,), 210), ((1.0, 1.7), 14)])
def test_the_term_is_its_integral_against_each_mode(boundary, sides, modes):
    box, square, burgers = Box(sides, boundary), 0.7 * (boundary != "dirichlet"), 1.5 * (len(sides) == 1)
    nodes, weights = np.polynomial.legendre.leggauss(40 if modes < 99 else 800)
    points = np.stack(np.meshgrid(*[(nodes + 1) / 2 * side for side in sides]), axis=-1).reshape(-1, len(sides))
    weights = np.prod(np.meshgrid(*[weights / 2 * side for side in sides]), axis=0).ravel()
    x, shapes = np.random.default_rng(0).normal(size=(2, modes)) / np.arange(1, modes + 1), box.at_points(modes, points)
    u, slope = x @ shapes.T, x @ (box.at_points(modes, points + 1e-7) - box.at_points(modes, points - 1e-7)).T / 2e-7
    reaction = np.polynomial.Polynomial([0.3, -1, square, -2])
    expected = ((reaction(u) + 0.1 * reaction.deriv(2)(u) - burgers * u * slope) * weights) @ shapes
    found = NonlinearTerm(Nonlinearity(tuple(reaction.coef), 0), box, modes)(x, 0.2)
    found += NonlinearTerm(Nonlinearity((), burgers), box, modes)(x, 0)
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize(("burgers", "is_right"), [(2, True), (2.05, False)])
def test_burgers_equation_with_no_noise_has_the_solution_of_cole_and_hopf(burgers, is_right):
    points = (np.arange(400) + 0.5) / 400
    shapes = Box((1.0,), "dirichlet").at_points(32, points[:, None])
    g = 0.8 * np.exp(-0.1 * np.pi**2 * np.linspace(0, 1, 5))[:, None]
    exact = 0.1 * np.pi * g * np.sin(np.pi * points) / (1 + g * np.cos(np.pi * points)) @ shapes / 400
    keys = {"burgers": burgers, "hurst": 0.5, "diffusivity": 0.1, "sigma": 1e-9, "initial": exact[0], "steps": 4}
    paths = drawn(keys | {"modes": 32, "solver_steps": 256}, 1).paths[0]
    assert (np.abs(paths.T - exact).max() < 2e-5) == is_right


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        {"hurst": 0.3, "modes": 4, "initial": [1]},
        {"hurst": 0.4, "modes": 3, "sites": [0.1, 0.15, 0.6]},
        {
            "hurst": 0.7,
            "modes": 4,
            "sites": 2,
            "dimension": 2,
            "support": "cell",
            "boundary": "periodic",
            "averaged": True,
        },
    ],
)
def test_a_linear_reaction_is_a_reversion(design):
    def squares(**keys):
        data = drawn({"diffusivity": 0.1, "steps": 16} | design | keys, 600)
        return (data.paths if data.values is None else data.values)[..., [1, -1]] ** 2

    own = squares(reaction=[0, -3], solver_steps=128, solver_modes=8)
    for reversion in 3, 0.5:
        linear = squares(reversion=reversion)
        assert agrees(own, linear.mean(axis=0), linear.std(axis=0) / 600**0.5).all() == (reversion == 3)


@pytest.mark.slow
def test_at_one_half_a_reaction_settles_to_its_gibbs_law():
    keys = EIGHT | {"reaction": [0, 5, 0, -5], "horizon": 12, "steps": 24, "solver_steps": 12 * 256}
    squares = (drawn(keys, 192).paths[:, :3, 8:] ** 2).mean(axis=2)
    x = np.random.default_rng(0).normal(size=(200_000, K)) / np.sqrt(2 * RATES)
    u = x @ Box((1.0,), "dirichlet").at_points(K, (np.arange(20)[:, None] + 0.5) / 20).T
    for strength in 5, 0:
        weights = np.exp(-2 * strength * ((u * u) ** 2 / 4 - u * u / 2).mean(axis=1))
        assert agrees(squares, weights @ x[:, :3] ** 2 / weights.sum()).all() == (strength == 5)


@pytest.mark.slow
@pytest.mark.parametrize(("extra", "conserves"), [({}, True), ({"reaction": [0, 0, 0, -1]}, False)])
def test_at_one_half_burgers_term_moves_energy_and_loses_none(extra, conserves):
    keys = EIGHT | {"burgers": 2, "horizon": 10, "steps": 160, "solver_steps": 2560} | extra
    assert agrees((drawn(keys, 128).paths[..., 48:] ** 2).mean(axis=2) @ RATES, K / 2) == conserves


@pytest.mark.parametrize("keys", [{"hurst": 0.5}, {"hurst": 0.5, "dimension": 2, "noise_range": 0.01, "length": 2}])
def test_the_left_out_variance_is_a_long_sum(keys):
    scenario = scenario_of(keys | {"reaction": [0, 0, 0, -1], "steps": 4, "horizon": 1e4})
    process, volume = scenario.process(np.arange(400_000)), np.prod(scenario.equation.domain.lengths)
    times = np.array([1e-4, 1e-2, 1])
    each = process.sigma[10:] ** 2 / (2 * process.rates[10:]) * -np.expm1(-2 * np.outer(times, process.rates[10:]))
    found = solver.left_out_variance(scenario.design.field, 10, times)
    np.testing.assert_allclose(found, each.sum(axis=1) / volume, rtol=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize("term", [{"reaction": [0, 5, 0, -5]}, {"burgers": 0.1, "boundary": "neumann", "reversion": 3}])
def test_the_left_out_variance_stands_in_for_the_later_modes(term, monkeypatch):
    scenario = scenario_of(term | {"hurst": 0.35, "diffusivity": 0.1, "steps": 2, "modes": 2})

    term_moves = int("burgers" in term)  # this mode

    def error():
        def streams(purpose, run, mode):
            return np.random.default_rng(run)

        own, _, finer = scenario.design.compared(
            scenario.process(np.arange(2)), SolverResolution(16, 1024), range(8), streams
        )
        return np.abs(own.end - finer.end)[:, term_moves].mean()

    corrected = error()
    monkeypatch.setattr(solver, "left_out_variance", lambda field, modes, times: 0 * times)
    assert corrected < 0.6 * error()


def test_a_run_does_not_depend_on_its_block():
    draws = Draws(scenario_of({"hurst": 0.6, "burgers": 1, "steps": 8, "sites": 3, "missing_share": 0.1}), 3, seed=0)
    np.testing.assert_array_equal(draws.draw(60, 70).values[3:5], draws.draw(63, 65).values)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"steps": "continuous"}, "`reaction`: it needs a time grid"),
        ({"initial": "stationary"}, "stationary law is not known"),
        ({"dimension": 3}, "1 or 2"),
        ({"dimension": 2, "burgers": 1}, "`burgers`: it needs `dimension: 1`"),
        ({"velocity": 1}, "no `velocity`"),
        ({"reaction": [0, 0, 0, 0, 1]}, "degree is 4"),
        ({"solver_steps": 12}, "multiple of the 8 `steps`. Use 16"),
        ({"solver_modes": 3}, "at least the 4 modes"),
        ({"solver_steps": 2**23}, "over its limits"),
        ({"reaction": [0], "solver_steps": 16}, "needs a nonlinear term"),
        ({"assume": {"reaction": [1]}}, "cannot be assumed"),
    ],
)
def test_what_cannot_be_solved_is_refused(keys, message):
    with pytest.raises(fsplse.InputError, match=message):
        scenario_of({"hurst": 0.5, "reaction": [0, 1, 0, -1], "steps": 8, "modes": 4} | keys)
