"""A sample solution as files, in the forms that `fsplse estimate` reads."""

import io

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fsplse.numerics import Array


def _names(modes: Array) -> list[str]:
    return ["time", *(f"mode_{number}" for number in range(1, len(modes) + 1))]


def modes_parquet(times: Array, modes: Array) -> bytes:
    """The time, and a column for each row of `modes`."""
    sink = io.BytesIO()
    pq.write_table(pa.table([times, *modes], _names(modes)), sink, use_dictionary=False)
    return sink.getvalue()


def modes_csv(times: Array, modes: Array) -> bytes:
    """The same table as text. Arrow's own writer is slow on a wide table, and holds too much of it at once."""
    sink, size = io.BytesIO(), max(2**20 // len(modes), 1)
    sink.write(f"{','.join(_names(modes))}\n".encode())
    for some in (slice(first, first + size) for first in range(0, len(times), size)):
        rows = np.column_stack([times[some], modes[:, some].T])
        cells = pa.ListArray.from_arrays(
            np.arange(len(rows) + 1) * rows.shape[1], pa.array(rows.ravel()).cast(pa.string())
        )
        sink.write("".join(f"{line}\n" for line in pc.binary_join(cells, ",").to_pylist()).encode())
    return sink.getvalue()


def _axis_names(count: int) -> list[str]:
    return list("xyz"[:count]) if count <= 3 else [f"x{axis + 1:02}" for axis in range(count)]


def field_parquet(times: Array, sites: Array, values: Array, axes: tuple[str, ...] = ()) -> bytes:
    """A long table of the time, the coordinates and the value, from sites (site, axis) and values (time, site)."""
    names, sink, size = ["time", *(axes or _axis_names(sites.shape[1]))], io.BytesIO(), max(2**20 // len(sites), 1)
    schema = pa.schema(dict.fromkeys([*names, "value"], pa.float64()))
    with pq.ParquetWriter(sink, schema, use_dictionary=names) as writer:
        for some in (slice(first, first + size) for first in range(0, len(times), size)):
            places = np.repeat(times[some], len(sites)), *np.tile(sites.T, len(times[some]))
            writer.write_table(pa.table([*places, pa.array(values[some].ravel(), from_pandas=True)], schema=schema))
    return sink.getvalue()
