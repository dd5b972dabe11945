"""Short trials of a study: the time, disk and memory that it will take, and whether it can give any estimate."""

import time
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from fsplse.errors import InputError, quoted
from fsplse.estimators.contract import Estimator
from fsplse.fou import SURE_HURSTS
from fsplse.memory import announce_need
from fsplse.scenario.study import Study
from fsplse.study.planning import find_gaps, seconds
from fsplse.study.work import Failure, Outcome, WorkUnit, perform

_TRIALS = 3


class Forecast(NamedTuple):
    seconds: float  # on one core
    bytes: int


class _Measured(NamedTuple):
    setup: float  # seconds
    slowness: float  # the true time over the guessed one
    bytes_per_row: float
    outcome: Outcome


def _measure(whole: WorkUnit) -> _Measured:
    unit, times = _short(whole), []
    for _ in range(2):  # The first pass builds the tables too.
        began, outcome = time.perf_counter(), perform(unit)
        times.append(time.perf_counter() - began)
    assert outcome
    first, again = times
    return _Measured(max(first - again, 0), again / seconds(unit), len(outcome.part.content) / outcome.rows, outcome)


def _short(whole: WorkUnit) -> WorkUnit:
    """About a second of it, and at most one block."""
    design, modes = whole.scenario.design, whole.study.modes
    runs = max(int(whole.last / seconds(whole)), design.fewest_runs(modes))
    return replace(whole, last=min(whole.last, design.block_runs(modes), runs))


def _refuse_if_all_fail(name: str, outcomes: Iterable[Outcome | None]) -> None:
    failures = Counter[Failure]()
    for outcome in filter(None, outcomes):
        if outcome.part.read()["estimate"].null_count < outcome.rows:
            return
        failures += outcome.failures
    cause = quoted(max(failures, key=lambda failure: failure.modes).message, 300)[1:-1]
    raise InputError(f"{name}: every row of a trial of each scenario failed: {cause}. Change the study.")


def forecast(study: Study, plugins: Mapping[str, Estimator]) -> list[Forecast]:
    """For each scenario, from the tried one whose cost is nearest. Raises InputError if none gives an estimate."""
    wholes = [gap.whole for gap in find_gaps(study, [], plugins)]
    guesses = np.array([seconds(whole) for whole in wholes])
    tried = np.unique(np.argsort(guesses)[np.linspace(0, len(guesses) - 1, _TRIALS).round().astype(int)])
    measured, forecasts = [_measure(wholes[index]) for index in tried], []
    others = (perform(_short(whole)) for index, whole in enumerate(wholes) if index not in tried)
    _refuse_if_all_fail(study.name, chain((each.outcome for each in measured), others))
    try_extremes(study, plugins)
    for scenario, guess in zip(study.scenarios, guesses, strict=True):
        nearest = measured[np.abs(np.log(guesses[tried] / guess)).argmin()]
        rows = study.runs * study.rows_per_run(scenario)
        forecasts.append(Forecast(nearest.setup + nearest.slowness * guess, round(nearest.bytes_per_row * rows)))
    return forecasts


def try_extremes(study: Study, plugins: Mapping[str, Estimator]) -> None:
    """Very near H = 0 or 1 only a trial tells what can be computed. Raises InputError, before anything is written."""
    low, high = SURE_HURSTS
    extreme = tuple(s for s in study.scenarios if not all(low <= h <= high for h in (s.hurst, s.assumed_hurst or low)))
    for gap in find_gaps(replace(study, scenarios=extreme), [], plugins):
        perform(_short(gap.whole))


def announce_memory(study: Study) -> None:
    """Warn if a worker will need much."""
    designs = (scenario.design for scenario in study.scenarios)
    need = max(
        d.bytes_needed(study.modes, min(d.large_block_runs(study.modes), study.runs), estimating=True) for d in designs
    )
    announce_need(study.name, need, " for each job")
