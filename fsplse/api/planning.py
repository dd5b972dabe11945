"""What can be said of a study before it is run."""

import logging
from collections.abc import Iterable, Sequence

import pandas as pd
from threadpoolctl import threadpool_limits

from fsplse.api.arguments import COUNT, PathLike, Settings, StudyLike, as_probabilities, as_settings, parsed
from fsplse.api.loading import load_study
from fsplse.errors import InputError, listed
from fsplse.estimators.least_squares.pathwise import PathwiseLSE
from fsplse.estimators.least_squares.theoretical import TheoreticalLSE
from fsplse.report.exact import exact_rows, is_doubtful
from fsplse.report.measures import QUANTILES
from fsplse.report.summary import frame
from fsplse.scenario import verdicts
from fsplse.study.resolution import with_resolutions
from fsplse.study.trial import announce_memory, forecast

log = logging.getLogger(__name__)


def check(study: StudyLike, *, settings: Settings = None, plugins: PathLike | Iterable[PathLike] = ()) -> pd.DataFrame:
    """Validate a study, and say what to expect of it.

    Args:
        study: A scenario file's path, or a mapping of its keys.
        settings: Keys that override the study's, as `--set` does.
        plugins: Python files that declare estimators.

    Returns:
        A row for each scenario, with the theory's verdict, its seconds on one core and its bytes on disk.
    """
    resolved, loaded = load_study(study, settings, plugins)
    resolved = with_resolutions(resolved, loaded)
    announce_memory(resolved)
    rows = []
    for scenario, (seconds, size) in zip(resolved.scenarios, forecast(resolved, loaded), strict=True):
        verdict = verdicts.verdict(scenario)
        rows.append(
            resolved.columns(scenario)
            | {"label": resolved.labels[scenario.id], "estimators": ",".join(resolved.estimators[scenario.id])}
            | {"exists": verdict.exists, TheoreticalLSE.name: verdict.theoretical, PathwiseLSE.name: verdict.pathwise}
            | {"rate": verdict.rate, "rate_exponent": verdict.exponent, "remark": verdict.reason}
            | {"rows": resolved.runs * resolved.rows_per_run(scenario), "seconds": seconds, "bytes": size}
        )
    return pd.DataFrame(rows)


def theory(
    study: StudyLike,
    *,
    settings: Settings = None,
    plugins: PathLike | Iterable[PathLike] = (),
    modes: int | None = None,
    quantiles: Sequence[float] = QUANTILES,
) -> pd.DataFrame:
    """Compute the exact law of the paper's three estimators and the MLE, with no simulation.

    Args:
        study: A scenario file's path, or a mapping of its keys.
        settings: Keys that override the study's, as `--set` does.
        plugins: Python files that declare estimators.
        modes: One number of modes, in place of the study's.
        quantiles: The probabilities of the quantiles.

    Returns:
        The mean, standard deviation and quantiles for each scenario, number of modes and estimator.
    """
    modes, quantiles = parsed("--modes", modes, COUNT), as_probabilities(quantiles)
    if not 1e-5 <= min(quantiles) <= max(quantiles) <= 1 - 1e-5:
        raise InputError("--quantiles: the exact law is resolved from 0.00001 to 0.99999. Stay within that range.")
    resolved, _ = load_study(study, dict(as_settings(settings)) | ({"modes": [modes]} if modes else {}), plugins)
    with threadpool_limits(1):
        groups = {s.id: exact_rows(resolved, s, resolved.counts, quantiles) for s in resolved.scenarios}
    scope = "the exact law covers the paper's three estimators and the MLE, with continuous observation and one unknown"
    if not any(groups.values()):
        raise InputError(
            f"{resolved.name}: {scope}. Change `estimators`, `steps`, `unknown` or `assume`, or use `fsplse simulate`."
        )
    if skipped := [f"({resolved.labels[identity]})" for identity, rows in groups.items() if not rows]:
        log.info(f"{scope}; left out: {listed(skipped)}")
    table = frame([row for rows in groups.values() for row in rows])
    doubtful = table[is_doubtful(table)]
    for identity, rows in doubtful.groupby("scenario", sort=False):
        log.warning(
            f"{resolved.labels[identity]}: at N = {listed(rows['modes'])} the pathwise LSE has two roots or none "
            f"with chance up to {rows['irregular'].max():.2g}, which bounds the error of its law there"
        )
    return table
