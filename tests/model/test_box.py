from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fsplse.model.domains.box import BOUNDARIES, Box
from fsplse.model.domains.contract import Domain
from fsplse.model.layout import Layout
from fsplse.model.support import Cell


@given(
    st.lists(st.sampled_from([0.5, 1.0, 2.0, 3.0]), min_size=1, max_size=3),
    st.sampled_from(BOUNDARIES),
    st.integers(1, 14),
)
@pytest.mark.slow
def test_modes_go_by_eigenvalue_then_by_index(lengths, boundary, count):
    waves = {"dirichlet": lambda n: n + 1, "neumann": lambda n: n, "periodic": lambda n: 2 * ((n + 1) // 2)}[boundary]
    levels = [
        (round(sum((waves(n) / side) ** 2 for n, side in zip(index, lengths, strict=True)), 9), index)
        for index in product(range(15), repeat=len(lengths))
    ]
    expected, box = sorted(levels)[:count], Box(tuple(lengths), boundary)
    np.testing.assert_allclose(box.eigenvalues(count), [np.pi**2 * level for level, _ in expected], rtol=1e-8)
    assert box.numbers(count).tolist() == [list(index) for _, index in expected]


def test_more_modes_leave_the_first_ones_unchanged():
    box = Box((1.0, 0.7, 1.3), "dirichlet")
    np.testing.assert_array_equal(box.eigenvalues(3000)[:200], box.eigenvalues(200))


def grid(*axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_the_basis_is_orthonormal(boundary):
    box = Box((2.0, 0.5), boundary)
    functions = box.at_points(12, grid(*((np.arange(40) + 0.5) / 40 * side for side in box.lengths)))
    np.testing.assert_allclose(functions.T @ functions / 1600, np.eye(12), atol=1e-12)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize(("lengths", "count", "points"), [((2.0,), 7, 20), ((2.0,), 70, 4), ((2.0, 0.5, 1.0), 200, 5)])
def test_a_field_is_the_plain_sum_even_on_too_few_points(boundary, lengths, count, points):
    box, modes = Box(lengths, boundary), np.random.default_rng(0).normal(size=(count, 2))
    np.testing.assert_allclose(box.field(modes, points), Domain.field(box, modes, points), atol=1e-11)


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_a_cells_mean_is_that_of_its_points(boundary):
    box, centres, widths = Box((2.0, 0.5), boundary), np.array([[0.3, 0.1], [1.5, 0.4]]), np.array([0.4, 0.15])
    offsets = (np.arange(200) + 0.5) / 200 - 0.5
    means = [box.at_points(9, centre + widths * grid(offsets, offsets)).mean(axis=0) for centre in centres]
    for method in Box.at_sites, Domain.at_sites:
        np.testing.assert_allclose(method(box, 9, Layout(centres, Cell(widths))), means, atol=1e-4)
    assert np.abs(box.at_points(9, centres) - means).max() > 0.1


def test_cosine_comes_before_sine():
    values = Box((2.0,), "periodic").at_points(3, np.array([[0], [0.5]]))
    np.testing.assert_allclose(values.T, [[0.5**0.5] * 2, [1, 0], [0, 1]], atol=1e-12)
