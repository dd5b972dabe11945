"""What the report needs of any results."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from fsplse.numerics import Array
from fsplse.scenario.scenario import Scenario
from fsplse.store.reading import Runs, StoredStudy

Results = dict[tuple[str, str], Runs]  # by estimator and parameter
NO_MODES, NO_PARAMETER = 0, ""  # for rows that lack those columns


@dataclass(frozen=True, eq=False)
class Setting:
    """One scenario. Its runs are read only when they are needed."""

    columns: dict[str, Any]  # those that identify it
    counts: Array  # the numbers of modes, ascending
    truths: dict[str, float]  # by parameter
    read: Callable[[], Results]
    messages: Callable[[], dict[str, str]]  # one failure's, for each estimator that has one
    scenario: Scenario | None = None  # Only with it has the theory anything to say.
    unpaired: frozenset[str] = frozenset()  # the estimators whose draws are not the others'


@dataclass(frozen=True, eq=False)
class Source:
    """One study."""

    name: str
    settings: list[Setting]
    estimators: list[str]
    confidence: float | None
    is_foreign: bool = False  # whether its columns are the user's own, and not scenario keys
    labels: Mapping[str, str] = field(default_factory=dict)  # those that the user gave to estimators
    stored: StoredStudy | None = None

    def restricted(self, estimators: Sequence[str], modes: int | None) -> "Source":
        """To these estimators, in their order, and to the scenarios that have `modes`, up to that number."""
        names = [name for name in estimators if name in self.estimators]
        settings = [
            replace(each, counts=each.counts[:size], read=partial(_cut, each.read, names, size))
            for each in self.settings
            if names and (modes is None or modes in each.counts)
            for size in [int(np.searchsorted(each.counts, modes or np.inf, side="right"))]
        ]
        return replace(self, estimators=names, settings=settings)


def labels_of(sources: Iterable[Source]) -> dict[str, str]:
    """Those that the user gave to estimators, by name. One that has different labels in two studies has none."""
    pairs = {pair for source in sources for pair in source.labels.items()}
    times = Counter(name for name, _ in pairs)
    return {name: label for name, label in sorted(pairs) if times[name] == 1}


def _cut(read: Callable[[], Results], estimators: list[str], size: int) -> Results:
    results = read()
    return {key: results[key].at(slice(size)) for name in estimators for key in results if key[0] == name}
