"""What a plug-in returns for one parameter. A standard error alone gives the interval

    value ± Φ⁻¹((1 + confidence)/2)·std_error,

where Φ is the normal distribution function.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fsplse.estimators.estimates import Estimates
from fsplse.numerics import Array


@dataclass(frozen=True, eq=False)
class Estimate:
    """A plug-in's estimates with their uncertainty, to return in place of a plain array.

    Args:
        value: One estimate for each run.
        std_error: Their standard errors, or one for all. Alone, they give normal intervals at `known.confidence`.
        low: The lower ends of the intervals, which should have the level `known.confidence`.
        high: Their upper ends. Give both ends, with infinity for an open one.
    """

    value: ArrayLike
    std_error: ArrayLike | None = None
    low: ArrayLike | None = None
    high: ArrayLike | None = None


class ShapeError(ValueError):
    """Not retried run by run, where a wrong shape could happen to fit."""


def _normal_ends(value: Array, std_error: Array, confidence: float) -> tuple[Array, Array]:
    """Of the interval above."""
    with np.errstate(over="ignore", invalid="ignore"):
        reach = special.ndtri((1 + confidence) / 2) * std_error
        return value - reach, value + reach


def _numbers(what: str, given: Any, runs: int, may_be_one: bool = True) -> Array:
    array = np.asarray(np.nan if given is None else given)
    if np.iscomplexobj(array) or not (array.shape == (runs,) or (may_be_one and not array.ndim)):
        raise ShapeError(f"{what} must be an array with one real number for each run")
    is_masked = np.ma.getmaskarray(given) if np.ma.isMA(given) else False
    return np.broadcast_to(np.where(is_masked, np.nan, array.astype(float)), runs)


class Returned:
    """An array or an `Estimate`, once its shapes are checked. What was not given is NaN."""

    def __init__(self, parameter: str, given: Any, runs: int) -> None:
        given = given if isinstance(given, Estimate) else Estimate(given)
        if (given.low is None) != (given.high is None):
            raise ShapeError(f"the interval of `{parameter}` needs both `low` and `high`; use infinity for an open end")
        self._value = _numbers(f"`{parameter}`", given.value, runs, may_be_one=False)
        self._std_error, self._low, self._high = (
            _numbers(f"the `{name}` of `{parameter}`", getattr(given, name), runs)
            for name in ("std_error", "low", "high")
        )
        self._has_ends, self._has_error = given.low is not None, given.std_error is not None

    def enter(self, estimates: Estimates, row: int, runs: Array, confidence: float | None) -> None:
        """At one number of modes. With no `confidence`, only the values are kept."""
        estimates.estimate[row, runs] = self._value
        if confidence is None or not (self._has_ends or self._has_error):
            return
        low, high = (
            (self._low, self._high) if self._has_ends else _normal_ends(self._value, self._std_error, confidence)
        )
        lacking = np.isnan(low) | np.isnan(high)
        estimates.std_error[row, runs] = self._std_error
        estimates.ci_low[row, runs], estimates.ci_high[row, runs] = np.where(lacking, np.nan, [low, high])
        estimates.fail((row, runs[low > high]), "the interval's `low` is above its `high`")
        estimates.fail((row, runs[self._std_error < 0]), "the standard error is negative")
        if (lacking & np.isfinite(self._value)).any():
            estimates.notices.add("gave NaN for some intervals, so its coverage and power count only the other runs")
