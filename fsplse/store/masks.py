"""A mask's file. It has a row for each `site` and `time`, both numbered from 0, and says whether that is `observed`."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fsplse.errors import InputError
from fsplse.numerics import Array

_FORM = "a row for each `site` and `time`, both numbered from 0, with `observed` true or false"


def mask_parquet(observed: Array) -> bytes:
    """From truth values shaped (site, time)."""
    site, time = np.indices(observed.shape, dtype=np.int32).reshape(2, -1)
    sink = pa.BufferOutputStream()
    pq.write_table(pa.table({"site": site, "time": time, "observed": observed.ravel()}), sink, compression="zstd")
    return sink.getvalue().to_pybytes()


def read_mask(path: Path, place: str) -> Array:
    """The inverse. `place` is where the file was named."""
    try:
        with path.open("rb") as file:
            table = pq.read_table(file)
        site, time, flags = (table[name].cast(pa.int64()).to_numpy() for name in ("site", "time", "observed"))
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{place}: `mask`: {path}: {error.strerror}. Put the file beside the scenario.") from None
    except (pa.ArrowException, OSError, KeyError, ValueError):
        raise InputError(f"{place}: `mask`: {path} is not a mask. Write a Parquet file with {_FORM}.") from None
    numbered = len(site) and min(site.min(), time.min()) >= 0 and np.isin(flags, (0, 1)).all()
    shape = (int(site.max()) + 1, int(time.max()) + 1) if numbered else (0, 0)
    if not numbered or not len(site) == shape[0] * shape[1] == len(np.unique(site * shape[1] + time)):
        raise InputError(f"{place}: `mask`: {path} has rows that are absent, repeated or wrong. It needs {_FORM}.")
    observed = np.zeros(shape, dtype=bool)
    observed[site, time] = flags
    return observed
