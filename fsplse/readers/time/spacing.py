"""The step of equally spaced numbers that may have been rounded."""

import numpy as np

from fsplse.numerics import Array

_USUAL = 0.25  # the least share of the steps that skip nothing
_SPARSEST = 10  # places for each value


def _resolution(values: Array) -> float:
    """The place value of the last digit that the largest numbers were written with."""
    size = np.abs(values).max()
    largest = values[np.abs(values) >= 10 ** np.floor(np.log10(size)) * (1 - 1e-12)]
    if len(largest) < 5:
        largest = values[np.abs(values) >= size / 10]
    for digit in 10.0 ** np.arange(0, np.log10(size) - 13, -1):
        if np.abs(largest / digit - np.round(largest / digit)).max() < 1e-3 * min(1, 1e-10 * size / digit):
            break
    else:
        digit = 1e-13 * size
    single = size < 1e30 and (values == values.astype(np.float32)).all()
    return max(digit, 1.2e-7 * size * single)


def places_on_grid(values: Array) -> Array | None:
    """How many steps each ascending value is from the first, if some are skipped; None if there is no usual step."""
    steps = np.diff(values)
    shortest = steps[steps < 1.5 * steps.min()]
    if len(shortest) < _USUAL * len(steps):
        return None
    places = np.append(0, np.cumsum(np.round(steps / shortest.mean())))
    return places.astype(int) if len(values) <= places[-1] < _SPARSEST * len(values) else None


def even_step(
    values: Array, exact: bool = False, hint: float | None = None, index: Array | None = None
) -> float | None:
    """For ascending values, at those places on a grid; None if they are not. The roundest step that fits is taken."""
    index = np.arange(len(values)) if index is None else index
    steps = np.diff(values) / np.diff(index)
    mean = (values[-1] - values[0]) / index[-1]
    if not 1e-100 < mean < 1e100:
        return None

    def scatter(step: float) -> float:
        return float(np.ptp(values - values[0] - step * index))

    rounding = 0.0 if exact else _resolution(values)
    # Rounding as coarse as the step looks like missing or repeated rows, unless it recurs regularly.
    if rounding > mean / 2 and (
        rounding >= min(1, 1.5 * mean) or (np.abs(steps - np.median(steps)) > mean / 2).sum() < 5
    ):
        rounding = 0.0
    fitted = float(np.polyfit(index, values - values[0], 1)[0])
    candidates = [hint] if hint else []
    for digits in range(1, 7):
        candidates += [float(f"{fitted:.{digits}g}"), 1 / float(f"{1 / fitted:.{digits}g}")]
    for step in (mean,) if scatter(mean) < 1e-9 * mean else (*candidates, mean, fitted):
        if scatter(step) <= rounding * (1 + 1e-6) + 1e-9 * mean:
            return float(step)
    # A clock jitters, and months that are written in days or years are not quite equal.
    months = 30 < mean < 31 or abs(12 * mean - 1) < 0.01
    return fitted if scatter(fitted) <= (0.12 if months else 0.05 if exact else 0.02) * mean + rounding else None
