"""Reading, summarising and reporting stored results."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits

from fsplse.api.arguments import COUNT, PathLike, as_list, as_path, as_paths, as_probabilities, parsed
from fsplse.errors import InputError, listed
from fsplse.memory import announce_need
from fsplse.report import summary
from fsplse.report.summary import QUANTILES
from fsplse.scenario.columns import METHOD, extra_keys
from fsplse.store.folder import find_studies
from fsplse.store.reading import StoredStudy, open_study

log = logging.getLogger(__name__)

_BYTES_PER_ROW = 800  # at the peak of `load`


def _open(paths: PathLike | Iterable[PathLike]) -> list[StoredStudy]:
    if not (paths := as_list(paths)):
        raise InputError("No folder is given. Give one that `simulate` wrote, such as `results`.")
    studies = [open_study(folder) for folder in find_studies(as_paths("paths", paths))]
    folders: dict[str, Path] = {}
    for stored in studies:
        if (other := folders.setdefault(stored.study.name, stored.folder)) != stored.folder:
            remedy = "Report them one at a time, or simulate them under different names."
            raise InputError(f"{other} and {stored.folder} both hold a study named `{stored.study.name}`. {remedy}")
        for notice in stored.notices:
            log.warning(notice)
    if not any(any(stored.parts.values()) for stored in studies):
        raise InputError(
            f"{listed(folders.values())}: no run has finished yet. Run `fsplse simulate` to complete the study."
        )
    method = [METHOD] * any(stored.study.method_followers for stored in studies)
    shared = extra_keys([*method, *(name for stored in studies for name in stored.study.extra_keys)])
    return [stored.with_columns(shared) for stored in studies]


def load(paths: PathLike | Iterable[PathLike]) -> pd.DataFrame:
    """Read stored results.

    Args:
        paths: A study's folder or a folder of them, or several such.

    Returns:
        Every row, by scenario, run and number of modes.
    """
    studies = _open(paths)
    announce_need(
        "loading the rows",
        _BYTES_PER_ROW * sum(stored.rows for stored in studies),
        "; `summarise` of the folder needs far less",
    )
    rows = summary.with_numbers(pa.concat_tables([stored.table() for stored in studies]).to_pandas())
    position = rows.groupby(["study", "scenario"], sort=False).ngroup()
    order = rows.assign(position=position).sort_values(["position", "run", "modes", "estimator", "parameter"]).index
    return rows.loc[order].reset_index(drop=True)


def summarise(
    results: PathLike | Iterable[PathLike] | pd.DataFrame,
    *,
    modes: int | None = None,
    quantiles: Sequence[float] = QUANTILES,
) -> pd.DataFrame:
    """Summarise the runs of each scenario, number of modes, estimator and parameter.

    Args:
        results: What `load` takes, or the rows that it returns.
        modes: Only this number of modes.
        quantiles: The probabilities of the quantiles.

    Returns:
        Counts, bias, RMSE, quantiles and coverage, with Monte Carlo standard errors.
    """
    modes, quantiles = parsed("--modes", modes, COUNT), as_probabilities(quantiles)
    if isinstance(results, pd.DataFrame):
        return summary.summarise_rows(results, modes, quantiles)
    rows, studies = [], _open(results)
    for stored in studies:
        counts = [count for count in stored.study.counts if modes in (None, count)]
        for scenario in stored.study.scenarios if counts else ():
            rows += summary.scenario_rows(stored.study, scenario, stored.runs(scenario), counts, quantiles)
    if not rows:
        stored_counts = {count for stored in studies for count in stored.study.counts}
        nearest = sorted(sorted(stored_counts, key=lambda count: abs(count - (modes or 0)))[:4])
        raise InputError(
            f"--modes {modes}: no estimate is stored at that number of modes. The nearest are {listed(nearest)}."
        )
    return summary.frame(rows)


def write_report(paths: PathLike | Iterable[PathLike], out: PathLike | None = None) -> pd.DataFrame:
    """Write the report's page, tables and figures.

    Args:
        paths: A study's folder or a folder of them, or several such.
        out: Where to write them; by default `_report/` in the first path.

    Returns:
        The summary at every number of modes.
    """
    paths = as_list(paths)
    studies, folder = _open(paths), as_path("out", out) if out else Path(paths[0]) / "_report"
    for stored in studies:
        inside = folder.resolve().is_relative_to(stored.folder.resolve())
        if inside and not folder.resolve().relative_to(stored.folder.resolve()).as_posix().startswith("_"):
            raise InputError(
                f"--out {folder}: pandas would take the report for a part of the study. Start its name with `_`."
            )

    from fsplse.report import page  # matplotlib takes a while to load

    with threadpool_limits(1):
        table = page.write_report(studies, folder)
    log.info(f"the report is {folder / 'index.html'}")
    return table
