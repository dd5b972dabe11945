"""Whether a plug-in still gives the rows of a part. Its source cannot tell: it may read a global or call a helper."""

import time
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from threadpoolctl import threadpool_limits

from fsplse.estimators.contract import Estimator
from fsplse.estimators.fitter import Fitter
from fsplse.model.observations import Observations
from fsplse.numerics import Array
from fsplse.scenario.study import Study
from fsplse.store.parts import Contents
from fsplse.store.rows import MEASURES
from fsplse.study.draws import Draws
from fsplse.study.work import task_of

CHECK_SECONDS = 10.0  # After this long a check begins nothing new.
_FIRST_RUNS = 8
_REPEATS = 4
_ROUNDING = 1e-7  # Another processor's draws differ by about 10⁻¹⁰, which an estimator may magnify.


class Behaviour(Enum):
    SAME = auto()
    DIFFERENT = auto()
    RANDOM = auto()  # It does not even repeat itself.


def spread_over(items: Sequence[int], most: int) -> list[int]:
    """The first, the last, and others evenly between them."""
    return sorted({items[round(place)] for place in np.linspace(0, len(items) - 1, min(most, len(items)))})


def compare(plugin: Estimator, study: Study, contents: Contents, rows: pa.Table) -> Behaviour:
    """Compute a few of the part's runs again, at each of its numbers of modes."""
    scenario = next(scenario for scenario in study.scenarios if scenario.id == contents.scenario)
    counts, deadline = contents.counts[plugin.name], time.monotonic() + CHECK_SECONDS
    own = rows.filter(pc.field("estimator") == plugin.name)
    stored = np.array([own[name].to_numpy() for name in MEASURES])
    parameters = contents.parameters.get(plugin.name, scenario.unknown)
    stored = stored.reshape(len(MEASURES) * len(parameters), len(counts), -1)

    def estimates(row: int, data: Observations) -> Array:
        results = Fitter(task_of(scenario, [counts[row]], study.settings(scenario))).fit([plugin], data).results
        return np.concatenate([getattr(results[plugin.name, each], name) for name in MEASURES for each in parameters])

    def as_first_computed(row: int, run: int) -> Behaviour:
        """In the very block, as a value may depend on it: through a generator that is seeded at each call, say."""
        first, last = next(block for block in draws.blocks(contents.first, contents.last) if run < block[1])
        data = draws.draw(first, last)
        if _agree(now := estimates(row, data), stored[:, row, first - contents.first : last - contents.first]):
            return Behaviour.SAME
        repeats = all(_agree(now, estimates(row, data)) for _ in range(_REPEATS))
        return Behaviour.DIFFERENT if repeats else Behaviour.RANDOM

    with threadpool_limits(1):
        draws = Draws(scenario, contents.modes, study.seed)
        first, last = next(draws.blocks(contents.first, min(contents.first + _FIRST_RUNS, contents.last)))
        stretches = [(first, last), *((first + run, first + run + 1) for run in _unusual_runs(stored[:, -1]))]
        for first, last in stretches:
            data = draws.draw(first, last)
            for row in reversed(range(len(counts))):
                if not _agree(estimates(row, data), stored[:, row, first - contents.first : last - contents.first]):
                    return as_first_computed(row, first)
                if time.monotonic() > deadline:
                    return Behaviour.SAME
    return Behaviour.SAME


def _unusual_runs(estimates: Array) -> list[int]:
    """Where each estimate, error or end is least, greatest or failed. A changed bound or guard shows there."""
    failed = np.isnan(estimates)
    least = np.where(failed, np.inf, estimates).argmin(axis=1)
    greatest = np.where(failed, -np.inf, estimates).argmax(axis=1)
    return np.unique([least, greatest, failed.argmax(axis=1)]).tolist()


def _agree(first: Array, second: Array) -> bool:
    typical = np.median(np.abs(first[np.isfinite(first)])) if np.isfinite(first).any() else 0.0
    return np.allclose(first, second, rtol=_ROUNDING, atol=1e-3 * _ROUNDING * typical, equal_nan=True)
