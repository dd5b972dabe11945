"""The columns of the stored rows, and the one place where estimates become rows.

The columns that identify the scenario come first. Rows go by estimator, parameter, number of modes and run.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from fsplse.estimators.estimates import STATUSES, Estimates
from fsplse.estimators.fitter import Results, with_rows
from fsplse.numerics import Array
from fsplse.scenario.catalogue import CASE, METHOD, identifying_columns, scenario_keys

_TYPES = {str: pa.string(), float: pa.float64(), int: pa.int64(), bool: pa.bool_()}
_STUDY_TYPES = {"study": str, "scenario": str, "seed": int, "confidence": float, METHOD: str, CASE: str}
_ROW_TYPES = {
    "run": int, "modes": int, "estimator": str, "parameter": str, "truth": float, "estimate": float, "status": str,
    "message": str, "std_error": float, "ci_low": float, "ci_high": float,
}  # fmt: skip
CELL_COLUMNS = ("modes", "estimator", "parameter", "truth")  # With the scenario's, they identify a summary row.
MEASURES = ("estimate", "std_error", "ci_low", "ci_high")
if TYPE_CHECKING:
    import pandas as pd


def schema(names: Iterable[str] = ()) -> pa.Schema:
    """Of a study in which those of the names that are keys have a column."""
    keys = scenario_keys()
    types = {name: _STUDY_TYPES.get(name) or keys[name].kind.column_type for name in identifying_columns(names)}
    return pa.schema({name: _TYPES[kind] for name, kind in (types | _ROW_TYPES).items()})


class Origin(NamedTuple):
    """The scenario that simulated estimates come from."""

    columns: Mapping[str, Any]  # those that identify it
    truth: Callable[[str, str], float]  # of an estimator's parameter


def _array(values: Array, valid: Array | None = None) -> pa.Array:
    # pa.array would import pandas, which takes longer than a small study.
    mask = None if valid is None or valid.all() else pa.py_buffer(np.packbits(valid, bitorder="little"))
    packed = np.packbits(values, bitorder="little") if values.dtype == bool else np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [mask, pa.py_buffer(packed)])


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
    return _array(np.full(rows, value, {pa.int64(): np.int64, pa.float64(): np.float64, pa.bool_(): np.bool_}[kind]))


def _table(columns: Mapping[str, pa.Array], identity: Mapping[str, Any], rows: int) -> pa.Table:
    """In the schema's order, with a constant for each identifying column that is not among `columns`."""
    fields = [field for field in schema(identity) if field.name in columns or field.name in identity]
    arrays = [columns[f.name] if f.name in columns else _constant(identity[f.name], f.type, rows) for f in fields]
    return pa.Table.from_arrays(arrays, [field.name for field in fields])


def to_table(
    results: Results, counts: Mapping[str, Sequence[int]], runs: Array, origin: Origin | None = None
) -> pa.Table:
    """The rows, with their text dictionary-encoded.

    Args:
        results: Estimates shaped (count, run).
        counts: Each estimator's numbers of modes.
        runs: The runs' numbers.
        origin: Gives the identifying columns and `truth`, which real data do not have.
    """
    estimators, parameters = zip(*(results := with_rows(results)), strict=True)
    estimates: list[Estimates] = list(results.values())
    sizes = [each.estimate.size for each in estimates]
    modes = np.concatenate([counts[name] for name in estimators]).astype(np.int64)
    columns = {"run": _array(np.tile(runs.astype(np.int64), len(modes))), "modes": _array(np.repeat(modes, len(runs)))}
    for name, texts in ("estimator", estimators), ("parameter", parameters):
        words, codes = np.unique(texts, return_inverse=True)
        columns[name] = _texts(np.repeat(codes.astype(np.int32), sizes), words.tolist())
    if origin:
        columns["truth"] = _array(np.repeat([float(origin.truth(*key)) for key in results], sizes))
    for name in MEASURES:
        values = np.concatenate([getattr(each, name).ravel() for each in estimates])
        columns[name] = _array(values, ~np.isnan(values))
    columns["status"] = _texts(np.concatenate([each.status.ravel() for each in estimates]), STATUSES)
    messages: dict[str, int] = {}
    codes = np.concatenate([each.recoded_messages(messages).ravel() for each in estimates])
    columns["message"] = _texts(codes, list(messages) or [""])
    return _table(columns, origin.columns if origin else {}, sum(sizes))


def decoded(table: pa.Table) -> pa.Table:
    """With plain text in place of dictionaries, as a stored part reads."""
    return table.cast(pa.schema({field.name: getattr(field.type, "value_type", field.type) for field in table.schema}))


def widened(table: pa.Table, identity: Mapping[str, Any]) -> pa.Table:
    """One scenario's stored rows, with the identifying columns that they lack."""
    if identity.keys() <= set(table.column_names):
        return table
    return decoded(_table(dict(zip(table.column_names, table.columns, strict=True)), identity, len(table)))


def to_frame(results: Results, counts: Array, runs: Array) -> "pd.DataFrame":
    """The rows of estimates from data with no known truth, at the same `counts` for every estimator."""
    table = decoded(to_table(results, {name: counts.tolist() for name, _ in results}, runs))
    frame = table.to_pandas()
    return frame.assign(message=frame["message"].astype(object).where(frame["message"].notna(), None))
