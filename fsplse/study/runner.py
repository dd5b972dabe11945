"""Running studies to completion: plan what is missing, hand it out, and store each part as it arrives."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pyarrow.parquet as pq

from fsplse.errors import listed, quoted
from fsplse.estimators.registry import ESTIMATORS
from fsplse.scenario.study import Study
from fsplse.store.folder import clear, locked, make_readable
from fsplse.store.parts import Contents, Part, encode, take_inventory, write_part
from fsplse.store.reading import by_scenario
from fsplse.store.revision import Replacement, revise
from fsplse.store.rows import widened
from fsplse.study import planning
from fsplse.study.backends import Backend, InProcess, Processes
from fsplse.study.plugins import Plugin
from fsplse.study.resume import Replacing, next_manifest
from fsplse.study.work import Failure, Unit

log = logging.getLogger(__name__)

_WORTH_WORKERS = 3.0  # seconds of work; starting workers costs about one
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
    computed: int  # rows, this time


@dataclass
class _Job:
    study: Study
    plugins: dict[str, Plugin]
    folder: Path
    parts: list[Contents]
    computed: int = 0
    failures: Counter[Failure] = field(default_factory=Counter)

    def gaps(self) -> list[planning.Gap]:
        return planning.find_gaps(self.study, self.parts, ESTIMATORS | self.plugins)


def _cores() -> int:
    from joblib import cpu_count  # It knows of containers' and schedulers' quotas.

    return cpu_count()


def _local_backend(jobs: list[_Job], wanted: int | None) -> Backend:
    units = [gap.whole for job in jobs for gap in job.gaps()]
    setup = 0.1 * len({unit.scenario.id for unit in units})
    small = sum(map(planning.seconds, units)) + setup < _WORTH_WORKERS and not any(job.plugins for job in jobs)
    workers = wanted or (1 if small else _cores())
    return Processes(workers) if workers > 1 and units else InProcess()


def _waves(units: list[Unit], workers: int) -> Iterator[list[Unit]]:
    wave: list[Unit] = []
    rows = 0
    for unit in units:
        if rows > _WAVE_ROWS and len(wave) >= 2 * workers and len(wave) % workers == 0:
            yield wave
            wave, rows = [], 0
        wave.append(unit)
        rows += unit.cells * len(unit.scenario.unknown)
    if wave:
        yield wave


def _lacks_columns(part: Part, study: Study) -> bool:
    return bool(study.extra_keys) and not set(study.extra_keys) <= set(pq.read_schema(part.path).names)


def _widened(parts: list[Part], study: Study) -> Iterator[Replacement]:
    scenarios = {scenario.id: scenario for scenario in study.scenarios}
    for part in parts:
        table = widened(part.read(), study.columns(scenarios[part.contents.scenario]))
        yield Replacement(part.path, encode(table, part.contents))


def _open(study: Study, plugins: dict[str, Plugin], folder: Path, replacing: Replacing) -> _Job:
    manifest, notices = next_manifest(study, plugins, folder, replacing)
    if replacing.everything:
        clear(folder)
    inventory = take_inventory(folder)
    kept = [part for part in inventory.parts if not replacing.covers(part.contents)]
    by_scenario(manifest.study, kept)
    notices += [f"{path} is damaged; its rows will be computed again" for path in inventory.damaged]
    notices += [f"{path} was not written by fsplse; pandas and DuckDB would read it too" for path in inventory.foreign]
    for notice in notices:
        log.warning(notice)
    for path in *inventory.damaged, *(part.path for part in inventory.parts if replacing.covers(part.contents)):
        path.unlink()
    if migrations := [part for part in kept if _lacks_columns(part, manifest.study)]:
        revise(folder, manifest, _widened(migrations, manifest.study))
    else:
        manifest.write(folder)
    return _Job(manifest.study, plugins, folder, [part.contents for part in kept])


def run_studies(
    studies: list[tuple[Study, dict[str, Plugin]]],
    out: Path,
    replacing: Replacing,
    execution: Execution,
    progress: Callable[[int, int], None],
) -> list[Finished]:
    """`progress(done, total)` counts the estimates that were missing."""
    for study, plugins in studies:
        make_readable(out / study.name)
        next_manifest(study, plugins, out / study.name, replacing)  # Any refusal comes before anything is written.

    with ExitStack() as stack:
        cluster: Backend | None = None
        if execution.dask:
            from fsplse.study.cluster import dask_cluster

            cluster = stack.enter_context(
                dask_cluster(execution.scheduler, execution.jobs or _cores(), execution.patience)
            )
        for study, _ in studies:
            stack.enter_context(locked(out / study.name))
        jobs = {study.name: _open(study, plugins, out / study.name, replacing) for study, plugins in studies}
        _complete(jobs, cluster or _local_backend(list(jobs.values()), execution.jobs), progress)
    for job in jobs.values():
        _report_failures(job)
    return [Finished(job.folder, job.study, job.computed) for job in jobs.values()]


def _report_failures(job: _Job) -> None:
    for message in list(dict.fromkeys(failure.message for failure, _ in job.failures.most_common()))[:5]:
        cells = {failure: rows for failure, rows in job.failures.items() if failure.message == message}
        estimators, counts = listed(sorted({f.estimator for f in cells})), listed(sorted({f.modes for f in cells}))
        where = f"{sum(cells.values()):,} rows failed ({estimators}, at N = {counts})"
        log.warning(f"{job.study.name}: {where}: {quoted(message, 300)[1:-1]}")


def _complete(jobs: dict[str, _Job], backend: Backend, progress: Callable[[int, int], None]) -> None:
    unknowns = {(name, s.id): len(s.unknown) for name, job in jobs.items() for s in job.study.scenarios}
    done = 0
    while True:  # A unit that overruns leaves runs for the next round.
        plans = [planning.plan(job.gaps(), backend.workers) for job in jobs.values()]
        checks, units = (
            [unit for plan in plans for unit in plan.checks],
            [unit for plan in plans for unit in plan.units],
        )
        if not units:
            return
        total = done + sum(unit.cells for unit in units)
        progress(done, total)
        for wave in [*_waves(checks, backend.workers), *_waves(units, backend.workers)]:
            with closing(backend.run(wave)) as outcomes:
                for name, part, failures in filter(None, outcomes):
                    job, contents = jobs[name], part.contents
                    write_part(job.folder, part)
                    job.parts.append(contents)
                    job.failures += failures
                    job.computed += contents.cells * unknowns[name, contents.scenario]
                    done += contents.cells
                    progress(done, total)
