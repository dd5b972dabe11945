"""What a user would otherwise do: step a mode in time for the paper's estimator, or fit a field with MicroInverse."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from fbm import FBM
from scipy.signal import lfilter

import fsplse
from benchmarks.measure import for_seeds, in_process, judged, number, runs, timed
from benchmarks.pages import Row
from tests import stepper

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
    for what, method, steps, count in cases:
        drawn = []
        timing = timed(partial(in_process, lambda: drawn.append(method(steps, count))), units=count * MODES)  # noqa: B023
        rows = fsplse.apply_estimator("pathwise_lse", drawn[0], fsplse.Known(RATES, hurst=HURST), confidence=None)
        errors, cost = rows["estimate"] - 1, timing.row(what)
        row = {"Method": what, "Steps": f"{steps:,}" if steps != "continuous" else "", "Runs": f"{count:,}"}
        row |= {"Bias": f"{number(errors.mean(), 2)} ± {number(errors.sem(), 1)}"}
        yield row | {"RMSE": number(np.sqrt((errors**2).mean()), 2), "Time": cost["Time"], "Ratio": cost["Ratio"]}


_SQUARE = stepper.OCEAN | {"sites": [[x + 0.5, y + 0.5] for x in range(10) for y in range(10)], "steps": 600}
_SQUARE |= {"hurst": 0.5, "noise_range": 0.0, "horizon": 600}
_KEYS = {"boundary": "open", "support": "cell"}


def _by_microinverse(field: np.ndarray) -> dict[str, float]:
    """The medians of its maps. The field is shaped (time, x, y)."""
    from MicroInverse.MicroInverse_utils import inversion

    grid = field.T - field.T.mean(axis=2, keepdims=True)
    (y, x), inner = np.indices((10, 10)), np.s_[1:-1, 1:-1]
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        u, _, along, across, _, _, damping_time, _ = inversion(
            grid, y[inner].ravel(), x[inner].ravel(), x, y, 10, 10, len(field), 2, 5, 1, 1,
            dx_const=1, dy_const=1, num_cores=1,
        )  # fmt: skip
    rates = 1 / np.asarray(damping_time)
    return {"λ": np.nanmedian([along, across]), "ρ": np.nanmedian(rates), "v₁": np.nanmedian(u)}


def _by_fsplse(field: np.ndarray, are_means: bool) -> dict[str, float]:
    unknown = "diffusivity,reversion,velocity" + ",observation_noise" * are_means
    settings = _KEYS | {"averaged": are_means, "unknown": unknown}
    table = fsplse.estimate(stepper.as_table(field), hurst=0.5, settings=settings, quick=True).set_index("parameter")
    return dict(zip(("λ", "ρ", "v₁"), table["estimate"][["diffusivity", "reversion", "velocity_1"]], strict=True))


def _by_both(generator: np.random.Generator, are_means: bool) -> list[dict[str, object]]:
    study = _SQUARE | {"observation_noise": 0.2 * are_means, "averaged": are_means}
    (values,), found = fsplse.draw(study | {"runs": 1, "seed": int(generator.integers(2**31))})[0].values, []
    field = values.T.reshape(-1, 10, 10)
    _by_microinverse(field)  # so that its imports are not timed
    for tool, fit in (
        ("MicroInverse", _by_microinverse),
        ("`estimate --quick`", partial(_by_fsplse, are_means=are_means)),
    ):
        found.append(own := {"tool": tool})
        own["seconds"] = in_process(lambda own=own, fit=fit: own.update(fit(field))).seconds
    return found


def peer() -> Iterator[Row]:
    for are_means, data in (False, "Instant values"), (True, "Step means, with errors"):
        fits = pd.DataFrame([fit for both in for_seeds(_by_both, runs(10), are_means) for fit in both])
        seconds = fits.groupby("tool", sort=False)["seconds"].median()
        for tool, own in fits.groupby("tool", sort=False):
            row = {"Data": data, "Tool": tool}
            row |= {name: f"{number(own[name].mean(), 2)} ± {number(own[name].std(), 1)}" for name in ("λ", "ρ", "v₁")}
            ratio = seconds[tool] / seconds.iloc[0]
            times = {"Time": f"{number(seconds[tool], 2)} s", "Time ÷ MicroInverse's": number(ratio, 2)}
            yield row | times | {"Target": judged(ratio, 5) * (tool != "MicroInverse")}
