"""The nonlinear solver."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from joblib import Parallel, delayed

import fsplse
from benchmarks.measure import in_process, number, percent, runs, simulate, timed
from benchmarks.pages import Row
from fsplse.api.loading import load_keys, load_processes, load_study
from fsplse.model.nonlinearity import SolverResolution
from fsplse.sampling.nonlinear.sampler import NonlinearSampler
from fsplse.sampling.streams import SeededStreams
from fsplse.study.draws import Draws

_ALLEN_CAHN, _BURGERS = {"reaction": [0, 5, 0, -5]}, {"burgers": 2}
_STUDIES = {
    "Allen–Cahn, H = 0.3": _ALLEN_CAHN | {"hurst": 0.3},
    "Allen–Cahn, H = 0.8": _ALLEN_CAHN | {"hurst": 0.8},
    "Allen–Cahn in 2D, H = 0.7": _ALLEN_CAHN | {"hurst": 0.7, "dimension": 2},
    "Allen–Cahn at 8 sites, H = 0.5": _ALLEN_CAHN | {"hurst": 0.5, "sites": 8, "averaged": True},
    "Burgers, H = 0.5": _BURGERS | {"hurst": 0.5},
    "Burgers, H = 0.3, made coarse": _BURGERS | {"hurst": 0.3, "solver_modes": 16, "solver_steps": 512},
}


def _against_a_finer_solver(name: str) -> Row:
    study = {"diffusivity": 0.1, "steps": 64, "modes": [8], "estimators": "pathwise_lse"} | _STUDIES[name]
    (scenario,) = load_processes(*load_keys(study, None)).scenarios
    design, known = scenario.design, scenario.known(np.arange(8))
    modes, steps, stated = own = design.resolution
    finer = SolverResolution(design._rounded(8 * modes), 8 * steps)
    sampler = NonlinearSampler(design.field, finer, design._observer(8, finer.modes))
    draws = sampler.coarser_draws([own, finer], 0, runs(32), SeededStreams(1, scenario.stream_key))
    coarse, fine = (fsplse.apply_estimator("pathwise_lse", each, known)["estimate"] for each in draws)
    error = np.sqrt(((coarse - fine) ** 2).mean()) / fine.std()
    resolution = {"Study": name, "Solver's modes × steps": f"{modes:,} × {steps:,}"}
    return resolution | {"Stated error": number(stated, 2), "Against the finer solver": number(error, 2)}


def accuracy() -> list[Row]:
    return Parallel(-1)(delayed(_against_a_finer_solver)(name) for name in _STUDIES)


def corrected() -> Iterator[Row]:
    common = {"diffusivity": 0.1, "steps": 1024, "modes": [4, 8, 16], "runs": runs(2000)}
    cases = {f"5(u − u³), H = {hurst}": _ALLEN_CAHN | {"hurst": hurst} for hurst in (0.35, 0.5, 0.8)}
    cases |= {"The same at H = 0.35, on 16 steps": _ALLEN_CAHN | {"hurst": 0.35, "steps": 16}}
    cases |= {"20(u − u³), H = 0.8": {"reaction": [0, 20, 0, -20], "hurst": 0.8}}
    cases |= {f"Burgers, b = {burgers}, H = 0.5": {"burgers": burgers, "hurst": 0.5} for burgers in (1, 3)}
    for name, keys in cases.items():
        table = fsplse.summarise(fsplse.run(common | keys | {"estimators": ["pathwise_lse", "corrected_lse"]}))
        plain, own = (table[table["estimator"] == each] for each in ("pathwise_lse", "corrected_lse"))
        biases = (", ".join(f"{each:.2f}" for each in rows["bias"] / rows["sd"]) for rows in (plain, own))
        yield {
            "Term": name,
            **{column: each.replace("-", "−") for column, each in zip(("Pathwise", "Corrected"), biases, strict=True)},
            "Its coverage": ", ".join(map(percent, own["coverage"])),
        }


def speed() -> Iterator[Row]:
    cases = [
        ("A cubic reaction", _ALLEN_CAHN, 32, 20),
        ("A cubic reaction", _ALLEN_CAHN, 1024, 20),
        ("Burgers' term", _BURGERS, 32, 30),
        ("Burgers' term between Neumann walls", _BURGERS | {"boundary": "neumann"}, 1024, 30),
        ("A cubic reaction in 2D", _ALLEN_CAHN | {"dimension": 2}, 1024, 35),
    ]
    for job, term, modes, most in cases:
        keys = term | {"hurst": 0.7, "steps": 256, "modes": 16, "solver_modes": modes, "solver_steps": 2048}
        draws, count = Draws(load_study(keys, None, ()).study.scenarios[0], 16, 0), 8192 // modes
        timing = timed(partial(in_process, partial(draws.draw, 0, count)), units=modes * 2048 * count)
        yield timing.row(f"{job}, {modes:,} modes, {count} runs", most)
    study = _ALLEN_CAHN | {"hurst": 0.5, "diffusivity": 0.1, "steps": 1024, "modes": [16], "runs": 1000}
    cost = simulate(1, **study)
    yield {"Job": f"A whole study of 1,000 runs, which takes {cost.gigabytes:.2f} GB", "Time": f"{cost.seconds:.0f} s"}
