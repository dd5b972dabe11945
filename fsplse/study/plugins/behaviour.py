"""Whether a plug-in still gives the rows of a part. Its source cannot tell: it may read a global or call a helper."""

from collections.abc import Iterator, Sequence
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
from fsplse.study.draws import Draws
from fsplse.study.work import task_of

_RUNS = 8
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
    """Compute a few of the part's runs again, at a few of its numbers of modes."""
    scenario = next(scenario for scenario in study.scenarios if scenario.id == contents.scenario)
    counts = spread_over(contents.counts[plugin.name], 3)
    last = min(contents.last, contents.first + min(_RUNS, max(scenario.design.block_runs(counts[-1]), 2)))
    chosen = (pc.field("estimator") == plugin.name) & (pc.field("run") < last) & pc.field("modes").isin(counts)
    stored = rows.filter(chosen)["estimate"].to_numpy().reshape(len(scenario.unknown), len(counts), -1)
    fitter = Fitter(task_of(scenario, counts, study.confidence))

    def estimates(data: Observations) -> Array:
        return np.array([each.estimate for each in fitter.fit([plugin], data).results.values()])

    def again(data: Observations) -> Iterator[Array]:
        # Run by run too: a generator that is seeded at each call gives a run numbers that depend on its block.
        alone = [estimates(data.subset(slice(run, run + 1), counts[-1])) for run in range(len(data.energy))]
        yield np.concatenate(alone, axis=2)
        yield from (estimates(data) for _ in range(_REPEATS))

    with threadpool_limits(1):
        data = Draws(scenario, counts[-1], study.seed).draw(contents.first, last)
        if _agree(now := estimates(data), stored):
            return Behaviour.SAME
        return Behaviour.DIFFERENT if all(_agree(now, other) for other in again(data)) else Behaviour.RANDOM


def _agree(first: Array, second: Array) -> bool:
    typical = np.median(np.abs(first[np.isfinite(first)])) if np.isfinite(first).any() else 0.0
    return np.allclose(first, second, rtol=_ROUNDING, atol=1e-3 * _ROUNDING * typical, equal_nan=True)
