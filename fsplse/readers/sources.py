"""Any supported source to a record. A file's first bytes tell its kind, not its name."""

import os
import re
import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fsplse.errors import InputError
from fsplse.readers.cleaning import clean
from fsplse.readers.netcdf.dataset import open_netcdf, open_xarray
from fsplse.readers.options import ReadOptions
from fsplse.readers.raw import RawRecord
from fsplse.readers.record import Record, check_size
from fsplse.readers.text.delimited import read_delimited
from fsplse.readers.text.layouts import to_record
from fsplse.readers.text.table import Table

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_UNSUPPORTED = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"\x93NUMPY": "a NumPy file",
    **dict.fromkeys(_NETCDF, "NetCDF, where a table is needed"),
}


def _from_array(data: object, options: ReadOptions) -> RawRecord:
    try:
        array: Any = np.ma.asarray(data)
    except ValueError:
        array = np.ma.asarray([])
    if array.ndim not in (1, 2) or not array.size or array.dtype.kind not in "iuf" or not options.dt:
        raise InputError("An array of data must be real, shaped (time,) or (time, mode), and needs the step `dt`.")
    check_size("the array", array.size)
    values = array.astype(float, copy=False).filled(np.nan).reshape(len(array), -1)
    record = RawRecord("the array", values, None, "", (), "", lambda index: f"index {list(index)}")
    idle = {"time": options.time, "variable": options.variables, "decimal": options.decimal}
    return record.noting(*(f"`{name}` was not used, as an array holds only numbers." for name in idle if idle[name]))


def read_record(source: object, options: ReadOptions) -> Record:
    """From a file's path, a pandas or xarray object, or an array. Raises InputError with the place of any fault."""
    with _opened(source, options) as record:
        if options.places is not None and not any(axis.listed for axis in record.axes):
            raise InputError(f"--places: {record.source} is not a table with a column for each station. Leave it out.")
        return clean(record, options)


def _opened(source: object, options: ReadOptions) -> AbstractContextManager[RawRecord]:
    if (xarray := sys.modules.get("xarray")) and isinstance(source, xarray.DataArray | xarray.Dataset):
        return open_xarray(source, options)
    if not isinstance(source, str | os.PathLike | pd.DataFrame | pd.Series):
        return nullcontext(_from_array(source, options))
    if isinstance(source, str | os.PathLike) and (head := _head(Path(source))).startswith(_NETCDF):
        return open_netcdf(Path(source), head.startswith(b"CDF"), options)
    return nullcontext(to_record(read_table(source, options.decimal), options))


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(2**16)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give a CSV, TSV, Parquet or NetCDF file.") from None


def read_table(source: "str | os.PathLike[str] | pd.DataFrame | pd.Series", decimal: str | None) -> Table:
    """From a file of text or Parquet, or from pandas."""
    if isinstance(source, pd.DataFrame | pd.Series):
        check_size("the data frame", source.size)
        return Table.from_frame(pd.DataFrame(source), "the data frame")
    head = _head(path := Path(source))
    for magic, kind in _UNSUPPORTED.items():
        if head.startswith(magic):
            raise InputError(f"{path}: the file is {kind}. Save or unpack it as CSV.")
    if head.startswith(b"PAR1"):
        return _read_parquet(path)
    cells = len(re.findall(rb"[^\s,;|]+", head.replace(b"\0", b"")))
    check_size(str(path), cells * path.stat().st_size / max(len(head), 1), text=True)
    if not (table := read_delimited(path, decimal)):
        remedy = "Give a CSV, TSV, Parquet or NetCDF file with one row for each time."
        raise InputError(f"{path}, line 1: no rows of numbers were found. {remedy}")
    return table


def _read_parquet(path: Path) -> Table:
    try:
        with pq.ParquetFile(path) as file:
            check_size(str(path), file.metadata.num_rows * file.metadata.num_columns)
            return Table.from_frame(file.read().to_pandas(split_blocks=True), str(path))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: the Parquet file cannot be read ({error}). Fetch or write it again.") from None
