"""Plain warnings about a fit to real data."""

import numpy as np

from fsplse.estimators.estimates import NO_ROOT
from fsplse.estimators.fitter import Results
from fsplse.estimators.known import Known
from fsplse.estimators.likelihood.fit import WhittleFit, WhittleFits
from fsplse.fou import HURST_RANGE
from fsplse.inference.checks.fit_check import LEVEL, FitCheck, shown_p_value
from fsplse.model.observations import Observations
from fsplse.numerics import Array

_FEW_TIMES, _FEW_RELAXATIONS, _ROUGHEST = 100, 10, 0.08
_WHITE_DECAY = 2.0  # μh


def diagnose(fits: WhittleFits, results: Results, check: FitCheck) -> list[str]:
    """For a block of one run, at its largest number of modes."""
    data, known, fit, warnings = fits.observations, fits.task.known, fits.at(int(fits.task.counts[-1])), []
    assert data.paths is not None
    paths, step = data.paths[0], data.horizon / data.steps
    offsets = np.abs(paths.mean(axis=1)) / np.maximum(paths.std(axis=1), 1e-300)
    if offsets.max() > 4 and not fits.task.settings.centred:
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
    for (_, parameter), estimates in results.items():
        value, error = estimates.estimate[-1, 0], estimates.std_error[-1, 0]
        if parameter in known.drift_names and (error > value / 2 or estimates.status[-1, 0] == NO_ROOT):
            vague[parameter] = None
    hurst = fit.hurst.item()
    if known.hurst is None and np.abs(hurst - np.array(HURST_RANGE)).min() < 0.005:
        warnings.append(
            f"H = {hurst:.2f} is at the edge of its range, so the model is a misfit or the data say little about H."
        )
    for parameter in vague:
        warnings.append(f"The data say little about the {parameter}: it cannot be told apart from 0.")
    # The fit may also explain white noise by an H near 0, so the values themselves are asked too.
    unrelated = fit.rates.min() * step > _WHITE_DECAY or _largest_correlation(paths) < np.exp(-_WHITE_DECAY)
    if known.drift_names and unrelated and known.sigma is None:
        warnings.append(
            "Successive values are nearly unrelated, as in white noise, so they carry no information on the drift. "
            "Sample more finely; or, if the values are noise and not a path, pass --cumulate."
        )
    if known.drift_names and fit.rates.max() * data.horizon < _FEW_RELAXATIONS:
        warnings.append(
            f"The record spans under {_FEW_RELAXATIONS} relaxation times of every mode, so the data say little "
            "about the drift, and its intervals may be too narrow."
        )
    if hurst < _ROUGHEST:
        warnings.append(f"Below H = {_ROUGHEST} Whittle's approximation weakens, and the intervals may be too narrow.")
    if fit.ambiguous.item():
        warnings.append("The data say little: a quite different H and drift fit about as well. Fix H with --hurst H.")
    return warnings + _mid_stream_bias(data, known, fit)


def _largest_correlation(paths: Array) -> float:
    """Between successive values, over the modes."""
    return max(1 - np.mean(np.diff(path) ** 2) / (2 * path.var()) for path in paths)


def _mid_stream_bias(data: Observations, known: Known, fit: WhittleFit) -> list[str]:
    """A start in mid-stream is correlated with the later noise, which shifts every rate by about (1 − 2H)/(2HT)."""
    names, hurst, (rates,), (errors,) = known.drift_names, fit.hurst.item(), fit.rates, fit.errors
    if not names or not data.start.any():
        return []
    operator = known.design[-1]  # Of two unknowns, the second takes the shift.
    weights = operator / (rates + 1 / data.horizon)
    shift = (1 - 2 * hurst) / (2 * hurst * data.horizon) * weights.sum() / (weights * operator).sum()
    if not abs(shift) > errors[len(names) - 1]:
        return []
    return [f"A start in mid-stream may bias the {names[-1]} by up to {shift:+.2g}, which its interval leaves out."]
