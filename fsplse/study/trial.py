"""The time and disk that a study will take, from a short trial of a few of its scenarios."""

import time
from dataclasses import replace

import numpy as np

from fsplse.scenario.study import Study
from fsplse.study.draws import block_runs
from fsplse.study.planning import seconds_per_run
from fsplse.study.plugins import Plugin
from fsplse.study.work import Unit, perform

_TRIALS = 3


def forecast(study: Study, plugins: dict[str, Plugin]) -> list[tuple[float, int]]:
    """Seconds on one core and bytes, for each scenario."""
    counts = {s.id: {name: list(study.counts) for name in study.estimators[s.id]} for s in study.scenarios}
    guesses = np.array([seconds_per_run(study, scenario, counts[scenario.id]) for scenario in study.scenarios])
    tried = np.unique(np.argsort(guesses)[np.linspace(0, len(guesses) - 1, _TRIALS).round().astype(int)])
    measured = []
    for scenario, guess in ((study.scenarios[index], guesses[index]) for index in tried):
        block = block_runs(scenario, study.modes)
        runs = min(study.runs, block if guess * block < 1 or not scenario.steps else max(int(1 / guess), 1))
        unit = Unit(replace(study, scenarios=(scenario,)), 0, runs, counts[scenario.id], plugins)
        times = []
        for _ in range(2):  # The first pass builds the tables too.
            began, outcome = time.perf_counter(), perform(unit)
            times.append(time.perf_counter() - began)
        assert outcome
        per_row = len(outcome.content) / (runs * study.rows_per_run(scenario))
        measured.append((max(times[0] - times[1], 0), times[1] / runs / guess, per_row))
    result = []
    for scenario, guess in zip(study.scenarios, guesses, strict=True):
        setup, factor, per_row = measured[np.abs(np.log(guesses[tried] / guess)).argmin()]
        result.append((setup + factor * guess * study.runs, round(per_row * study.runs * study.rows_per_run(scenario))))
    return result
