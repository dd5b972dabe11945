from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fsplse.model.domains.box import BOUNDARIES, Box
from fsplse.model.domains.contract import Domain


@given(
    st.lists(st.sampled_from([0.5, 1.0, 2.0, 3.0]), min_size=1, max_size=3),
    st.sampled_from(BOUNDARIES),
    st.integers(1, 14),
)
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


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_the_basis_is_orthonormal(boundary):
    box = Box((2.0, 0.5), boundary)
    functions = box.field(np.eye(12), [(np.arange(40) + 0.5) / 40 * side for side in box.lengths]).reshape(12, -1)
    np.testing.assert_allclose(functions @ functions.T / 1600, np.eye(12), atol=1e-12)


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_points_cells_and_grids_agree(boundary):
    box, centres, widths = Box((2.0, 0.5), boundary), np.array([[0.3, 0.1], [1.5, 0.4]]), np.array([0.4, 0.15])
    modes, axes = np.random.default_rng(0).normal(size=(9, 2)), [np.linspace(0, 2, 5), np.linspace(0, 0.5, 4)]
    np.testing.assert_allclose(Domain.field(box, modes, axes), box.field(modes, axes), atol=1e-12)
    offsets = (np.arange(200) + 0.5) / 200 - 0.5
    means = [box.field(np.eye(9), list(c[:, None] + widths[:, None] * offsets)).mean(axis=(1, 2)) for c in centres]
    np.testing.assert_allclose(box.over_cells(9, centres, widths), means, atol=1e-4)
    assert np.abs(box.at_points(9, centres) - means).max() > 0.1


def test_cosine_comes_before_sine():
    values = Box((2.0,), "periodic").field(np.eye(3), [np.array([0, 0.5])])
    np.testing.assert_allclose(values, [[0.5**0.5] * 2, [1, 0], [0, 1]], atol=1e-12)
