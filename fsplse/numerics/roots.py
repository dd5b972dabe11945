"""The highest positive root of many functions at once, each of which is positive far enough to the right.

Newton's step x ← x − f(x)/f′(x) is taken while it stays inside the bracket found so far. Otherwise the bracket is
halved in log x, or x grows or shrinks by a fixed factor until there is a bracket.
"""

from collections.abc import Callable

import numpy as np

from fsplse.numerics import Array

# (points, which of the functions) -> values and slopes
Functions = Callable[[Array, Array], tuple[Array, Array]]

INFINITE_ABOVE = 1e40  # A root beyond this many units counts as infinite.
_PATIENCE = 100  # Newton steps. A slope that is half the true one sends them to and fro for ever.
STRAIGHT_BELOW = 1e-3  # Below this many units the functions are straight lines.


def highest_root(
    functions: Functions,
    start: Array,
    unit: Array | float,
    *,
    exists: Array | bool = False,
    convex: bool = False,
    relative: float = 1e-11,
    absolute: Array | float = 0.0,
) -> Array:
    """One root for each function: 0 where there is none, and infinity where it is out of range.

    Args:
        functions: Their values and slopes.
        start: A positive first guess for each.
        unit: The scale of x on which each function bends.
        exists: Where a root is sure to exist. Elsewhere the search goes down to where the function is straight.
        convex: Whether all are convex, so that a tangent can show sooner that there is no root.
        relative, absolute: The tolerances on a root.
    """
    root = np.full(len(start), np.nan)
    which, x = np.arange(len(start)), start
    low, high = np.zeros(len(start)), np.full(len(start), np.inf)
    unit, sure, absolute = (np.full(start.shape, value) for value in (unit, exists, absolute))
    for attempt in range(400):
        if not len(which):
            break
        value, slope = functions(x, which)
        rising, negative = slope > 0, value < 0
        low = np.where(negative, x, low)
        high = np.where(~negative & (rising | (low > 0) | (high < np.inf)), x, high)
        with np.errstate(over="ignore"):
            newton = x - value / np.where(rising, slope, np.nan)
        climbing, descending = high == np.inf, (low == 0) & (high < np.inf)
        inside = (newton > low) & (newton < high)
        halved = np.sqrt(low * np.where(climbing, 0, high))
        following = np.where((inside & (attempt < _PATIENCE)) | (newton == x), newton, halved)
        following = np.where(climbing, np.where(rising, np.minimum(newton, 16 * x), 4 * x), following)
        following = np.where(descending, np.fmax(newton, x / np.where(convex | sure, 16, 2)), following)

        tangent_clears = ~(newton > 0) & (convex | (x < STRAIGHT_BELOW * unit))
        none = descending & ~sure & tangent_clears
        beyond = climbing & (x > INFINITE_ABOVE * unit)
        near = np.abs(following - x) <= relative * x + absolute
        converged = near & ((following == newton) | ~(climbing | descending))
        x, going = following, ~(none | beyond | converged | np.isnan(value))
        if not going.all():
            root[which[converged]], root[which[beyond]], root[which[none]] = x[converged], np.inf, 0
            which, x, low, high, unit, sure, absolute = (a[going] for a in (which, x, low, high, unit, sure, absolute))
    return root
