"""A sample solution as files, in the forms that `fsplse estimate` reads."""

import io

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from fsplse.numerics import Array


def _modes_table(times: Array, modes: Array) -> pa.Table:
    return pa.table({"time": times} | {f"mode_{number}": values for number, values in enumerate(modes, 1)})


def _parquet(table: pa.Table, repeated: list[str]) -> bytes:
    sink = io.BytesIO()
    pq.write_table(table, sink, use_dictionary=repeated)
    return sink.getvalue()


def modes_parquet(times: Array, modes: Array) -> bytes:
    """The time, and a column for each row of `modes`."""
    return _parquet(_modes_table(times, modes), [])


def modes_csv(times: Array, modes: Array) -> bytes:
    """The same table as text."""
    table, sink = _modes_table(times, modes), io.BytesIO()
    sink.write(f"{','.join(table.column_names)}\n".encode())
    pyarrow.csv.write_csv(table, sink, pyarrow.csv.WriteOptions(include_header=False))
    return sink.getvalue()


def field_parquet(times: Array, grid: list[Array], values: Array) -> bytes:
    """A long table: the time, the coordinates and the value."""
    names = ["time", *("xyz"[: len(grid)] if len(grid) <= 3 else (f"x{axis + 1:02}" for axis in range(len(grid))))]
    coordinates = (mesh.ravel() for mesh in np.meshgrid(times, *grid, indexing="ij"))
    return _parquet(pa.table(dict(zip(names, coordinates, strict=True)) | {"value": values.ravel()}), names)
