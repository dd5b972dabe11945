"""Text cells to numbers, in the spellings of spreadsheets and other languages."""

import re
from collections.abc import Callable, Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fsplse.errors import InputError, quoted
from fsplse.keys.spelling import plain
from fsplse.numerics import Array

_BLANKS = frozenset(
    ("", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "nat", "null", "none", "missing", "-", "--", ".", "?")
)
_EXPONENT = r"(?:[eEd][+-]?\d+)?"
_SHAPES = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '_]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}", re.ASCII
    )
    for mark, group in ((".", ","), (",", "."))
}
DELIMITERS = ("\t", ";", "|", ",", " ")
MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_ORDINAL = r"\d{1,4}(st|nd|rd|th)?"
_WORDED_DAY = rf"(\w+,? )?({_ORDINAL}\.?[- /]?)?({MONTHS})[a-z]*\.?([- /]?{_ORDINAL},?){{1,2}}"
_TIME_OF_DAY = r"(\d{1,6}:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)?|\d\d? ?[ap]\.?m\.?|(?<=[t ])\d{4}(\d\d)?)"
_CLOCK = rf"[t ]*{_TIME_OF_DAY} ?(z|[a-z]{{3,4}})? ?([+-]\d\d?:?(\d\d)?( [a-z]{{3,4}})?)?"
_DATE = re.compile(rf"(\d{{1,4}}([-/.]\d{{1,4}}){{1,2}}|\d{{8}}|\d{{4}}-?q\d|{_WORDED_DAY})?({_CLOCK})?")


def _bare(cell: str) -> str:
    text = plain(cell).lower().removeprefix("=").strip("\"'")
    negative = re.fullmatch(r"\(([^-+].*)\)|([\d.,]+)-", text)  # as accountants write it
    return f"-{negative[1] or negative[2]}" if negative else text


def is_blank(cell: str) -> bool:
    """Empty, or a usual word for a missing value."""
    return plain(cell).lower() in _BLANKS


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return len(cell) < 100 and any(shape.fullmatch(_bare(cell)) for shape in _SHAPES.values())


def is_value(cell: str) -> bool:
    """A number or a date."""
    return is_number(cell) or (len(cell) < 100 and bool(text := _bare(cell)) and bool(_DATE.fullmatch(text)))


def with_a_point(text: str, mark: str) -> str | None:
    """A number with that decimal mark, as Python spells it; None if the text is no such number."""
    if len(text) > 400 or not _SHAPES[mark].fullmatch(text):
        return None
    return re.sub("[ '_.]" if mark == "," else "[ '_,]", "", text).replace(",", ".").replace("d", "e")


def decimal_evidence(column: pa.ChunkedArray) -> str | None:
    """The decimal mark, where some cell can be read in one way only."""
    marked = column.filter(pc.match_substring_regex(column, "[.,]"))
    for cell in marked[:2000].to_pylist():
        marks = [mark for mark, shape in _SHAPES.items() if len(cell) < 100 and shape.fullmatch(_bare(cell))]
        if len(marks) == 1:
            return marks[0]
    return None


def to_numbers(
    column: pa.ChunkedArray, mark: str | None, missing: Collection[str], place: Callable[[int], str]
) -> Array:
    """NaN where a cell is empty or marks a missing value. `mark` is None if no cell settles the decimal mark."""
    try:
        tidy = pc.utf8_trim_whitespace(column)
        if mark == "," and not pc.any(pc.match_substring(tidy, ".")).as_py():
            return pc.cast(pc.replace_substring(tidy, ",", "."), pa.float64()).to_numpy().copy()
        if mark != ",":
            return pc.cast(tidy, pa.float64()).to_numpy().copy()
    except pa.ArrowInvalid:
        pass
    values = np.full(len(column), np.nan)
    for row, cell in enumerate(column.to_pylist()):
        if is_blank(cell) or plain(cell) in missing:
            continue
        text = _bare(cell)
        if (digits := with_a_point(text, mark or ".")) is None:
            cause = "has another decimal mark than the cells around it" if is_number(cell) else "is not a number"
            remedy = "Correct it, declare it with --missing VALUE, or pick the data's columns with --variable NAME."
            raise InputError(f"{place(row)}: {quoted(cell)} {cause}. {remedy}")
        if mark is None and "," in text:
            remedy = "Pass --decimal , for the first, or --decimal . for the second."
            raise InputError(f"{place(row)}: the comma in {quoted(cell)} may mark decimals or thousands. {remedy}")
        values[row] = float(digits)
    return values
