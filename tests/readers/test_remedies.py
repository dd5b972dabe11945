"""The options that a message suggests work when they are typed, and keep enough data to fit."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import fsplse
from fsplse.cli import main

SERIES = fsplse.draw({"equation": "diagonal", "alpha": 40, "hurst": 0.5, "modes": 1, "steps": 199, "runs": 1})[0].paths
SERIES = SERIES.ravel()
OPTION = re.compile(r"--(?:drop|select|missing|dt|remove) (?:'[^']*'|[^\sA-Z]\S*)|--set [a-z]+=[^\sA-Z]+")
TIMES = {
    "numbers": np.arange(200) / 7,
    "milliseconds": 1_700_000_000_000 + 250 * np.arange(200),
    "hours": pd.date_range("2021", periods=200, freq="h"),
    "fractions of a second": pd.date_range("2021", periods=200, freq="300ms"),
    "months": pd.date_range("1990", periods=200, freq="MS"),
    "local": pd.date_range("2021-10-29 14:00", periods=200, freq="15min", tz="Europe/Berlin") + pd.Timedelta("4h"),
}


def at(rows, value):
    return np.where(np.isin(np.arange(200), rows), value, SERIES)


FAULTS = {
    "gap": lambda table: table.assign(x=at([49, 121, 122], np.nan)),
    "code": lambda table: table.assign(x=at([0, 49, 130], -9999.999)),
    "two codes": lambda table: table.assign(x=np.where(np.arange(200) == 9, 999, at([180], -999))),
    "spike": lambda table: table.assign(x=at([130], 31.41592653)),
    "absent row": lambda table: table.drop([131]),
    "repeated row": lambda table: table.iloc[np.r_[:133, 132:200]],
}


def follow(cli, *command):
    """Type the message's options, and return the number of times that the fit then has."""
    first = CliRunner().invoke(main, ["estimate", *command], catch_exceptions=False).stderr
    message = next(line for line in first.splitlines() if line.startswith(("error", "warning")))
    options = shlex.split(" ".join(option.rstrip(".,") for option in OPTION.findall(message)))
    assert options, message
    second = cli("estimate", *command, *options).stderr
    assert message not in second
    return int(re.search(r"at (\d+) times", second)[1])


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("times", TIMES)
@pytest.mark.slow
def test_a_faulty_series(times, fault, cli):
    FAULTS[fault](pd.DataFrame({"time": TIMES[times], "x": SERIES})).to_csv("data.csv", index=False)
    unbroken = ["--sigma-per-mode"] * (fault in ("gap", "absent row"))
    assert follow(cli, "data.csv", "--hurst", "0.5", "--set", "estimators=whittle", *unbroken) >= 60


@pytest.mark.slow
def test_weekdays_and_a_mean(cli):
    pd.DataFrame({"date": pd.bdate_range("2021", periods=200), "x": SERIES}).to_csv("data.csv", index=False)
    assert follow(cli, "data.csv") == 200
    pd.DataFrame({"x": SERIES + 9}).to_csv("data.csv", index=False)
    assert follow(cli, "data.csv", "--dt", "1") == 200
    assert follow(cli, "data.csv", "--dt", "1", "--remove", "mean", "--set", "drift=0.2") == 200


def test_no_part_is_offered_where_none_is_long_enough(cli):
    table = pd.DataFrame({"time": TIMES["hours"], "x": SERIES})
    for broken in (
        table.drop(range(5, 200, 6)),
        table.assign(x=at(range(5, 200, 6), np.nan)),
    ):
        broken.to_csv("data.csv", index=False)
        assert not OPTION.search(cli("estimate", "data.csv", "--cumulate", code=2).stderr)
