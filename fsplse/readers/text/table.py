"""A table's columns, with the place of every cell."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from fsplse.errors import InputError, listed, quoted
from fsplse.numerics import Array
from fsplse.readers.text.cells import decimal_evidence, to_numbers

_TIME_NAMES = re.compile(
    r"(t|(valid_?|elapsed_?)?times?|time_?stamp|date(_?time)?|(mess_)?datum|zeit|yyyymm(dd)?(hh)?(mm)?|years?|months?|days?|hours?|seconds)"
    r"(_[a-z]+|\s*[(\[][^)\]]*[)\]])?"
)
LONGITUDE, LATITUDE = (re.compile(rf"(?i){name}(\b|_)") for name in ("lon(s|g|gitude)?", "lat(s|itude)?"))


def is_time_name(name: str) -> bool:
    """Whether a column or a dimension of that name holds times."""
    return bool(_TIME_NAMES.fullmatch(re.sub(r"(?<=[a-z]) (?=[a-z])", "_", name.strip().lower())))


def _unit_in(name: str) -> str:
    """The unit in a column's name such as `depth (m)`, or nothing."""
    found = re.search(r"[(\[]([^)\]]{1,20})[)\]]$", name)
    is_a_place = found and re.fullmatch(r"[+-]?\d[\d.,]* ?[cmk]?m", found[1])  # as in `T (10cm)`
    return found[1] if found and not is_a_place else ""


@dataclass
class Table:
    source: str
    names: list[str]
    columns: list[pa.ChunkedArray]
    lines: Array
    line_word: str  # "line" in a text file, "row" elsewhere
    delimiter: str = ""
    blank_lines: list[int] = field(default_factory=list)  # between rows of data
    notes: tuple[str, ...] = ()
    units: list[str] = field(default_factory=list)  # from a row under the header
    origins: Array | None = None  # each row's column in the file, where several were stacked into one

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, source: str) -> "Table":
        """An index that is more than row numbers becomes a column."""
        if not isinstance(frame.index, pd.RangeIndex) or frame.index.name:
            frame = frame.reset_index(allow_duplicates=True)
        columns = []
        for _, series in frame.items():
            if pd.api.types.is_timedelta64_dtype(series):
                series = pd.Timestamp(2000, 1, 1) + series
            typed = series.dtype.kind in "iuf" or pd.api.types.is_datetime64_any_dtype(series)
            columns.append(
                pa.chunked_array([pa.array(series if typed else series.astype("string").fillna("").tolist())])
            )
        return cls(source, [str(name) for name in frame.columns], columns, np.arange(1, len(frame) + 1), "row")

    def unit(self, column: int) -> str:
        """From the column's name or the row of units, or nothing."""
        return _unit_in(self.names[column]) or (self.units[column] if self.units else "")

    def stem(self, column: int) -> str:
        """Its name up to any bracket."""
        return re.sub(r"\s*[(\[].*", "", self.names[column])

    def without_unit(self, column: int) -> str:
        """Its name. A bracket that holds a digit stays, as it may give a position."""
        return re.sub(r"\s*[(\[][^\d]*[)\]]$", "", self.names[column])

    def title(self, column: int) -> str:
        """A column, for a message."""
        return f"column {column + 1}" + (f" ({quoted(self.names[column], 20)})" if self.names[column] else "")

    def place(self, row: int, column: int) -> str:
        """A cell, for a message."""
        if self.origins is not None:
            return f"{self.line_word} {self.lines[row]}, column {self.origins[row] + 1}"
        return f"{self.line_word} {self.lines[row]}, {self.title(column)}"

    def locator(self, column: int) -> Callable[[int], str]:
        """From a row to the file and the place of this column's cell."""
        return lambda row: f"{self.source}, {self.place(row, column)}"

    def find(self, name: str, option: str) -> int:
        """The column that the user named with `option`."""
        matches = [i for i, own in enumerate(self.names) if own == name] or [
            i for i, own in enumerate(self.names) if own.casefold() == name.casefold()
        ]
        if len(matches) != 1:
            names = listed(map(quoted, self.names), 12)
            raise InputError(
                f"{self.source}: {option} {quoted(name)} does not name one column. The columns are {names}."
            )
        return matches[0]

    def is_text(self, column: int) -> bool:
        """Whether its cells are still to be parsed."""
        return pa.types.is_string(self.columns[column].type)

    @cached_property
    def _marks(self) -> list[str | None]:
        return [decimal_evidence(cells) if self.is_text(i) else None for i, cells in enumerate(self.columns)]

    def numbers(self, column: int, decimal: str | None, missing: Collection[str] = ()) -> Array:
        """A column's values, with NaN for an empty cell or one of the `missing` words."""
        cells = self.columns[column]
        if pa.types.is_temporal(cells.type):
            raise InputError(
                f"{self.source}, {self.title(column)}: it holds dates. Pick the data's columns with --variable NAME."
            )
        if not self.is_text(column):
            return cells.to_numpy().astype(float)
        others = set(self._marks) - {None}
        # A column's own cells decide, then the other columns', then the habit of files with semicolons.
        mark = decimal or self._marks[column] or (others.pop() if len(others) == 1 else None)
        if mark is None and self.delimiter == ";" and any("," in cell for cell in cells[:2000].to_pylist()):
            mark = ","
        return to_numbers(cells, mark, missing, self.locator(column))
