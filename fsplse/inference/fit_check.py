"""Whether the model fits one run, judged by its whitened residuals.

Under the model, a band's periodogram over the fitted spectrum is χ² over its degrees of freedom, independently across
bands and modes. Four tests look at those ratios from different sides, and Bonferroni's rule joins them.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from fsplse.estimators.block import Block
from fsplse.estimators.likelihood import whittle
from fsplse.estimators.likelihood.periodogram import periodogram
from fsplse.numerics import Array

LEVEL = 0.01
_SYMPTOMS = (
    "the residuals are not white in time, as with a wrong H or measurement noise",
    "the modes' variances do not follow the rates, as with a wrong equation, box or order of modes",
    "the modes' spectra differ from the fitted ones, as with a wrong boundary or an unremoved mean",
    "there is too much power at the lowest frequencies, as with a mean, a trend or a cycle (see --remove)",
)


class FitCheck(NamedTuple):
    p_value: float
    symptom: str  # what the strongest test found
    frequencies: Array  # of the bands, in cycles per unit of time
    observed: Array  # the innovations' spectra, (mode, band)
    fitted: Array
    rates: Array


def shown_p_value(p_value: float) -> str:
    return "p < 1e-10" if p_value < 1e-10 else f"p = {p_value:.2g}"


def _scores(statistic: Array, freedom: Array) -> Array:
    """χ² values as standard normal ones."""
    lower, upper = special.chdtr(freedom, statistic), special.chdtrc(freedom, statistic)
    return np.where(lower < upper, special.ndtri(lower), -special.ndtri(upper)).clip(-38, 38)


def check_fit(block: Block, run: int = 0) -> FitCheck:
    count = int(block.counts[-1])
    model, fit = whittle.likelihood(block, count), block.shared(whittle.fit, count)
    rates, hurst = model.split(fit.parameters[run : run + 1])
    scale = (fit.sigma[run] * model.step ** hurst[0]) ** 2
    fitted = model.bands.expected(rates * model.step, hurst)[0] * scale[:, None]
    observed = periodogram(model.observed[:, run], rates[0] * model.step)

    # Groups of bands, each about three times as high as the last. The first has at least the four lowest frequencies.
    weights = model.bands.weights
    octaves = np.log(np.maximum(np.cumsum(weights), 8) / weights.sum()) // -np.log(2.5)
    firsts = np.flatnonzero(np.diff(octaves, prepend=np.inf))
    statistic, freedom = np.add.reduceat(weights * observed / fitted, firsts, axis=1), np.add.reduceat(weights, firsts)
    views = (
        _scores(statistic.sum(axis=0), count * freedom),
        _scores(statistic.sum(axis=1), freedom.sum()),
        _scores(statistic, freedom),
    )
    p_values = [special.chdtrc(scores.size, (scores**2).sum()) for scores in views]
    lowest = (weights * observed / fitted)[:, :2].sum(axis=1)
    p_values.append(count * special.chdtrc(weights[:2].sum(), lowest.max()))
    worst = 3 if p_values[3] < LEVEL**3 else int(np.argmin(p_values))
    frequencies = model.bands.frequencies / (2 * np.pi * model.step)
    return FitCheck(min(4 * min(p_values), 1.0), _SYMPTOMS[worst], frequencies, observed, fitted, rates[0])
