"""A table of estimates from the user's own simulator, as Parquet or as delimited text."""

from pathlib import Path

import pandas as pd
import pyarrow as pa

from fsplse.errors import InputError, quoted
from fsplse.keys.spelling import plain
from fsplse.readers.text.cells import is_blank, with_a_point
from fsplse.readers.text.delimited import read_delimited

_TEXT_COLUMNS = ("estimator", "parameter", "status", "message", "study")
_NEEDS = "Give a CSV or Parquet file with the columns `estimator`, `estimate` and `truth`, or a study's folder."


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


def _from_text(path: Path) -> pd.DataFrame:
    if not (read := read_delimited(path, names=("estimator", "estimate", "truth"))):
        raise InputError(f"{path}: no line names the columns. {_NEEDS}")
    named = [(name, cells) for name, cells in zip(read.names, read.columns, strict=True) if name]
    columns = [(name, pd.Series(map(str.strip, cells.to_pylist()), read.lines, object)) for name, cells in named]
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
        with path.open("rb") as file:
            return pd.read_parquet(file) if file.read(4) == b"PAR1" else _from_text(path)
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path}: the file cannot be read ({quoted(error, 200)[1:-1]}). {_NEEDS}") from None
