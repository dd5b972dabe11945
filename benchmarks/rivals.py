"""The maximum-likelihood estimator, and the nonlinear solver."""

import logging

import numpy as np
import pandas as pd

import fsplse
from benchmarks.measure import PAPER, best_of, normal_draw, show, simulate
from fsplse.api.loading import load_keys, load_processes, load_study
from fsplse.model.nonlinearity import Resolution
from fsplse.sampling.nonlinear.sampler import NonlinearSampler
from fsplse.sampling.streams import SeededStreams
from fsplse.study.draws import Draws

_REFERENCE = PAPER[0].parents[1] / "tests" / "reference" / "mle.csv"
_PROBABILITIES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
_ALLEN_CAHN, _BURGERS = {"reaction": [0, 5, 0, -5]}, {"burgers": 2}


def _reference_miss(row: pd.Series, runs: int = 4 * 10**6) -> float:
    start = {"zero": [], "peaked": [10, 5, 2]}.get(row["initial"], [row["initial"]])
    keys = {"hurst": row["hurst"], "initial": start, "modes": [row["modes"]], "estimators": "mle"}
    keys |= {} if np.isnan(row["alpha"]) else {"equation": "diagonal", "alpha": row["alpha"]}
    quantiles, shares = row["q0.025":].to_numpy(float), []
    for seed in range(runs // 200_000):
        data, known = fsplse.draw(keys | {"runs": 200_000, "seed": seed})
        estimates = fsplse.apply_estimator("mle", data, known, confidence=None)["estimate"].to_numpy()
        shares.append((estimates[:, None] <= quantiles).mean(axis=0))
    return np.abs(np.mean(shares, axis=0) - _PROBABILITIES)[quantiles > 0].max()


def mle_accuracy() -> None:
    """the MLE's draws against the reference's quantiles (4·10⁶ runs, good to 2.5·10⁻⁴), and its coverage"""
    logging.getLogger("fsplse").setLevel(logging.ERROR)
    worst = max(_reference_miss(row) for _, row in pd.read_csv(_REFERENCE).iterrows())
    show("greatest miss in probability", worst, "", "≤ 0.001")
    settings = {"runs": 50_000, "modes": [3, 4, 6, 10, 40], "estimators": "mle"}
    coverage = 100 * pd.concat(fsplse.summarise(fsplse.run(file, settings=settings)) for file in PAPER)["coverage"]
    detail = f"{coverage.min():.2f} to {coverage.max():.2f}"
    show("coverage's greatest distance from 95%", (coverage - 95).abs().max(), "points", "≤ 0.6", detail)


def mle_speed() -> None:
    """the MLE on 20,000 modes and 5,000 runs, one job, in normal draws for each mode and run"""
    for hurst, confidence in (0.2, "none"), (0.8, "none"), (0.8, 0.95):
        cost = simulate(1, hurst=hurst, modes=20_000, runs=5000, estimators="mle", confidence=confidence)
        detail = f"{cost.seconds:.1f} s, {cost.gigabytes:.2f} GB"
        show(f"H {hurst}, confidence {confidence}", cost.seconds / 1e8 / normal_draw(), "draws", "≤ 15", detail)


def solver_accuracy() -> None:
    """the stated error against that from a run with eight times the modes and steps (32 runs)"""
    logging.getLogger("fsplse").setLevel(logging.ERROR)
    study = {"diffusivity": 0.1, "steps": 64, "modes": [8], "estimators": "pathwise_lse"}
    cases = {
        "Allen–Cahn, H 0.3": _ALLEN_CAHN | {"hurst": 0.3},
        "Allen–Cahn, H 0.8": _ALLEN_CAHN | {"hurst": 0.8},
        "Allen–Cahn, H 0.7, 2D": _ALLEN_CAHN | {"hurst": 0.7, "dimension": 2},
        "Allen–Cahn, H 0.5, sites": _ALLEN_CAHN | {"hurst": 0.5, "sites": 8, "averaged": True},
        "Burgers, H 0.5": _BURGERS | {"hurst": 0.5},
        "Burgers, H 0.3, coarse": _BURGERS | {"hurst": 0.3, "solver_modes": 16, "solver_steps": 512},
    }
    for name, keys in cases.items():
        (scenario,) = load_processes(*load_keys(study | keys, None)).scenarios
        design, known = scenario.design, scenario.known(np.arange(8))
        modes, steps, stated = own = design.resolution
        finer = Resolution(design._rounded(8 * modes), 8 * steps)
        sampler = NonlinearSampler(design.field, finer, design._observer(8, finer.modes))
        draws = sampler.coarser_draws([own, finer], 0, 32, SeededStreams(1, scenario.stream_key))
        coarse, fine = (fsplse.apply_estimator("pathwise_lse", each, known)["estimate"] for each in draws)
        error = np.sqrt(((coarse - fine) ** 2).mean()) / fine.std()
        show(name, stated / error, "×", "≥ 0.333", f"{stated:.2g} against {error:.2g}, at {modes} × {steps}")


def solver_speed() -> None:
    """the solver in normal draws for each mode, fine step and run, and a study's memory"""
    cases = [(_ALLEN_CAHN, modes, "≤ 20") for modes in (32, 128, 1024)] + [
        (_BURGERS, modes, "≤ 30") for modes in (32, 1024)
    ]
    cases += [(_BURGERS | {"boundary": "neumann"}, 1024, "≤ 30"), (_BURGERS | {"boundary": "periodic"}, 1024, "≤ 30")]
    cases += [(_ALLEN_CAHN | {"dimension": 2}, modes, "≤ 35") for modes in (64, 1024)]
    for term, modes, target in cases:
        keys = term | {"hurst": 0.7, "steps": 256, "modes": 16, "solver_modes": modes, "solver_steps": 2048}
        draws, runs = Draws(load_study(keys, None, ()).study.scenarios[0], 16, 0), 8192 // modes
        seconds = best_of(2, lambda draws=draws, runs=runs: draws.draw(0, runs))
        show(f"{modes} modes, {term}"[:57], seconds / (modes * 2048 * runs) / normal_draw(), "draws", target)
    for runs in 200, 2000:
        cost = simulate(1, **_ALLEN_CAHN, hurst=0.5, diffusivity=0.1, steps=1024, modes=[16], runs=runs)
        show(f"a study of {runs:,} runs", cost.gigabytes, "GB", detail=f"{cost.seconds:.1f} s")
