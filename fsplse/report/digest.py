"""All that the report keeps of a scenario, so that only one scenario's runs are in memory at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fsplse.numerics import Array
from fsplse.report.claims import CLAIMS
from fsplse.report.exact import exact_rows
from fsplse.report.summary import scenario_rows
from fsplse.scenario.scenario import Scenario
from fsplse.store.reading import ABSENT, Runs, StoredStudy

_LANDMARKS = (1, 2, 3, 5, 10, 20, 40, 100, 300, *(10**power for power in range(3, 7)))
_QQ_POINTS = 300


@dataclass(frozen=True)
class Ordered:
    """Some order statistics of standardised estimates."""

    ranks: Array  # from 1
    values: Array
    size: int


@dataclass(frozen=True)
class Digest:
    scenario: Scenario
    label: str
    counts: Array
    rows: list[dict[str, Any]]
    exact: pd.DataFrame
    claims: dict[str, list[dict[str, Any]]]
    first_runs: dict[tuple[str, str], Array]  # (number of modes, run)
    ordered: dict[tuple[str, str], Ordered]  # at the largest number of modes

    def curve(self, estimator: str, parameter: str) -> pd.DataFrame:
        """The summary against N."""
        return pd.DataFrame(
            [row for row in self.rows if (row["estimator"], row["parameter"]) == (estimator, parameter)]
        )

    def exact_curve(self, estimator: str) -> pd.DataFrame:
        """The exact law against N, which may be empty."""
        return self.exact[self.exact["estimator"] == estimator] if len(self.exact) else self.exact


def _ordered(estimates: Array) -> Ordered | None:
    values = np.sort(estimates[np.isfinite(estimates)])
    if len(values) < 3 or values[0] == values[-1]:
        return None
    values = (values - values[len(values) // 2]) / (values[-1] - values[0])
    lower = np.geomspace(1, len(values) / 2, _QQ_POINTS // 2).round().astype(int)
    ranks = np.arange(1, len(values) + 1) if len(values) <= _QQ_POINTS else np.union1d(lower, len(values) + 1 - lower)
    return Ordered(ranks, (values[ranks - 1] - values.mean()) / values.std(ddof=1), len(values))


def digest(stored: StoredStudy, scenario: Scenario, with_exact: bool) -> Digest | None:
    """None if the scenario has no rows yet."""
    study, results = stored.study, stored.runs(scenario)
    rows = scenario_rows(study, scenario, results, study.counts)
    if not rows:
        return None
    counts = np.array([count for count in study.counts if count <= rows[-1]["modes"]])
    results = {
        key: Runs(*(field[: len(counts)] for field in runs))
        for key, runs in results.items()
        if (runs.status != ABSENT).any()
    }
    claims = {claim.name: list(claim.rows(scenario, results, counts)) for claim in CLAIMS}
    if any(row["failed"] for row in claims["statuses"]):
        messages = stored.messages(scenario)
        claims["statuses"] = [row | {"message": messages.get(row["estimator"], "")} for row in claims["statuses"]]
    first_runs = {key: runs.estimate[:, :4].copy() for key, runs in results.items()}
    ordered = {key: found for key, runs in results.items() if (found := _ordered(runs.estimate[-1]))}
    del results
    landmarks = sorted({*counts[[0, -1]].tolist(), *(n for n in _LANDMARKS if counts[0] < n < counts[-1])})
    exact = pd.DataFrame(exact_rows(study, scenario, landmarks) if with_exact else [])
    return Digest(scenario, study.labels[scenario.id], counts, rows, exact, claims, first_runs, ordered)
