"""Fields as they are measured: the accuracy of `whittle` on them, and what drawing and fitting cost."""

import logging
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import fsplse
from benchmarks.measure import CONFIGS, best_of, normal_draw, python, show

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import stepper

RUNS = 400
# The RMSEs of a prototype: of s² for the rods' noise, and otherwise as a share of the truth but for H and the velocity.
_DESIGNS = {
    "ocean": (stepper.OCEAN, [0.07, 0.12, 0.016, 0.03, 0.03, 0.03, 0.05, 0.006]),
    "rod": (stepper.ROD, [0.06, 0.24, 0.024, 0.03, 0.023]),
    "rod with gaps": (stepper.ROD, [0.07, 0.31, 0.027, 0.03, 0.025]),
}
_WEAK = [
    (0.2, 0.5, 400), (0.25, 0.5, 120), (0.01, 0.3, 300), (0.1, 0.05, 300), (6, 0.7, 300), (0.05, 0.85, 300),
    (6, 0.7, 4096),
]  # fmt: skip


def _fits(name: str, stepped: bool, seed: int, runs: int) -> pd.DataFrame:
    logging.getLogger("fsplse").setLevel(logging.ERROR)
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    generator, (data, known) = (
        np.random.default_rng(seed),
        fsplse.draw(_DESIGNS[name][0] | {"runs": runs, "seed": seed}),
    )
    values = data.values
    if stepped:
        values = np.array([(stepper.ocean if name == "ocean" else stepper.rod)(generator) for _ in range(runs)])
    if name == "rod with gaps":
        values = np.array([stepper.with_outages(generator, each) for each in values])
    return fsplse.apply_estimator("whittle", replace(data, values=values), known)


def _judge(name: str, rows: pd.DataFrame) -> None:
    study, prototype = _DESIGNS[name]
    truths = study | dict(zip(("velocity_1", "velocity_2"), study.get("velocity", ()), strict=False))
    show("failed fits", (rows["status"] == "failed").mean() * 100, "%")
    for (parameter, own), target in zip(
        rows.dropna(subset="estimate").groupby("parameter", sort=False), prototype, strict=True
    ):
        truth, squared = truths[parameter], parameter == "observation_noise" and name != "ocean"
        errors = own["estimate"] ** (1 + squared) - truth ** (1 + squared)
        unit = 1 if squared or parameter == "hurst" or parameter.startswith("velocity") else truth
        rmse, covered = np.sqrt((errors**2).mean()) / unit, (own["ci_low"] <= truth) & (truth <= own["ci_high"])
        show(f"{parameter}: |bias|", abs(errors.mean()) / errors.std(), "sd", "≤ 0.4")
        show(f"{parameter}: RMSE", rmse / target, "× proto", "≤ 1.25", f"{rmse:.3g}")
        show(
            f"{parameter}: coverage's distance from 95%",
            abs(100 * covered.mean() - 95),
            "points",
            "≤ 3.5",
            f"{covered.mean():.1%}",
        )


def accuracy() -> None:
    """bias, RMSE and coverage at sites, on a plain time stepper's fields and on our own"""
    for name in _DESIGNS:
        for stepped in True, False:
            print(f" {name}, {'from the time stepper' if stepped else 'our own draws'}, {RUNS} runs", flush=True)
            _judge(name, pd.concat(Parallel(-1)(delayed(_fits)(name, stepped, seed, 20) for seed in range(RUNS // 20))))


def weak_series() -> None:
    """coverage on single series that say little, with the drift, H and σ unknown (2,000 runs)"""
    for drift, hurst, steps in _WEAK:
        study = {"equation": "diagonal", "alpha": 1, "drift": drift, "hurst": hurst, "steps": steps, "horizon": steps}
        study |= {"modes": 1, "initial": "stationary", "unknown": ["drift", "hurst", "sigma"], "runs": 2000}
        table = fsplse.summarise(fsplse.run(study | {"estimators": ["whittle", "pathwise_lse"]}))
        for estimator, own in table.groupby("estimator"):
            covered = 100 * own["coverage"]
            show(
                f"μh {drift}, H {hurst}, {steps} steps: {estimator}, least",
                covered.min(),
                "%",
                "≥ 92.5",
                f"most {covered.max():.1f}",
            )


def realised_volatility() -> None:
    """Bibinger and Trabs's limits at H = ½, from 8,000 runs of points.yaml"""
    settings = {"hurst": 0.5, "runs": 1000}
    draws = [fsplse.draw(CONFIGS / "points.yaml", settings=settings | {"seed": seed}) for seed in range(8)]
    sums = np.concatenate([(np.diff(data.values) ** 2).sum(axis=2) for data, _ in draws])
    expected = 1000 * 0.25**2 * np.sqrt(1e-3 / (np.pi * 0.2)) * np.exp(-draws[0][1].sites[:, 0] / 0.2)
    show("mean squared increment, worst site", 100 * np.abs(sums.mean(axis=0) / expected - 1).max(), "% off", "≤ 1")
    spread = sums.var(axis=0) / sums.mean(axis=0) ** 2
    show("relative variance of their sum, worst site", 100 * np.abs(spread / 2.357e-3 - 1).max(), "% off", "≤ 10")


def _coast() -> list[list[float]]:
    """64 × 64 cells, less a bay and an island."""
    cells = np.stack(np.meshgrid(np.arange(64), np.arange(64), indexing="ij"), axis=-1).reshape(-1, 2) + 0.5
    x, y = cells.T
    return cells[(x + 0.6 * y > 24 + 4 * np.sin(y / 5)) & (np.hypot(x - 45, y - 40) > 6)].tolist()


_FITS: dict[str, tuple[dict[str, Any], float]] = {
    "ocean.yaml": ({"runs": 6}, 1.5e8),
    "24 × 24 × 200, periodic": (
        {"boundary": "periodic", "length": 24, "sites": 24, "steps": 200, "horizon": 200, "runs": 6},
        1.5e8,
    ),
    "64 × 64 × 500, open and masked": (
        {"length": 64, "sites": _coast(), "cell_size": 1, "steps": 500, "horizon": 500, "runs": 1},
        2.5e9,
    ),
}


def fit_seconds(name: str, method: str) -> float:
    """For each run, with all the setting up."""
    data, known = fsplse.draw(CONFIGS / "ocean.yaml", settings=_FITS[name][0])
    began = time.perf_counter()
    rows = fsplse.apply_estimator("whittle", data, known, interval_method=method)
    assert (rows["status"] != "failed").all()
    return (time.perf_counter() - began) / len(data.energy)


def speed() -> None:
    """drawing and fitting at sites, on one core, with eight unknowns"""
    for name, settings in ("points", {"hurst": 0.3, "runs": 400}), ("ocean", {"runs": 100}):
        size = fsplse.draw(CONFIGS / f"{name}.yaml", settings=settings)[0].values.size
        seconds = best_of(2, lambda: fsplse.draw(CONFIGS / f"{name}.yaml", settings=settings))  # noqa: B023
        show(f"drawing {name}.yaml, for each value", seconds / size / normal_draw(), "draws", "≤ 150")
    for name, (_, target) in _FITS.items():
        wald, ratio = (fit_seconds(name, method) for method in ("wald", "ratio"))
        show(f"one fit of {name}, Wald", wald / normal_draw(), "draws", f"≤ {target:.2g}", f"{wald:.2f} s")
        show("ratio intervals against Wald's", ratio / wald, "×", "≤ 6")
    command = f"from benchmarks.fields import fit_seconds; fit_seconds({name!r}, 'wald')"
    show("memory of the last, with its draw", python("-c", command).gigabytes, "GB", "≤ 1.5")
    for modes in 1, 20:
        study = {"hurst": 0.3, "modes": modes, "steps": 1024, "runs": 400, "unknown": ["diffusivity", "hurst", "sigma"]}
        data, known = fsplse.draw(study)
        wald, ratio = (
            best_of(2, lambda: fsplse.apply_estimator("whittle", data, known, interval_method=method))  # noqa: B023
            for method in ("wald", "ratio")
        )
        show(f"ratio against Wald, {modes} plain mode(s), three unknowns", ratio / wald, "×", "≤ 6")
