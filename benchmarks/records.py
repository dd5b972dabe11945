"""`estimate` on records as they are measured: its coverage, its warnings and its cost."""

import timeit
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv, parquet

import fsplse
from benchmarks import measure
from benchmarks.measure import ENOUGH, Yardstick, coverage_cells, for_seeds, in_process, percent, runs, scratch, timed
from benchmarks.pages import Row
from fsplse.readers.options import ReadOptions
from fsplse.readers.sources import read_record
from tests import clean_records, stepper

_SERIES, _BOX = {"hurst": 0.5, "sigma": 1}, {"boundary": "periodic", "unknown": "diffusivity,reversion"}
_FIELD = _SERIES | {"diffusivity": 0.2, "reversion": 0.1}
# The values, the truth, the keys of an undeclared call and of the true model, and the option that names the cause.
_READINGS: dict[str, tuple[Callable[[Any], Any], dict[str, float], dict[str, Any], dict[str, Any], str]] = {
    "840 means over the step, drift 0.25": (
        lambda generator: stepper.series(generator, 0.25, 840, averaged=True),
        _SERIES | {"drift": 0.25},
        {},
        {"averaged": True},
        "averaged=true",
    ),
    "2,000 values with errors of 0.5, drift 0.02": (
        lambda generator: stepper.series(generator, 0.02, 2000) + generator.normal(0, 0.5, 2000),
        _SERIES | {"drift": 0.02, "observation_noise": 0.5},
        {},
        {"unknown": "drift,observation_noise"},
        "observation_noise",
    ),
    "12 × 12 cell means at 200 times, λ = 0.2, ρ = 0.1, `noise_range` 1": (
        lambda generator: stepper.as_table(stepper.periodic_cells(generator, noise_range=1)),
        _FIELD | {"noise_range": 1},
        _BOX,
        _BOX | {"unknown": "diffusivity,reversion,noise_range"},
        "noise_range",
    ),
}
_FLAWS: dict[str, tuple[list[str], Callable[[Any, Any], Any]]] = {
    "`--remove mean`": (["mean"], lambda generator, values: values),
    "`--remove trend --remove season`": (["trend", "season"], lambda generator, values: values),
    "10% missing at random": (
        [],
        lambda generator, values: np.where(generator.random(len(values)) < 0.1, np.nan, values),
    ),
    "30% missing in outages": ([], lambda generator, values: stepper.with_long_outages(generator, values)),
}
# What is done to the values (time, mode), and the error in the H that is given, if one is.
_FAULTS: dict[str, tuple[Callable[[Any], Any], float | None]] = {
    "None": (lambda x: x, None),
    "`--hurst` is 0.1 too high": (lambda x: x, 0.1),
    "`--hurst` is 0.1 too low": (lambda x: x, -0.1),
    "The modes are in reverse order": (lambda x: x[:, ::-1], None),
    "A trend of three standard deviations": (lambda x: x + np.linspace(0, 3, len(x))[:, None] * x.std(axis=0), None),
}


def _covered(table: pd.DataFrame, truth: dict[str, float]) -> dict[str, bool]:
    """By parameter, for the likelihood; and the drift for each other estimator. A failed row does not cover."""
    true = table["parameter"].map(truth)
    rows = table.assign(covers=(table["ci_low"] <= true) & (true <= table["ci_high"]))
    own, others = (
        rows[rows["estimator"] == "whittle"],
        rows[rows["estimator"] != "whittle"].drop_duplicates("estimator"),
    )
    return dict(zip([*own["parameter"], *others["estimator"]], [*own["covers"], *others["covers"]], strict=True))


def _read(generator: np.random.Generator, name: str) -> tuple[dict[str, bool], bool, bool]:
    """What the true model's intervals cover, whether it warns, and whether an undeclared call names the cause."""
    draw, truth, undeclared, declared, cause = _READINGS[name]
    data = draw(generator)
    right, wrong = (
        fsplse.estimate(data, settings=keys, dt=1 if data.ndim == 1 else None, jobs=1)
        for keys in (declared, undeclared)
    )
    said = next((text for text in wrong.attrs["warnings"] + wrong.attrs["notes"] if text.startswith("Read ")), "")
    covered = _covered(right[right["estimator"] == "whittle"], truth)
    return covered, bool(right.attrs["warnings"]), cause in said.partition("Next best")[0]


def readings() -> Iterator[Row]:
    count = runs(ENOUGH)
    for name in _READINGS:
        covered, warned, named = zip(*for_seeds(_read, count, name), strict=True)
        row = {"Data": name} | coverage_cells(pd.DataFrame(covered).mean(), count)
        yield row | {"Warned": percent(np.mean(warned)), "Cause named": percent(np.mean(named))}


def _flawed(generator: np.random.Generator, drift: float, count: int, frequency: str, flaw: str) -> dict[str, bool]:
    remove, spoil = _FLAWS[flaw]
    values = spoil(generator, stepper.series(generator, drift, count))
    series = pd.Series(values, pd.date_range("2001-01-01", periods=count, freq=frequency))
    return _covered(fsplse.estimate(series, remove=remove, quick=True), _SERIES | {"drift": drift})


def flaws() -> Iterator[Row]:
    for drift, count, frequency, step in (0.25, 120, "MS", "monthly"), (0.02, 800, "D", "daily"):
        for flaw in _FLAWS:
            covered = pd.DataFrame(for_seeds(_flawed, runs(ENOUGH), drift, count, frequency, flaw)).mean()
            yield {"Data": f"{count} {step} values, drift {drift}", "With": flaw} | coverage_cells(
                covered, runs(ENOUGH)
            )


def screen() -> Iterator[Row]:
    generator, spoken = np.random.default_rng(1), {rounding: list[bool]() for rounding in clean_records.ROUNDINGS}
    for number in range(runs(2000)):
        values, _, rounding = clean_records.clean_record(generator, number)
        sites = tuple((site,) for site in range(values.shape[1])) * (values.shape[1] > 3)
        if (np.nanmax(values, axis=0) > np.nanmin(values, axis=0)).all():
            spoken[rounding].append(bool(read_record(values, ReadOptions(dt=1, sites=sites)).warnings))
    for rounding, own in (*spoken.items(), ("all", np.concatenate(list(spoken.values())))):
        yield {"Rounding": rounding, "Records": f"{len(own):,}", "False alarms": percent(np.mean(own))}


def _warns(generator: np.random.Generator, fault: str) -> bool:
    hurst, initial = generator.choice([0.2, 0.8]).item(), generator.choice(["zero", "stationary"]).item()
    keys = {"hurst": hurst, "initial": initial, "modes": 20, "steps": 1024, "runs": 1}
    paths, (change, error) = fsplse.draw(keys | {"seed": int(generator.integers(2**31))})[0].paths, _FAULTS[fault]
    return bool(
        fsplse.estimate(change(paths[0].T), hurst=error and hurst + error, dt=1 / 1024, jobs=1).attrs["warnings"]
    )


def check_of_fit() -> Iterator[Row]:
    for fault in _FAULTS:
        count = runs(ENOUGH if fault == "None" else 12)
        yield {"Fault": fault, "Runs": str(count), "Warned": percent(np.mean(for_seeds(_warns, count, fault)))}


def _tables_of_modes() -> Iterator[Row]:
    for modes, steps, kind in (100, 10**5, "Parquet"), (10, 10**6, "CSV"):
        paths = fsplse.draw({"hurst": 0.3, "modes": modes, "steps": steps, "runs": 1})[0].paths[0]
        fft = Yardstick("FFTs", lambda paths=paths: min(timeit.repeat(lambda: np.fft.rfft(paths[:, 1:]), number=1)))
        table = pa.table({"time": np.arange(steps + 1) / steps} | {f"mode_{k}": x for k, x in enumerate(paths)})
        with scratch() as folder:
            (parquet.write_table if kind == "Parquet" else csv.write_csv)(
                table, file := folder / f"modes.{kind.lower()}"
            )
            timing = timed(partial(measure.fsplse, "estimate", file), fft)
        yield timing.row(f"{modes} modes × {steps:,} steps, from {kind}", 500, 1.5)


def speed() -> Iterator[Row]:
    yield from _tables_of_modes()
    generator = np.random.default_rng(0)
    gappy = np.where(generator.random(10**4) < 0.1, np.nan, stepper.series(generator, 0.02, 10**4))
    cells = stepper.periodic_cells(generator, 1, (0.2, 0), side=27, times=372)[:, :, :5]
    cells[:, :4, :2] = np.nan
    everything = {"remove": ["season", "trend"], "period": 12, "settings": {"unknown": "all"}}
    calls = {
        "One series of 10,000 values, 10% missing": (gappy, {"dt": 1}, 4e8),
        "127 cells × 372 months on an open medium, every parameter unknown": (stepper.as_table(cells), everything, 5e9),
    }
    for job, (data, arguments, most) in calls.items():
        yield timed(partial(in_process, partial(fsplse.estimate, data, jobs=1, **arguments))).row(job, most)
