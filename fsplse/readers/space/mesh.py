"""A mesh's file, in any format that meshio reads."""

import io
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from fsplse.elements import NEEDS_EXTRA
from fsplse.elements.simplices import Triangles
from fsplse.errors import InputError, quoted

MOST_TRIANGLES = 30_000
_MOST_BYTES = 2**25
_SECONDS = 5.0  # of the processor's time. Some of meshio's readers never return from a file that is cut short.
_AGAIN = "Export it again, as a .msh, .vtu or .obj file of triangles"


def read_mesh(path: Path, place: str) -> Triangles:
    """In an order that does not depend on the file's. `place` is where the file was named."""
    if not (find_spec("meshio") and find_spec("skfem")):
        raise InputError(f"{place}: `mesh`: {NEEDS_EXTRA}")
    try:
        triangles = _triangles(_read(path))
    except OSError as error:
        raise InputError(f"{place}: `mesh`: {path}: {error.strerror}. Put the file beside the scenario.") from None
    except ValueError as error:
        raise InputError(f"{place}: `mesh`: {path} {error}.") from None
    if fault := triangles.fault():
        raise InputError(f"{place}: `mesh`: {path} {fault}.")
    return triangles


@contextmanager
def _for_at_most(seconds: float) -> Iterator[None]:
    def watch(*_: object) -> None:
        if time.thread_time() > deadline:
            raise TimeoutError("it never ends")

    deadline, before = time.thread_time() + seconds, sys.getprofile()
    sys.setprofile(watch)
    try:
        yield
    finally:
        sys.setprofile(before)


def _read(path: Path) -> Any:
    import meshio

    with path.open("rb") as file:
        size = file.seek(0, io.SEEK_END)
    if not size:
        raise ValueError(f"is empty. {_AGAIN}")
    if size > _MOST_BYTES:
        raise ValueError(f"is over the limit of {_MOST_BYTES >> 20} MB. Use at most {MOST_TRIANGLES:,} triangles")
    try:
        # meshio prints what it finds wrong, and may then exit.
        with redirect_stdout(said := io.StringIO()), redirect_stderr(said), warnings.catch_warnings(action="ignore"):  # noqa: SIM117
            with _for_at_most(_SECONDS):
                return meshio.read(path)
    except (Exception, SystemExit) as error:
        cause = "" if isinstance(error, SystemExit) or not str(error) else f" ({quoted(error, 100)[1:-1]})"
        raise ValueError(f"cannot be read as a mesh{cause}. {_AGAIN}") from None


def _triangles(mesh: Any) -> Triangles:
    """Lines and single points only mark parts of a mesh. Points at the same place are one."""
    if any(block.dim == 3 for block in mesh.cells):
        raise ValueError("is a 3D mesh. Give a flat one, of triangles")
    for block in (block for block in mesh.cells if block.dim == 2 and block.type != "triangle"):
        raise ValueError(f"has cells of the kind {quoted(block.type)}. Mesh it with three-cornered triangles alone")
    blocks = [np.reshape(block.data, (-1, 3)) for block in mesh.cells if block.dim == 2]
    if not 0 < (count := sum(map(len, blocks))) <= MOST_TRIANGLES:
        cause = f"{count:,} triangles, over the limit of {MOST_TRIANGLES:,}. Coarsen it, as it is refined where needed"
        raise ValueError(f"has {cause if count else 'no triangles. Mesh its surface, and not only its outline'}")
    cells, points = np.vstack(blocks).astype(int), np.asarray(mesh.points, dtype=float)
    if points.ndim != 2 or points.shape[1] < 2 or cells.min() < 0 or cells.max() >= len(points):
        raise ValueError(f"has a triangle whose corner is not among its points. {_AGAIN}")
    if not (np.abs(corners := points[cells.ravel()]) < 1e30).all():
        raise ValueError(f"has a coordinate that is not a number, or is over 1e30. {_AGAIN}")
    if np.ptp(corners[:, 2:], axis=0).sum() > 1e-7 * np.ptp(corners[:, :2], axis=0).max():
        raise ValueError("is a surface in 3D, as its z varies. Give a flat mesh in x and y, or use `shape: sphere`")
    points, numbers = np.unique(corners[:, :2] + 0.0, axis=0, return_inverse=True)
    cells = np.sort(numbers.reshape(-1, 3))
    return Triangles(points, cells[np.lexsort(cells.T)])
