"""Small calls of the public API whose outputs are pinned in `outputs/`.

Run as a script, this writes the outputs that are not there yet, from whichever fsplse is importable. The stored ones
came from release 1.0.0 (commit 2616cf1).
"""

import logging
import os
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import fsplse

OUTPUTS = Path(__file__).with_name("outputs")
FORMAT_1 = Path(__file__).parents[1] / "store" / "format_1"
LSES = ["pathwise_lse", "theoretical_lse", "weighted_mce", "efficient_lse"]
ROOTS = ["pathwise_lse", "efficient_lse"]
BOTH = ["diffusivity", "reversion"]
ALL = ["diffusivity", "hurst", "sigma"]
DIAGONAL = {"equation": "diagonal", "alpha": {"scale": 3, "power": 1}, "beta": [1, 0, 2, 5], "drift": 2}


def draws(**keys):
    data, known = fsplse.draw({"modes": 3, "runs": 2, "seed": 5} | keys)
    arrays = {"energy": data.energy, "end": data.end, "paths": data.paths, "alpha": known.alpha, "beta": known.beta}
    return pd.concat(
        pd.DataFrame({"array": name, "value": values.ravel()}) for name, values in arrays.items() if values is not None
    )


def rows(**keys):
    return fsplse.run({"modes": [1, 4], "runs": 3, "seed": 5} | keys, jobs=1)


def arrays():
    data, known = fsplse.draw({"hurst": 0.3, "modes": 3, "runs": 2, "steps": 32, "initial": [2]})
    return pd.concat(fsplse.apply_estimator(name, data, known, truth=1) for name in [*LSES, "whittle"])


def sampled(**keys):
    files = fsplse.sample({"hurst": 0.6, "modes": 3} | keys, steps=4, points=5).iloc[0]
    tables = pd.read_csv(files["modes"]), pd.read_parquet(files["field"])
    return pd.concat(table.melt(var_name="column", value_name="number") for table in tables)


def with_remarks(fit):
    remarks = [{"status": kind, "message": text} for kind in ("notes", "warnings") for text in fit.attrs[kind]]
    return pd.concat([fit, pd.DataFrame(remarks)])


def table_fit(columns=4, **arguments):
    paths = fsplse.draw({"hurst": 0.4, "modes": columns, "steps": 300, "horizon": 3, "runs": 1})[0].paths[0]
    table = pd.DataFrame(paths.T).add_prefix("mode_").assign(time=np.arange(301) / 100, remark="seen")
    table.to_csv("modes.csv", index=False)
    return with_remarks(fsplse.estimate("modes.csv", **arguments))


def field_fit(study, points, **arguments):
    files = fsplse.sample({"hurst": 0.7} | study, steps=200, points=points).iloc[0]
    return with_remarks(fsplse.estimate(files["field"], **arguments))


def extended(name, **settings):
    shutil.copytree(FORMAT_1 / name, Path("results", name))
    return fsplse.load(fsplse.simulate(FORMAT_1 / f"{name}.yaml", settings=settings, jobs=1))


CASES = {
    "draws-continuous": partial(draws, hurst=0.7, initial=[1, 0, 2], horizon=2, modes=70),
    "draws-grid": partial(draws, hurst=0.3, steps=6, initial=[1], sigma=[1, 2, 3]),
    "draws-grid-long": partial(draws, hurst=0.8, steps=140, modes=1, runs=1),
    "draws-grid-stationary-noisy": partial(draws, hurst=0.8, steps=5, initial="stationary", observation_noise=0.1),
    "continuous": partial(rows, hurst=[0.2, 0.8], initial={"peaked": [10, 5]}, estimators=LSES),
    "continuous-told-wrong": partial(rows, hurst=0.6, assumed_hurst=0.5, boundary="neumann", horizon=0.3),
    "continuous-diagonal": partial(rows, hurst=0.3, sigma={"power": -1}, **DIAGONAL),
    "continuous-reversion": partial(rows, hurst=0.4, dimension=2, length=[1, 2], reversion=30, unknown="reversion"),
    "continuous-two": partial(rows, hurst=[0.3, 0.7], reversion=5, unknown=BOTH, modes=[1, 2, 9], estimators=ROOTS),
    "grid": partial(rows, hurst=[0.2, 0.8], steps=32, initial=[3], estimators=[*LSES, "whittle"]),
    "grid-fine": partial(rows, hurst=0.3, steps=2100, modes=[2], estimators=ROOTS),
    "grid-two": partial(rows, hurst=0.6, steps=64, reversion=20, unknown=BOTH, estimators=[*ROOTS, "whittle"]),
    "noise-whittle": partial(rows, hurst=0.7, steps=256, modes=[4], unknown=ALL, estimators=[*LSES, "whittle"]),
    "noise-alone": partial(rows, hurst=0.3, steps=64, unknown=["hurst", "sigma"]),
    "noise-variations": partial(rows, hurst=0.7, steps=[16, 1000], modes=[3], unknown=ALL, noise_fit="variations"),
    "arrays": arrays,
    "theory": partial(fsplse.theory, {"hurst": [0.3, 0.8], "initial": {"zero": [], "up": [4]}, "modes": [2, 20]}),
    "summary": lambda: fsplse.summarise(rows(hurst=0.3, runs=30)),
    "sample-1d": partial(sampled, length=2),
    "sample-2d": partial(sampled, dimension=2, boundary="periodic"),
    "estimate-table": table_fit,
    "estimate-series": partial(table_fit, 1, remove="trend"),
    "estimate-sigmas": partial(table_fit, hurst=0.4, sigma_per_mode=True, settings={"modes": [2, 4]}),
    "estimate-field": partial(field_fit, {"dimension": 2, "length": [1, 2], "modes": 6}, 9),
    "estimate-field-aliased": partial(field_fit, {"modes": 200}, 17, sigma=1),
    "extended-continuous": partial(extended, "continuous", runs=9, modes=[1, 2, 100, 101], hurst=[0.2, 0.8, 0.5]),
    "extended-grid": partial(extended, "grid", runs=5, estimators=[*ROOTS, "whittle"]),
}


def write_missing(cases, folder):
    logging.disable()
    folder.mkdir(exist_ok=True)
    for case, call in cases.items():
        if not (target := folder / f"{case}.csv").exists():
            with tempfile.TemporaryDirectory() as scratch:
                os.chdir(scratch)
                call().to_csv(target, index=False)


if __name__ == "__main__":
    write_missing(CASES, OUTPUTS)
