"""The highest positive root of many functions at once, each of which is positive far enough to the right."""

from collections.abc import Callable

import numpy as np

from fsplse.numerics import Array

# (points, which of the functions) -> values and slopes
Functions = Callable[[Array, Array], tuple[Array, Array]]

LARGEST_TAU = 1e40  # A root beyond this μT counts as infinite.
SMALLEST_TAU = 1e-3  # Below this μT the estimating functions are straight lines.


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
    """Newton's method, kept inside a bracket once there is one. 0 means no root, and inf a root out of range.

    `unit` is the argument at which the fastest mode has μT = 1. Where a root is not sure to exist, a convex function
    shows by its tangent that there is none; any other is scanned down to where it is straight.
    """
    root = np.full(len(start), np.nan)
    which, x = np.arange(len(start)), start
    low, high = np.zeros(len(start)), np.full(len(start), np.inf)
    unit, sure, absolute = (np.broadcast_to(value, start.shape) for value in (unit, exists, absolute))
    for _ in range(400):
        if not len(which):
            break
        value, slope = functions(x, which)
        rising, negative = slope > 0, value < 0
        low = np.where(negative, x, low)
        high = np.where(~negative & (rising | (low > 0) | (high < np.inf)), x, high)
        with np.errstate(over="ignore"):
            newton = x - value / np.where(rising, slope, np.nan)
        climbing, descending = high == np.inf, (low == 0) & (high < np.inf)
        halved = np.sqrt(low * np.where(climbing, 0, high))
        following = np.where(((newton > low) & (newton < high)) | (newton == x), newton, halved)
        following = np.where(climbing, np.where(rising, np.minimum(newton, 16 * x), 4 * x), following)
        following = np.where(descending, np.fmax(newton, x / np.where(convex | sure[which], 16, 2)), following)

        tangent_clears = ~(newton > 0) & (convex | (x < SMALLEST_TAU * unit[which]))
        none = descending & ~sure[which] & tangent_clears
        beyond = climbing & (x > LARGEST_TAU * unit[which])
        near = np.abs(following - x) <= relative * x + absolute[which]
        converged = near & ((following == newton) | ~(climbing | descending))
        finished = none | beyond | converged | np.isnan(value)
        root[which[finished]] = np.select([none, beyond, converged], [0, np.inf, following], np.nan)[finished]
        which, x, low, high = (array[~finished] for array in (which, following, low, high))
    return root


def interval(
    beyond_quantile: Callable[[int], Functions], estimate: Array, std_error: Array, unit: Array | float
) -> tuple[Array, Array]:
    """The highest stretch of arguments at which the estimating function lies between its own quantiles.

    `beyond_quantile(side)` is the function less its lower (0) or upper (1) quantile.
    """
    starts = np.maximum(estimate - 2 * std_error, estimate / 2), estimate + 2 * std_error
    low, high = (
        highest_root(beyond_quantile(side), np.where(start > 0, start, std_error), unit, absolute=1e-3 * std_error)
        for side, start in enumerate(starts)
    )
    return np.minimum(low, high), high


def step_scale(design: Array, rates: Array, horizon: float) -> Array:
    """The change in each drift parameter, shaped (row, parameter), that would about double the rates."""
    return (design * (rates[:, None] + 1 / horizon)).sum(axis=2) / (design * design).sum(axis=1)


def scaled_step(parameters: Array, step: Array, design: Array, rates: Array, horizon: float) -> Array:
    """A Newton step in drift parameters (row, parameter), taken in the logarithm of the rates and cut at 0."""
    size = step_scale(design, rates, horizon)
    return np.maximum(parameters + size * np.expm1(np.clip(step / size, -1.5, 1.5)), 0)


def bounded_newton_step(matrix: Array, gradient: Array, at_lower: Array, at_upper: Array | bool = False) -> Array:
    """−matrix⁻¹·gradient for each row, holding still the parameters that would leave their bounds."""
    held = (at_lower & (gradient > 0)) | (at_upper & (gradient < 0))
    for _ in range(2):
        free = ~held[:, :, None] & ~held[:, None, :]
        reduced = np.where(free, matrix, np.eye(gradient.shape[1]))
        step = -(inverse(reduced) * np.where(held, 0, gradient)[:, None]).sum(axis=2)
        leaving = (at_lower & (step < 0)) | (at_upper & (step > 0))
        if not leaving.any():
            break
        held = held | leaving
    return step


def inverse(matrices: Array) -> Array:
    """Of small positive semi-definite matrices. A direction with no information gets a huge entry, not an error."""
    scale = np.sqrt(np.maximum(np.diagonal(matrices, axis1=1, axis2=2), 1e-200))
    unit = scale[:, :, None] * scale[:, None, :]
    values, vectors = np.linalg.eigh(np.nan_to_num(matrices / unit))
    return (vectors / np.maximum(values, 1e-13)[:, None]) @ vectors.mT / unit
