"""All that the report keeps of a scenario, so that only one scenario's runs are in memory at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fsplse.numerics import Array
from fsplse.report.claims import CLAIMS
from fsplse.report.measures import Wanted, rmse_influence
from fsplse.report.sources.contract import Setting
from fsplse.report.summary import setting_rows
from fsplse.store.reading import ABSENT, Runs

_QQ_POINTS = 300
FIRST_RUNS = 4
Pair = tuple[str, str]  # an estimator and a parameter


@dataclass(frozen=True)
class Ordered:
    """Some order statistics."""

    ranks: Array  # from 1
    values: Array
    size: int

    @classmethod
    def of(cls, values: Array) -> "Ordered | None":
        """None if the finite values are too few, or all alike."""
        values = np.sort(values[np.isfinite(values)])
        if (size := len(values)) < 3 or values[0] == values[-1]:
            return None
        lower = np.geomspace(1, size / 2, _QQ_POINTS // 2).round().astype(int)
        ranks = np.arange(1, size + 1) if size <= _QQ_POINTS else np.union1d(lower, size + 1 - lower)
        return cls(ranks, values[ranks - 1], size)


@dataclass(frozen=True, eq=False)
class Digest:
    setting: Setting
    counts: Array
    rows: list[dict[str, Any]]
    exact: list[dict[str, Any]]  # the exact law at some of the counts, where that is wanted and known
    claims: dict[str, list[dict[str, Any]]]
    first_runs: dict[Pair, Array]  # (number of modes, run)
    # The rest is at the largest number of modes.
    standardised: dict[Pair, Ordered]
    studentised: dict[Pair, Ordered]
    influences: dict[Pair, Array]  # each run's share of the error of log RMSE


def _standardised(estimates: Array) -> Array:
    values = estimates[np.isfinite(estimates)]
    if len(values) < 3 or not np.ptp(values):
        return values[:0]
    values = (values - np.median(values)) / np.ptp(values)
    return (values - values.mean()) / values.std(ddof=1)


def _studentised(runs: Runs, truth: float) -> Array:
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        return (runs.estimate - truth) / runs.std_error


def _influence(errors: Array) -> Array:
    shares, kept = np.zeros(len(errors), np.float32), np.isfinite(errors)
    if errors[kept].any():
        rmse, values = rmse_influence(errors[kept])
        shares[kept] = (values - values.mean()) / (rmse * kept.sum())
    return shares


def digest(setting: Setting, wanted: Wanted, with_influences: bool) -> Digest | None:
    """None if the scenario has no rows yet."""
    results = setting.read()
    rows = setting_rows(setting, results, range(len(setting.counts)), wanted)
    if not rows:
        return None
    counts = setting.counts[setting.counts <= rows[-1]["modes"]]
    results = {key: runs.at(slice(len(counts))) for key, runs in results.items() if (runs.status != ABSENT).any()}
    claims = {claim.name: list(claim.rows(setting, results, counts)) for claim in CLAIMS}
    if any(row["failed"] for row in claims["statuses"]):
        messages = setting.messages()
        claims["statuses"] = [row | {"message": messages.get(row["estimator"], "")} for row in claims["statuses"]]
    first_runs = {key: runs.estimate[:, :FIRST_RUNS].copy() for key, runs in results.items()}
    standardised, studentised, influences = dict[Pair, Ordered](), dict[Pair, Ordered](), dict[Pair, Array]()
    for key in results:
        last, truth = results[key].at(-1), setting.truths[key]
        standardised |= {key: found} if (found := Ordered.of(_standardised(last.estimate))) else {}
        studentised |= {key: found} if (found := Ordered.of(_studentised(last, truth))) else {}
        influences |= {key: _influence(last.estimate - truth)} if with_influences else {}
    return Digest(setting, counts, rows, [], claims, first_runs, standardised, studentised, influences)
