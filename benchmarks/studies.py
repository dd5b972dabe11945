"""The summary's Monte Carlo errors against their spread over seeds, and plans against fresh simulations."""

import logging

import numpy as np
import pandas as pd

import fsplse
from benchmarks.measure import show

_PLANS = [
    ({"modes": [10], "estimators": "pathwise_lse"}, "steps", 0.05),
    ({"modes": [10], "estimators": "efficient_lse", "hurst": 0.8}, "steps", 0.06),
    ({"modes": [12], "estimators": "pathwise_lse", "diffusivity": 0.05, "dt": 0.02}, "horizon", 0.004),
    ({"modes": [5], "estimators": "whittle", "diffusivity": 0.05, "dt": 0.05}, "horizon", 0.01),
    ({"modes": [10], "estimators": "pathwise_lse"}, "horizon", 0.01),
]


def errors() -> None:
    """each measure's mean Monte Carlo error over its spread (200 seeds of 1,000 runs; the ratio is good to 0.05)"""
    logging.getLogger("fsplse").setLevel(logging.ERROR)
    study = {"hurst": 0.3, "modes": [10], "runs": 1000, "estimators": "pathwise_lse"}
    rows = [fsplse.run(study | {"seed": seed}, jobs=1) for seed in range(200)]
    table = pd.concat(fsplse.summarise(each, null=1.03) for each in rows)
    for name in "sd", "mean_std_error", "std_error_ratio", "median_length", "rejection":
        show(name, table[f"{name}_se"].mean() / table[name].std(), "×")
    size = 1 - table["coverage"]
    show("the pathwise test's size", 100 * size.mean(), "%", detail=f"± {100 * size.sem():.2f}")


def plans() -> None:
    """the RMSE of 20,000 fresh runs at each planned value, against the wanted one"""
    logging.getLogger("fsplse").setLevel(logging.ERROR)
    for keys, vary, rmse in _PLANS:
        study = {"hurst": 0.3, "confidence": None} | keys
        plan = fsplse.plan(study, rmse=rmse, vary=vary).iloc[0]
        found = fsplse.summarise(fsplse.run(study | {vary: plan[vary], "runs": 20_000, "seed": 1}))["rmse"].item()
        detail = f"{vary} {plan[vary]:g}, {plan['method']}"
        show(f"{keys['estimators']}, RMSE {rmse}", 100 * np.abs(found / rmse - 1), "%", "≤ 5", detail)
