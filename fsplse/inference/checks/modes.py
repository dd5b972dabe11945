"""What can go wrong only in a fit of plain modes, which also uses their means and their start."""

from typing import NamedTuple

import numpy as np
from scipy import special

from fsplse.errors import Doubt, rounded
from fsplse.estimators.likelihood.measured.fit import Peaks, held_at
from fsplse.estimators.likelihood.measured.record import UnfitError
from fsplse.estimators.likelihood.plain.fit import WhittleFits
from fsplse.inference.checks.signs import GENERAL, SPECIFIC, Sign, of_largest, scores
from fsplse.inference.checks.spectra import AT_LOWEST
from fsplse.inference.estimates import fullest, rates_at
from fsplse.model.coordinates import Values
from fsplse.model.parameters import HURST, SIGMA
from fsplse.numerics import Array

_RULED_OUT = 36.0  # a χ²
_FEWEST_TO_COMPARE = 5  # modes. With fewer, the two likelihoods often peak apart by chance.


class PlainFindings(NamedTuple):
    signs: list[Sign]
    offset: list[str]  # a warning that comes before all others of the fit
    warnings: list[str]


def plain_findings(fits: WhittleFits | None, centred: Peaks | None) -> PlainFindings:
    """There are none without such a fit. `centred` is the measured likelihood's, which leaves out the means."""
    if fits is None:
        return PlainFindings([], [], [])
    fit, signs, weights = fullest(fits), [], fits.objective.bands.weights[:2] / 2
    if fit.succeeded.all():  # The other tests leave out the mean, and a trend with a start's decay.
        lowest = _ratios(fits, fit.rates, fit.hurst, fit.sigma.ravel())[:, :2] @ weights
        signs = [of_largest(scores(lowest, weights.sum()).max(), len(lowest), SPECIFIC, AT_LOWEST)]
        if len(lowest) > 1:
            signs.append(of_largest(scores(lowest.sum(), len(lowest) * weights.sum()).item(), 1, SPECIFIC, AT_LOWEST))
        if centred and len(lowest) >= _FEWEST_TO_COMPARE:
            signs.append(_disagreement(fits, centred))
    offset = [] if fits.task.settings.centred else _offset_warnings(fits, centred)
    return PlainFindings(signs, offset, _start_warnings(fits))


def _ratios(fits: WhittleFits, rates: Array, hurst: Array, sigma: Array) -> Array:
    """The periodogram over its mean, shaped (mode, band)."""
    objective = fits.objective
    decay, scales = rates * objective.step, (sigma * objective.step**hurst) ** 2
    return (objective.observed.at(decay) / objective.bands.expected(decay, hurst))[0] / scales[:, None]


def _values(fits: WhittleFits) -> Values:
    """The estimates."""
    fit, known = fullest(fits), fits.task.known
    noise = {HURST.name: fit.hurst.item(), SIGMA.name: np.exp(np.log(fit.sigma).mean())}
    return noise | dict(zip(known.drift_names, fit.drifts[0], strict=True))


def _disagreement(fits: WhittleFits, centred: Peaks) -> Sign:
    """The plain estimates, tested on the likelihood that leaves out the means and any slow decay."""
    try:
        loss = centred.gain_over(held_at(centred.record, _values(fits)))
    except UnfitError:
        loss = np.inf
    return Sign(float(special.chdtrc(len(centred.values), max(loss, 0))), GENERAL * loss, AT_LOWEST)


def _explained_away(fits: WhittleFits, centred: Peaks) -> Array:
    """Which means the centred fit rules out, if the plain one has moved to explain them, as by a high H."""
    known, own, values, errors = fits.task.known, _values(fits), centred.values, centred.errors
    moved = any(abs(own[name] - values[name]) > 3 * errors[name] for name in fits.objective.names)
    rates = rates_at(known, values)
    sigma = np.array([values["sigma"]]) if known.sigma is None else known.sigma
    return (_ratios(fits, rates[None], np.array([known.hurst or values["hurst"]]), sigma)[:, 0] > _RULED_OUT) & moved


def _offset_warnings(fits: WhittleFits, centred: Peaks | None) -> list[str]:
    assert fits.observations.paths is not None
    (paths,) = fits.observations.paths
    offsets = np.abs(paths.mean(axis=1)) / np.maximum(paths.std(axis=1), 1e-300)
    far = offsets > 4
    if centred and centred.record.view.model.stationary and not fits.objective.sigma_per_mode:
        far |= _explained_away(fits, centred)
    if not far.any():
        return []
    mode = int(np.argmax(offsets * far))
    warning = (
        f"The mean of mode {mode + 1} is {paths[mode].mean():.4g}, far from zero ({rounded(offsets[mode], 2)} standard "
        "deviations), but the model reverts to zero. Try --remove mean."
    )
    return [Doubt.of("the mean is far from zero", warning)]


def _start_warnings(fits: WhittleFits) -> list[str]:
    """A start in mid-stream is correlated with the later noise, which shifts every rate by about (1 − 2H)/(2HT)."""
    data, known, fit = fits.observations, fits.task.known, fullest(fits)
    names, hurst, (rates,), (errors,) = known.drift_names, fit.hurst.item(), fit.rates, fit.drift_errors
    if not names or not data.start.any():
        return []
    operator = known.design[-1]  # Of two unknowns, the second takes the shift.
    weights = operator / (rates + 1 / data.horizon)
    shift = (1 - 2 * hurst) / (2 * hurst * data.horizon) * weights.sum() / (weights * operator).sum()
    if not abs(shift) > errors[-1]:
        return []
    warning = f"A start in mid-stream may bias the {names[-1]} by up to {shift:+.2g}, which its interval leaves out."
    return [Doubt.of("the start may bias the estimate", warning)]
