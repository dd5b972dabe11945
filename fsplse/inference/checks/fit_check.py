"""Whether the model fits one run, judged by its whitened residuals. Under the model,

    n_b·I_kb/(sₖf_kb) is χ² with n_b degrees of freedom,

independently across modes k and bands b, in the terms of `estimators.likelihood.objective`. Four tests look at those
ratios from different sides, and Bonferroni's rule joins them.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from fsplse.estimators.likelihood.fit import WhittleFit
from fsplse.estimators.likelihood.objective import Objective
from fsplse.numerics import Array

LEVEL = 0.01
_BY_FREQUENCY = "the residuals are not white in time, as with a wrong H or measurement noise"
_BY_MODE = "the modes' variances do not follow the rates, as with a wrong equation, box or order of modes"
_BY_BOTH = "the modes' spectra differ from the fitted ones, as with a wrong boundary or an unremoved mean"
_AT_LOWEST = "there is too much power at the lowest frequencies, as with a mean, a trend or a cycle (see --remove)"


class FitCheck(NamedTuple):
    p_value: float
    symptom: str  # what the strongest test found
    frequencies: Array  # of the bands, in cycles per unit of time
    observed: Array  # the innovations' spectra, (mode, band)
    fitted: Array


def shown_p_value(p_value: float) -> str:
    """As "p = 0.03"."""
    return "p < 1e-10" if p_value < 1e-10 else f"p = {p_value:.2g}"


def _scores(statistic: Array, freedom: Array) -> Array:
    """χ² values as standard normal ones."""
    lower, upper = special.chdtr(freedom, statistic), special.chdtrc(freedom, statistic)
    return np.where(lower < upper, special.ndtri(lower), -special.ndtri(upper)).clip(-38, 38)


def check_fit(objective: Objective, fit: WhittleFit) -> FitCheck:
    """Of a block of one run, and its fit to all the objective's modes."""
    bands, step, count = objective.bands, objective.step, len(objective.known.alpha)
    scales = (fit.sigma.ravel() * step**fit.hurst) ** 2
    (expected,), (observed,) = bands.expected(fit.rates * step, fit.hurst), objective.observed.at(fit.rates * step)
    fitted = expected * scales[:, None]
    chi_squares = bands.weights * observed / fitted

    # Groups of bands, each about three times as high as the last. The first has at least the four lowest frequencies.
    octaves = np.log(np.maximum(np.cumsum(bands.weights), 8) / bands.weights.sum()) // -np.log(2.5)
    firsts = np.flatnonzero(np.diff(octaves, prepend=np.inf))
    statistic, freedom = np.add.reduceat(chi_squares, firsts, axis=1), np.add.reduceat(bands.weights, firsts)
    views = {
        _BY_FREQUENCY: _scores(statistic.sum(axis=0), count * freedom),
        _BY_MODE: _scores(statistic.sum(axis=1), freedom.sum()),
        _BY_BOTH: _scores(statistic, freedom),
    }
    p_values = {symptom: special.chdtrc(scores.size, (scores**2).sum()) for symptom, scores in views.items()}
    p_values[_AT_LOWEST] = count * special.chdtrc(bands.weights[:2].sum(), chi_squares[:, :2].sum(axis=1).max())
    symptom = _AT_LOWEST if p_values[_AT_LOWEST] < LEVEL**3 else min(p_values, key=p_values.__getitem__)
    p_value = min(len(p_values) * min(p_values.values()), 1.0)
    return FitCheck(p_value, symptom, bands.frequencies / (2 * np.pi * step), observed, fitted)
