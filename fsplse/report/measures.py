"""One estimator's statistics over n runs, each with its Monte Carlo standard error.

A mean or a share has the error sd/√n. A smooth function of means has the error of the mean of its influence values,
by the delta method. With errors e = estimate − truth, standard errors ŝ and the standard deviation S, those are

    RMSE:  e²/(2·RMSE),        S:  (e − ē)²/(2S),        mean ŝ / S:  (ŝ − ratio·(e − ē)²/(2S))/S.

A median's error is the distance between the order statistics at n/2 ± z√n/2, over 2z.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fsplse.estimators.estimates import AT_BOUND, FAILED, NO_ROOT, STATUSES, TWO_ROOTS
from fsplse.numerics import Array
from fsplse.store.reading import ABSENT, Runs

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
SHARES = ("coverage", "rejection")
Z = 1.96


class Wanted(NamedTuple):
    probabilities: Sequence[float] = QUANTILES
    null: float | None = None  # the value to test


def quantile_names(probabilities: Sequence[float]) -> list[str]:
    """Their columns."""
    return [f"q{p:.12g}" for p in probabilities]


def standard_error(values: Array) -> float:
    """Of the mean."""
    size = np.abs(values).max(initial=0) or 1.0
    return float(size * (values / size).std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else np.nan


def rmse_influence(errors: Array) -> tuple[float, Array]:
    """The RMSE, and values whose mean has the same first-order error."""
    size = np.abs(errors).max() or 1.0  # Scaling keeps a wild estimate's square finite.
    squares = (errors / size) ** 2
    root = np.sqrt(squares.mean())
    return float(size * root), squares * (size / (2 * root or 1.0))


def _share(name: str, events: Array) -> dict[str, float]:
    share = events.mean() if len(events) else np.nan
    return {name: share, f"{name}_se": np.sqrt(share * (1 - share) / len(events)) if len(events) > 1 else np.nan}


def _median(name: str, values: Array) -> dict[str, float]:
    if not (n := len(values)):
        return {name: np.nan, f"{name}_se": np.nan}
    rank = max(round((n - 1 - Z * np.sqrt(n)) / 2), 0)
    ranks = [rank, (n - 1) // 2, n // 2, n - 1 - rank]
    low, below, above, high = np.partition(values, ranks)[ranks]
    error = (high - low) * np.sqrt(n) / (2 * (n - 1 - 2 * rank)) if n > 1 and high < np.inf else np.nan
    return {name: (below + above) / 2, f"{name}_se": error}


def _of_estimates(estimates: Array, truth: float, probabilities: Sequence[float]) -> dict[str, float]:
    errors = estimates - truth
    names = ("mean", "bias", "bias_se", "sd", "rmse", "rmse_se", *quantile_names(probabilities))
    if not len(errors):
        return dict.fromkeys(names, np.nan)
    bias, error, (rmse, influence) = errors.mean(), standard_error(errors), rmse_influence(errors)
    values = truth + bias, bias, error, error * np.sqrt(len(errors)), rmse, standard_error(influence)
    return dict(zip(names, (*values, *np.quantile(estimates, probabilities)), strict=True))


def _of_spreads(estimates: Array, std_errors: Array, sd: float) -> dict[str, float]:
    """The standard deviation's own error, and what the estimator's standard errors say of it."""
    stated = ~np.isnan(std_errors)
    mean = std_errors[stated].mean() if stated.any() else np.nan
    row = {"sd_se": np.nan, "mean_std_error": mean, "mean_std_error_se": standard_error(std_errors[stated])}
    if not sd > 0:
        return row | {"std_error_ratio": np.nan, "std_error_ratio_se": np.nan}
    of_sd = rmse_influence(estimates - estimates.mean())[1]
    of_mean = np.where(stated, std_errors - mean, 0) / stated.mean()
    error = standard_error(of_mean - mean / sd * of_sd) / sd
    return row | {"sd_se": standard_error(of_sd), "std_error_ratio": mean / sd, "std_error_ratio_se": error}


def statistics(runs: Runs, truth: float, wanted: Wanted) -> dict[str, Any]:
    """For one number of modes. Failed runs are counted and left out; an estimate of 0 for no root stays in."""
    tally = np.bincount(runs.status[runs.status != ABSENT], minlength=len(STATUSES))
    row = {"runs": tally.sum(), "failed": tally[FAILED], "no_root": tally[NO_ROOT], "two_roots": tally[TWO_ROOTS]}
    kept, has_interval = np.isfinite(runs.estimate), ~(np.isnan(runs.ci_low) | np.isnan(runs.ci_high))
    low, high = runs.ci_low[has_interval], runs.ci_high[has_interval]
    with np.errstate(over="ignore", invalid="ignore"):
        row |= _of_estimates(runs.estimate[kept], truth, wanted.probabilities)
        row |= _share("coverage", (low <= truth) & (truth <= high)) | {"unbounded": runs.unbounded.sum()}
        row |= _of_spreads(runs.estimate[kept], runs.std_error[kept], row["sd"])
        row |= _median("median_length", np.where(np.isinf(low) | np.isinf(high), np.inf, high - low))
    row["no_interval"] = (kept & ~has_interval).sum() if has_interval.any() else 0
    row["at_bound"] = tally[AT_BOUND]
    return row if wanted.null is None else row | _share("rejection", (wanted.null < low) | (high < wanted.null))
