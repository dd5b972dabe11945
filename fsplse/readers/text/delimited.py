"""Delimited text to columns of text cells, whatever its encoding, delimiter, titles and footers.

A record's dialect is the one that best explains its first lines as rows of values. Others are found by their names.
"""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import islice, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fsplse.errors import InputError, quoted
from fsplse.keys.spelling import plain
from fsplse.readers.text.cells import DELIMITERS, is_blank, is_value
from fsplse.readers.text.table import Table, is_time_name
from fsplse.text import as_text

_SAMPLE = 400
_TOTALS = re.compile(r"(grand )?(totals?|sum|mean|average|avg)\W*", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(N/?A|[A-Z/0]+[!?]|##+)")
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|.*[/°%].*|deg\w*|[mck]?m|[hk]?pa|m?bar|[kcf]|m?v|m?s|sec|mi?n|hr?|d|dy|mo|yr|ft|psu|-+|\d+[sdn]|"
)
Row = tuple[int, list[str], int]  # its line, its cells without empty ones at the end, and their number with those


class _Dialect(NamedTuple):
    quality: tuple[float, bool, int]
    delimiter: str
    header: list[str] | None
    units: list[str]
    first_line: int
    width: int
    cells: int  # in the usual row
    is_worded: bool = False  # whether a row may begin with any word, and so must have every cell


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        written = len(cells)
        while cells and not cells[-1].strip().strip("\x1a"):
            cells.pop()
        yield reader.line_num, cells, written


def _is_comment(cells: list[str]) -> bool:
    return cells[0].lstrip().startswith(("#", "%", "//")) and not _SPREADSHEET_ERROR.fullmatch(cells[0].strip())


def _layout(lines: list[str], delimiter: str) -> _Dialect | None:
    try:
        rows = [(line, cells) for line, cells, _ in _rows(lines, delimiter) if cells]
    except csv.Error:
        return None
    patterns = [() if _is_comment(cells) else tuple(map(is_value, cells)) for _, cells in rows]
    common = Counter(pattern for pattern in patterns if any(pattern)).most_common(1)
    if not common:
        return None
    usual = common[0][0]
    first, key = patterns.index(usual), usual.index(True)

    # Rows just above may be data with a bad or missing cell.
    def is_data(index: int) -> bool:
        if patterns[index][key : key + 1] == (True,):
            return True
        under_header = index > 0 and len(rows[index - 1][1]) >= len(usual)
        return any(patterns[index]) and under_header and not any(map(is_time_name, rows[index][1]))

    while first and is_data(first - 1):
        first -= 1
    width = len(usual)
    if width > 2 and [plain(cell) for cell in rows[first][1]] in (
        [str(n + start) for n in range(width)] for start in (0, 1)
    ):
        first += 1  # Columns that are only numbered, as pandas writes them.
    above = [_uncommented(cells) for _, cells in rows[:first]]
    full = [cells for cells in above if len(cells) >= width and all(plain(cell) for cell in cells[1:])]
    # R leaves the row names' column out of the header.
    full = full or [["", *cells] for cells in above[-1:] if len(cells) == width - 1 > 0 and _counts_rows(rows[first:])]
    units = full.pop() if len(full) > 1 and _are_units(full[-1]) and len(full[-2]) == len(full[-1]) else []
    header = next((cells for cells in reversed(full) if any(map(is_time_name, cells)) and len(cells) == width), None)
    distinct = [cells for cells in full if len(set(cells)) == len(cells)]  # unlike a row of units
    header = header or next(reversed(distinct or full), None)
    if first == len(rows):
        return None
    quality = round(sum(usual) / width * common[0][1] / (len(rows) - first), 1)
    fits = len(header) == width if header else not above
    if not header and above and 1 < len(above[-1]) < width and any(map(is_time_name, above[-1])):
        header = above[-1]
    return _Dialect(
        (quality, fits, width), delimiter, header, units, rows[first][0], len(header) if header else width, width
    )


def _are_units(cells: list[str]) -> bool:
    """Or the formats of a gauge's file."""
    return sum(bool(_UNIT.fullmatch(plain(cell))) for cell in cells) >= 0.6 * len(cells)


def _uncommented(cells: list[str]) -> list[str]:
    first = re.sub(r"^\s*[#%]+\s*(?=\S)", "", cells[0])
    return [first, *cells[1:]]


def _counts_rows(rows: list[tuple[int, list[str]]]) -> bool:
    return all(plain(cells[0]) == str(number) for number, (_, cells) in enumerate(rows, 1))


def _of_values(sample: list[str], decimal: str | None) -> _Dialect | None:
    spaced = [re.sub(r"^\s*[#%]\s+", "#", line) for line in sample]
    layouts = [_layout(spaced if delimiter == " " else sample, delimiter) for delimiter in DELIMITERS]
    if decimal == "," and not any('"' in line for line in sample):
        del layouts[DELIMITERS.index(",")]
    if any(layout and layout.header and len(layout.header) >= layout.cells > 1 for layout in layouts[:-1]):
        layouts.pop()  # Spaces would also split a date from its clock, and so seem to find more values.
    return max(filter(None, layouts), key=lambda layout: layout.quality, default=None)


def _of_names(sample: list[str], names: Collection[str]) -> _Dialect | None:
    for (line, text), delimiter in product(enumerate(sample, 1), DELIMITERS):
        _, header, _ = next(_rows([text], delimiter))
        if len(header) > 1 and sum(plain(name).lower() in names for name in header) > (delimiter == " "):
            rows = [cells for _, cells, _ in _rows(sample[line:], delimiter) if cells]
            if rows and all(len(cells) == len(header) + 1 and cells[0].isdigit() for cells in rows):
                header = ["", *header]  # R leaves the row names' column out of the header.
            return _Dialect((1, True, len(header)), delimiter, header, [], line + 1, len(header), len(header), True)
    return None


def read_delimited(path: Path, decimal: str | None = None, names: Collection[str] = ()) -> Table | None:
    """The table whose header has some of the `names`, or else one of values; None if there is no such table."""
    with as_text(path.open("rb")) as file:
        sample = list(islice(iter(lambda: file.readline(2**24), ""), _SAMPLE))
        file.seek(0)
        try:
            layout = _of_names(sample, names) if names else _of_values(sample, decimal)
            return _collect(_rows(file, layout.delimiter), layout, path) if layout else None
        except csv.Error as error:
            remedy = "Look for an unclosed quotation mark."
            raise InputError(f"{path}: the table cannot be read ({error}). {remedy}") from None


def _collect(rows: Iterator[Row], layout: _Dialect, path: Path) -> Table:
    width, lines, blanks = layout.width, list[int](), list[int]()
    columns: list[list[pa.Array]] = [[] for _ in range(width)]
    pending: list[list[str]] = []
    remarks: list[tuple[int, list[str]]] = []  # Text rows are a footer if no data follow them.

    def flush() -> None:
        for column, cells in zip(columns, zip(*pending, strict=True), strict=False):
            column.append(pa.array(cells, pa.string()))
        pending.clear()

    for line, cells, written in rows:
        if line < layout.first_line or cells == layout.header:
            continue
        if not cells or (cells[0].startswith("# ") if layout.is_worded else _is_comment(cells)):
            blanks.append(line)
            continue
        lead = cells[0].lstrip()[:1]
        if not (lead.isdigit() or lead == "-" or layout.is_worded) and _is_remark(cells, width):
            remarks.append((line, cells))
            continue
        if len(cells) > width or (layout.is_worded and written < width):
            cause = f"the row has {written} cells, but the table has {width} columns"
            remedy = "Give every row the same columns. Quote text that holds the delimiter, and decimal commas too."
            raise InputError(f"{path}, line {line}: {cause}. {remedy}")
        for kept_line, kept in (*remarks, (line, cells)):
            lines.append(kept_line)
            pending.append((kept + [""] * width)[:width] if len(kept) != width else kept)
        remarks.clear()
        if len(pending) * width > 200_000:
            flush()
    flush()
    if not lines:
        raise InputError(f"{path}, line {layout.first_line}: no rows of numbers follow. Add them.")
    notes = tuple(
        f"Line {line} ({quoted(cells[0])}) and what follows were taken as a footer." for line, cells in remarks[:1]
    )
    names = [plain(name) for name in layout.header] if layout.header else [""] * width
    units = [re.sub(r"^[(\[](.*)[)\]]$|^(?:\d+[sdn]|-+)$", r"\1", plain(unit)) for unit in layout.units]
    units = units if len(units) == width else []
    inner = [line for line in blanks if lines[0] < line < lines[-1]]
    double_spaced = len(inner) >= len(lines) - 1
    chunks = [pa.chunked_array(column, pa.string()) for column in columns]
    return Table(
        str(path),
        names,
        chunks,
        np.array(lines),
        "line",
        layout.delimiter,
        [] if double_spaced else inner,
        notes,
        units,
    )


def _is_remark(cells: list[str], width: int) -> bool:
    if _TOTALS.fullmatch(plain(cells[0])):
        return True
    if width == 1:  # A lone word may be a bad value; a phrase is not.
        return " " in cells[0].strip() and not is_value(cells[0])
    return not is_value(cells[0]) and not is_blank(cells[0]) and (len(cells) < width or not any(map(is_value, cells)))
