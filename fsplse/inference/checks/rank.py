"""Whether a field's values come from fewer patterns than it has sites, as a reconstruction's do.

Rounding to the resolution r adds to the changes, an m × n matrix, singular values of up to r·(√m + √n)/√6. A field has
a low rank if its singular values fall to that level in one step.
"""

import numpy as np

from fsplse.numerics import Array

_MOST_SITES, _MOST_TIMES = 600, 1500
_FALL = 0.1  # from the last singular value that counts to the next


def resolution(values: Array) -> float:
    """The least difference between two values at the first times, which are the first axis."""
    first = values[: max(10**5 // values[0].size, 9)]
    distinct = np.unique(first[~np.isnan(first)])
    return float(np.diff(distinct).min()) if len(distinct) > 1 else 0.0


def low_rank(values: Array) -> int | None:
    """Of values shaped (site, time); None if they have full rank, as far as their complete times show."""
    changes = np.diff(values[:: len(values) // _MOST_SITES + 1, : 4 * _MOST_TIMES], axis=1)
    changes = changes[:, ~np.isnan(changes).any(axis=0)][:, :_MOST_TIMES]
    if min(changes.shape) < 3:
        return None
    sizes, largest = np.linalg.svd(changes, compute_uv=False), np.nanmax(np.abs(values))
    rounding = max(resolution(values.T), 1e-7 * largest) * np.sqrt(changes.shape).sum() / np.sqrt(6)
    rank = int((sizes > 2 * rounding).sum())
    # Centred values, such as anomalies, lose a dimension or a few to that alone.
    is_low = 0 < rank < min(0.9 * len(sizes), len(changes) - 1) and sizes[rank] < _FALL * sizes[rank - 1]
    return rank if is_low else None
