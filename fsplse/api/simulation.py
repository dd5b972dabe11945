"""Running studies."""

import logging
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from fsplse.api.loading import PathLike, Settings, StudyLike, as_list, check_names, load_study
from fsplse.errors import InputError, listed
from fsplse.scenario import models
from fsplse.scenario.study import Study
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
    """Run or resume each study, a scenario file or a mapping of its keys, into `out/NAME/`. Returns those folders.

    `settings` override keys, `redo` names estimators whose stored rows to discard, `wait` is how many seconds a Dask
    cluster may go without workers, and `progress` is called with the work done and its total.
    """
    if backend not in ("local", "dask") or (jobs is not None and jobs < 1):
        raise InputError("`backend` must be `local` or `dask`, and `jobs` at least 1.")
    loaded = [load_study(study, settings, plugins) for study in as_list(studies)]
    check_names(study for study, _ in loaded)
    for study, _ in loaded:
        _warn_of_design(study)

    # Bad input is refused before pyarrow is loaded.
    from fsplse.study.resume import Replacing
    from fsplse.study.runner import Execution, run_studies

    execution = Execution(jobs, backend == "dask" or scheduler is not None, scheduler, wait)
    finished = run_studies(
        loaded,
        Path(out),
        Replacing(overwrite, frozenset(map(str.lower, as_list(redo)))),
        execution,
        progress or (lambda done, total: None),
    )
    for folder, study, computed in finished:
        done = (
            "nothing was missing"
            if not computed
            else "all new"
            if computed == study.rows
            else f"{computed:,} of them new"
        )
        log.info(f"{study.name}: {study.rows:,} rows in {folder} ({done})")
    return [entry.folder for entry in finished]


def _warn_of_design(study: Study) -> None:
    groups: dict[str, list[str]] = {}
    for scenario in study.scenarios:
        if (verdict := models.limit_verdict(scenario)).pathwise == NOT_CONSISTENT:
            place = f" in {scenario.dimension} dimension{'s' * (scenario.dimension > 1)}" * (
                scenario.equation == "heat"
            )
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
    """Run a study and return its rows, keeping nothing on disk."""
    from fsplse.api.results import load

    with tempfile.TemporaryDirectory() as folder:
        return load(simulate([study], folder, settings=settings, plugins=plugins, jobs=jobs))
