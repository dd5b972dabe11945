"""What a user would otherwise do, on the paper's first scenario, with the paper's continuous-time estimator."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from fbm import FBM
from scipy.signal import lfilter

import fsplse
from benchmarks.measure import in_process, number, timed
from benchmarks.pages import Row

HURST, MODES = 0.2, 40
RATES = (np.pi * np.arange(1, MODES + 1)) ** 2


def _time_stepping(steps: int, runs: int) -> fsplse.Observations:
    """The `fbm` package's noise with an exponential integrator."""
    np.random.seed(0)  # noqa: NPY002 (`fbm` uses the global generator)
    noise, decay = FBM(steps, HURST), RATES / steps
    paths = np.zeros((runs, MODES, steps + 1))
    for run in paths:
        for path, a in zip(run, decay, strict=True):
            path[1:] = lfilter([-np.expm1(-a) / a], [1, -np.exp(-a)], noise.fgn())
    data = fsplse.Observations.from_paths(paths, 1.0)
    return fsplse.Observations(data.energy, data.start, data.end, 1.0)  # as if they were observed continuously


def _drawn(steps: int | str, runs: int) -> fsplse.Observations:
    return fsplse.draw({"hurst": HURST, "modes": MODES, "steps": steps, "runs": runs})[0]


def compare() -> Iterator[Row]:
    cases = (
        ("Time stepping with `fbm` noise", _time_stepping, 1024, 20),
        ("Time stepping with `fbm` noise", _time_stepping, 65_536, 2),
        ("Exact paths, with the grid's compensator", _drawn, 1024, 400),
        ("Exact paths, with the grid's compensator", _drawn, 16_384, 100),
        ("No grid", _drawn, "continuous", 100_000),
    )
    for what, method, steps, runs in cases:
        drawn = []
        timing = timed(partial(in_process, lambda: drawn.append(method(steps, runs))), units=runs * MODES)  # noqa: B023
        rows = fsplse.apply_estimator("pathwise_lse", drawn[0], fsplse.Known(RATES, hurst=HURST), confidence=None)
        errors, cost = rows["estimate"] - 1, timing.row(what)
        row = {"Method": what, "Steps": f"{steps:,}" if steps != "continuous" else "", "Runs": f"{runs:,}"}
        row |= {"Bias": f"{number(errors.mean(), 2)} ± {number(errors.sem(), 1)}"}
        yield row | {"RMSE": number(np.sqrt((errors**2).mean()), 2), "Time": cost["Time"], "Ratio": cost["Ratio"]}
