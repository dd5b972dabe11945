"""What CF's `cell_methods` and bounds say of how each value was taken."""

import re

import numpy as np

from fsplse.errors import Doubt, quoted
from fsplse.numerics import Array
from fsplse.readers.record import Axis, Stated

_ENTRY = re.compile(r"((?:\S+?:\s*)+)(\w+)")
_IS_A_MEAN = {"point": False, "mean": True, "average": True, "sum": True}
_MOST_OF_A_STEP = 0.5


def _share_of_step(bounds: Array | None) -> float | None:
    """How much of each step the time's bounds cover, if they cover an interval each."""
    if bounds is None or len(bounds) < 2 or bounds.dtype.kind in "SU":
        return None
    widths, step = bounds[:, 1] - bounds[:, 0], abs(bounds[-1, 0] - bounds[0, 0]) / (len(bounds) - 1)
    return float(np.median([abs(width) / step for width in widths[:1000]])) if step else None


def stated_methods(
    text: str, time_names: set[str], time_bounds: Array | None, axes: list[Axis]
) -> tuple[Stated, list[str], list[str]]:
    """What the file states, with notes and warnings. `text` is the variable's `cell_methods`."""
    in_time = in_space = None
    extended = [axis for axis in axes if len(axis.points) > 1]
    space = {"area", *(axis.name.lower() for axis in extended)}
    space |= {"longitude" * axis.is_longitude + "latitude" * axis.is_latitude for axis in extended}
    for names, method in _ENTRY.findall(re.sub(r"\(.*?\)", " ", text.lower())):
        over = set(names.replace(":", " ").split())
        in_time = method if over & {"time", *map(str.lower, time_names)} else in_time
        in_space = method if over & space and extended else in_space
    share, notes = _share_of_step(time_bounds), []
    warnings = [
        Doubt.of(
            f"each value is a {quoted(method)} over {what}",
            f"The file's `cell_methods` says that each value is a {quoted(method)} over {what}, which the model cannot "
            "describe. The estimates may be biased.",
        )
        for method, what in ((in_time, "time"), (in_space, "space"))
        if method and method not in _IS_A_MEAN
    ]
    averaged = _IS_A_MEAN.get(in_time or "")
    if share and abs(share - 1) < 0.1 and in_time is None:
        averaged = True
    elif share and not _MOST_OF_A_STEP < share < 1.5 and averaged:
        averaged = None
        notes.append(
            f"The file's values are means over {share:.2g} steps each, and so neither instants nor step means."
        )
    cells = _IS_A_MEAN.get(in_space or "")
    if in_space is None and extended and all(axis.cells for axis in extended):
        cells = True
    return Stated(averaged, cells), notes, warnings
