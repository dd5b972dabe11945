"""The columns of the stored rows."""

import pyarrow as pa

_TEXT, _REAL, _WHOLE = pa.string(), pa.float64(), pa.int64()

SCHEMA = pa.schema(
    {
        "study": _TEXT,
        "scenario": _TEXT,
        "equation": _TEXT,
        "unknown": _TEXT,
        "seed": _WHOLE,
        "confidence": _REAL,
        "dimension": _WHOLE,
        "boundary": _TEXT,
        "laplacian_power": _REAL,
        "diffusivity": _REAL,
        "reversion": _REAL,
        "drift": _REAL,
        "hurst": _REAL,
        "horizon": _REAL,
        "initial": _TEXT,
        "steps": _WHOLE,
        "observation_noise": _REAL,
        "assumed_hurst": _REAL,
        "run": _WHOLE,
        "modes": _WHOLE,
        "estimator": _TEXT,
        "parameter": _TEXT,
        "truth": _REAL,
        "estimate": _REAL,
        "status": _TEXT,
        "message": _TEXT,
        "std_error": _REAL,
        "ci_low": _REAL,
        "ci_high": _REAL,
    }
)
SCENARIO_COLUMNS = tuple(SCHEMA.names[: SCHEMA.names.index("run")])
CELL_COLUMNS = (*SCENARIO_COLUMNS, "modes", "estimator", "parameter", "truth")  # what identifies a summary row
MEASURES = ("estimate", "std_error", "ci_low", "ci_high")
