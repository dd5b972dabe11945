"""Which values are observed, as the value of a key: text that holds the table's shape and its bits."""

import base64
import re
from typing import Any

import numpy as np

from fsplse.errors import quoted
from fsplse.keys.kinds import Kind
from fsplse.keys.per_mode import digest
from fsplse.numerics import Array

_FORM = re.compile(r"(\d+)x(\d+):([A-Za-z0-9+/=]+)")


def packed(observed: Array) -> str:
    """From truth values shaped (series, time)."""
    return "{}x{}:".format(*observed.shape) + base64.b64encode(np.packbits(observed).tobytes()).decode()


def unpacked(text: str) -> Array:
    """The inverse of `packed`."""
    found = _FORM.fullmatch(text)
    assert found
    shape, bits = (int(found[1]), int(found[2])), np.frombuffer(base64.b64decode(found[3]), np.uint8)
    return np.unpackbits(bits)[: shape[0] * shape[1]].reshape(shape).astype(bool)


class MaskKind(Kind[str]):
    """The user gives a file's name, which is replaced by its packed contents before the keys are read."""

    takes = "the name of a Parquet file"

    def parse(self, written: Any) -> str:
        if not (isinstance(written, str) and _FORM.fullmatch(written)):
            raise ValueError(f"{quoted(written)} is not a mask")
        return written

    def hashed(self, value: str) -> str:
        return value and digest(value).hex()

    def shown(self, value: str) -> str:
        return self.hashed(value)[:12]

    def in_cell(self, value: str) -> str:
        return self.shown(value) or "none"

    plain = in_cell
