"""Short labels for scenarios, from the keys that vary among them."""

from collections.abc import Mapping, Sequence
from typing import Any

from fsplse.scenario.scenario import SWEPT_KEYS

_SHORT = {
    "dimension": "d", "laplacian_power": "power", "hurst": "H", "horizon": "T", "observation_noise": "noise",
    "assumed_hurst": "assumed H",
}  # fmt: skip


def _shown(row: Mapping[str, Any], key: str) -> str | None:
    value = row[key]
    if value is None or (key == "assumed_hurst" and value == row["hurst"]):
        return None
    if isinstance(value, str):
        return value
    if key == "steps":
        return f"{value} steps" if value else "continuous"
    return f"{_SHORT.get(key, key)} {value:.12g}"


def shared_values(rows: Sequence[Mapping[str, Any]]) -> str:
    """What the labels leave out."""
    same = [key for key in SWEPT_KEYS if len({row[key] for row in rows}) == 1]
    texts = (
        f"{key} {rows[0][key]}" if key in ("boundary", "initial") and rows[0][key] else _shown(rows[0], key)
        for key in same
    )
    return ", ".join(filter(None, texts))


def labels(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """For the scenarios of one study, given their stored columns. H stands in where nothing varies."""
    varying = [key for key in SWEPT_KEYS if len({row[key] for row in rows} - {None}) > 1] or ["hurst"]
    return [", ".join(filter(None, (_shown(row, key) for key in varying))) or str(_shown(row, "hurst")) for row in rows]
