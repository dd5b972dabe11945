"""Reading, summarising and reporting stored results."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits

from fsplse.api.arguments import COUNT, PathLike, as_list, as_path, as_probabilities, parsed
from fsplse.api.sources import Names, Results, given_rows, open_sources, open_studies, typed_names
from fsplse.errors import InputError
from fsplse.keys.kinds import Real
from fsplse.memory import announce_need
from fsplse.report import summary
from fsplse.report.measures import QUANTILES, Wanted
from fsplse.report.sources.contract import Source, labels_of
from fsplse.report.tables.wide import measures_named
from fsplse.store.outputs import replacing_files

if TYPE_CHECKING:
    from fsplse.report.analysis import Analysis

log = logging.getLogger(__name__)

_BYTES_PER_ROW = 800  # at the peak of `load`
_WIDTH = Real("a width in centimetres, from 5 to 50", least=5, most=50)


def load(paths: PathLike | Iterable[PathLike]) -> pd.DataFrame:
    """Read stored results.

    Args:
        paths: A study's folder or a folder of them, or several such.

    Returns:
        Every row, by scenario, run and number of modes.
    """
    studies = open_studies(paths)
    announce_need(
        "loading the rows",
        _BYTES_PER_ROW * sum(stored.rows for stored in studies),
        "; `summarise` of the folder needs far less",
    )
    rows = summary.with_numbers(pa.concat_tables([stored.table() for stored in studies]).to_pandas())
    position = rows.groupby(["study", "scenario"], sort=False).ngroup()
    order = rows.assign(position=position).sort_values(["position", "run", "modes", "estimator", "parameter"]).index
    return rows.loc[order].reset_index(drop=True)


def _wanted(quantiles: Sequence[float], null: float | None) -> Wanted:
    return Wanted(as_probabilities(quantiles), parsed("--null", null, Real()))


def _finished(table: pd.DataFrame) -> pd.DataFrame:
    if "rejection" in table and table["rejection"].isna().all():
        log.warning("--null: no estimator has intervals, so nothing is tested")
    return table


def summarise(
    results: Results,
    *,
    modes: int | None = None,
    quantiles: Sequence[float] = QUANTILES,
    by: Names = None,
    estimators: Names = None,
    null: float | None = None,
) -> pd.DataFrame:
    """Summarise the runs of each scenario, number of modes, estimator and parameter.

    Args:
        results: What `load` takes or returns; or any rows with `estimator`, `estimate` and `truth`, in a data frame or
            in Parquet or CSV files.
        modes: Only this number of modes.
        quantiles: The probabilities of the quantiles.
        by: The columns that tell your own rows' scenarios apart. By default they are looked for.
        estimators: Only these, in this order. A bare name means it with any options.
        null: A value to test. `rejection` is the share of the intervals that exclude it.

    Returns:
        Counts, bias, RMSE, quantiles and the intervals' measures, with Monte Carlo standard errors.
    """
    modes, wanted = parsed("--modes", modes, COUNT), _wanted(quantiles, null)
    results = results if isinstance(results, pd.DataFrame) else as_list(results)
    if given := given_rows(results, by):
        return _finished(summary.of_rows(given, typed_names(estimators), modes, wanted))
    sources = open_sources(results, by, estimators, modes)
    rows = [
        row
        for source in sources
        for setting in source.settings
        for row in summary.setting_rows(setting, setting.read(), [-1] if modes else range(len(setting.counts)), wanted)
    ]
    return _finished(summary.frame(rows, labels_of(sources)))


def _report_folder(results: Results, out: PathLike | None, sources: Sequence[Source]) -> Path:
    first = Path() if isinstance(results, pd.DataFrame) else Path(as_list(results)[0])
    folder = as_path("out", out) if out else (first.parent if first.is_file() else first) / "_report"
    for own in (source.stored.folder.resolve() for source in sources if source.stored):
        if folder.resolve().is_relative_to(own) and not folder.resolve().relative_to(own).as_posix().startswith("_"):
            raise InputError(
                f"--out {folder}: pandas would take the report for a part of the study. Start its name with `_`."
            )
    return folder


class Reported(NamedTuple):
    summary: pd.DataFrame
    analyses: "list[Analysis]"


def report(results: Results, out: PathLike | None, writes: bool, **options: Any) -> Reported:
    """`write_report`, with what the command prints beside the summary."""
    from fsplse.report.analysis import Choices, analyse, summary_of

    results = results if isinstance(results, pd.DataFrame) else as_list(results)
    sources = open_sources(results, options["by"], options["estimators"], parsed("--modes", options["modes"], COUNT))
    folder, wanted = _report_folder(results, out, sources), _wanted(QUANTILES, options["null"])
    against = None if options["against"] is None else str(options["against"])
    wide = ",".join(map(str, as_list(options["wide"])))
    jobs = parsed("`jobs`", options["jobs"], COUNT)
    choices = Choices(wanted, against, (), parsed("--width", options["width"], _WIDTH))
    with threadpool_limits(1):
        analyses = analyse(sources, choices)
        table = _finished(summary_of(analyses))
        choices = choices._replace(wide=measures_named(wide, table) if wide else ())
        if writes:
            from fsplse.report import page  # and matplotlib longer

            with replacing_files(folder) as outputs:
                page.write_report(analyses, table, choices, outputs, jobs)
            log.info(f"the report is {folder / 'index.html'}")
    return Reported(table, analyses)


def write_report(
    paths: Results,
    out: PathLike | None = None,
    *,
    against: str | None = None,
    modes: int | None = None,
    by: Names = None,
    estimators: Names = None,
    null: float | None = None,
    wide: Names = None,
    width: float | None = None,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Write the report's page, tables and figures.

    Args:
        paths: What `summarise` takes.
        out: Where to write them; by default `_report/` in the first folder, beside the first file, or else here.
        against: A numeric key, option or column, for the curves and slopes in place of N.
        modes: The largest number of modes to show.
        by: As for `summarise`.
        estimators: As for `summarise`.
        null: A value to test, for the rejections and the power curves.
        wide: One or more measures to tabulate, with columns for each estimator.
        width: The figures' printed width, in centimetres.
        jobs: Worker processes; by default all cores, unless the report is small.

    Returns:
        The summary at every number of modes.
    """
    options = {"against": against, "modes": modes, "by": by, "estimators": estimators, "null": null}
    return report(paths, out, writes=True, wide=wide, width=width, jobs=jobs, **options).summary
