"""A user's data on each shape: the fit, its saved files and its predictions."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from meshes import L_SHAPE, finite_volumes, stepped, write_mesh
from shapes.test_covariances import at

import fsplse

EARTH = 6371.0088


@pytest.fixture(scope="module")
def ocean():
    """Means over cells of 30° up to 60° from the equator, by finite volumes of 6°, with λ = 0.1·R² and ρ = 0.5."""
    step, (east, north) = np.radians(6), np.indices((60, 30)).reshape(2, -1)
    latitude, numbers, inner = step * (north + 0.5) - np.pi / 2, np.arange(1800), north < 29
    areas, first, second = (
        step**2 * np.cos(latitude),
        [numbers, numbers[inner]],
        [(numbers + 30) % 1800, numbers[inner] + 1],
    )
    conductances = 1 / np.cos(latitude), np.cos(latitude + step / 2)[inner]
    values, modes = finite_volumes(numbers, areas, *map(np.concatenate, (first, second, conductances)))
    members = (east // 5 * 6 + north // 5 == np.arange(72)[:, None]) * areas
    means = members @ modes / members.sum(axis=1, keepdims=True) / EARTH
    field = stepped(np.random.default_rng(0), 0.1 * values + 0.5, means, 0.2, 299).T.reshape(-1, 12, 6)
    field[:, 3:5, 2:4] = np.nan  # land
    coordinates = {"time": 0.2 * np.arange(300), "lon": np.arange(15, 360, 30), "lat": np.arange(-75, 90, 30)}
    return xr.DataArray(field, coordinates, name="sst").sel(lat=slice(-60, 60))


@pytest.mark.slow
def test_the_earth_is_fitted_with_no_projection_wherever_its_longitudes_begin(ocean, caplog):
    options = {"settings": {"shape": "sphere"}, "quick": True}
    fit = fsplse.fit(ocean, **options)
    table, truths = (
        fit.table.set_index("parameter"),
        pd.Series({"diffusivity": 0.1 * EARTH**2, "reversion": 0.5, "hurst": 0.5, "sigma": 1}),
    )
    assert (abs(table["estimate"] - truths) < 3 * table["std_error"]).all() and fit.verdict.startswith("passed")
    assert table["std_error"]["diffusivity"] < 0.1 * truths["diffusivity"] and "km^2" in table["unit"]["diffusivity"]
    turned = ocean.assign_coords(lon=(ocean["lon"] + 180) % 360 - 180).sortby("lon")
    moves = fsplse.estimate(turned, **options)["estimate"] - fit.table["estimate"]
    assert (abs(moves) < 0.1 * fit.table["std_error"]).all()  # The sites' order changes where the search begins.
    assert "shape=sphere" not in caplog.text
    fsplse.estimate(ocean[:40, :6], quick=True, settings={"modes": 4, "reversion": 0.5})
    assert "too tall for a plane" in caplog.text and "--set shape=sphere" in caplog.text


@pytest.mark.parametrize(
    ("keys", "names", "sites", "places"),
    [
        (
            {"shape": "sphere", "radius": 1},
            ["lon", "lat"],
            [[179, 10], [0, 80], [-150, 30], [20, 0]],
            [[-179, 10], [9, 90]],
        ),
        ({"shape": "disc"}, ["x", "y"], [[0, 0], [0.5, 0.1], [-0.3, 0.6], [0.2, -0.7]], [[0.52, 0.1], [-0.6, -0.5]]),
    ],
    ids=["sphere", "disc"],
)
def test_gaps_and_new_places_are_those_of_dense_conditioning(keys, names, sites, places):
    """The field forgets within a step, so each time stands alone."""
    keys = keys | {"diffusivity": 3, "reversion": 30, "noise_range": 0.2}
    dense = at(keys, [*sites, *places], 0.5) / 2
    values = np.random.default_rng(1).multivariate_normal(np.zeros(4), dense[:4, :4], 80)
    values[40, 0] = np.nan
    table = pd.DataFrame(np.tile(sites, (80, 1)), columns=names).assign(
        time=np.repeat(np.arange(80), 4), u=values.ravel()
    )
    fit = fsplse.fit(table, hurst=0.5, settings=keys | {"unknown": "sigma"}, quick=True)
    dense *= fit.table["estimate"].iloc[-1] ** 2
    found = fit.predict(at=pd.DataFrame(places, columns=names)).query("time == 40 and not observed")
    weights = np.linalg.solve(dense[1:4, 1:4], dense[1:4, [0, 4, 5]])
    sds = np.sqrt(dense.diagonal()[[0, 4, 5]] - (weights * dense[1:4, [0, 4, 5]]).sum(axis=0))
    assert found["sd"].to_numpy() == pytest.approx(sds, rel=0.01)
    assert found["mean"].to_numpy() == pytest.approx(values[40, 1:] @ weights, abs=0.01 * sds.min())
    with pytest.raises(fsplse.InputError, match="lies outside a"):
        fit.predict(at=pd.DataFrame([[0, 95]], columns=names))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "sites", "place"),
    [
        (
            {"shape": "mesh", "mesh": "mesh.obj", "boundary": "neumann"},
            {"sites": 4, "support": "cell"},
            {"x": 1, "y": 0.5},
        ),
        ({"diffusivity_profile": "where(x < 0.4, 1, 4)"}, {"sites": 9}, {"x": 0.35}),
    ],
    ids=["mesh", "rod"],
)
def test_a_saved_fit_holds_its_shape(keys, sites, place):
    write_mesh(L_SHAPE)
    truth = {
        "hurst": 0.7,
        "diffusivity": 0.05,
        "initial": "stationary",
        "horizon": 40,
        "steps": 200,
        "missing_share": 0.05,
    }
    (path,) = fsplse.sample(keys | sites | truth | {"reversion": 0.5})["field"]
    fit, at_a_place = fsplse.fit(path, settings=keys | {"reversion": 0.5}, out="fit", quick=True), pd.DataFrame([place])
    first = fit.table.iloc[0]
    assert abs(first["estimate"] - 0.05) < 3 * first["std_error"] < 0.04
    write_mesh(([], []))
    pd.testing.assert_frame_equal(fsplse.predict(path, fit="fit", ahead=2, at=at_a_place), fit.predict(2, at_a_place))
    assert fsplse.draw("fit/fitted.yaml", settings={"runs": 1})[0].values.shape[1:] == (first["modes"], 201)


def test_data_that_do_not_suit_the_shape():
    field = xr.DataArray(
        np.random.default_rng(0).standard_normal((30, 4, 4)), {"time": range(30), "x": range(4), "y": range(4)}
    )
    causes = {"sphere": "needs longitudes and latitudes", "disc": "`x 0, y 2` lies outside a disc"}
    for shape, cause in causes.items():
        with pytest.raises(fsplse.InputError, match=cause):
            fsplse.estimate(field, settings={"shape": shape})
    with pytest.raises(fsplse.InputError, match="two axes, not 1"):
        fsplse.estimate(field[:, 0], settings={"shape": "disc"})
