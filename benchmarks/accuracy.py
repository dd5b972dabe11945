"""The statistical figures that the docs quote, from larger studies than the tests can afford."""

import logging

import numpy as np
import pandas as pd

import fsplse
from benchmarks.measure import PAPER, scratch, show

_SHOWN = ["hurst", "initial", "estimator", "parameter", "modes"]


def _print(title: str, table: pd.DataFrame) -> None:
    print(f"\n  {title}\n  " + table.to_string(float_format="{:.4g}".format).replace("\n", "\n  "), flush=True)


def _intervals(rows: pd.DataFrame) -> pd.DataFrame:
    error = rows["estimate"] - rows["truth"]
    cells = rows.assign(
        error=error, square=error**2, low=rows["ci_high"] < rows["truth"], high=rows["ci_low"] > rows["truth"]
    )
    groups = cells.groupby(_SHOWN)
    table = pd.DataFrame(
        {"rmse": np.sqrt(groups["square"].mean()), "median/sd": groups["error"].median() / groups["error"].std()}
    )
    table[["too low %", "too high %"]] = 100 * groups[["low", "high"]].mean()
    return table.assign(coverage=100 - table["too low %"] - table["too high %"])


def _rates() -> None:
    with scratch() as folder:
        settings = {"runs": 10_000, "modes": 3000, "initial": "zero", "confidence": None}
        fsplse.simulate(PAPER, folder, settings=settings)
        fsplse.write_report(folder)
        for name in "slopes", "ratios":
            tables = [pd.read_csv(path) for path in sorted(folder.glob(f"_report/tables/{name}-*"))]
            _print(f"{name}, 10,000 runs", pd.concat(tables, ignore_index=True).drop(columns="theory"))


def _check_of_fit(hurst: float, initial: str, runs: int = 500) -> None:
    data = fsplse.draw({"hurst": hurst, "initial": initial, "modes": 20, "steps": 1024, "runs": runs})[0].paths
    trend = np.linspace(0, 3, 1025)[:, None]
    cases = {
        "the true model": (lambda x: (x, None), "≤ 10", runs),
        "--hurst off by +0.1": (lambda x: (x, hurst + 0.1), "≥ 90", 50),
        "--hurst off by -0.1": (lambda x: (x, hurst - 0.1), "≥ 90", 50),
        "the modes reversed": (lambda x: (x[:, ::-1], None), "≥ 90", 50),
        "a trend of 3 standard deviations": (lambda x: (x + trend * x.std(axis=0), None), "≥ 90", 50),
    }
    for what, (change, target, count) in cases.items():
        fits = (fsplse.estimate(x, hurst=told, dt=1 / 1024) for x, told in (change(run.T) for run in data[:count]))
        share = 100 * np.mean([bool(fit.attrs["warnings"]) for fit in fits])
        show(f"H {hurst}, {initial}: warned, with {what}", share, "%", target)


def measure() -> None:
    """rates, coverage and the check of fit"""
    logging.getLogger("fsplse").setLevel(logging.ERROR)
    _rates()
    both = ["pathwise_lse", "efficient_lse"]
    rows = pd.concat(
        fsplse.run(file, settings={"runs": 20_000, "modes": [3, 10, 40], "estimators": both}) for file in PAPER
    )
    _print("the paper's scenarios, 20,000 runs", _intervals(rows))
    joint = {"hurst": 0.3, "dimension": 3, "reversion": 50, "modes": [2000], "unknown": ["diffusivity", "reversion"]}
    _print("both coefficients in 3D, 10,000 runs", _intervals(fsplse.run(joint | {"runs": 10_000, "estimators": both})))
    grid = {"hurst": [0.2, 0.8], "steps": 64, "modes": [40], "initial": {"zero": [], "all at 3": [3] * 40}}
    _print("64 steps, 10,000 runs", _intervals(fsplse.run(grid | {"runs": 10_000, "estimators": both[:1]})))
    noise = {"hurst": [0.2, 0.8], "steps": 1024, "modes": [20], "initial": {"zero": [], "stationary": "stationary"}}
    noise |= {"unknown": ["diffusivity", "hurst", "sigma"], "estimators": ["pathwise_lse", "whittle"], "runs": 500}
    _print("H and σ unknown, 1,024 steps, 500 runs", _intervals(fsplse.run(noise)))
    variations = noise | {"hurst": [0.3, 0.7], "steps": 200, "initial": "zero", "noise_fit": "variations", "runs": 1000}
    rows = fsplse.run(variations | {"estimators": both[:1]})
    _print("variations, 200 steps, 1,000 runs", _intervals(rows[rows["status"] != "failed"]))
    print()
    for hurst in 0.2, 0.8:
        for initial in "zero", "stationary":
            _check_of_fit(hurst, initial)
