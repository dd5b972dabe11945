"""The summary's Monte Carlo errors against their spread over seeds, and plans against fresh simulations."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import fsplse
from benchmarks.measure import for_seeds, number, runs
from benchmarks.pages import Row

_PLANS = [
    ({"modes": [10], "estimators": "pathwise_lse"}, "steps", 0.05),
    ({"modes": [10], "estimators": "efficient_lse", "hurst": 0.8}, "steps", 0.06),
    ({"modes": [12], "estimators": "pathwise_lse", "diffusivity": 0.05, "dt": 0.02}, "horizon", 0.004),
    ({"modes": [5], "estimators": "whittle", "diffusivity": 0.05, "dt": 0.05}, "horizon", 0.01),
    ({"modes": [10], "estimators": "pathwise_lse"}, "horizon", 0.01),
]
_MEASURES = "rmse", "sd", "mean_std_error", "std_error_ratio", "median_length", "rejection"


def _summary(generator: np.random.Generator) -> pd.DataFrame:
    study = {"hurst": 0.3, "modes": [10], "runs": 1000, "estimators": "pathwise_lse"}
    return fsplse.summarise(fsplse.run(study | {"seed": int(generator.integers(2**31))}, jobs=1), null=1.03)


def errors() -> Iterator[Row]:
    table = pd.concat(for_seeds(_summary, runs(200)))
    for name in _MEASURES:
        ratio = table[f"{name}_se"].mean() / table[name].std()
        yield {
            "Measure": f"`{name}`",
            "Stated error ÷ actual spread": f"{ratio:.2f} ± {ratio / np.sqrt(2 * len(table)):.2f}",
        }


def plans() -> Iterator[Row]:
    for keys, vary, rmse in _PLANS:
        study = {"hurst": 0.3, "confidence": None} | keys
        plan = fsplse.plan(study, rmse=rmse, vary=vary).iloc[0]
        found = fsplse.summarise(fsplse.run(study | {vary: plan[vary], "runs": runs(10_000), "seed": 1})).iloc[0]
        yield {
            "Estimator": f"`{keys['estimators']}`",
            "Wanted RMSE": number(rmse),
            "Answer": f"`{vary}: {plan[vary]:g}`",
            "Method": plan["method"],
            "Fresh RMSE ÷ wanted": f"{found['rmse'] / rmse:.3f} ± {found['rmse_se'] / rmse:.3f}",
        }
