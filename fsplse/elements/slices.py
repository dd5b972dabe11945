"""Many eigenpairs of a sparse pencil Ku = κMu, a slice of the spectrum at a time, so that each costs the same.

Lanczos's method finds those nearest to a shift, and may miss a repeated one. So each slice is checked by Sylvester's
law: as many eigenvalues lie below s as K − sM has negative pivots.
"""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from fsplse.numerics import Array

_SLICE = 80  # eigenpairs
_ENDS = 5  # of those, among which it is cut at the widest gap
_REPEATED = 1e-8  # a gap, over the eigenvalue, that is only rounding


def factored(matrix: Any) -> Any:
    """A symmetric one, with its pivots on the diagonal."""
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def eigenpairs(stiffness: Any, mass: Any, first: int, last: int, below: float, growth: float) -> tuple[Array, Array]:
    """From the number `first` to a wide gap at or soon after `last`, with M-orthonormal vectors in columns.

    `below` is about the eigenvalue before the first, and eigenvalues grow as their numbers to the power `growth`.
    """
    values, vectors, done, size, ahead = np.zeros(0), [], first, _SLICE, 0.38 * _SLICE
    probes = np.random.default_rng(0).standard_normal((mass.shape[0], 2 * _ENDS))

    def count_below(value: float) -> int:
        return int((factored(stiffness - value * mass).U.diagonal() < 0).sum())

    while done < last + _ENDS:
        shift = below * (1 + ahead / done) ** growth if done else -1.0
        inverse = LinearOperator(mass.shape, factored(stiffness - shift * mass).solve, dtype=float)
        own, found = eigsh(stiffness, size, mass, shift, v0=probes[:, 0], OPinv=inverse, tol=1e-9)
        own, found = np.sort(own), found[:, np.argsort(own)]
        low, high = _cut(own, 1) if done else 0, _cut(own, size - _ENDS)
        before, through = (count_below(own[cut - 1 : cut + 1].mean()) if cut else 0 for cut in (low, high))
        if before > done or through <= done or through - before != high - low:
            size, ahead = size + _ENDS, ahead / 2
            if size > 3 * _SLICE:
                raise np.linalg.LinAlgError
            continue
        new = slice(low + done - before, high)
        values, done, below, ahead = np.append(values, own[new]), through, own[high - 1], 0.38 * size
        vectors.append(_pinned(own[new], found[:, new], probes))
    end = _cut(values, last - first)
    return values[:end], np.hstack(vectors)[:, :end]


def _cut(values: Array, start: int) -> int:
    """The number of the value that follows the widest gap, from `start` on."""
    return start + int(np.diff(values[start - 1 : start + _ENDS]).argmax())


def _pinned(values: Array, vectors: Array, probes: Array) -> Array:
    """Their signs, and their mixing where an eigenvalue is repeated, come from the probes and not from rounding."""
    for same in np.split(np.arange(len(values)), 1 + np.flatnonzero(np.diff(values) > _REPEATED * values[1:])):
        turn, triangle = np.linalg.qr(vectors[:, same].T @ probes, "complete")
        vectors[:, same] = vectors[:, same] @ (turn * np.resize(np.sign(triangle.diagonal()), len(same)))
    return vectors
