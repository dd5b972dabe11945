"""One unit of work, as a worker does it: draw some runs, estimate, and return the bytes of a part."""

import threading
import time
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from fsplse.errors import InputError
from fsplse.estimators.apply import apply
from fsplse.estimators.block import Block, Problem
from fsplse.estimators.estimates import Estimates
from fsplse.estimators.known import Settings
from fsplse.estimators.registry import ESTIMATORS, from_function
from fsplse.scenario import models
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.study import Study
from fsplse.store.parts import Contents
from fsplse.store.rows import Sheet, encode, to_table
from fsplse.study.draws import Draws, checksum, same_draws, versions
from fsplse.study.plugins import Plugin

# The tables are built on first use, which two threads of one Dask worker must not do at once.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Unit:
    study: Study  # cut down to this scenario
    first: int
    last: int
    counts: dict[str, list[int]]  # what to compute, for each estimator; nothing if it only verifies
    plugins: dict[str, Plugin]
    earlier: tuple[Contents, ...] = ()  # parts of exactly these runs, whose draws must recur
    seconds: float = np.inf  # After this long it returns the runs that are done.

    @property
    def scenario(self) -> Scenario:
        return self.study.scenarios[0]


class Outcome(NamedTuple):
    study: str
    contents: Contents
    content: bytes
    failures: Counter[tuple[str, str, int]]  # rows, by estimator, message and number of modes


@lru_cache(maxsize=1)
def _prepared(
    scenario: Scenario, modes: int, seed: int, counts: tuple[int, ...], confidence: float | None, reuse: bool
) -> tuple[Draws, Problem]:
    known = models.known(scenario, np.arange(modes))
    return Draws(scenario, modes, seed, reuse), Problem(
        known, np.array(counts), Settings(confidence, scenario.noise_fit)
    )


def perform(unit: Unit) -> Outcome | None:
    # Threads in BLAS would change the rounding, and compete with the other workers.
    with _one_at_a_time, threadpool_limits(1):
        return _perform(unit)


def _perform(unit: Unit) -> Outcome | None:
    study, scenario = unit.study, unit.scenario
    counts = sorted({count for wanted in unit.counts.values() for count in wanted})
    modes = max(counts[-1:] + [part.modes for part in unit.earlier])
    # A plug-in may keep the arrays that it is given.
    draws, problem = _prepared(scenario, modes, study.seed, tuple(counts), study.confidence, reuse=not unit.plugins)
    estimators = {name: ESTIMATORS.get(name) or from_function(unit.plugins[name].load()) for name in unit.counts}
    sums = {size: np.zeros(2) for size in (modes, *(part.modes for part in unit.earlier))}
    blocks, deadline = [], time.monotonic() + unit.seconds
    for first, last in draws.blocks(unit.first, unit.last):
        data = draws.draw(first, last)
        for size, total in sums.items():
            total += checksum(data, size)
        blocks.append(apply(estimators, Block(problem, data), models.true_drift(scenario)))
        del data  # before the next block is drawn
        if time.monotonic() > deadline and not unit.earlier:
            break
    if not all(same_draws(sums[part.modes], part.checksum) for part in unit.earlier):
        raise InputError(
            f"{study.name}: this installation does not reproduce the stored draws of runs {unit.first} to {last - 1}, "
            f"made with {', '.join(map(' '.join, unit.earlier[0].versions.items()))}, so new rows would not match the "
            "old. Install those versions, choose another `name`, or pass --overwrite."
        )
    if not unit.counts:
        return None

    sheets, failures = [], Counter[tuple[str, str, int]]()
    for name, wanted in unit.counts.items():
        for parameter in scenario.unknown:
            estimates = Estimates.joined([block[name, parameter] for block in blocks], np.searchsorted(counts, wanted))
            sheets.append(Sheet(name, parameter, scenario.truth(parameter), np.array(wanted), estimates))
            for message, code in islice(estimates.messages.items(), 20):  # A plug-in's messages may all differ.
                times = (estimates.message == code).sum(axis=1).tolist()
                failures.update({(name, message, count): rows for count, rows in zip(wanted, times, strict=True)})
    contents = Contents(
        study.design, scenario.id, unit.first, last, unit.counts, modes, sums[modes].tolist(), versions()
    )
    table = to_table(study.columns(scenario), range(unit.first, last), sheets)
    return Outcome(study.name, contents, encode(table, contents), +failures)
