"""No doubtful fit says that it passed, and no message contradicts the fit."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal

import fsplse
from fsplse.estimators.likelihood.measured.fit import climbed_from, locate
from fsplse.estimators.likelihood.measured.runs import view_of
from fsplse.report.tables.printing import fit_rows

pytestmark = pytest.mark.slow


def test_heavy_tails_put_the_fit_in_doubt_in_the_table_too():
    values = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).standard_t(3, 3000))
    table = fsplse.estimate(values, dt=1, keep="far")
    assert table.attrs["check"].startswith("in doubt") and table["message"].str.contains("heavy tails").all()


def test_a_field_with_a_slow_mean_is_not_said_to_relax_within_a_step():
    field = {"boundary": "open", "length": 2.5, "sites": [0.2, 1.7, 2.2], "reversion": 0.45, "hurst": 0.5}
    values = fsplse.draw(field | {"steps": 1000, "horizon": 1000, "runs": 1})[0].values[0].T
    table = fsplse.estimate(values, dt=1, hurst=0.5, settings={"sites": field["sites"]})
    assert not any("within one step" in warning for warning in table.attrs["warnings"])
    assert "say little" not in table.attrs["check"]


def test_a_message_does_not_advise_what_was_given():
    generator, times = np.random.default_rng(0), np.arange(3000)
    values = signal.lfilter([1], [1, -0.8], generator.standard_normal(3000)) + 3 * np.sin(2 * np.pi * times / 29)
    plain, seasonal = (fsplse.estimate(values, dt=1, **own) for own in ({}, {"remove": "season", "period": 12}))
    assert "--remove season" in plain.attrs["check"] and "period near 29" in seasonal.attrs["check"]
    assert "--" not in seasonal.attrs["check"]
    summed = fsplse.estimate(np.diff(generator.standard_normal(500)), dt=1, cumulate=True)
    assert "nearly unrelated" in (text := " ".join(summed.attrs["warnings"])) and "--cumulate" not in text


def test_a_failed_check_names_a_guessed_grid_and_a_given_one_is_not_named():
    values = fsplse.draw({"hurst": 0.5, "sites": 12, "steps": 2000, "horizon": 2, "runs": 1})[0].values[0].T
    values = values * np.linspace(0.5, 2, 12)
    field = xr.DataArray(values, {"time": np.arange(2001) / 1000, "x": np.arange(12) + 0.5})
    guessed, given = (fsplse.estimate(field, hurst=0.5, grid=grid).attrs["check"] for grid in (None, "centres"))
    assert guessed.startswith("FAILED") and "--grid" in guessed and "--grid" not in given


def test_the_search_finds_the_peak_of_a_smooth_forcing():
    field = {"dimension": 2, "boundary": "open", "length": 6, "sites": 6, "support": "cell", "averaged": True}
    truth = {"diffusivity": 0.04, "reversion": 0.04, "hurst": 0.17, "sigma": 3, "noise_range": 1.6}
    truth |= {"observation_noise": 0.1}
    data, known = fsplse.draw(field | truth | {"unknown": list(truth), "steps": 300, "horizon": 300, "runs": 4})
    for values in data.values:
        found = locate(view_of(known.model, 1.0, 299, 36), values)
        assert found.peaks[0].value < climbed_from(found.record, truth).peaks[0].value + 0.05


def test_two_peaks_are_both_printed_and_the_interval_passes_each():
    """A slow mode under errors of measurement is nearly as well a fast and smooth one."""
    generator, both = np.random.default_rng(0), 0
    for _ in range(30):
        values = signal.lfilter([1], [1, -0.6], generator.standard_normal(300)) + 0.7 * generator.standard_normal(300)
        table = fsplse.estimate(values, dt=1, settings={"observation_noise": 0, "averaged": False})
        row = table.set_index("parameter").iloc[-2]
        assert row["ci_low"] < row["estimate"] < row["ci_high"]
        for note in (note for note in table.attrs["notes"] if "cannot tell apart" in note and "edge" not in note):
            first, second = (float(part.split()[0].strip(",.;")) for part in note.split("hurst ")[1:3])
            assert row["ci_low"] < min(first, second) < max(first, second) < row["ci_high"]
            both += 1
        ratio = (row["ci_high"] - row["ci_low"]) / (3.92 * row["std_error"])
        assert 1 / 3 < ratio < 3 or "quote the interval" in row["message"]
    assert both


def test_rounding_does_not_hide_an_interval():
    row = {"modes": 1, "estimator": "whittle", "parameter": "drift", "unit": "", "status": "ok", "std_error": 1.3}
    shown = fit_rows(pd.DataFrame([row | {"estimate": 0.072, "ci_low": 0.061, "ci_high": 0.132}]))
    assert shown.loc[0, ["estimate", "ci_low", "ci_high"]].tolist() == ["0.072", "0.061", "0.132"]
