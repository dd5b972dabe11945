"""`estimate` on records as they are measured: its coverage, its warnings and its cost."""

import logging
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import fsplse
from benchmarks.measure import normal_draw, show

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import stepper

_SERIES, _BOX = {"hurst": 0.5, "sigma": 1}, {"boundary": "periodic", "unknown": "diffusivity,reversion"}
_FIELD = _SERIES | {"diffusivity": 0.2, "reversion": 0.1}
# The values, the truth, the keys of an undeclared call and of true models, and the option that names the cause.
_READINGS: dict[str, tuple[Callable[[Any], Any], dict[str, float], dict[str, Any], list[dict[str, Any]], str]] = {
    "840 step means": (
        lambda generator: stepper.series(generator, 0.25, 840, averaged=True),
        _SERIES | {"drift": 0.25},
        {},
        [{"averaged": True}],
        "averaged=true",
    ),
    "2,000 noisy values": (
        lambda generator: stepper.series(generator, 0.02, 2000) + generator.normal(0, 0.5, 2000),
        _SERIES | {"drift": 0.02, "observation_noise": 0.5},
        {},
        [{"observation_noise": 0.5}, {"unknown": "drift,observation_noise"}],
        "observation_noise",
    ),
    "cell means": (
        lambda generator: stepper.as_table(stepper.periodic_cells(generator)),
        _FIELD,
        _BOX,
        [_BOX, _BOX | {"support": "cell"}],
        "support=cell",
    ),
    "cell means, range 1": (
        lambda generator: stepper.as_table(stepper.periodic_cells(generator, noise_range=1)),
        _FIELD | {"noise_range": 1},
        _BOX,
        [_BOX | {"noise_range": 1}, _BOX | {"unknown": "diffusivity,reversion,noise_range"}],
        "noise_range",
    ),
}
_FLAWS: dict[str, tuple[list[str], Callable[[Any, Any], Any]]] = {
    "--remove mean": (["mean"], lambda generator, values: values),
    "--remove trend": (["trend"], lambda generator, values: values),
    "--remove season": (["season"], lambda generator, values: values),
    "--remove both": (["trend", "season"], lambda generator, values: values),
    "10% missing": ([], lambda generator, values: np.where(generator.random(len(values)) < 0.1, np.nan, values)),
    "30% in outages": ([], lambda generator, values: stepper.with_long_outages(generator, values)),
}


def _generator(seed: int) -> np.random.Generator:
    logging.getLogger("fsplse").setLevel(logging.ERROR)
    return np.random.default_rng(seed)


def _covered(table: pd.DataFrame, truth: dict[str, float]) -> dict[str, bool]:
    """By parameter, for the likelihood; and the drift for each other estimator. A failed row does not cover."""
    true = table["parameter"].map(truth)
    rows = table.assign(covers=(table["ci_low"] <= true) & (true <= table["ci_high"]))
    own, others = (
        rows[rows["estimator"] == "whittle"],
        rows[rows["estimator"] != "whittle"].drop_duplicates("estimator"),
    )
    return dict(zip([*own["parameter"], *others["estimator"]], [*own["covers"], *others["covers"]], strict=True))


def _read(name: str, seed: int) -> list[dict[str, Any]]:
    draw, truth, undeclared, true_models, cause = _READINGS[name]
    data, results = draw(_generator(seed)), []
    for settings in [*true_models, undeclared]:
        if settings is undeclared and undeclared is true_models[0] and results:
            return [*results, results[0]]
        table = fsplse.estimate(data, settings=settings, dt=1 if data.ndim == 1 else None)
        said = next((text for text in table.attrs["warnings"] + table.attrs["notes"] if text.startswith("Read ")), "")
        named = cause in said.partition("Next best")[0]
        results.append({"covers": _covered(table, truth), "warnings": table.attrs["warnings"], "named": named})
    return results


def _in_parallel(function: Callable[..., Any], *arguments: Any, runs: int) -> list[Any]:
    return Parallel(-1, backend="multiprocessing")(delayed(function)(*arguments, seed) for seed in range(runs))


def readings(runs: int = 400) -> None:
    """coverage and warnings on a time stepper's means, noisy values and cells, with H and σ unknown (400 runs)"""
    for name, (_, _, _, true_models, _) in _READINGS.items():
        *declared, undeclared = zip(*_in_parallel(_read, name, runs=runs), strict=True)
        for settings, results in zip(true_models, declared, strict=True):
            print(f" {name}: {settings}")
            coverage = 100 * pd.DataFrame([result["covers"] for result in results]).mean()
            each = ", ".join(f"{parameter} {share:.1f}" for parameter, share in coverage.items())
            own = coverage.drop("pathwise_lse", errors="ignore")
            show("coverage's greatest distance from 95%", (own - 95).abs().max(), "points", "≤ 4", each)
            show("runs that warn", 100 * np.mean([bool(result["warnings"]) for result in results]), "%", "≤ 5")
        first = pd.Series([next(iter(result["covers"].values())) for result in undeclared])
        every = pd.Series([all(result["covers"].values()) for result in undeclared])
        named = pd.Series([result["named"] for result in undeclared])
        detail = f"{named.mean():.1%} name it, and {(every | named).mean():.1%} name it or cover every parameter"
        show(f"{name}, undeclared: name the cause or cover", 100 * (first | named).mean(), "%", "≥ 90", detail)


def _flawed(drift: float, count: int, frequency: str, flaw: str, seed: int) -> dict[str, bool]:
    generator, (remove, spoil) = _generator(seed), _FLAWS[flaw]
    values = spoil(generator, stepper.series(generator, drift, count))
    series = pd.Series(values, pd.date_range("2001-01-01", periods=count, freq=frequency))
    return _covered(fsplse.estimate(series, remove=remove), _SERIES | {"drift": drift})


def flaws(runs: int = 1000) -> None:
    """coverage on short series after --remove and with gaps, with the drift, H and σ unknown (1,000 runs)"""
    for drift, count, frequency, step in (0.25, 120, "MS", "monthly"), (0.02, 800, "D", "daily"):
        for flaw in _FLAWS:
            coverage = 100 * pd.DataFrame(_in_parallel(_flawed, drift, count, frequency, flaw, runs=runs)).mean()
            each = ", ".join(f"{parameter} {share:.1f}" for parameter, share in coverage.items())
            show(f"{count} {step} values, {flaw}: least", coverage.min(), "%", "≥ 92", each)


def speed() -> None:
    """`estimate` with its rivals and ratio intervals, in normal draws"""
    generator = _generator(0)
    gappy = np.where(generator.random(10**4) < 0.1, np.nan, stepper.series(generator, 0.02, 10**4))
    cells = stepper.periodic_cells(generator, 1, (0.2, 0), side=27, times=372)[:, :, :5]
    cells[:, :4, :2] = np.nan
    calls = {
        "10^4 values, 10% missing": (gappy, {"dt": 1}, "≤ 4e8"),
        "127 cells × 372 times, open, all unknown": (
            stepper.as_table(cells),
            {"remove": ["season", "trend"], "period": 12, "settings": {"unknown": "all"}},
            "≤ 5e9",
        ),
    }
    for what, (data, arguments, target) in calls.items():
        began = time.perf_counter()
        fsplse.estimate(data, **arguments)
        seconds = time.perf_counter() - began
        show(what, seconds / normal_draw(), "draws", target, f"{seconds:.1f} s")
