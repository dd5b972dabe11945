"""Plain warnings about a fit to real data."""

import numpy as np

from fsplse.estimators.apply import Results
from fsplse.estimators.block import Block
from fsplse.estimators.estimates import NO_ROOT
from fsplse.estimators.likelihood import whittle
from fsplse.fou.estimating_function import HURST_RANGE
from fsplse.inference.fit_check import LEVEL, FitCheck, shown_p_value
from fsplse.numerics import Array

_FEW_TIMES, _FEW_RELAXATIONS, _ROUGHEST = 100, 10, 0.08


def no_root_cause(estimator: str, parameter: str) -> str:
    found = (
        "the likelihood is greatest at 0" if estimator == "whittle" else "the estimating equation has no positive root"
    )
    return f"{found}: the data do not return towards zero as a positive {parameter} requires"


def diagnose(block: Block, results: Results, check: FitCheck) -> list[str]:
    data, warnings = block.observations, []
    assert data.paths is not None
    paths, step = data.paths[0], data.horizon / data.steps
    offsets = np.abs(paths.mean(axis=1)) / np.maximum(paths.std(axis=1), 1e-300)
    if offsets.max() > 4 and not block.settings.centred:
        mode = int(np.argmax(offsets))
        warnings.append(
            f"The mean of mode {mode + 1} is {paths[mode].mean():.4g}, far from zero ({offsets[mode]:.0f} standard "
            "deviations), but the model reverts to zero. Try --remove mean."
        )
    if check.p_value < LEVEL:
        warnings.append(
            f"The model does not fit ({shown_p_value(check.p_value)}): "
            f"{check.symptom}. Do not rely on the estimates or their intervals."
        )
    if data.steps + 1 < _FEW_TIMES:
        warnings.append(
            f"{data.steps + 1} times are few: the data say little, and the intervals and the check of fit are rough."
        )

    vague = dict[str, None]()
    for (estimator, parameter), estimates in results.items():
        value, error = estimates.estimate[-1, 0], estimates.std_error[-1, 0]
        if parameter in block.known.drift_names and (error > value / 2 or estimates.status[-1, 0] == NO_ROOT):
            vague[parameter] = None
        if (estimator, parameter) == ("whittle", "hurst") and np.abs(value - np.array(HURST_RANGE)).min() < 0.005:
            warnings.append(
                f"H = {value:.2f} is at the edge of its range, so the model is a misfit or the data say little about H."
            )
    for parameter in vague:
        warnings.append(f"The data say little about the {parameter}: it cannot be told apart from 0.")
    if block.known.drift_names and check.rates.min() * step > 2 and block.known.sigma is None:
        warnings.append(
            "Successive values are nearly unrelated, as in white noise, so they carry no information on the drift. "
            "Sample more finely; or, if the values are noise and not a path, pass --cumulate."
        )
    if block.known.drift_names and check.rates.max() * data.horizon < _FEW_RELAXATIONS:
        warnings.append(
            f"The record spans under {_FEW_RELAXATIONS} relaxation times of every mode, so the data say little "
            "about the drift, and its intervals may be too narrow."
        )
    fit = block.shared(whittle.fit, len(paths))
    if fit.hurst[0] < _ROUGHEST:
        warnings.append(f"Below H = {_ROUGHEST} Whittle's approximation weakens, and the intervals may be too narrow.")
    if fit.ambiguous[0]:
        warnings.append("The data say little: a quite different H and drift fit about as well. Fix H with --hurst.")
    return warnings + _mid_stream_bias(block, fit, check.rates)


def _mid_stream_bias(block: Block, fit: whittle.WhittleFit, rates: Array) -> list[str]:
    """A start in mid-stream is correlated with the later noise, which shifts every rate by about (1 − 2H)/(2HT)."""
    data, names, hurst = block.observations, block.known.drift_names, fit.hurst[0]
    if not names or not data.start.any():
        return []
    design = block.known.design[-1]  # Of two unknowns, the reversion takes the shift.
    weights = design / (rates + 1 / data.horizon)
    shift = (1 - 2 * hurst) / (2 * hurst * data.horizon) * weights.sum() / (weights * design).sum()
    if not abs(shift) > fit.errors[0, len(names) - 1]:
        return []
    return [f"A start in mid-stream may bias the {names[-1]} by up to {shift:+.2g}, which its interval leaves out."]
