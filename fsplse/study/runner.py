"""Running studies to completion: plan what is missing, hand it out, and store each part as it arrives."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from fsplse.errors import RunError, listed, quoted
from fsplse.scenario.study import Study
from fsplse.store.folder import locked, make_readable
from fsplse.store.parts import Contents, EncodedPart, write_part
from fsplse.study import planning
from fsplse.study.backends import Backend, InProcess, cores, local_backend
from fsplse.study.opening import plan_opening
from fsplse.study.plugins.behaviour import Behaviour, compare
from fsplse.study.plugins.loading import Plugin
from fsplse.study.resume import Replacing, next_manifest
from fsplse.study.work import Failure, Outcome, WorkUnit

log = logging.getLogger(__name__)

_WAVE_ROWS = 10**7  # The most that can wait in the driver's memory, at 10 to 35 bytes each.


@dataclass(frozen=True)
class Execution:
    jobs: int | None = None
    dask: bool = False
    scheduler: str | None = None
    patience: float = 20.0


class Finished(NamedTuple):
    folder: Path
    study: Study
    rows: int
    computed: int  # of those, this time


@dataclass
class _Job:
    study: Study
    plugins: dict[str, Plugin]
    folder: Path
    parts: list[Contents]
    computed: int = 0
    failures: Counter[Failure] = field(default_factory=Counter)
    notices: set[str] = field(default_factory=set)
    seen_in_workers: set[str] = field(default_factory=set)  # plug-ins that behave there as they do here

    @property
    def rows(self) -> int:
        unknowns = {scenario.id: len(scenario.unknown) for scenario in self.study.scenarios}
        return sum(part.rows(unknowns[part.scenario]) for part in self.parts)

    def gaps(self) -> list[planning.Gap]:
        return planning.find_gaps(self.study, self.parts, self.plugins)

    def check_workers(self, part: EncodedPart) -> None:
        """A worker imports a plug-in's modules afresh, and so misses what this process has changed in them."""
        for name in (part.contents.counts.keys() & self.plugins.keys()) - self.seen_in_workers:
            plugin = self.plugins[name]
            if (
                not plugin.travels_whole
                and compare(plugin, self.study, part.contents, part.read()) is Behaviour.DIFFERENT
            ):
                raise RunError(
                    f"{self.study.name}: the plug-in {name} gives other values in a worker than here, so those were "
                    "not stored. A module that it uses was changed after it was imported. Use one job, or start Python "
                    "again."
                )
            self.seen_in_workers.add(name)

    def store(self, outcome: Outcome) -> None:
        write_part(self.folder, outcome.part)
        self.parts.append(outcome.part.contents)
        self.failures += outcome.failures
        self.computed += outcome.rows
        for notice in sorted(outcome.notices - self.notices):
            log.warning(f"{self.study.name}: {notice}")
        self.notices |= outcome.notices


def _local_backend(jobs: list[_Job], wanted: int | None) -> Backend:
    if not (units := [gap.whole for job in jobs for gap in job.gaps()]):
        return InProcess()
    seconds = sum(map(planning.seconds, units)) + 0.1 * len({unit.scenario.id for unit in units})
    return local_backend(wanted, math.inf if any(job.plugins for job in jobs) else seconds)


def _waves(units: list[WorkUnit], workers: int) -> Iterator[list[WorkUnit]]:
    wave: list[WorkUnit] = []
    rows = 0
    for unit in units:
        if rows > _WAVE_ROWS and len(wave) >= 2 * workers and len(wave) % workers == 0:
            yield wave
            wave, rows = [], 0
        wave.append(unit)
        rows += unit.rows
    if wave:
        yield wave


def run_studies(
    studies: Sequence[tuple[Study, dict[str, Plugin]]],
    out: Path,
    replacing: Replacing,
    execution: Execution,
    progress: Callable[[int, int], None],
) -> list[Finished]:
    """`progress(done, total)` counts the estimates that were missing. Any refusal comes before a study is changed."""
    for study, plugins in studies:
        make_readable(out / study.name)
        next_manifest(study, plugins, out / study.name, replacing)  # before any folder is made

    with ExitStack() as stack:
        cluster: Backend | None = None
        if execution.dask:
            from fsplse.study.cluster import dask_cluster

            workers = execution.jobs or cores()
            cluster = stack.enter_context(dask_cluster(execution.scheduler, workers, execution.patience))
        for study, _ in studies:
            stack.enter_context(locked(out / study.name))
        openings = [
            plan_opening(study, plugins, out / study.name, replacing, execution.jobs) for study, plugins in studies
        ]
        jobs = {}
        for opening, (study, plugins) in zip(openings, studies, strict=True):
            opening.carry_out()
            jobs[study.name] = _Job(opening.manifest.study, plugins, opening.folder, list(opening.parts))
        _complete(jobs, cluster or _local_backend(list(jobs.values()), execution.jobs), progress)
    for job in jobs.values():
        _report_failures(job)
    return [Finished(job.folder, job.study, job.rows, job.computed) for job in jobs.values()]


def _report_failures(job: _Job) -> None:
    for message in list(dict.fromkeys(failure.message for failure, _ in job.failures.most_common()))[:5]:
        cells = {failure: rows for failure, rows in job.failures.items() if failure.message == message}
        estimators, counts = listed(sorted({f.estimator for f in cells})), listed(sorted({f.modes for f in cells}))
        where = f"{sum(cells.values()):,} rows failed ({estimators}, at N = {counts})"
        log.warning(f"{job.study.name}: {where}: {quoted(message, 300)[1:-1]}")


def _complete(jobs: dict[str, _Job], backend: Backend, progress: Callable[[int, int], None]) -> None:
    done = 0
    while True:  # A unit that overruns leaves runs for the next round.
        plans = [planning.plan(job.gaps(), backend.workers) for job in jobs.values()]
        checks, units = [unit for p in plans for unit in p.checks], [unit for p in plans for unit in p.units]
        if not units:
            return
        total = done + sum(unit.cells for unit in units)
        progress(done, total)
        for wave in [*_waves(checks, backend.workers), *_waves(units, backend.workers)]:
            with closing(backend.run(wave)) as outcomes:
                for outcome in filter(None, outcomes):
                    if not isinstance(backend, InProcess):
                        jobs[outcome.study].check_workers(outcome.part)
                    jobs[outcome.study].store(outcome)
                    done += outcome.part.contents.cells
                    progress(done, total)
