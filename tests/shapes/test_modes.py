"""Each shape's eigenvalues and eigenfunctions, against closed forms and published values."""

import numpy as np
import pytest
from meshes import L_SHAPE, SQUARE, write_mesh
from scipy import optimize, special

import fsplse
from fsplse.keys.mesh import packed_mesh
from fsplse.model.domains import discretised
from fsplse.model.domains.box import Box
from fsplse.model.domains.contract import Domain
from fsplse.model.domains.disc import Disc
from fsplse.model.domains.discretised import Meshed, UnevenBox
from fsplse.model.domains.sphere import Sphere
from fsplse.model.layout import Layout
from fsplse.model.support import Cell
from fsplse.numerics.points import crossed, on_a_globe
from fsplse.numerics.quadrature import gauss_legendre


def known(modes, **keys):
    return fsplse.draw({"hurst": 0.5, "modes": modes, "runs": 1, "estimators": "pathwise_lse"} | keys)[1]


def rule(*sizes):
    nodes, weights = (crossed(each) for each in zip(*map(gauss_legendre, sizes), strict=True))
    return nodes, weights.prod(axis=1)


def gram(values, weights):
    return values.T * weights @ values


def test_the_spheres_modes_add_up_to_legendres_polynomials():
    points, own = (
        np.array([[0, 90], [179.5, 10], [-179.5, 10], [33, -71], [300, 0]]),
        known(900, shape="sphere", radius=2),
    )
    values, degrees = own.eigenfunctions(points), np.repeat(np.arange(30), 2 * np.arange(30) + 1)
    assert own.alpha == pytest.approx(degrees * (degrees + 1) / 4)
    assert own.indices[:4].tolist() == [[0, 0], [1, 0], [1, 1], [1, -1]]
    for degree in 0, 1, 7, 29:
        expected = (2 * degree + 1) / (16 * np.pi) * special.eval_legendre(degree, gram(on_a_globe(points).T, 1))
        assert gram(values[:, degrees == degree].T, 1) == pytest.approx(expected, abs=1e-11)


def test_a_cell_on_the_sphere_is_a_mean_by_area():
    sphere, (nodes, weights), widths = Sphere(3.0), rule(24, 24), np.array([40.0, 20.0])
    for site in np.array([[180.0, 0], [10, 80], [-100, -45]]):
        points = site + (nodes - 0.5) * widths
        expected = np.average(sphere.at_points(400, points), 0, weights * np.cos(np.radians(points[:, 1])))
        assert sphere.at_sites(400, sphere.layout(site[None], Cell(widths)))[0] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("boundary", "zeros"),
    [
        ("dirichlet", [2.404826, 3.831706, 3.831706, 5.135622, 5.135622, 5.520078]),
        ("neumann", [0, 1.841184, 1.841184, 3.054237, 3.054237, 3.831706]),
    ],
)
def test_the_discs_modes(boundary, zeros):
    own, (nodes, weights) = known(60, shape="disc", radius=2, boundary=boundary), rule(30, 70)
    assert 2 * np.sqrt(own.alpha[:6]) == pytest.approx(zeros, abs=1e-6)
    points = 2 * nodes[:, :1] * np.cos(2 * np.pi * nodes[:, 1:] - [0, np.pi / 2])
    assert gram(own.eigenfunctions(points), 8 * np.pi * nodes[:, 0] * weights) == pytest.approx(np.eye(60), abs=1e-8)
    centre, *around = own.eigenfunctions([0.5, 0.7] + 1e-3 * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]]))
    assert (4 * centre - sum(around)) * 1e6 == pytest.approx(own.alpha * centre, abs=1e-3)
    assert np.isnan(own.eigenfunctions([[2, 2]])).all()
    disc, cells = Disc(2.0, boundary), Layout(np.array([[0, 0], [1.2, -0.7]]), Cell(np.array([0.5, 0.3])))
    assert disc.at_sites(99, cells) == pytest.approx(Domain.at_sites(disc, 99, cells), abs=1e-7)


def test_no_zero_of_a_bessel_function_is_missed():
    every = np.sort(np.concatenate([special.jn_zeros(abs(m), 30) for m in range(-70, 71)]))
    assert np.sqrt(Disc(1.0, "dirichlet").eigenvalues(1024)) == pytest.approx(every[:1024])


def test_the_published_eigenvalues(caplog):
    caplog.set_level("INFO", "fsplse")
    study = {"shape": "mesh", "mesh": write_mesh(L_SHAPE)}
    errors = known(5, **study).alpha / [9.639724, 15.197252, 2 * np.pi**2, 29.521481, 31.912636] - 1
    fsplse.check(study | {"hurst": 0.5, "modes": 5, "runs": 2})
    assert np.abs(errors).max() < float(caplog.text.partition("error of at most ")[2].split()[0]) <= 1e-3
    assert known(3, diffusivity_profile="1 + 0.5*sin(2*pi*x)").alpha == pytest.approx([9.447763, 35.937742, 80.218685])


def test_a_jump_matches_the_flows_on_its_two_sides():
    def mismatch(k):
        return np.cos(0.4 * k) * np.sin(0.3 * k) + 2 * np.sin(0.4 * k) * np.cos(0.3 * k)

    k = np.arange(0.1, 460, 0.1)
    roots = np.array([optimize.brentq(mismatch, low, low + 0.1) for low in k[:-1][np.diff(np.sign(mismatch(k))) != 0]])
    assert known(100, diffusivity_profile="where(x < 0.4, 1, 4)").alpha == pytest.approx(roots[:100] ** 2, rel=1e-4)
    # The same jump, aslant to the mesh: the strip is turned, and its first modes are the rod's.
    strip = packed_mesh(np.array(SQUARE[0]) * [1, 0.2] @ [[0.8, 0.6], [-0.6, 0.8]], np.array(SQUARE[1]))
    rod = UnevenBox("where(x < 0.4, 1, 4)", "neumann", (1.0,)).eigenvalues(3)
    assert Meshed("where(0.8*x + 0.6*y < 0.4, 1, 4)", "neumann", strip).eigenvalues(3) == pytest.approx(rod, rel=1e-5)


@pytest.mark.slow
def test_a_profile_that_is_small_only_at_the_first_triangles_centres_is_still_resolved():
    centres = "min((x - 2/3)^2 + (y - 1/3)^2, (x - 1/3)^2 + (y - 2/3)^2) < 1e-12"
    found = known(5, shape="mesh", mesh=write_mesh(SQUARE), diffusivity_profile=f"where({centres}, 1e-4, 1)").alpha
    assert found == pytest.approx(known(5, dimension=2).alpha, rel=1e-3)


def test_a_thin_and_smooth_barrier_is_not_missed():
    """It has the resistance ∫(1/a − 1) = 1 at the middle of a closed rod, so that k·tan(k/2) = 2."""
    profile = "1/(1 + exp(-((x - 0.5)/1e-4)^2)/(1e-4*sqrt(pi)))"
    k = optimize.brentq(lambda k: k * np.tan(k / 2) - 2, 0.1, 3)
    assert known(2, diffusivity_profile=profile, boundary="neumann").alpha[1] == pytest.approx(k**2, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("boundary", ["dirichlet", "neumann"])
def test_a_square_mesh_and_a_constant_profile_give_the_boxs_law(boundary):
    study = {"hurst": 0.3, "boundary": boundary, "modes": [100], "estimators": "pathwise_lse", "reversion": 1}
    pairs = [
        ({"shape": "mesh", "mesh": write_mesh(SQUARE)}, {"dimension": 2}),
        ({"diffusivity_profile": "1 + 0*x"}, {}),
    ]
    for own, box in pairs:
        assert known(100, boundary=boundary, **own).alpha == pytest.approx(
            known(100, boundary=boundary, **box).alpha, 1e-3
        )
        found, expected = (fsplse.theory(study | keys)[["mean", "sd"]].to_numpy() for keys in (own, box))
        assert found == pytest.approx(expected, rel=1e-3)


def test_more_modes_change_none_of_the_first_and_stay_orthonormal(monkeypatch):
    monkeypatch.setattr(discretised, "_held", {})
    rod, (nodes, weights) = UnevenBox("exp(x)", "neumann", (3.0,)), rule(1500)
    first, values = rod.eigenvalues(10), rod.at_points(200, 3 * nodes)
    assert (rod.eigenvalues(200)[:10] == first).all() and first[0] == 0 and len(rod.held) == 3
    assert gram(values, 3 * weights) == pytest.approx(np.eye(200), abs=2e-3)
    even, points = UnevenBox("2", "dirichlet", (3.0,)), 3 * nodes[::50]
    assert abs(even.at_points(60, points)) == pytest.approx(
        abs(Box((3.0,), "dirichlet").at_points(60, points)), abs=1e-3
    )
