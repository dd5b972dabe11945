"""Short labels for scenarios, from the columns that vary among them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from fsplse.keys.key import Key
from fsplse.scenario.catalogue import scenario_keys
from fsplse.scenario.columns import STANDING_KEYS, STUDY_COLUMNS
from fsplse.scenario.scenario import Scenario

Row = Mapping[str, Any]  # a scenario's identifying columns


def _keys(row: Row) -> list[Key[Any]]:
    return [key for name, key in scenario_keys().items() if name in row and name not in STUDY_COLUMNS]


def _label(row: Row, keys: Iterable[Key[Any]], named: bool = False) -> str:
    return ", ".join(filter(None, (key.in_label(row, named) for key in keys if row[key.name] is not None)))


def shared_values(rows: Sequence[Row]) -> str:
    """What the labels of these scenarios leave out."""
    return _label(rows[0], (key for key in _keys(rows[0]) if len({row[key.name] for row in rows}) == 1), named=True)


def labels(rows: Sequence[Row]) -> list[str]:
    """For the scenarios of one study. H stands in where nothing varies."""
    # A further key may choose the design that it belongs to, and then nothing else tells the scenarios apart.
    cells = {key: {row[key.name] for row in rows} for key in _keys(rows[0])}
    varying = [key for key, found in cells.items() if len(found - {None} if key.name in STANDING_KEYS else found) > 1]
    return [_label(row, varying) or _label(row, [Scenario.hurst]) for row in rows]
