"""A table of estimates from the user's own simulator, as Parquet or as delimited text.

Its rows begin with names such as `mean`, which `text.delimited` would take for a footer, so it is split here.
"""

import csv
import io
from pathlib import Path

import pandas as pd
import pyarrow as pa

from fsplse.errors import InputError, quoted
from fsplse.keys.spelling import encoding_of, plain
from fsplse.readers.text.cells import DELIMITERS, is_blank, with_a_point

_TEXT_COLUMNS = ("estimator", "parameter", "status", "message", "study")
_NEEDS = "Give a CSV or Parquet file with the columns `estimator`, `estimate` and `truth`, or a study's folder."


def _header(lines: list[str], path: Path) -> tuple[int, str]:
    """Its index among the lines, and its delimiter."""
    for index, line in enumerate(lines[:100]):
        for delimiter in DELIMITERS:
            names = {plain(name).lower() for name in next(csv.reader([line], delimiter=delimiter), [])}
            if len(names) > 1 and len(names & {"estimator", "estimate", "truth"}) > (delimiter == " "):
                return index, delimiter
    raise InputError(f"{path}: no line names the columns. {_NEEDS}")


def _has_decimal_commas(cells: pd.Series) -> bool:
    return cells.str.fullmatch(r"[-+]?\d*,\d+([eE].*)?").any() and not cells.str.contains(r"\d\.\d").any()


def _respelt(cell: str, mark: str) -> str | None:
    """A number as Python spells it, or None for a blank. Other text stays, as does a label such as 10_100 or 1d2."""
    text = plain(cell)
    return None if is_blank(text) else text if "_" in text or "d" in text else with_a_point(text, mark) or text


def _typed(cells: pd.Series, mark: str) -> pd.Series:
    """Numbers, if every cell that is not blank is one. Otherwise a word such as `none` stays a word."""
    texts = cells.map({cell: _respelt(cell, mark) for cell in cells.unique()}).astype(object)
    numbers = pd.to_numeric(texts, errors="coerce")
    if not numbers.isna().equals(texts.isna()):
        return texts if numbers.notna().any() else cells.where(cells != "")
    if numbers.dtype.kind in "iu":
        return numbers
    numbers = texts.astype(float)  # Only this reads every digit exactly.
    return numbers.astype("int64") if ((numbers % 1 == 0) & (numbers.abs() < 1e15)).all() else numbers


def _from_text(raw: bytes, path: Path) -> pd.DataFrame:
    lines = list(io.StringIO(raw.decode(encoding_of(raw[: 2**20]), errors="replace").rstrip("\x1a"), newline=None))
    first, delimiter = _header(lines, path)
    reader = csv.reader((line.strip(" ") for line in lines[first:]), delimiter=delimiter, skipinitialspace=True)
    header, rows = [plain(name) for name in next(reader)], {}
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        if any(cells) and cells != header and not cells[0].startswith("# "):
            rows[first + reader.line_num] = cells
    if rows and all(len(cells) == len(header) + 1 and cells[0].isdigit() and cells[-1] for cells in rows.values()):
        header.insert(0, "")  # R leaves the row names' column out of the header.
    named = [place for place, name in enumerate(header) if name]
    for line, cells in rows.items():
        if any(cells[len(header) :]) or len(cells) <= named[-1]:
            problem = f"the row has {len(cells)} cells, but the table has {len(header)} columns"
            remedy = "Give every row the same columns, and quote text that holds the delimiter."
            raise InputError(f"{path}, line {line}: {problem}. {remedy}")
    index = pd.Index(list(rows), dtype=int)
    columns = [(header[i], pd.Series([cells[i] for cells in rows.values()], index, dtype=object)) for i in named]
    mark = "," if any(_has_decimal_commas(cells) for name, cells in columns if name.lower() == "estimate") else "."
    typed = [
        cells.where(cells != "") if name.lower() in _TEXT_COLUMNS else _typed(cells, mark) for name, cells in columns
    ]
    table = pd.concat(typed, axis=1, keys=[name for name, _ in columns])
    table.attrs["by_line"] = True
    return table


def read_estimates(path: Path) -> pd.DataFrame:
    """If it is text, the index holds each row's line."""
    try:
        raw = path.read_bytes()
        return pd.read_parquet(io.BytesIO(raw)) if raw.startswith(b"PAR1") else _from_text(raw, path)
    except (OSError, pa.ArrowException, csv.Error) as error:
        raise InputError(f"{path}: the file cannot be read ({quoted(error, 200)[1:-1]}). {_NEEDS}") from None
