"""Intervals where the model is only roughly true, and those of a trend."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import fsplse
from benchmarks.measure import for_seeds, percent, runs
from benchmarks.pages import Row
from tests import stepper

_BLOCK = 50
_FORCINGS = {"As assumed": None, "Wandering variance": stepper.wandering, "Heavy tails": stepper.heavy}
_SERIES = {"equation": "diagonal", "alpha": [1], "modes": 1, "drift": 0.3, "hurst": 0.5, "sigma": 1, "steps": 1000}
_SERIES |= {"horizon": 1000, "initial": "stationary", "unknown": ["drift", "hurst", "sigma"]}
_ROD = stepper.ROD | {
    "sites": [0.2, 0.27, 0.45, 0.7],
    "hurst": 0.5,
    "averaged": True,
    "assume": {"observation_noise": 0.15},
}
_ROD |= {"steps": 600, "horizon": 600, "unknown": ["diffusivity", "hurst", "sigma"]}


def _covered(
    study: dict[str, Any], gains: Callable[..., Any] | None, gaps: float, generator: np.random.Generator
) -> pd.DataFrame:
    def record() -> np.ndarray:
        if "sites" in study:
            return stepper.rod(generator, study, modes=100, pieces=16, gains=gains)
        return stepper.stepped(generator, np.array([0.3]), 0.5, 1000, 8, 50, gains=gains).real

    values, (data, known) = (
        np.array([record() for _ in range(_BLOCK)]),
        fsplse.draw(study | {"runs": 1, "missing_share": gaps}),
    )
    values[generator.random(values.shape) < gaps] = np.nan
    data = replace(data, **{"values" if "sites" in study else "paths": values})
    if not (gaps or "sites" in study):
        data = fsplse.Observations.from_paths(values, data.horizon)
    rows = pd.concat(
        {m: fsplse.apply_estimator("whittle", data, known, interval_method=m) for m in ("ratio", "robust")}
    )
    truth = rows["parameter"].map(study)
    return rows.assign(covered=(rows["ci_low"] <= truth) & (truth <= rows["ci_high"])).reset_index(0, names="method")


def robust() -> Iterator[Row]:
    designs = {"One series": (_SERIES, 20), "Step means at four sites": (_ROD, 8)}
    for design, forcing, gaps in product(designs, _FORCINGS, (0.0, 0.15)):
        study, blocks = designs[design]
        rows = pd.concat(for_seeds(partial(_covered, study, _FORCINGS[forcing], gaps), runs(blocks)))
        least = rows.groupby(["method", "parameter"])["covered"].mean().groupby("method").min()
        row = {"Design": design, "Forcing": forcing, "Gaps": f"{gaps:.0%}", "Runs": f"{runs(blocks) * _BLOCK:,}"}
        yield row | {"Least coverage, ratio": percent(least["ratio"]), "Robust": percent(least["robust"])}


def _trends(
    record: Callable[[np.random.Generator], Any], options: dict[str, Any], generator: np.random.Generator
) -> list[bool]:
    fits = (fsplse.fit(record(generator), remove="trend", quick=True, **options) for _ in range(_BLOCK))
    return [fit.terms["ci_low"][0] <= 0 <= fit.terms["ci_high"][0] for fit in fits]


def _series(rate: float, hurst: float, generator: np.random.Generator) -> np.ndarray:
    return stepper.stepped(generator, np.array([rate]), hurst, 299, 32, int(8 / rate))[0].real


def trends() -> Iterator[Row]:
    """The estimates move with a true trend, so it may as well be 0."""
    fast = {"estimators": "whittle", "interval_method": "wald"}
    cases = {
        f"One series, μh {rate} and H {hurst}": (partial(_series, rate, hurst), {"dt": 1, "settings": fast}, 20)
        for rate, hurst in ((0.25, 0.5), (0.25, 0.8), (3, 0.85), (0.05, 0.3), (0.02, 0.5))
    }
    keys = {
        "sites": _ROD["sites"],
        "length": 1,
        "reversion": 0.05,
        "averaged": True,
        "unknown": "diffusivity,observation_noise",
    }
    rod = _ROD | {"hurst": 0.7, "steps": 300}
    cases["The mean of four sites on a rod, H 0.7"] = partial(_rod, rod), {"dt": 1, "settings": fast | keys}, 8
    for name, (record, options, blocks) in cases.items():
        covered = np.concatenate(for_seeds(partial(_trends, record, options), runs(blocks)))
        yield {"Record of 300 times": name, "Runs": f"{len(covered):,}", "Coverage": percent(covered.mean())}


def _rod(study: dict[str, Any], generator: np.random.Generator) -> np.ndarray:
    return stepper.rod(generator, study, modes=100, pieces=16).T
