"""Which cells hold no measurement: declared codes, fill values, and values far outside all the others."""

import re
from dataclasses import replace

import numpy as np

from fsplse.errors import InputError, listed
from fsplse.keys.spelling import number
from fsplse.numerics import Array
from fsplse.readers.options import FAR, ReadOptions
from fsplse.readers.raw import RawRecord
from fsplse.readers.screen import judged
from fsplse.readers.suspects import Suspects

_FILL = 9.9e36  # NetCDF's default fill value is 9.96921e36, declared or not.
_CODE = re.compile(r"-?99+(\.9+)?|-?(7777+|8888+)|-?(3276[78]|1e\+[123]\d|9\.9+e\+\d+)|65535")
_FAR = 3.0  # A gap of this many times the range of the other values sets a value apart.
_MOST_SPIKES = 0.25  # of the cells. More than that are a part of the record.


def mark_missing(record: RawRecord, options: ReadOptions) -> RawRecord:
    """With NaN in each such cell. An undeclared code is refused, and a spike is warned of."""
    filled = np.abs(record.values) >= _FILL
    if filled.any():
        places = record.places(filled)
        record = record.noting(f"{filled.sum():,} cells hold a fill value or infinity and are missing: {places}.")
    for declared in options.missing:
        try:
            code = number(declared.replace(",", "."))
        except ValueError:
            continue  # a word, which the table's reader has dealt with
        filled |= np.abs(record.values - code) <= 1e-7 * abs(code)
    if filled.any():
        record = replace(record, values=np.where(filled, np.nan, record.values))

    values = record.values
    # A field's cells share one scale, and a table's columns need not.
    groups = [values.reshape(len(values), -1)] if record.axes else values.T[:, :, None]
    found = [_suspects(group) for group in groups]
    codes = sorted({code for group_codes, _ in found for code in group_codes})
    if codes and FAR not in (*options.keep, *options.drop):
        raise _undeclared(record, codes)
    if not (far := [value for own_codes, spikes in found for value in (*own_codes, *spikes)]):
        return record
    marked = [np.isin(group, [*own_codes, *spikes]) for group, (own_codes, spikes) in zip(groups, found, strict=True)]
    what = f"lie far outside all the others ({listed((f'{value:g}' for value in dict.fromkeys(far)), 3)})"
    return judged(
        record, [Suspects(FAR, np.hstack(marked).reshape(values.shape), f"{what}, and can ruin the fit")], options
    )


def _undeclared(record: RawRecord, codes: list[float]) -> InputError:
    cells = np.isin(record.values, codes)
    held = f"{cells.sum():,} cells hold {listed(f'{code:.9g}' for code in codes)}"
    cause = f"{held}, far from the others, like a code for a missing value: {record.places(cells)}"
    declaring = " ".join(f"--missing {code:.9g}" for code in codes[:10])
    remedy = f"Declare them with {declaring} if that is what they are, or pass --keep {FAR} if they are measurements."
    return InputError(f"{record.source}: {cause}. {remedy}")


def _suspects(group: Array) -> tuple[list[float], list[float]]:
    """Of values shaped (time, cell): those that look like codes, and those of other spikes."""
    present = np.sort(group[~np.isnan(group)])
    codes, inner = [], present
    while len(inner) and (ends := [v for v in {inner[0], inner[-1]} if _CODE.fullmatch(f"{v:.7g}")]):
        codes += ends
        inner = inner[~np.isin(inner, ends)]
    if not len(inner):
        return [], []
    codes = [code for code in codes if max(inner[0] - code, code - inner[-1]) > inner[-1] - inner[0]]
    present = present[~np.isin(present, codes)]
    far = np.concatenate([_far_above(present), -_far_above(-present[::-1])])
    distinct, times = np.unique(far, return_counts=True)
    far_times = np.flatnonzero(np.isin(group, distinct).any(axis=1)) if len(far) else np.empty(0)
    # Measurements do not repeat like that.
    recurring = distinct[times >= (2 if len(distinct) <= 3 else 3)].tolist() if len(far_times) > 1 else []
    a_start = np.array_equal(far_times, np.arange(len(far_times)))
    return codes + recurring, [] if a_start or len(far) > _MOST_SPIKES * len(present) else distinct.tolist()


def _far_above(ordered: Array) -> Array:
    """The ascending values beyond the first gap, above their median, that dwarfs the range below it."""
    middle, low = len(ordered) // 2, ordered[len(ordered) // 20]
    upper = ordered[middle:]
    for gap in np.flatnonzero(np.diff(upper) > _FAR * (upper[:-1] - low)):
        if np.count_nonzero(np.diff(ordered[: middle + gap + 1])) >= 7:  # A few levels, as of a switch, show no range.
            return upper[gap + 1 :]
    return ordered[:0]
