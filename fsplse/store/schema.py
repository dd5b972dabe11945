"""The columns of the stored rows: those that identify the scenario, and then these."""

from collections.abc import Iterable

import pyarrow as pa

from fsplse.scenario.catalogue import scenario_keys
from fsplse.scenario.columns import CASE, METHOD, identifying_columns

_TYPES = {str: pa.string(), float: pa.float64(), int: pa.int64(), bool: pa.bool_()}
_STUDY_TYPES = {"study": str, "scenario": str, "seed": int, "confidence": float, METHOD: str, CASE: str}
_ROW_TYPES = {
    "run": int, "modes": int, "estimator": str, "parameter": str, "truth": float, "estimate": float, "status": str,
    "message": str, "std_error": float, "ci_low": float, "ci_high": float,
}  # fmt: skip
CELL_COLUMNS = ("modes", "estimator", "parameter", "truth")  # With the scenario's, they identify a summary row.
MEASURES = ("estimate", "std_error", "ci_low", "ci_high")


def schema(names: Iterable[str] = ()) -> pa.Schema:
    """Of a study in which those of the names that are keys have a column."""
    keys = scenario_keys()
    types = {name: _STUDY_TYPES.get(name) or keys[name].kind.column_type for name in identifying_columns(names)}
    return pa.schema({name: _TYPES[kind] for name, kind in (types | _ROW_TYPES).items()})
