"""A sample solution as files, in the forms that `fsplse estimate` reads."""

import io

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from fsplse.numerics import Array


def _modes_table(times: Array, modes: Array) -> pa.Table:
    return pa.table({"time": times} | {f"mode_{number}": values for number, values in enumerate(modes, 1)})


def modes_parquet(times: Array, modes: Array) -> bytes:
    """The time, and a column for each row of `modes`."""
    sink = io.BytesIO()
    pq.write_table(_modes_table(times, modes), sink, use_dictionary=False)
    return sink.getvalue()


def modes_csv(times: Array, modes: Array) -> bytes:
    """The same table as text."""
    table, sink = _modes_table(times, modes), io.BytesIO()
    sink.write(f"{','.join(table.column_names)}\n".encode())
    rows = max(2**21 // table.num_columns, 1)  # as text at a time
    pyarrow.csv.write_csv(table, sink, pyarrow.csv.WriteOptions(include_header=False, batch_size=rows))
    return sink.getvalue()


def field_parquet(times: Array, grid: list[Array], values: Array) -> bytes:
    """A long table: the time, the coordinates and the value."""
    names = ["time", *("xyz"[: len(grid)] if len(grid) <= 3 else (f"x{axis + 1:02}" for axis in range(len(grid))))]
    sink, size = io.BytesIO(), max(2**20 // values[0].size, 1)
    with pq.ParquetWriter(
        sink, pa.schema(dict.fromkeys([*names, "value"], pa.float64())), use_dictionary=names
    ) as writer:
        for some in (slice(first, first + size) for first in range(0, len(times), size)):
            columns = [mesh.ravel() for mesh in (*np.meshgrid(times[some], *grid, indexing="ij"), values[some])]
            writer.write_table(pa.table(columns, [*names, "value"]))
    return sink.getvalue()
