"""One unit of work, as a worker does it: draw some runs, estimate, and return the bytes of a part."""

import threading
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from fsplse.errors import InputError
from fsplse.estimators.contract import Estimator, Settings, Task
from fsplse.estimators.estimates import Estimates
from fsplse.estimators.fitter import Fitter, Results, notices_of, with_rows
from fsplse.model.domains.discretised import fingerprint, hold
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.study import Study
from fsplse.store.parts import Contents, EncodedPart, encode
from fsplse.store.rows import Origin, to_table
from fsplse.study.draws import Draws, checksum, same_draws, statistics_of, versions

# The tables are built on first use, which two threads of one Dask worker must not do at once.
_one_at_a_time = threading.Lock()
_CHECKED_MODES = 64


@dataclass(frozen=True)
class WorkUnit:
    study: Study  # cut down to this scenario
    first: int
    last: int
    counts: dict[str, list[int]]  # what to compute, for each estimator; nothing if it only verifies
    estimators: Mapping[str, Estimator]  # by name: at least those
    earlier: tuple[Contents, ...] = ()  # parts of exactly these runs, whose draws must recur
    seconds: float = np.inf  # After this long it returns the runs that are done.

    @property
    def scenario(self) -> Scenario:
        """Its only one."""
        return self.study.scenarios[0]

    @property
    def has_plugins(self) -> bool:
        """They may keep the arrays that they are given, and their cost is not known."""
        return not all(map(self.study.built_in, self.counts))

    @property
    def cells(self) -> int:
        """Rows for each parameter."""
        return (self.last - self.first) * sum(map(len, self.counts.values()))

    @property
    def rows(self) -> int:
        """At the least."""
        widths = {name: len(self.study.parameters(self.scenario, name)) for name in self.counts}
        return (self.last - self.first) * sum(widths[name] * len(counts) for name, counts in self.counts.items())


class Failure(NamedTuple):
    estimator: str
    message: str
    modes: int


class Outcome(NamedTuple):
    study: str
    part: EncodedPart
    rows: int
    failures: Counter[Failure]  # rows
    notices: set[str]


def task_of(scenario: Scenario, counts: Sequence[int], settings: Settings, modes: int = 0) -> Task:
    """What the scenario's estimators are given. `modes` are drawn, if that is more than the largest count."""
    known = scenario.known_with_keys(np.arange(modes or counts[-1]))
    return Task(known, scenario.design, scenario.design.span(scenario.horizon), np.array(counts), settings)


@lru_cache(maxsize=1)
def _prepared(
    scenario: Scenario, modes: int, seed: int, counts: tuple[int, ...], settings: Settings, *options: Any, bases: Any
) -> tuple[Draws, Fitter]:
    """The `options` are those of `Draws`. `bases` only keeps apart what was prepared from different ones."""
    return Draws(scenario, modes, seed, *options), Fitter(task_of(scenario, counts, settings, max(modes, *counts, 0)))


def perform(unit: WorkUnit) -> Outcome | None:
    """None if the unit only verifies. Raises InputError if the stored draws do not recur."""
    # Threads in BLAS would change the rounding, and compete with the other workers.
    with _one_at_a_time, threadpool_limits(1):
        hold(unit.study.bases)
        return _perform(unit)


def _perform(unit: WorkUnit) -> Outcome | None:
    study, scenario = unit.study, unit.scenario
    counts = sorted({count for wanted in unit.counts.values() for count in wanted})
    estimators, most = [unit.estimators[name] for name in unit.counts], max(counts, default=0)
    # If none reads the usual observations, a few modes of those are enough for the checksum.
    usual = most if not all(estimator.statistics for estimator in estimators) else min(most, _CHECKED_MODES)
    modes = max([usual, *(part.modes for part in unit.earlier)])
    options = not unit.has_plugins, statistics_of(estimators), most
    bases, settings = tuple(map(fingerprint, study.bases.values())), study.settings(scenario)
    draws, fitter = _prepared(scenario, modes, study.seed, tuple(counts), settings, *options, bases=bases)
    sums = {size: np.zeros(2) for size in (modes, *(part.modes for part in unit.earlier))}
    blocks, deadline = [], time.monotonic() + unit.seconds
    for first, last in draws.blocks(unit.first, unit.last):
        data = draws.draw(first, last)
        for size, total in sums.items():
            total += checksum(data, size, scenario.design.recording.has_gaps)
        blocks.append(fitter.fit(estimators, data, scenario.true_drift).results)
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

    results = {
        key: Estimates.joined([block[key] for block in blocks], np.searchsorted(counts, unit.counts[key[0]]))
        for key in blocks[0]
    }
    results, origin = with_rows(results), Origin(study.columns(scenario), partial(study.truth, scenario))
    table = to_table(results, unit.counts, np.arange(unit.first, last), origin)
    own = {each.name: [name for other, name in results if other == each.name] for each in estimators if each.targets}
    contents = Contents(
        study.signature, scenario.id, unit.first, last, unit.counts, modes, sums[modes].tolist(), versions(), own
    )
    return Outcome(
        study.name, encode(table, contents), len(table), _failures(results, unit.counts), notices_of(results)
    )


def _failures(results: Results, counts: dict[str, list[int]]) -> Counter[Failure]:
    failures = Counter[Failure]()
    for (name, _), estimates in results.items():
        for message, code in islice(estimates.messages.items(), 20):  # A plug-in's messages may all differ.
            times = (estimates.message == code).sum(axis=1).tolist()
            failures.update({Failure(name, message, n): rows for n, rows in zip(counts[name], times, strict=True)})
    return +failures
