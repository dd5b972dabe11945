"""Small calls of the public API, at its defaults, whose outputs are pinned in `later_outputs/`.

Run as a script from `tests/`, this writes the outputs that are not there yet, from whichever fsplse is importable. The
stored ones came from the release that brought format 2 (commit f070e02).
"""

import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray
from released.cases import ALL, BOTH, rows, with_remarks, write_missing

import fsplse

OUTPUTS = Path(__file__).with_name("later_outputs")
FORMAT_2 = Path(__file__).parents[1] / "store" / "format_2"
WITH_LSE = ["whittle", "pathwise_lse"]
ROD = {"hurst": 0.7, "steps": 200, "horizon": 200, "diffusivity": 0.004, "reversion": 0.05, "initial": "stationary"}
POINTS = ROD | {"sites": [0.08, 0.2, 0.27, 0.45, 0.7, 0.9]}
RING = ROD | {"boundary": "periodic", "velocity": 0.02}
# Symmetric sites have repeated eigenvalues, and then another processor's rounding gives quite other draws.
SEA = np.r_[3:5, 6:25]  # of 5 × 5 cells
WINDOW = {
    "hurst": 0.65, "steps": 120, "horizon": 120, "dimension": 2, "length": 5, "boundary": "open", "diffusivity": 0.5,
    "reversion": 0.2, "velocity": [0.3, -0.15], "noise_range": 0.7, "observation_noise": 0.1, "averaged": True,
    "sites": [[n // 5 + 0.5, n % 5 + 0.5] for n in SEA], "support": "cell", "cell_size": 1,
}  # fmt: skip
WALLS = ROD | {"dimension": 2, "length": [1, 2], "boundary": "neumann", "sites": 4, "support": "cell"}
REACTION = {"hurst": 0.6, "steps": 32, "diffusivity": 0.1, "reaction": [0, 5, 0, -5], "initial": [1]}


def draws(**keys):
    data, known = fsplse.draw({"modes": 3, "runs": 2, "seed": 5} | keys | {"steps": 6, "horizon": 6})
    arrays = {"paths": data.paths, "values": data.values, "alpha": known.alpha, "beta": known.beta}
    return pd.concat(
        pd.DataFrame({"array": name, "value": values.ravel()}) for name, values in arrays.items() if values is not None
    )


def at_sites(**keys):
    return fsplse.run({"runs": 2, "seed": 5} | keys, jobs=1)


def series_fit(gaps=False, **arguments):
    values = fsplse.draw(ROD | {"modes": 1, "steps": 400, "horizon": 400, "reversion": 0.3, "runs": 1})[0].paths[0, 0]
    if gaps:
        values[np.r_[50:60, 100:400:17]] = np.nan
    table = pd.DataFrame({"date": pd.date_range("2020-01-01", periods=len(values)), "level (m)": values + 3})
    return with_remarks(fsplse.estimate(table, **arguments))


def map_fit(**arguments):
    values = np.full((25, WINDOW["steps"]), np.nan)
    values[SEA] = fsplse.draw(WINDOW | {"runs": 1, "velocity": 0, "noise_range": 0})[0].values
    coordinates = {"lon": 10.0 + np.arange(5), "lat": 20.0 + np.arange(5)}
    coordinates["time"] = pd.date_range("2000-01-01", periods=values.shape[1], freq="MS")
    field = xarray.DataArray(values.reshape(5, 5, -1), coordinates, name="sst", attrs={"units": "K"})
    return with_remarks(fsplse.estimate(field, **arguments))


def extended(name, **settings):
    shutil.copytree(FORMAT_2 / name, Path("results", name))
    return fsplse.load(fsplse.simulate(FORMAT_2 / f"{name}.yaml", settings=settings, jobs=1))


CASES = {
    "draws-means": partial(draws, hurst=0.3, averaged=True, initial=[1, 2], noise_range=0.2),
    "draws-turning": partial(draws, **RING),
    "draws-points": partial(draws, **POINTS | {"velocity": 0.01, "initial": [1, 2]}),
    "draws-window": partial(draws, **WINDOW | {"reversion": 2}),
    "draws-walls": partial(draws, **WALLS | {"sites": 3, "averaged": True, "initial": "zero", "diffusivity": 1}),
    "draws-gaps": partial(draws, **POINTS | {"missing_share": 0.2, "remove": "trend", "observation_noise": 0.1}),
    "draws-burgers": partial(draws, hurst=0.7, burgers=1, diffusivity=0.5, solver_modes=16, solver_steps=192),
    "plain": partial(rows, hurst=[0.3, 0.7], steps=128, initial=[1], unknown=ALL, estimators=WITH_LSE),
    "plain-two": partial(rows, hurst=0.6, steps=128, reversion=20, unknown=[*BOTH, "sigma"], estimators="whittle"),
    "means": partial(rows, **ROD, averaged=True, observation_noise=0.1, unknown=[*ALL, "observation_noise"]),
    "turning": partial(rows, **RING, modes=[5], noise_range=0.1, unknown=[*BOTH, "velocity", "noise_range"]),
    "gaps": partial(rows, **ROD, modes=[3], missing_share=0.1, remove="trend", unknown=ALL),
    "sites-points": partial(at_sites, **POINTS, unknown=[*ALL, "reversion"]),
    "sites-current": partial(at_sites, **POINTS, velocity=0.01, unknown=["diffusivity", "velocity"]),
    "sites-walls": partial(at_sites, **WALLS, unknown=["diffusivity"], estimators=WITH_LSE),
    "sites-window": partial(at_sites, **WINDOW, unknown="all"),
    "sites-gaps": partial(at_sites, **POINTS, missing_share=0.1, unknown=ALL),
    "nonlinear": partial(rows, **REACTION),
    "nonlinear-sites": partial(at_sites, **REACTION, sites=7, solver_modes=32, solver_steps=128),
    "mle": partial(rows, hurst=[0.2, 0.8], initial={"zero": [], "up": [2]}, estimators="mle"),
    "estimate-series": partial(series_fit, remove="mean"),
    "estimate-series-gaps": partial(series_fit, gaps=True, remove="trend", units="si"),
    "estimate-map": partial(
        map_fit, remove="season", units="si", settings={"averaged": True, "interval_method": "ratio"}
    ),
    "extended-measured": partial(extended, "measured", runs=3),
    "extended-reaction": partial(extended, "reaction", runs=5, modes=[2, 3]),
}

if __name__ == "__main__":
    write_missing(CASES, OUTPUTS)
