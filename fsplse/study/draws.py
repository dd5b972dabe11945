"""A scenario's draws: blocks of runs, and a checksum."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import scipy

from fsplse.estimators.contract import Estimator
from fsplse.model.observations import Observations
from fsplse.numerics import Array
from fsplse.sampling.streams import SeededStreams
from fsplse.scenario.scenario import Scenario
from fsplse.version import __version__


def versions() -> dict[str, str]:
    """Of the packages that a draw depends on."""
    return {"fsplse": __version__, "numpy": np.__version__, "scipy": scipy.__version__}


def statistics_of(estimators: Iterable[Estimator]) -> tuple[str, ...]:
    """Those that any of them asks for."""
    return tuple(sorted({name for estimator in estimators for name in estimator.statistics}))


class Draws:
    """Of the first `modes` modes.

    With `reuse`, which plug-ins rule out, blocks are larger and each may overwrite the last.
    The design's named `statistics` are drawn too, of the first `statistic_modes` modes if those are more.
    """

    def __init__(
        self,
        scenario: Scenario,
        modes: int,
        seed: int,
        reuse: bool = False,
        statistics: Collection[str] = (),
        statistic_modes: int = 0,
    ) -> None:
        design, most = scenario.design, max(modes, statistic_modes)
        self._streams = SeededStreams(seed, scenario.stream_key)
        self._block = design.large_block_runs(most) if reuse else design.block_runs(most)
        self._sampler = design.sampler(scenario.process(np.arange(modes)), reuse)
        self._others = [partial(design.statistics[name], scenario.process(np.arange(most))) for name in statistics]

    def draw(self, first: int, last: int) -> Observations:
        """Runs first to last − 1."""
        statistics = {name: each for draw in self._others for name, each in draw(first, last, self._streams).items()}
        return replace(self._sampler.draw(first, last, self._streams), statistics=statistics or None)

    def blocks(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        """Ranges of runs small enough to draw at once."""
        return pairwise([first, *range((first // self._block + 1) * self._block, last, self._block), last])


def checksum(data: Observations, modes: int, has_gaps: bool = False) -> Array:
    """Two sums that other draws would move by about 1, and another machine's rounding by far less."""
    sampled = np.r_[: min(modes, 64), 64:modes:61]  # Every tile has some of these.
    series = data.paths[:, sampled] if has_gaps and data.paths is not None else data.values
    if series is not None:
        series = np.nan_to_num(series)
        energy = (series * series).sum(axis=2) + 1e-300
        return np.array([np.log(energy).sum(), (series.sum(axis=2) / np.sqrt(energy)).sum()])
    energy = data.energy[:, sampled]
    return np.array([np.nansum(np.log(energy)), np.nansum(data.end[:, sampled] * np.sqrt(data.horizon / energy))])


def same_draws(first: Array, second: list[float]) -> bool:
    """Whether two checksums agree."""
    return bool(np.allclose(first, second, rtol=1e-9, atol=1e-3))
