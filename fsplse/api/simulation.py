"""Running studies."""

import logging
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from fsplse.api.arguments import COUNT, PathLike, Settings, StudyLike, as_flag, as_list, as_path, parsed
from fsplse.api.loading import check_names, load_study
from fsplse.errors import InputError, listed
from fsplse.keys.kinds import Real
from fsplse.scenario.study import Study
from fsplse.scenario.verdicts import limit_verdict
from fsplse.theory.asymptotics import NOT_CONSISTENT

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)


def simulate(
    studies: StudyLike | Iterable[StudyLike],
    out: PathLike = "results",
    *,
    settings: Settings = None,
    plugins: PathLike | Iterable[PathLike] = (),
    jobs: int | None = None,
    overwrite: bool = False,
    redo: str | Iterable[str] = (),
    backend: Literal["local", "dask"] = "local",
    scheduler: str | None = None,
    wait: float = 20.0,
    progress: Callable[[int, int], None] | None = None,
) -> list[Path]:
    """Run, resume or extend each study in `out/NAME/`.

    Args:
        studies: A scenario file's path or a mapping of its keys, or several such.
        out: The folder of results.
        settings: Keys that override the study's, as `--set` does.
        plugins: Python files that declare estimators.
        jobs: Worker processes; by default all cores, unless the study is small.
        overwrite: Whether to replace the stored results.
        redo: Estimators whose stored rows to discard. A bare name means it with any options.
        backend: `dask` starts a local cluster.
        scheduler: The address of a running Dask scheduler to join.
        wait: How many seconds a Dask cluster may go without workers.
        progress: Called with the work done and its total.

    Returns:
        The studies' folders.
    """
    if str(backend) not in ("local", "dask") or not (progress is None or callable(progress)):
        raise InputError("`backend` must be `local` or `dask`, and `progress` a function.")
    jobs, patience = parsed("`jobs`", jobs, COUNT), parsed("`wait`", wait, Real("a number of seconds", least=0))
    results, overwrite = as_path("out", out), as_flag("overwrite", overwrite)
    loaded = [load_study(study, settings, plugins, None if overwrite else results) for study in as_list(studies)]
    check_names(study for study, _ in loaded)
    for study, _ in loaded:
        _warn_of_design(study)

    # Bad input is refused before pyarrow is loaded.
    from fsplse.study.resume import Replacing
    from fsplse.study.runner import Execution, run_studies
    from fsplse.study.trial import announce_memory, try_extremes

    for study, own_plugins in loaded:
        announce_memory(study)
        try_extremes(study, own_plugins)
    execution = Execution(
        jobs, backend == "dask" or scheduler is not None, scheduler and str(scheduler), patience or 0.0
    )
    finished = run_studies(
        loaded,
        results,
        Replacing(overwrite, tuple(map(str, as_list(redo)))),
        execution,
        progress or (lambda done, total: None),
    )
    for folder, study, rows, computed in finished:
        done = "nothing was missing" if not computed else "all new" if computed == rows else f"{computed:,} of them new"
        log.info(f"{study.name}: {rows:,} rows in {folder} ({done})")
    return [entry.folder for entry in finished]


def _warn_of_design(study: Study) -> None:
    groups: dict[str, list[str]] = {}
    for scenario in study.scenarios:
        if (verdict := limit_verdict(scenario)).pathwise == NOT_CONSISTENT:
            axes = len(scenario.equation.domain.lengths) if scenario.equation.domain else 0
            place = f" in {axes} dimension{'s' * (axes > 1)}" if axes else ""
            text = f"the estimate of the {scenario.unknown[0]} is not consistent{place}: {verdict.reason}"
        elif verdict.exists is False and study.modes > 1:
            text = verdict.reason
        else:
            continue
        groups.setdefault(text, []).append(f"({study.labels[scenario.id]})")
    for text, labels in groups.items():
        log.warning(f"{study.name}: {text} {listed(labels, 3)}")


def run(
    study: StudyLike, *, settings: Settings = None, plugins: PathLike | Iterable[PathLike] = (), jobs: int | None = None
) -> "pd.DataFrame":
    """Run a study, keeping nothing on disk.

    Args:
        study: A scenario file's path, or a mapping of its keys.
        settings: Keys that override the study's, as `--set` does.
        plugins: Python files that declare estimators.
        jobs: Worker processes; by default all cores, unless the study is small.

    Returns:
        Its rows, as from `load`.
    """
    from fsplse.api.results import load

    with tempfile.TemporaryDirectory() as folder:
        return load(simulate([study], folder, settings=settings, plugins=plugins, jobs=jobs))
