"""A mesh of triangles, as the value of a key: text that holds its points and its cells."""

import base64
import re
from typing import Any

import numpy as np

from fsplse.errors import quoted
from fsplse.keys.kinds import Kind
from fsplse.keys.per_mode import digest
from fsplse.keys.spelling import word
from fsplse.numerics import Array

NO_MESH = "none"
_FORM = re.compile(r"(\d+) triangles:([A-Za-z0-9+/=]+)")


def packed_mesh(points: Array, cells: Array) -> str:
    """From points shaped (point, 2), and their numbers shaped (triangle, 3)."""
    content = cells.astype("<i4").tobytes() + points.astype("<f8").tobytes()
    return f"{len(cells)} triangles:{base64.b64encode(content).decode()}"


def unpacked_mesh(text: str) -> tuple[Array, Array]:
    """The inverse."""
    count, content = int(text.partition(" ")[0]), base64.b64decode(text.partition(":")[2])
    points, cells = np.frombuffer(content[12 * count :], "<f8"), np.frombuffer(content, "<i4", 3 * count)
    return points.reshape(-1, 2), cells.reshape(-1, 3).astype(int)


class MeshKind(Kind[str]):
    """The user gives a file's name, which is replaced by its packed contents before the keys are read."""

    takes = "the name of a file of triangles"

    def parse(self, written: Any) -> str:
        if word(written) == NO_MESH:
            return ""
        if not (isinstance(written, str) and _FORM.fullmatch(written)):
            raise ValueError(f"{quoted(written)} is not a mesh")
        return written

    def hashed(self, value: str) -> str:
        return value and digest(value).hex()

    def shown(self, value: str) -> str:
        return f"{value.partition(':')[0]} ({self.hashed(value)[:8]})" if value else NO_MESH

    plain = in_cell = shown
