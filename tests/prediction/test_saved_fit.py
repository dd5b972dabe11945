"""A saved fit, on the data that it was fitted to and on others."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stepper

import fsplse
from fsplse import InputError

STORED = Path(__file__).parents[1] / "store" / "fit_1"
PLACES = pd.DataFrame({"station": ["a", "b", "c", "d"], "x": [0.2, 0.27, 0.45, 0.7]})
MORE_PLACES = pd.concat([PLACES, pd.DataFrame({"station": ["e"], "x": [0.9]})])
KEYS = {"boundary": "dirichlet", "length": 1, "reversion": 0.05, "observation_noise": 0.15, "interval_method": "wald"}


def stations():
    """Hourly, with a daily cycle, on a clock that changes in October."""
    values = stepper.rod(np.random.default_rng(0), stepper.ROD | {"sites": PLACES["x"], "steps": 399}, 100, 16).T
    values += 20 * np.sin(2 * np.pi * np.arange(400) / 24)[:, None] * [1, 2, 3, 4]
    times = pd.date_range("2001-10-18", periods=400, freq="h", tz="Europe/Paris", name="time")
    return pd.DataFrame(values, times, PLACES["station"].tolist())


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    data, folder = stations(), tmp_path_factory.mktemp("fit")
    options = {"remove": "season", "period": 24, "select": "time=2001-10-18:2001-10-27"}
    fit = fsplse.fit(data, places=PLACES, settings=KEYS, quick=True, **options)
    fit.save(folder)
    return data, fit, folder


def test_it_predicts_as_the_fit_did(saved):
    data, fit, folder = saved
    at = pd.DataFrame({"x": [0.5]})
    pd.testing.assert_frame_equal(fsplse.predict(data[:240], fit=folder, ahead=3, at=at), fit.predict(3, at))


def test_newer_data_may_begin_at_any_time_and_in_any_order(saved):
    data, _, folder = saved
    whole = fsplse.predict(data[:-1], fit=folder, ahead=1)[-4:]
    newer = fsplse.predict(data[257:-1][["d", "a", "c", "b"]], fit=folder, ahead=1)[-4:].sort_values("site")
    assert newer["time"].tolist() == [data.index[-1]] * 4 and newer["x"].tolist() == PLACES["x"].tolist()
    assert np.abs(newer["mean"].to_numpy() - whole["mean"]).max() < 0.1 * whole["sd"].min()
    assert (np.abs(newer["mean"].to_numpy() - data.iloc[-1]) < 4 * newer["sd"].to_numpy()).all()


def test_data_that_have_grown_rougher_are_warned_of(saved):
    data, _, folder = saved
    rougher = data + np.random.default_rng(1).normal(0, 1, data.shape)
    usual, rough = (fsplse.predict(each, fit=folder, ahead=1).attrs["warnings"] for each in (data, rougher))
    assert ["too narrow" in each for each in set(rough) - set(usual)] == [True]


@pytest.mark.parametrize(
    ("change", "places", "message"),
    [
        (lambda data: data[::2], None, "its step is 2 hours in a time zone, and the fit's was 1 hour in a time zone"),
        (lambda data: data[:200].tz_localize(None), None, "its step is 1 hour in the standard calendar"),
        (lambda data: data.drop(columns="b"), None, "lacks the fit's `b at x 0.27`"),
        (lambda data: data.assign(e=data["a"] ** 2), MORE_PLACES, "has `e at x 0.9`, which the fit did not"),
        (lambda data: data, PLACES.replace(0.45, 0.5), "lacks the fit's `c at x 0.45`, and has `c at x 0.5`"),
    ],
)
def test_other_sites_and_steps_are_refused_by_name(saved, change, places, message):
    with pytest.raises(InputError, match=message):
        fsplse.predict(change(saved[0]), fit=saved[2], places=places)


@pytest.mark.parametrize("name", ["stations", "nodes"])
def test_version_1_still_opens(name):
    found = fsplse.predict(STORED / f"{name}.csv", fit=STORED / f"{name}.json", ahead=2, at=pd.DataFrame({"x": [0.5]}))
    expected = pd.read_csv(STORED / f"{name}-predicted.csv")
    np.testing.assert_allclose(found[["x", "mean", "sd"]][-len(expected) :], expected, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:200], "is damaged"),
        (lambda text: text.replace('"coefficients"', '"other"'), "is damaged"),
        (lambda text: json.dumps({"format_version": 2}), "format version 2.*Upgrade"),
    ],
)
def test_a_damaged_or_later_file_is_refused(change, message):
    with pytest.raises(InputError, match=r"fit\.json: No such file.*estimate DATA --out"):
        fsplse.predict(STORED / "stations.csv", fit=".")
    path = Path(shutil.copy(STORED / "stations.json", "fit.json"))
    path.write_text(change(path.read_text()))
    with pytest.raises(InputError, match=message):
        fsplse.predict(STORED / "stations.csv", fit=".")
