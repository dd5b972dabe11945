"""Short labels for scenarios, from the columns that vary among them. For print they have symbols: "λ = 2"."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from fsplse.keys.key import Key
from fsplse.model.design import Design
from fsplse.scenario.catalogue import CASE, STANDING_KEYS, STUDY_COLUMNS, scenario_keys
from fsplse.scenario.scenario import Scenario

Row = Mapping[str, Any]  # a scenario's identifying columns, or some of them


def _keys(rows: Sequence[Row]) -> list[Key[Any]]:
    """`dt` stands in for `steps`, where a study gives it."""
    left_out = (*STUDY_COLUMNS, *[Design.steps.name] * all(row.get(Design.dt.name) is not None for row in rows))
    return [key for name, key in scenario_keys().items() if name in rows[0] and name not in left_out]


def _label(row: Row, keys: Iterable[Key[Any]], for_print: bool, named: bool = False) -> str:
    parts = (key.in_label(row, named, for_print) for key in keys if row.get(key.name) is not None)
    return ", ".join(filter(None, parts))


def _varying(rows: Sequence[Row]) -> list[Key[Any]]:
    # A further key may choose the design that it belongs to, and then nothing else tells the scenarios apart.
    cells = {key: {row[key.name] for row in rows} for key in _keys(rows)}
    return [key for key, found in cells.items() if len(found - {None} if key.name in STANDING_KEYS else found) > 1]


def shared_values(rows: Sequence[Row]) -> str:
    """What the labels of these scenarios leave out."""
    shared = (key for key in _keys(rows) if len({row[key.name] for row in rows}) == 1)
    return _label(rows[0], shared, for_print=True, named=True)


def labels(rows: Sequence[Row], for_print: bool = False) -> list[str]:
    """For the scenarios of one study. A case's label stands for what it sets, and H stands in where nothing varies."""
    by_case = defaultdict(list)
    for row in rows:
        by_case[row.get(CASE)].append(row)
    varying = {case: _varying(own if case else rows) for case, own in by_case.items()}
    found = [
        ", ".join(filter(None, (row.get(CASE), _label(row, varying[row.get(CASE)], for_print))))
        or _label(row, [Scenario.hurst], for_print)
        for row in rows
    ]
    for name in "equation", "unknown":
        times = Counter(found)
        if len({row.get(name) for row, label in zip(rows, found, strict=True) if times[label] > 1}) > 1:
            found = [f"{label}, {name} {row[name]}".lstrip(", ") for row, label in zip(rows, found, strict=True)]
    return found
