"""Where a fit takes the sites to be, and in which units."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fsplse import InputError
from fsplse.inference.assumptions import read_settings
from fsplse.inference.options import Removal, Request
from fsplse.inference.series import series_of
from fsplse.inference.table import shown_values
from fsplse.readers.options import ReadOptions
from fsplse.readers.record import Stated
from fsplse.readers.sources import read_record

KM_PER_DEGREE = 111.195


def understood(table, in_si=False, removal=Removal(), unaliased=False, **settings):  # noqa: B008
    record = read_record(table, ReadOptions(fewest_times=9))
    request = Request(read_settings(settings), {}, removal, None, False, False, in_si, None, unaliased)
    subject = series_of(record, request)
    return subject, shown_values(record, subject, request)


def sensors(places, time="time", seed=0):
    values = np.random.default_rng(seed).normal(size=(100, len(places)))
    return pd.DataFrame(values, pd.RangeIndex(100, name=time), [f"{x:g}cm" for x in places]).reset_index()


def grid(**axes):
    table = pd.MultiIndex.from_product([range(30), *axes.values()], names=["time", *axes]).to_frame(index=False)
    return table.assign(u=np.random.default_rng(0).normal(size=len(table)))


@pytest.mark.parametrize(
    "places", [[2, 5, 9, 12], [2, 5, 10], [0.1, 0.4, 0.8], [0.2, 0.5, 0.7, 1], [3, 6, 10, 20, 30], [10, 20, 30]]
)
def test_round_positions_are_not_moved_onto_a_grid(places):
    for table in sensors(places), grid(x=places):
        sites = understood(table, boundary="open")[0].model.layout.sites.ravel()
        np.testing.assert_allclose(sites - sites[0], np.subtract(places, places[0]))
    np.testing.assert_allclose(understood(sensors(places), length=40)[0].model.layout.sites.ravel(), places)


def test_a_large_grid_with_nodes_on_neumann_walls_keeps_its_smooth_modes():
    subject, _ = understood(grid(x=range(41), y=range(41)), boundary="neumann")
    assert subject.sites is None and subject.usual < 100 and "aliasing is not modelled" in subject.warnings[0]


def test_a_rounded_grid_is_still_one():
    assert understood(grid(x=(np.arange(1, 8) / 8).round(2)))[0].projection is not None


@pytest.mark.parametrize("longitudes", [[179.5, -179.5], [178.5, 179.5, -179.5], [359.5, 0.5], [10.5, 11.5]])
def test_degrees_become_kilometres_east_and_north(longitudes):
    subject, _ = understood(grid(lat=[61, 60, 59], lon=longitudes), boundary="open")
    np.testing.assert_allclose(subject.sites.lengths, np.array([len(longitudes) / 2, 3]) * KM_PER_DEGREE, rtol=1e-5)


def test_degrees_do_not_mix_with_an_axis_that_has_no_unit():
    with pytest.raises(InputError, match="`depth` has no known unit"):
        understood(grid(lat=[0, 1, 2], depth=[0, 1, 2]), boundary="open")


@pytest.mark.parametrize(
    ("unit", "seconds"), [("s", 1), ("min", 60), ("h", 3600), ("Days", 86400), ("ms", 1e-3), ("μs", 1e-6)]
)
def test_si_units_know_the_usual_spellings(unit, seconds):
    _, units = understood(sensors([10, 20, 30], f"time ({unit})"), in_si=True, length=40)
    assert (units.unit("diffusivity"), units.factor("diffusivity", 0.5)) == ("m^2/s", pytest.approx(1e-4 / seconds))


def test_a_dead_sensor_does_not_open_a_given_box():
    subject, _ = understood(sensors([10, 20, 30, 40]).assign(**{"20cm": np.nan}), length=50)
    assert subject.model.equation.boundary == "dirichlet" and len(subject.values) == 3


def test_sensors_that_move_alike_do_not_put_a_dirichlet_box_in_doubt():
    assert not any(understood(sensors([10, 20, 30], seed=seed), length=40)[0].warnings for seed in range(10))


def test_a_pure_cycle_leaves_nothing_to_fit():
    table = pd.DataFrame({"time": range(100), "x": np.sin(np.arange(100) * np.pi / 5)})
    with pytest.raises(InputError, match="nothing but rounding"):
        understood(table, removal=Removal(("season",), 10))


@pytest.mark.parametrize("unaliased", [False, True])
def test_a_map_has_east_first_as_sites_and_as_modes(unaliased):
    plane = grid(x=range(6), y=range(4))
    expected, found = (
        understood(table, unaliased=unaliased, boundary="periodic")[0]
        for table in (plane, plane.rename(columns={"x": "lon", "y": "lat"}))
    )
    assert (found.sites is None) == unaliased and found.model.equation.domain.lengths == (6, 4)
    np.testing.assert_allclose(found.values, expected.values, atol=1e-12)


@pytest.mark.parametrize("cumulate", [False, True])
def test_the_sum_of_a_files_means_is_not_a_mean(cumulate):
    record = replace(read_record(sensors([10]), ReadOptions()), stated=Stated(averaged=True))
    request = Request(read_settings({}), {}, Removal(cumulate=cumulate), None, False, False, False, None)
    assert series_of(record, request).model.averaged != cumulate


def test_a_window_has_no_use_for_a_placement():
    request = Request(read_settings({}), {}, Removal(), "nodes", False, False, False, None)
    subject = series_of(read_record(sensors([2, 5, 10]), ReadOptions()), request)
    assert any(note.startswith("--grid was not used") for note in subject.notes)


@pytest.mark.parametrize("settings", [{}, {"support": "cell"}])
def test_modes_say_when_they_leave_a_files_cell_means_uncorrected(settings):
    record = replace(read_record(grid(x=[0.5, 1.5, 2.5]), ReadOptions(fewest_times=9)), stated=Stated(None, True))
    request = Request(read_settings(settings), {}, Removal(), None, False, False, False, None, True)
    assert any("support=cell" in note for note in series_of(record, request).notes) == (not settings)
