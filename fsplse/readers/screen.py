"""The one screen for values that may be no measurements. They are named, and the user drops or keeps each kind."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from fsplse.errors import Doubt
from fsplse.numerics import Array
from fsplse.readers.options import INVALID, ReadOptions
from fsplse.readers.raw import RawRecord
from fsplse.readers.suspects import Suspects, code, stretches, wrapped


def judged(record: RawRecord, found: Iterable[Suspects], options: ReadOptions) -> RawRecord:
    """With a remark on each, and with gaps for those that are dropped. Their cells are shaped like the values."""
    for kind, cells, what, remedy in found:
        if not (cells := cells & ~np.isnan(record.values)).any():
            continue
        count, keeping = cells.sum(), f"--keep {kind}"
        said = f"{count:,} of the values {what}: {record.places(cells, of_stretches=True)}."
        if kind in options.keep:
            record = record.noting(f"{said} They were kept.")
        elif kind in options.drop or kind == INVALID:
            values, said = np.where(cells, np.nan, record.values), f"{said} They were made gaps."
            if kind in options.drop or not _adjoins(record.values[cells], values):
                record = replace(record, values=values).noting(said)
                continue
            advice = "They look like the others, so the range may be out of date."
            advice += f" Pass {keeping} if it is, or --drop {kind} if not."
            doubt = Doubt.of("the valid range cuts the values off", f"{said} {advice}")
            record = replace(record, values=values).warning(doubt)
        else:
            advice = f"Pass {remedy or f'--drop {kind}'} to make them gaps, or {keeping} if they are measurements."
            record = record.warning(Doubt.of("some values may be no measurements", f"{said} {advice}"))
    return record


def _adjoins(outside: Array, values: Array) -> bool:
    """Whether most of those outside a range lie just beyond the values that are left."""
    low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    return not np.median(np.maximum(low - outside, outside - high)) > (high - low) / 2


def screened(record: RawRecord, options: ReadOptions) -> RawRecord:
    """By what the values themselves show. The times ascend."""
    shape = record.values.shape
    series = record.values.reshape(len(record.values), -1).T.copy()

    def by_scale(find: Callable[[Array], Suspects | None]) -> Iterator[Suspects]:
        """A field's cells share one scale, and a table's columns need not."""
        for rows in [slice(None)] if record.axes else (slice(i, i + 1) for i in range(len(series))):
            if found := find(series[rows]):
                cells = np.zeros(series.shape, dtype=bool)
                cells[rows] = found.cells
                yield found._replace(cells=cells)

    searches = (by_scale(code), by_scale(wrapped), map(partial(stretches, series), (1, 2)))
    for found in chain.from_iterable(searches):
        series[found.cells] = np.nan  # So that no value is blamed twice.
        record = judged(record, [found._replace(cells=found.cells.T.reshape(shape))], options)
    return record
