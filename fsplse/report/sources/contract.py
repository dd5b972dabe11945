"""What the report needs of any results, and how estimators and a number of modes are picked from them."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from fsplse.errors import InputError, listed, quoted, suggestion
from fsplse.estimators.naming import is_meant
from fsplse.numerics import Array
from fsplse.report.names import estimator_labels
from fsplse.scenario.scenario import Scenario
from fsplse.store.reading import Runs, StoredStudy

Results = dict[tuple[str, str], Runs]  # by estimator and parameter
NO_MODES, NO_PARAMETER = 0, ""  # for rows that lack those columns


@dataclass(frozen=True, eq=False)
class Setting:
    """One scenario. Its runs are read only when they are needed."""

    columns: dict[str, Any]  # those that identify it
    counts: Array  # the numbers of modes, ascending
    truths: dict[tuple[str, str], float]  # by estimator and parameter
    read: Callable[[], Results]
    messages: Callable[[], dict[str, str]]  # one failure's, for each estimator that has one
    scenario: Scenario | None = None  # Only with it has the theory anything to say.
    unpaired: frozenset[str] = frozenset()  # the estimators whose draws are not the others'

    @property
    def parameters(self) -> dict[str, float]:
        """Each with its truth. Where that depends on the estimator, it is the last one's."""
        return {parameter: truth for (_, parameter), truth in self.truths.items()}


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
            replace(each, counts=each.counts[:size], read=partial(_cut, each.read, names, size), truths=truths)
            for each in self.settings
            if names and (modes is None or modes in each.counts)
            for size in [int(np.searchsorted(each.counts, modes or np.inf, side="right"))]
            for truths in [{key: truth for key, truth in each.truths.items() if key[0] in names} or each.truths]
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


def picked_estimators(typed: Sequence[str], names: Sequence[str], *labels: Mapping[str, str]) -> list[str]:
    """In the order of what was typed, which may be names or any study's labels; all of them if nothing was."""
    shown = [estimator_labels(names, own, for_print) for own in (*labels, {}) for for_print in (False, True)]
    called = {pair for own in (*labels, *shown) for pair in own.items()}
    found = []
    for text in map(str.strip, typed):
        exact = [name for name in names if text == name and not any(n.startswith(f"{name}(") for n in names)]
        own = exact or [n for n in names if text and ((n, text) in called or is_meant(n, text))]
        if not own:
            raise InputError(f"--estimators: the results have no {quoted(text)}. {suggestion(text, names)}")
        found += own
    return list(dict.fromkeys(found or names))


def check_modes(modes: int | None, counts: Collection[int]) -> None:
    """Refuse a number of modes that is not among those that have rows."""
    if modes is not None and modes not in counts:
        nearest = sorted(sorted(filter(None, counts), key=lambda count: abs(count - modes))[:4])
        remedy = f"The nearest are {listed(nearest)}." if nearest else "Leave it out."
        raise InputError(f"--modes {modes}: no estimate is stored at that number of modes. {remedy}")
