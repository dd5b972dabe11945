"""Estimates to the bytes of one Parquet part. Rows go by estimator, parameter, number of modes and run."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fsplse.estimators.estimates import STATUSES, Estimates
from fsplse.numerics import Array
from fsplse.store.parts import FOOTER_KEY, Contents
from fsplse.store.schema import MEASURES, SCENARIO_COLUMNS, SCHEMA


class Sheet(NamedTuple):
    """One estimator's estimates of one parameter."""

    estimator: str
    parameter: str
    truth: float
    counts: Array
    estimates: Estimates


def _array(values: Array, valid: Array | None = None) -> pa.Array:
    # pa.array would import pandas, which takes longer than a small study.
    mask = None if valid is None or valid.all() else pa.py_buffer(np.packbits(valid, bitorder="little"))
    buffers = [mask, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def _texts(codes: Array, names: Sequence[str]) -> pa.Array:
    """A negative code is null."""
    encoded = [name.encode() for name in names]
    offsets = np.cumsum([0, *map(len, encoded)]).astype(np.int32)
    words = pa.StringArray.from_buffers(len(encoded), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded)))
    return pa.DictionaryArray.from_arrays(_array(codes.astype(np.int32, copy=False), codes >= 0), words, safe=False)


def _constant(value: Any, kind: pa.DataType, rows: int) -> pa.Array:
    if value is None:
        return pa.nulls(rows, kind)
    if kind == pa.string():
        return _texts(np.zeros(rows, np.int32), [value])
    return _array(np.full(rows, value, np.int64 if kind == pa.int64() else np.float64))


def to_table(identity: Mapping[str, Any], runs: range, sheets: Sequence[Sheet]) -> pa.Table:
    """Text columns are dictionary-encoded."""
    sizes = [sheet.estimates.estimate.size for sheet in sheets]
    rows = sum(sizes)
    columns = {name: _constant(identity[name], SCHEMA.field(name).type, rows) for name in SCENARIO_COLUMNS if identity}
    columns["run"] = _array(np.tile(np.arange(runs.start, runs.stop, dtype=np.int64), rows // len(runs)))
    columns["modes"] = _array(np.repeat(np.concatenate([sheet.counts for sheet in sheets]).astype(np.int64), len(runs)))
    for name in "estimator", "parameter":
        words, codes = np.unique([getattr(sheet, name) for sheet in sheets], return_inverse=True)
        columns[name] = _texts(np.repeat(codes.astype(np.int32), sizes), words.tolist())
    if identity:
        columns["truth"] = _array(np.repeat([float(sheet.truth) for sheet in sheets], sizes))
    for name in MEASURES:
        values = np.concatenate([getattr(sheet.estimates, name).ravel() for sheet in sheets])
        columns[name] = _array(values, ~np.isnan(values))
    columns["status"] = _texts(np.concatenate([sheet.estimates.status.ravel() for sheet in sheets]), STATUSES)
    messages: dict[str, int] = {}
    codes = np.concatenate([sheet.estimates.recoded_messages(messages).ravel() for sheet in sheets])
    columns["message"] = _texts(codes, list(messages) or [""])
    names = [name for name in SCHEMA.names if name in columns]
    return pa.Table.from_arrays([columns[name] for name in names], names)


def encode(table: pa.Table, contents: Contents) -> bytes:
    sink = pa.BufferOutputStream()
    repeated = [name for name in table.column_names if name not in MEASURES]
    # Without Arrow's own schema in the file, readers see plain strings instead of categories.
    with pq.ParquetWriter(
        sink, table.schema, store_schema=False, use_dictionary=repeated, compression="snappy"
    ) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({FOOTER_KEY: contents.to_json()})
    return sink.getvalue().to_pybytes()
