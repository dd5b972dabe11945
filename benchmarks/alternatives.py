"""What a user would otherwise do, on the paper's first scenario, with the paper's continuous-time estimator."""

import time

import numpy as np
from fbm import FBM
from scipy.signal import lfilter

import fsplse
from benchmarks.measure import normal_draw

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
    return fsplse.Observations.from_paths(paths, 1.0)


def _drawn(steps: int | str, runs: int) -> fsplse.Observations:
    return fsplse.draw({"hurst": HURST, "modes": MODES, "steps": steps, "runs": runs})[0]


def compare() -> None:
    """H 0.2 and 40 modes, where the pathwise LSE's true RMSE is 0.0037"""
    cases = (
        ("fbm noise, exponential integrator, 1,024 steps", _time_stepping, 1024, 20, False),
        ("fbm noise, exponential integrator, 65,536 steps", _time_stepping, 65_536, 4, False),
        ("exact grid paths, 1,024 steps, grid compensator", _drawn, 1024, 400, True),
        ("exact grid paths, 16,384 steps, grid compensator", _drawn, 16_384, 100, True),
        ("no grid", _drawn, "continuous", 100_000, False),
    )
    print(f"  {'':<52}{'runs':>7}{'bias':>11}{'RMSE':>10}{'draws per mode and run':>24}")
    for what, method, steps, runs, on_grid in cases:
        began = time.perf_counter()
        data = method(steps, runs)
        cost = (time.perf_counter() - began) / (runs * MODES * normal_draw())
        data = data if on_grid else fsplse.Observations(data.energy, data.start, data.end, 1.0)
        rows = fsplse.apply_estimator("pathwise_lse", data, fsplse.Known(RATES, hurst=HURST), confidence=None)
        errors = rows["estimate"] - 1
        print(
            f"  {what:<52}{runs:>7}{errors.mean():>11.2g}{np.sqrt((errors**2).mean()):>10.2g}{cost:>24,.0f}", flush=True
        )
