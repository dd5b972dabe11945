"""The time and disk that a study will take, from a short trial of a few of its scenarios."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsplse.estimators.contract import Estimator
from fsplse.scenario.study import Study
from fsplse.study.planning import find_gaps, seconds
from fsplse.study.work import Unit, perform

_TRIALS = 3


class Forecast(NamedTuple):
    seconds: float  # on one core
    bytes: int


class _Measured(NamedTuple):
    setup: float  # seconds
    slowness: float  # the true time over the guessed one
    bytes_per_row: float


def _measure(whole: Unit) -> _Measured:
    block = whole.scenario.design.block_runs(whole.study.modes)
    runs = max(int(whole.last / seconds(whole)), whole.scenario.design.fewest_runs(whole.study.modes))  # a second's
    unit, times = replace(whole, last=min(whole.last, block, runs)), []
    for _ in range(2):  # The first pass builds the tables too.
        began, outcome = time.perf_counter(), perform(unit)
        times.append(time.perf_counter() - began)
    assert outcome
    first, again = times
    rows = unit.cells * len(unit.scenario.unknown)
    return _Measured(max(first - again, 0), again / seconds(unit), len(outcome.part.content) / rows)


def forecast(study: Study, estimators: Mapping[str, Estimator]) -> list[Forecast]:
    """For each scenario, from the tried one whose cost is nearest."""
    wholes = [gap.whole for gap in find_gaps(study, [], estimators)]
    guesses = np.array([seconds(whole) for whole in wholes])
    tried = np.unique(np.argsort(guesses)[np.linspace(0, len(guesses) - 1, _TRIALS).round().astype(int)])
    measured, forecasts = [_measure(wholes[index]) for index in tried], []
    for scenario, guess in zip(study.scenarios, guesses, strict=True):
        setup, slowness, bytes_per_row = measured[np.abs(np.log(guesses[tried] / guess)).argmin()]
        rows = study.runs * study.rows_per_run(scenario)
        forecasts.append(Forecast(setup + slowness * guess, round(bytes_per_row * rows)))
    return forecasts
