"""The box's fast covariance and the one that sums any domain's modes, each against the other."""

import numpy as np
import pytest
from model.triangle import Triangle

import fsplse
from fsplse.covariance.any_domain import DomainBasis
from fsplse.covariance.basis import Motion
from fsplse.covariance.box.basis import BoxBasis
from fsplse.covariance.patterns import smoothest_patterns
from fsplse.covariance.sums import MatrixSum
from fsplse.covariance.tail import stretch
from fsplse.model.equations.contract import Term
from fsplse.model.equations.heat import Heat
from fsplse.model.layout import Layout
from fsplse.model.support import support_of

POINTS = np.array([[0.31, 0.12], [0.5, 0.2], [0.62, 0.45], [0.85, 0.3], [0.8, 0.62]])


def covariance(basis, equation, hurst, patterns=None, listed_alone=False):
    """Of the instant values, up to a constant: a mode's variance is q²μ^(−2H)."""
    motion = Motion(equation, 1.0, hurst, False)
    settled = basis.settled(motion, basis.cutoff_for(motion, 1e-4), patterns)
    assert settled.error < 1e-3
    listing = basis.listing(settled.cutoff, equation)._replace(edge=settled.edge)
    variances = equation.noise_shape(listing.modes) ** 2 * equation.rates(listing.modes) ** (-2 * hurst)
    variances[listing.last] *= stretch(equation.smoothness(hurst, False))
    variances[len(listing.numbers) :] *= not listed_alone
    return MatrixSum(basis, listing, patterns, turns=False)(variances[:, None])[0]


def gap(found, expected):
    return np.abs((found - expected) / np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))).max()


@pytest.mark.parametrize("boundary", ["dirichlet", "neumann", "periodic"])
@pytest.mark.parametrize(
    ("dimension", "cells", "hurst", "keys"),
    [
        (1, True, 0.1, {}),
        (1, False, 0.3, {}),
        (2, True, 0.2, {}),
        (2, True, 0.8, {"noise_range": 0.1}),
        (2, False, 0.6, {}),
        (2, False, 0.4, {"laplacian_power": 2, "diffusivity": 0.01}),
        (3, True, 0.5, {}),
    ],
)
def test_the_two_agree_on_a_box(boundary, dimension, cells, hurst, keys):
    equation = Heat({"dimension": dimension, "boundary": boundary, "reversion": 3} | keys)
    regular = Layout.regular(6 if dimension < 3 else 2, equation.domain.lengths, True, boundary)
    layout = regular if cells else Layout.of_points(POINTS[:, :dimension])
    fast, general = (kind(equation.domain, layout) for kind in (BoxBasis, DomainBasis))
    assert gap(covariance(general, equation, hurst), expected := covariance(fast, equation, hurst)) < 1e-3
    if hurst < 0.5 and not keys:
        assert gap(covariance(general, equation, hurst, listed_alone=True), expected) > 1e-3


def test_they_agree_on_some_patterns():
    equation, layout = Heat({"dimension": 2}), Layout.regular(4, (1.0, 1.0), True, "dirichlet")
    patterns = smoothest_patterns(layout, 5)
    assert (
        gap(*(covariance(kind(equation.domain, layout), equation, 0.3, patterns) for kind in (BoxBasis, DomainBasis)))
        < 1e-3
    )


@pytest.mark.parametrize("cells", [False, True])
def test_a_triangle_has_a_squares_covariance_less_its_mirror_images(cells):
    equation, support = Heat({"dimension": 2}), support_of(np.full(2, 0.1 * cells))
    square = covariance(BoxBasis(equation.domain, Layout(np.vstack([POINTS, POINTS[:, ::-1]]), support)), equation, 0.7)
    found = covariance(DomainBasis(Triangle(), Layout(POINTS, support)), equation, 0.7)
    assert gap(found, square[:5, :5] - square[:5, 5:]) < 1e-3 < 0.1 < gap(found, square[:5, :5])


@pytest.mark.parametrize(("cells", "hurst"), [(False, 0.6), (True, 0.3)])
def test_rates_that_differ_by_direction_are_those_of_a_squeezed_box(cells, hurst):
    class Fourfold(Heat):
        def terms(self, modes):
            return [Term("diffusivity", modes.waves**2 @ [1, 4])]

    def on(equation):
        sides = np.array(equation.domain.lengths)
        layout = Layout(POINTS * sides, support_of(0.1 * sides * cells))
        return covariance(BoxBasis(equation.domain, layout), equation, hurst) * sides.prod()

    expected = on(Heat({"dimension": 2, "length": (1.0, 0.5)}))
    assert gap(on(Fourfold({"dimension": 2})), expected) < 3e-4 < 0.1 < gap(on(Heat({"dimension": 2})), expected)


def test_too_few_modes_are_warned_of_in_a_draw_and_a_fit_and_far_too_few_are_refused(monkeypatch, caplog):
    monkeypatch.setattr(Heat, "domain", Triangle())
    monkeypatch.setattr(Triangle, "most_modes", 256)
    study = {"dimension": 2, "hurst": 0.55, "steps": 30, "runs": 1, "initial": "stationary"}
    fsplse.apply_estimator("whittle", *fsplse.draw(study | {"sites": [[0.7, 0.3], [0.7001, 0.3]]}))
    assert not caplog.text
    # It does not say where its walls are, so it has no images in them.
    fsplse.apply_estimator("whittle", *fsplse.draw(study | {"sites": [[0.7, 0.3], [0.6, 0.08]]}))
    assert "at the site `[0.6, 0.08]`" in caplog.text and "too few of the domain's modes" in caplog.text
    with pytest.raises(fsplse.InputError, match="give the covariances only to"):
        fsplse.draw(study | {"sites": [[0.7, 0.3], [0.6, 0.01]]})


def test_a_term_that_is_0_along_the_first_axis_still_grows():
    class Across(Heat):
        def terms(self, modes):
            return [Term("diffusivity", modes.waves[:, 0] ** 2), Term("reversion", modes.waves[:, 1] ** 4)]

    assert Across({"dimension": 2, "reversion": 1}).growth() == {"diffusivity": 1, "reversion": 2}
