"""The sampler for sites, against a dense sum over modes."""

import itertools

import numpy as np
import pytest
from fields import dense_covariance

from fsplse.model.space.layout import Layout
from fsplse.model.space.medium import Medium
from fsplse.sampling.measured.field import FieldLaw
from fsplse.sampling.measured.plan import Plan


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


def worst_error(medium, layout, hurst, step, averaged, stationary, modes, open_side=None, steps=3):
    plan = Plan(medium, layout, hurst, step, steps, averaged, stationary)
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


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.9])
@pytest.mark.parametrize(("boundary", "velocity"), BOUNDARIES)
def test_a_rod_has_the_covariance_of_all_its_modes(boundary, velocity, hurst):
    medium = Medium((1.0,), boundary, 1.0, 0.2, 1.5, (velocity,), 0.0)
    for cells, averaged, regular in itertools.product([False, True], repeat=3):
        layout = Layout.regular(4, (1.0,), cells, inner_nodes=boundary == "dirichlet" and not cells)
        if not regular:
            layout = Layout(np.array([[0.11], [0.2], [0.58], [0.9]]), np.array([0.15 * cells]))
        stationary = boundary == "open" or regular == averaged == cells
        modes, side = (3000, 14.0) if boundary == "open" else (600, None)
        assert worst_error(medium, layout, hurst, 0.1, averaged, stationary, modes, side) < 1e-3
