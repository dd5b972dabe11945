"""Predictions: whether their bands hold, and what they cost beside the fit."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import fsplse
from benchmarks import measure
from benchmarks.measure import for_seeds, in_process, judged, number, percent, runs, scratch, timed
from benchmarks.pages import Row
from fsplse.inference.prediction.holdout import USUAL_LEADS, HeldOut
from fsplse.inference.prediction.making import forecaster_of
from fsplse.inference.prediction.scoring import scored
from tests import stepper

_STATIONS = (np.random.default_rng(0).random((16, 2)) * 6).round(2).tolist()
_OPEN = {"boundary": "open", "averaged": True, "support": "cell", "cell_size": 1, "unknown": "all"}
_ROD = stepper.ROD | {"steps": 1499, "observation_noise": 0.5}
_ROD_KEYS = {"boundary": "dirichlet", "length": 1, "unknown": stepper.ROD["unknown"]}
_KNOWN_ERRORS = {"observation_noise": 0.5, "unknown": stepper.ROD["unknown"][:-1]}  # They resemble a rough field.
_MEMORY = {"observation_hurst": 0.7}
_DESIGNS = {  # how the values are made, their study, the keys of the fit, and the runs
    "7 points on a rod, H 0.2": (stepper.rod, _ROD | {"hurst": 0.2}, _ROD_KEYS | _KNOWN_ERRORS, 100),
    "The same at H 0.9, and errors with memory": (
        stepper.rod,
        _ROD | _MEMORY | {"hurst": 0.9},
        _ROD_KEYS | _MEMORY,
        100,
    ),
    "16 scattered cells in a current": (stepper.ocean, stepper.OCEAN | {"sites": _STATIONS, "steps": 900}, _OPEN, 40),
}
_LEFT_OUT, _FITTED = 3, 2 / 3  # the site, and the share of the times


def _held(generator: np.random.Generator, design: str) -> list[float]:
    """The share in the bands at the leads 1 and 10, in gaps, and at the site that is left out."""
    make, study, keys, _ = _DESIGNS[design]
    truth, sites = make(generator, study), list(study["sites"])
    place = pd.DataFrame([np.atleast_1d(sites.pop(_LEFT_OUT))]).rename(columns=dict(enumerate("xy")))
    order = [*np.delete(np.arange(len(truth)), _LEFT_OUT), _LEFT_OUT]
    values, holdout = stepper.with_outages(generator, truth[order[:-1]]).T, int(_FITTED * truth.shape[1])
    fit = fsplse.fit(values, dt=1, settings=keys | {"sites": sites}, holdout=holdout, lead=[1, 10], quick=True)
    if fit.skill.empty:
        return [np.nan] * 4
    table = fit.predict(at=place)
    inside = (np.abs(truth[order].T.ravel() - table["mean"]) <= 1.959964 * table["sd"]).to_numpy()
    inside = inside.reshape(len(values), -1)
    return [*fit.skill["coverage"][:2], inside[:, :-1][np.isnan(values)].mean(), inside[:, -1].mean()]


def bands() -> Iterator[Row]:
    for design, (*_, count) in _DESIGNS.items():
        shares = pd.DataFrame(for_seeds(_held, runs(count), design)).dropna().to_numpy()
        cells = zip(shares.mean(axis=0), shares.std(axis=0, ddof=1) / np.sqrt(len(shares)), strict=True)
        texts = [f"{percent(share)} ± {100 * error:.1f}" for share, error in cells]
        names = "Lead 1", "Lead 10", "In gaps", "At a site left out"
        yield {"Design": design, "Runs fitted": f"{len(shares):,} of {runs(count):,}"} | dict(
            zip(names, texts, strict=True)
        )


def _grid(side: int, times: int, gaps: float) -> Any:
    """Cells of an open medium, with land in a corner."""
    import xarray

    generator, centres = np.random.default_rng(0), np.arange(side) + 0.5
    study = stepper.OCEAN | {"boundary": "periodic", "length": 2 * side, "steps": times, "horizon": times, "runs": 1}
    study |= {"sites": 2 * side, "initial": "stationary", "unknown": "diffusivity"}
    del study["cell_size"]
    values = fsplse.draw(study)[0].values[0].reshape(2 * side, 2 * side, times)[:side, :side]
    values[: side // 4, : side // 3] = values[generator.random(values.shape) < gaps] = np.nan
    return xarray.DataArray(values, {"x": centres, "y": centres, "time": np.arange(times)}, name="u")


def _row(job: str, seconds: float, beside: float, words: str, most: float | None) -> Row:
    ratio = seconds / beside
    return {
        "Job": job,
        "Time": f"{number(seconds, 2)} s",
        "Ratio": f"{ratio:.2f} {words}",
        "Target": judged(ratio, most),
    }


def speed() -> Iterator[Row]:
    fit = partial(fsplse.fit, settings=_OPEN, quick=True)
    field, fits = _grid(10, 450, 0), []
    both = in_process(lambda: fits.append(fit(field, holdout=300)._fit)).seconds
    held_out = HeldOut(fits[0].scores.record, 300, np.array(USUAL_LEADS), None)
    scoring = in_process(lambda: scored(*forecaster_of(fits[0]), fits[0].record, held_out, 0.95)).seconds
    yield _row("Scoring 150 times of 10 × 10 cells, after fitting 300", scoring, both - scoring, "fits", 1)
    with scratch() as folder:
        field, fits, fill = _grid(10, 300, 0.2), [], partial(fsplse.predict, fit=folder, ahead=10)
        fitted = in_process(lambda: fits.append(fit(field))).seconds
        fits[0].save(folder)
        short, long = (in_process(partial(fill, each)).seconds for each in (field, _grid(10, 3000, 0.2)))
        yield _row("Filling 20% gaps in 10 × 10 × 300, and forecasting 10 steps", short, fitted, "fits", 1)
        yield _row("The same with ten times the steps", long, short, "times the row above", 15)
        fit(_grid(64, 500, 0), settings=_OPEN | {"interval_method": "wald"}).save(folder)
        _grid(64, 500, 0.2).to_netcdf(data := folder / "large.nc")
        command = partial(measure.fsplse, "predict", data, "--fit", folder, "--ahead", 10, "--out", folder / "out.nc")
        yield timed(command).row("The same on 64 × 64 × 500, as a command with `--fit`", None, 2)
