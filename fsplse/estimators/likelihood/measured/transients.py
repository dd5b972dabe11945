"""What is left out of a record whose start is not stationary.

Such a record is a stationary one plus Σₖ bₖEₖe^(−mₖt). Decays at every rate lie close to a space of few dimensions, and
projecting that space out of each series removes them, whatever the start and the parameters are. A larger transient
needs a closer fit, and so more dimensions.
"""

from functools import lru_cache

import numpy as np

from fsplse.numerics import Array
from fsplse.numerics.matrices import orthonormal

_LEFT = 0.05  # the transient's energy that may remain, in variances of one value of w
_FINEST = 1e-13  # A smaller singular value is rounding.


@lru_cache(maxsize=4)
def decays(size: int, turning: tuple[complex, ...] = ()) -> tuple[Array, Array]:
    """An orthonormal basis that begins with the constant, and the share of a decay that its first columns leave."""
    rates = np.append(np.exp(np.arange(np.log(0.1 / size), 2, 0.2)), turning)
    series = np.exp(-np.outer(np.arange(size), rates))
    series = np.hstack([series.real, series.imag[:, len(rates) - len(turning) :]])
    series = series / np.maximum(np.linalg.norm(series, axis=0), 1e-300)
    vectors, values, mixes = np.linalg.svd(series - series.mean(axis=0), full_matrices=False)
    left = np.cumsum(((values[:, None] * mixes) ** 2)[::-1], axis=0)[::-1].max(axis=1)
    kept = max(min(int((values > _FINEST * values[0]).sum()), size // 2), 1)
    basis, _ = np.linalg.qr(np.column_stack([np.ones(size), vectors[:, : kept - 1]]))
    return basis, left[:kept]


def dimensions_needed(w: Array, others: Array, turning: tuple[complex, ...] = ()) -> int:
    """How many columns of `decays` to remove from w, shaped (series, time), beside the orthonormal `others`."""
    basis, left = decays(w.shape[1], turning)
    both, w = orthonormal(np.hstack([others, basis])), w - w @ others @ others.T
    inside = w @ both
    variance = (np.abs(w - inside @ both.T) ** 2).sum(axis=1) / max(w.shape[1] - both.shape[1], 1)
    # The stationary part has its own share of the space, and a start of ordinary size hides in it.
    energy = (np.abs(inside) ** 2).sum(axis=1) / np.maximum(variance, 1e-300) - 3 * basis.shape[1]
    return min(int((left * max(energy.max(), 2) > _LEFT).sum()) + 1, len(left))
