"""The paper's claims, judged from one scenario's runs. Every standard error respects that the runs are shared."""

import warnings
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from fsplse.estimators.estimates import AT_BOUND, FAILED, NO_ROOT, TWO_ROOTS
from fsplse.estimators.least_squares.pathwise import PathwiseLSE
from fsplse.estimators.least_squares.theoretical import TheoreticalLSE
from fsplse.estimators.registry import ESTIMATORS
from fsplse.numerics import Array
from fsplse.report.measures import rmse_influence, standard_error
from fsplse.report.sources.contract import NO_MODES, Results, Setting
from fsplse.scenario import verdicts

Rows = Iterator[dict[str, Any]]


def has_paper_rate(estimator: str) -> bool:
    """Whether the verdict's rate is about the estimator of that name."""
    return estimator in ESTIMATORS and ESTIMATORS[estimator].has_paper_rate


def _complete(*estimates: Array) -> Array:
    """The runs that have all of these estimates."""
    return np.logical_and.reduce([np.isfinite(values) for values in estimates])


def slopes(setting: Setting, results: Results, counts: Array) -> Rows:
    """Of log RMSE on log N, over the last decade of N or else the last two counts."""
    rows = np.flatnonzero(counts * 10 >= counts[-1])
    rows = rows if len(rows) > 1 else np.arange(len(counts))[-2:]
    if len(rows) < 2:
        return
    x = np.log(counts[rows])
    weights = np.gradient(x)  # Each stretch of log N counts alike, however densely it is sampled.
    centred = x - np.average(x, weights=weights)
    coefficients, scenario = weights * centred / (weights * centred**2).sum(), setting.scenario
    for (estimator, parameter), runs in results.items():
        used = _complete(*(runs.estimate[row] for row in rows))
        slope, influence = 0.0, np.zeros(used.sum())
        for row, coefficient in zip(rows, coefficients, strict=True):
            errors = runs.estimate[row, used] - setting.truths[estimator, parameter]
            rmse, values = rmse_influence(errors) if used.any() else (0, 0)
            if not rmse:
                break
            slope, influence = slope + coefficient * np.log(rmse), influence + coefficient * values / rmse
        else:
            applies = has_paper_rate(estimator) and scenario and parameter in scenario.equation.drift_names
            verdict = verdicts.verdict(scenario) if scenario and applies else None
            yield {
                "estimator": estimator, "parameter": parameter, "from N": counts[rows[0]], "to N": counts[-1],
                "slope": slope, "slope_se": standard_error(influence),
                "theoretical slope": verdict.exponent if verdict else None,
                "theory": (verdict.rate or verdict.pathwise) if verdict else "",
            }  # fmt: skip


def _paired(setting: Setting, results: Results, *keys: tuple[str, str]) -> list[Array]:
    """The errors in the runs that have all of these estimates."""
    used = _complete(*(results[key].estimate[-1] for key in keys))
    return [results[key].estimate[-1, used] - setting.truths[key] for key in keys]


def ratios(setting: Setting, results: Results, counts: Array) -> Rows:
    """Of the theoretical LSE's RMSE to the pathwise one's, at the largest N."""
    scenario = setting.scenario
    drifts = scenario.unknown[:1] if scenario else ()
    keys = [(each.name, name) for each in (PathwiseLSE, TheoreticalLSE) for name in drifts]
    if scenario and keys and all(key in results for key in keys):
        errors = _paired(setting, results, *keys)
        if errors[0].any():
            (below, below_values), (above, above_values) = map(rmse_influence, errors)
            error = standard_error(above_values - above / below * below_values) / below
            yield {
                "N": counts[-1], "ratio": above / below, "ratio_se": error, "2H": 2 * scenario.hurst,
                "theory": verdicts.verdict(scenario).pathwise,
            }  # fmt: skip


def shapes(setting: Setting, results: Results, counts: Array) -> Rows:
    """Skewness, kurtosis and a test of normality, at the largest N."""
    from scipy import stats  # It is slow to load, and the workers that draw figures do not need it.

    for (estimator, parameter), runs in results.items():
        values = runs.estimate[-1, _complete(runs.estimate[-1])]
        if (n := len(values)) >= 20 and np.ptp(values) > 0:
            values = (values - np.median(values)) / np.ptp(values)
            with warnings.catch_warnings(action="ignore"):
                skewness, kurtosis, test = stats.skew(values), stats.kurtosis(values), stats.normaltest(values)
            yield {
                "estimator": estimator, "parameter": parameter, "N": counts[-1],
                "skewness": skewness, "skewness_se": np.sqrt(6 / n),
                "excess kurtosis": kurtosis, "excess kurtosis_se": np.sqrt(24 / n), "p-value": test.pvalue,
            }  # fmt: skip


def differences(setting: Setting, results: Results, counts: Array) -> Rows:
    """Between each two estimators on the same runs, at the largest N."""
    for (first, parameter), (second, other) in combinations(
        (key for key in results if key[0] not in setting.unpaired), 2
    ):
        errors = _paired(setting, results, (first, parameter), (second, other))
        if parameter == other and len(errors[0]):
            (one, one_values), (two, two_values) = map(rmse_influence, errors)
            gap = errors[0] - errors[1]
            yield {
                "first": first, "second": second, "parameter": parameter, "N": counts[-1],
                "mean difference": gap.mean(), "mean difference_se": standard_error(gap),
                "RMSE difference": one - two, "RMSE difference_se": standard_error(one_values - two_values),
            }  # fmt: skip


def statuses(setting: Setting, results: Results, counts: Array) -> Rows:
    """How often each occurs, over all N."""
    for (estimator, parameter), runs in results.items():
        irregular = counts[(runs.status > 0).any(axis=1) & (counts != NO_MODES)]
        yield {
            "estimator": estimator, "parameter": parameter, "rows": (runs.status >= 0).sum(),
            "two_roots": (runs.status == TWO_ROOTS).sum(), "no_root": (runs.status == NO_ROOT).sum(),
            "failed": (runs.status == FAILED).sum(), "unbounded": runs.unbounded.sum(),
            "up to N": f"{irregular[-1]}" if len(irregular) else "", "at_bound": (runs.status == AT_BOUND).sum(),
        }  # fmt: skip


class Claim(NamedTuple):
    name: str  # of the table's file
    title: str
    remark: str
    rows: Callable[[Setting, Results, Array], Rows]


CLAIMS = (
    Claim(
        "slopes",
        "Rate of convergence",
        "The fitted slope of log RMSE on log N. The theory gives a limit, which few modes need not reach.",
        slopes,
    ),
    Claim(
        "ratios",
        "Theoretical against pathwise LSE",
        "The ratio of their RMSEs, which the paper's theorem takes to 2H.",
        ratios,
    ),
    Claim(
        "normality",
        "Normality",
        "The estimates' shape and the D'Agostino–Pearson test, from 20 runs on. The errors are those of a normal law.",
        shapes,
    ),
    Claim(
        "differences",
        "Paired differences",
        "First less second, on the same runs. A negative RMSE difference favours the first.",
        differences,
    ),
    Claim(
        "statuses",
        "Roots and failures",
        "Counts over all N, and the largest N at which a status other than ok occurs.",
        statuses,
    ),
)
