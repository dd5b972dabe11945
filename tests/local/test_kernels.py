"""Local measurements are drawn from their exact law."""

import numpy as np
import pytest
import rod
from helpers import SIGMAS, assert_same_rows, slow_covariance, write_study
from meshes import write_mesh
from scipy import linalg

import fsplse
from fsplse.covariance.kernels.bands import bands_of, equivalent_modes, joined
from fsplse.model.kernel import Kernel

KERNELS = {"support": "kernel", "sites": [0.3, 0.42], "kernel_radius": 0.2, "diffusivity": 0.02, "hurst": 0.3}
KERNELS |= {"steps": 4, "runs": 2}


def on_a_rod(sites, radius, order=1, profile=np.ones_like, cells=3000):
    """The eigenvalues by finite differences, and each mode under each K and then each ΔK."""
    nodes, matrix = rod.operator(1, cells, profile)
    eigenvalues, vectors = linalg.eigh_tridiagonal(
        np.diag(matrix), np.diag(matrix, 1), select="i", select_range=(0, 299)
    )
    kernels = np.array([rod.kernel(nodes - site, radius, order, 1 / cells) for site in sites])
    return eigenvalues, np.vstack([kernels[:, 0], kernels[:, 1]]) @ vectors / np.sqrt(cells)


def model_of(**keys):
    return fsplse.draw(KERNELS | keys)[1].model


def assert_same_sums(model, eigenvalues, shapes, tolerance):
    bands = bands_of(model.equation.domain, model.layout)
    (nodes, weights), (few, their_shapes) = joined(bands), equivalent_modes(bands)
    for g in lambda k: 1 / k, lambda k: k**-0.4 * np.exp(-k / 2000):
        exact = shapes * g(eigenvalues) @ shapes.T
        scale = np.sqrt(np.outer(exact.diagonal(), exact.diagonal()))
        for found in np.tensordot(g(nodes), weights, 1), their_shapes * g(few) @ their_shapes.T:
            assert np.abs((found - exact) / scale).max() < tolerance


@pytest.mark.parametrize("dimension", [1, 2])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_a_kernel_is_that_of_finite_differences(dimension, order):
    kernel, spacing = Kernel(np.full(dimension, 0.6), order), 0.001
    grid = np.meshgrid(*[np.arange(-0.31, 0.31, spacing)] * dimension)
    values, laplacian = rod.kernel(np.linalg.norm(grid, axis=0), 0.3, order, spacing)
    waves, volume = np.array([10.0, 25.0, 40.0]), spacing**dimension
    assert kernel.transform(waves) == pytest.approx(
        [np.sum(values * np.cos(k * grid[0])) * volume for k in waves], 2e-3
    )
    assert kernel.moment(2) == pytest.approx(-np.sum(values * laplacian) * volume, rel=2e-3)
    assert kernel.moment(4) == pytest.approx(np.sum(laplacian**2) * volume, rel=3e-3)


@pytest.mark.parametrize(
    ("formula", "profile"),
    [
        ("1", np.ones_like),
        ("1 + 0.5*sin(6*x)", lambda x: 1 + 0.5 * np.sin(6 * x)),
        ("where(x < 0.4, 1, 3)", lambda x: 1 + 2 * (x > 0.4)),
    ],
)
def test_the_bands_add_up_a_rods_modes(formula, profile):
    assert_same_sums(model_of(diffusivity_profile=formula), *on_a_rod([0.3, 0.42], 0.2, profile=profile), 2e-3)


@pytest.mark.parametrize("shape", ["box", pytest.param("mesh", marks=pytest.mark.slow)])
def test_the_bands_add_up_a_squares_modes(shape):
    sites, axis, waves = [[0.35, 0.4], [0.6, 0.55]], np.arange(1, 800) / 800, np.pi * np.arange(1, 101)
    keys = {"dimension": 2}
    if shape == "mesh":
        keys = {"shape": "mesh", "mesh": str(write_mesh(([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]])))}
    kernels = np.array([rod.kernel(np.hypot(axis[:, None] - x, axis - y), 0.3, 1, 1 / 800) for x, y in sites])
    sines = np.sqrt(2) * np.sin(np.outer(waves, axis)) / 800
    shapes = (sines @ kernels.swapaxes(0, 1) @ sines.T).reshape(4, -1)
    model = model_of(sites=sites, kernel_radius=0.3, **keys)
    assert_same_sums(model, np.add.outer(waves**2, waves**2).ravel(), shapes, 3e-3)


@pytest.mark.parametrize(
    ("hurst", "initial"), [(0.2, "stationary"), (0.8, "stationary"), (0.7, [3, 0, -2, 0, 0, 0, 1])]
)
def test_draws_have_the_mean_and_the_covariance_of_the_modes(hurst, initial):
    runs, times, (eigenvalues, shapes) = 4000, np.linspace(0, 0.1, 5), on_a_rod([0.3, 0.42], 0.2)
    data, _ = fsplse.draw(KERNELS | {"hurst": hurst, "initial": initial, "runs": runs, "horizon": 0.1, "reversion": 2})
    found, rates = np.hstack([data.values, data.laplacians]).reshape(runs, -1), 0.02 * eigenvalues[:70] + 2
    if initial != "stationary":  # Each mode's sign is that of its slope at 0.
        signs = np.sign(shapes[0, :7] * np.sin(np.pi * 0.3 * np.arange(1, 8)))
        found -= ((shapes[:, :7] * signs * initial) @ np.exp(-np.outer(rates[:7], times))).ravel()
    laws = np.array([slow_covariance(rate, hurst, times, initial == "stationary") for rate in rates])
    exact = np.einsum("sk,tk,kuv->sutv", shapes[:, :70], shapes[:, :70], laws).reshape(20, 20)
    random = np.tile(times >= (initial != "stationary") * 1e-9, 4)
    found, exact = found[:, random], exact[random][:, random]
    errors = np.sqrt((np.outer(exact.diagonal(), exact.diagonal()) + exact**2) / runs)
    assert np.abs((found.T @ found / runs - exact) / errors).max() < SIGMAS
    assert np.abs((found.T @ found / runs - 1.2 * exact) / errors).max() > SIGMAS


def test_rows_do_not_depend_on_how_the_runs_are_shared_out(cli):
    keys = KERNELS | {
        "steps": 64,
        "initial": "stationary",
        "estimators": ["local_lse(at=0.3)", "augmented_mle", "whittle"],
    }
    cli("simulate", write_study(**keys | {"runs": 3}))
    cli("simulate", write_study(**keys | {"runs": 7}))
    assert_same_rows(fsplse.load("results/study"), fsplse.run(write_study(**keys | {"runs": 7}), jobs=1))


def test_a_plug_in_gets_the_values_and_the_laplacians_and_may_keep_a_new_name():
    @fsplse.estimator("local_lse")
    def local_lse(observations, known):
        return {"diffusivity": -(observations.values * observations.laplacians).sum(axis=(1, 2))}

    data, _ = fsplse.draw(KERNELS)
    rows = fsplse.run(KERNELS | {"estimators": "local_lse"}, jobs=1)
    assert rows["estimate"].tolist() == pytest.approx(local_lse(data, None)["diffusivity"])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"kernel_radius": None}, "needs its radius"),
        ({"kernel_radius": 0.35}, r"0.3\]` reaches outside"),
        ({"sites": [0, 0.5], "boundary": "neumann"}, "reaches outside"),
        ({"support": "point"}, "`support: kernel`"),
        ({"kernel_order": 4}, "from 0 to 3"),
        ({"dimension": 3, "sites": 1}, "`dimension` of 1 or 2"),
        ({"velocity": 1}, "no `velocity`"),
        ({"reaction": [0, 1, 0, -1]}, "no `reaction`"),
        ({"sites": 300, "kernel_radius": 0.001}, "limit of 256"),
        ({"sites": 100, "kernel_radius": 1e-6}, "fewer or closer"),
        ({"steps": 10**7}, "Lower `steps`"),
        ({"estimators": "local_lse(at=2)"}, "needs a position in"),
        ({"estimators": "local_lse(near=0.3)"}, "no option"),
        ({"estimators": "local_lse(at=0.7, bandwidth=0.1)"}, "no site within"),
        ({"estimators": "local_lse", "missing_share": 0.2, "steps": 20}, "no gaps"),
        ({"estimators": "augmented_mle", "unknown": "reversion"}, "the diffusivity alone"),
        ({"estimators": "augmented_mle", "laplacian_power": 2}, "laplacian_power: 1"),
    ],
)
def test_what_cannot_be_done_is_refused(keys, words):
    with pytest.raises(fsplse.InputError, match=words):
        fsplse.check({name: value for name, value in (KERNELS | {"steps": 16} | keys).items() if value is not None})
