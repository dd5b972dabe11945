"""The likelihood stays right, and small, where a search strays to a slow decay or a strong current."""

import numpy as np
import pytest
from released.later_cases import CASES

import fsplse
from fsplse.covariance import products
from fsplse.covariance.box.rings import Rings
from fsplse.covariance.sums import weighted_products
from fsplse.covariance.tail import tail_of
from fsplse.estimators.likelihood.measured.bands import Bands
from fsplse.estimators.likelihood.measured.record import FilteredRecord
from fsplse.estimators.likelihood.measured.spectra import Spectra
from fsplse.estimators.likelihood.measured.views.contract import CAPPED
from fsplse.estimators.likelihood.measured.views.sites import SiteView

SITES = np.random.default_rng(1).uniform(5, 295, (7, 2)).tolist()


@pytest.mark.parametrize("sharpness", [0.5, 2, 6, 20, 60, 150])
def test_a_narrow_peak_has_the_spectrum_of_its_closed_form(sharpness):
    """At H = ½ a mode's covariance is e^(−m·lag)/2μ."""
    turns = np.outer([1, -1], np.geomspace(3e-3, 8, 40)).ravel()
    rates, bands = np.abs(turns) / sharpness + 1j * turns, Bands(np.full((200, 1), 200**-0.5))
    lags = np.exp(-np.outer(rates, np.arange(200))) / (2 * rates.real[:, None]) * np.where(np.arange(200), 2, 1)
    exact, spectra = (lags @ np.transpose(bands.lag_kernels)).real, Spectra(bands, averaged=False)
    found = spectra.expected(rates, 0.5, 0.0, slopes=True)
    assert np.abs(found.value / exact - 1).max() < 3e-3
    assert np.abs(spectra.expected(rates.conj(), 0.5, 0.0, slopes=False).value / exact - 1).max() > 0.1


@pytest.mark.parametrize("turns", [False, True])
@pytest.mark.parametrize("most_kept", [0, 10**6])
def test_products_in_real_arithmetic_are_the_complex_ones(turns, most_kept, monkeypatch):
    monkeypatch.setattr(products, "MOST_KEPT", most_kept)
    generator = np.random.default_rng(0)
    shapes, g = np.exp(1j * np.outer(generator.random(4), np.arange(-5, 6))), generator.random((11, 3))
    own, part = products.Products(shapes, turns), np.asarray if turns else np.real
    weights = part(weighted_products(shapes, g))
    np.testing.assert_allclose(own(g), weights, atol=1e-12)
    np.testing.assert_allclose(own.transposed(weights), np.einsum("sk,bst,tk->kb", shapes.conj(), weights, shapes).real)


def objective_at(values, steps=100, change=lambda resolution: resolution, **keys):
    study = {"dimension": 2, "boundary": "open", "length": 300, "sites": SITES, "hurst": 0.7, "runs": 1}
    study |= {
        "steps": steps,
        "horizon": steps,
        "diffusivity": 1e3,
        "reversion": 1,
        "unknown": ["diffusivity", "reversion"],
    }
    view = SiteView(fsplse.draw(study | keys)[1].model, 1.0, steps, len(SITES))
    record = FilteredRecord(view, np.random.default_rng(0).normal(size=(len(SITES), steps + 1)).cumsum(axis=1))
    return record.objective(view, change(view.resolution(values)))


def errors_between(objective, other, values):
    return np.abs(np.linalg.eigvals(np.linalg.solve(other.expected(values), objective.expected(values))) - 1)


@pytest.mark.parametrize(
    "keys",
    [
        {"velocity": [10, -4]},
        {"noise_range": 100, "support": "cell", "cell_size": 8, "averaged": True},
        {"anisotropy": 2},
    ],
)
def test_rings_give_the_sums_of_a_box_from_fewer_modes(keys):
    values = {"diffusivity": 1e3, "reversion": 0.05}
    rings, box = (
        objective_at(values, change=change, **keys) for change in (lambda r: r, lambda r: r._replace(turns=0))
    )
    assert isinstance(rings.covariance._basis, Rings) and len(rings.covariance.modes) < len(box.covariance.modes)
    assert errors_between(rings, box, values).max() < 1e-3


@pytest.mark.parametrize("keys", [{"hurst": 0.5, "averaged": True}, {"hurst": 0.8, "velocity": [3, 0]}])
def test_the_box_for_a_decay_that_is_too_slow_to_see_is_no_larger_than_the_record_needs(keys):
    values, slower = ({"diffusivity": 1e3, "reversion": reversion} for reversion in (1e-3, 1e-9))
    own = objective_at(values, 40, **keys)
    assert len(objective_at(slower, 40, **keys).covariance.modes) == len(own.covariance.modes)
    for factor, is_enough in (3, True), (0.05, False):
        other = objective_at(
            values, 40, lambda r, f=factor: r._replace(margins=tuple(f * m for m in r.margins)), **keys
        )
        divergence = own.bands.weights @ (errors_between(own, other, values) ** 2).sum(axis=1) / 2
        assert (divergence < 0.1) == is_enough


def test_a_current_that_nothing_damps_gets_few_modes_and_a_warning():
    values, needs = {"diffusivity": 0.0, "reversion": 0.01}, []
    objective = objective_at(values, change=lambda r: needs.append(r) or r, velocity=[30, 0], anisotropy=3)
    assert len(objective.covariance.modes) < 30_000 and needs[0].shortcomings == {CAPPED}


@pytest.mark.parametrize("finest", [10, 11.1, 12.3, 50])
@pytest.mark.parametrize("power", [1.6, 3])
def test_a_tail_without_its_finest_part_has_the_variance_of_the_rest(finest, power):
    tail = tail_of(1.0, finest, np.eye(1, 2), np.ones(1), points=True, whole=False)
    kappa = (tail.waves**2).sum(axis=1)
    total = (tail.mixing @ kappa**-power) @ (np.exp(-tail.times) / tail.times)
    assert total == pytest.approx((1 - kappa[-1] ** (1 - power)) / (power - 1), rel=0.02)


@pytest.mark.slow
def test_an_interval_that_needs_a_wider_box_keeps_its_finer_modes():
    """In the second run the reversion's lower end is near 0. The velocity's interval is then still nearly Wald's."""
    rows = CASES["sites-window"]()
    for row in rows[(rows["parameter"] == "velocity_2") & (rows["run"] == 1)].itertuples():
        assert (row.estimate - row.ci_low, row.ci_high - row.estimate) == pytest.approx([1.96 * row.std_error] * 2, 0.3)
