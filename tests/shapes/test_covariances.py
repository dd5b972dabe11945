"""Covariances at sites on each shape, against sums and Green's functions that share nothing with the solver."""

import numpy as np
import pytest
from covariance.test_solvers import covariance, gap
from meshes import SQUARE
from scipy import integrate, special

from fsplse.covariance.any_domain import basis_of
from fsplse.keys.mesh import packed_mesh
from fsplse.model.equations.heat import Heat
from fsplse.model.support import support_of
from fsplse.numerics.points import crossed, on_a_globe
from fsplse.numerics.quadrature import gauss_legendre

GLOBE = np.array([[0, 90], [45, 88], [179.5, 10], [-179.5, 10], [10, -40], [0, -90]])


def at(keys, sites, hurst, widths=0.0, **options):
    equation, sites = Heat(keys), np.array(sites, dtype=float).reshape(len(sites), -1)
    layout = equation.domain.layout(sites, support_of(np.zeros(sites.shape[1]) + widths))
    return covariance(basis_of(equation.domain, layout), equation, hurst, **options)


def by_degree(points, spectrum):
    """The addition theorem, for a unit sphere."""
    cosines = np.clip(on_a_globe(points) @ on_a_globe(points).T, -1, 1)
    return np.polynomial.legendre.legval(cosines, (2 * np.arange(len(spectrum)) + 1) / (4 * np.pi) * spectrum)


@pytest.mark.parametrize("hurst", [0.55, 0.8])
def test_points_at_the_poles_and_across_the_date_line(hurst):
    degree, keys = np.arange(top := 6000.0), {"shape": "sphere", "reversion": 1}
    spectrum = (degree * (degree + 1) + 1) ** (-2 * hurst)
    expected = by_degree(GLOBE, spectrum * np.sin(np.pi * np.minimum(1 - degree / top, 0.5)) ** 2)
    np.fill_diagonal(expected, ((2 * degree + 1) @ spectrum + top ** (2 - 4 * hurst) / (2 * hurst - 1)) / (4 * np.pi))
    assert gap(at(keys, GLOBE, hurst), expected) < 1e-3 < gap(at(keys, GLOBE, hurst, listed_alone=True), expected)


def test_cells_at_a_pole_and_across_the_date_line():
    sites, (nodes, weights) = np.array([[10, 80], [30, 80], [190, 80], [180, 0], [-160, 0]]), gauss_legendre(12)
    points = (sites[:, None] + 20 * (crossed([nodes, nodes]) - 0.5)).reshape(-1, 2)
    means = np.kron(np.eye(5), np.outer(weights, weights).ravel()) * np.cos(np.radians(points[:, 1]))
    means, kappa = means / means.sum(axis=1, keepdims=True), np.arange(120.0) * np.arange(1, 121)
    expected = means @ by_degree(points, (kappa + 1) ** -0.6 / (1 + 0.05**2 * kappa) ** 2) @ means.T
    keys = {"shape": "sphere", "reversion": 1, "noise_range": 0.05}
    assert gap(at(keys, sites, 0.3, 20), expected) < 1e-3 < gap(at(keys, sites, 0.3, 20, listed_alone=True), expected)


def test_small_cells_in_a_disc_have_its_greens_function():
    """At H = ½ the covariance is that function. Its mean over a small square with itself has log(0.44705·side)."""
    z = np.array([0, 0.05, 0.3 + 0.4j, -0.6j, -0.9, -0.9 + 0.1j])
    distances = np.abs(z[:, None] - z) + 0.44705 * 0.01 * np.eye(len(z))
    expected, sites = np.log(np.abs(1 - z[:, None] * z.conj()) / distances) / (2 * np.pi), z[:, None].view(float)
    assert gap(at({"shape": "disc"}, sites, 0.5, 0.01), expected) < 1e-3
    assert gap(at({"shape": "disc"}, sites, 0.5, 0.01, listed_alone=True), expected) > 0.1


@pytest.mark.parametrize(
    ("profile", "a"),
    [
        ("1 + 0.5*sin(2*pi*x)", lambda x: 1 + np.sin(2 * np.pi * x) / 2),
        ("where(x < 0.4, 1, 4)", lambda x: 1 + 3 * (x > 0.4)),
    ],
)
def test_points_on_a_rod_have_its_greens_function(profile, a):
    sites = [0.01, 0.2, 0.201, 0.38, 0.45, 0.9]
    *left, whole = (integrate.quad(lambda x: 1 / a(x), 0, end, points=[min(end, 0.4)])[0] for end in (*sites, 1))
    expected, keys = (
        np.minimum.outer(left, left) * (1 - np.maximum.outer(left, left) / whole),
        {"diffusivity_profile": profile},
    )
    assert gap(at(keys, sites, 0.5), expected) < 1e-3 < gap(at(keys, sites, 0.5, listed_alone=True), expected)


def test_a_point_on_a_jump_in_a_rough_field():
    """With the jump at ⅓ and a of 1 and 4, both sides take equally long to cross. So k = 3πn/2, and every other mode
    has the square 2 at the jump, while the rest are 0 there."""
    expected = 2 * (1.5 * np.pi) ** -1.2 * (1 - 2**-1.2) * special.zeta(1.2)
    assert at({"diffusivity_profile": "where(x < 1/3, 1, 4)"}, [1 / 3], 0.3).item() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("hurst", "width"), [(0.3, 0.0), (0.15, 0.1)])
def test_a_constant_profile_has_the_boxs_covariances(hurst, width):
    keys, sites = {"boundary": "neumann", "reversion": 1, "length": (2.0,)}, [0.05, 0.15, 0.7, 1.95]
    expected = at(keys | {"diffusivity": 9}, sites, hurst, width)
    assert gap(at(keys | {"diffusivity_profile": "9"}, sites, hurst, width), expected) < 1e-3
    assert gap(at(keys, sites, hurst, width), expected) > 0.1


@pytest.mark.slow
@pytest.mark.parametrize(("hurst", "widths"), [(0.6, 0.0), (0.2, (0.01, 0.02)), (0.3, 0.04)])
def test_so_has_a_square_mesh(hurst, widths):
    sites, keys = [[0.3, 0.2], [0.34, 0.2], [0.5, 0.02], [0.5, 0.5], [0.75, 0.7]], {"dimension": 2, "reversion": 3}
    mesh = keys | {"shape": "mesh", "mesh": packed_mesh(*map(np.array, SQUARE))}
    expected = at(keys, sites, hurst, widths)
    assert gap(at(mesh, sites, hurst, widths), expected) < 1e-3
    assert gap(at(mesh, sites, hurst, widths, listed_alone=True), expected) > 0.1
