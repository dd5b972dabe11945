"""Local measurements: what their draws cost, and the accuracy of their two estimators."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import fsplse
from benchmarks.measure import in_process, number, percent, python, runs, timed
from benchmarks.pages import Row
from fsplse.model.kernel import Kernel
from tests import rod

_ONE = {"support": "kernel", "sites": 1, "diffusivity": 0.02, "initial": "stationary"}


def speed() -> Iterator[Row]:
    for radius, hurst in (0.1, 0.3), (0.001, 0.8), (1e-6, 0.3):
        study = _ONE | {"kernel_radius": radius, "hurst": hurst, "steps": 250_000}
        drawn = timed(partial(in_process, partial(fsplse.draw, study | {"runs": 20})), units=20 * 250_000)
        alone = (study | {"runs": 1, "initial": start} for start in ("stationary", "zero"))
        memory = max(python("-c", f"import fsplse; fsplse.draw({each})").gigabytes for each in alone)
        drawn = drawn._replace(cost=drawn.cost._replace(gigabytes=memory))
        yield drawn.row(f"20 runs of one kernel at 250,000 steps, δ = {number(radius)}, H = {hurst}", 100, 1)


def augmented() -> Iterator[Row]:
    for dimension, sites in (1, 1), (1, 5), (2, 1), (2, 2):
        keys = {"dimension": dimension, "sites": sites, "kernel_radius": 0.1, "hurst": 0.5, "steps": 25_000}
        (row,) = fsplse.summarise(fsplse.run(_ONE | keys | {"estimators": "augmented_mle", "runs": runs(4000)})).iloc
        theory = 2 * 0.02 / (sites**dimension * Kernel(np.full(dimension, 0.2), 1).moment(2))
        ratio = row["sd"] ** 2 / theory
        yield {
            "Kernels": f"{sites**dimension} in {dimension}D",
            "Variance ÷ theory": f"{ratio:.2f} ± {2 * ratio * row['sd_se'] / row['sd']:.2f}",
            "Coverage": percent(row["coverage"]),
        }


def _cells(rows: pd.DataFrame) -> str:
    covered = ((rows["ci_low"] <= 0.02) & (rows["ci_high"] >= 0.02)).mean()
    return f"{(rows['estimate'].median() - 0.02) / rows['estimate'].std():.2f}, {percent(covered)}".replace("-", "−")


def _on_a_rod(hurst: float) -> pd.DataFrame:
    values, laplacians = rod.measured(np.random.default_rng(0), hurst, runs(2000), 0.02, 0.125, 0.05, 400, pieces=12)
    keys = {"hurst": hurst, "length": 0.125, "kernel_radius": 0.05, "initial": "zero", "steps": 400, "runs": 1}
    data, known = fsplse.draw(_ONE | keys)
    return fsplse.apply_estimator("local_lse", replace(data, values=values, laplacians=laplacians), known)


def lse() -> Iterator[Row]:
    for hurst in 0.2, 0.35, 0.5, 0.65, 0.8:
        study = _ONE | {"hurst": hurst, "kernel_radius": 0.05, "estimators": "local_lse", "steps": 1000}
        stationary, zero = (
            fsplse.run(study | {"initial": each, "runs": runs(20_000)}) for each in ("stationary", "zero")
        )
        narrow = fsplse.run(study | {"kernel_radius": 0.0125, "steps": 16_000, "runs": runs(2000), "confidence": None})
        yield {
            "H": str(hurst),
            "Stationary start": _cells(stationary),
            "Zero start": _cells(zero),
            "Finite differences": _cells(_on_a_rod(hurst)),
            "Spread's power of δ": f"{np.log(stationary['estimate'].std() / narrow['estimate'].std()) / np.log(4):.2f}",
        }
