"""Any supported source to a record. A file's first bytes tell its kind, not its name."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fsplse.errors import InputError
from fsplse.readers.cleaning import clean
from fsplse.readers.netcdf.dataset import read_netcdf
from fsplse.readers.options import ReadOptions
from fsplse.readers.raw import RawRecord
from fsplse.readers.record import Record
from fsplse.readers.text.delimited import read_delimited
from fsplse.readers.text.layouts import to_record
from fsplse.readers.text.table import Table

_UNSUPPORTED = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"\x93NUMPY": "a NumPy file",
}


def _from_array(data: object, options: ReadOptions) -> RawRecord:
    try:
        array: Any = np.ma.asarray(data)
    except ValueError:
        array = np.ma.asarray([])
    if array.ndim not in (1, 2) or not array.size or array.dtype.kind not in "iuf" or not options.dt:
        raise InputError("An array of data must be real, shaped (time,) or (time, mode), and needs the step `dt`.")
    values = array.astype(float, copy=False).filled(np.nan).reshape(len(array), -1)
    return RawRecord("the array", values, None, "", (), "", lambda index: f"index {list(index)}")


def read_record(source: object, options: ReadOptions) -> Record:
    """From a file's path, a data frame, a series or an array. Raises InputError with the place of any fault."""
    return clean(_read(source, options), options)


def _read(source: object, options: ReadOptions) -> RawRecord:
    if isinstance(source, pd.DataFrame | pd.Series):
        return to_record(Table.from_frame(pd.DataFrame(source), "the data frame"), options)
    if not isinstance(source, str | os.PathLike):
        return _from_array(source, options)
    data = Path(source)
    try:
        with data.open("rb") as file:
            head = file.read(8)
    except OSError as error:
        raise InputError(f"{data}: {error.strerror}. Give a CSV, TSV, Parquet or NetCDF file.") from None
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        return read_netcdf(data, options)
    for magic, kind in _UNSUPPORTED.items():
        if head.startswith(magic):
            raise InputError(f"{data}: the file is {kind}. Save or unpack it as CSV.")
    if not head.startswith(b"PAR1"):
        return to_record(read_delimited(data, options), options)
    try:
        table = Table.from_frame(pq.ParquetFile(data).read().to_pandas(split_blocks=True), str(data))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{data}: the Parquet file cannot be read ({error}). Fetch or write it again.") from None
    return to_record(table, options)
