"""The exact finite-sample law of the paper's three estimators, under continuous observation.

Each event {estimate ≤ ℓ} says that a sum of quadratic forms is not negative: G(ℓ) for the pathwise LSE,
U + ℓD − F(λ) for the theoretical one, and the weighted energy less its level at ℓ for the MCE.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from fsplse.estimators.known import Known
from fsplse.estimators.least_squares.tables import Tables
from fsplse.estimators.weighted_mce import contrast
from fsplse.fou.covariance import mean_decay, mean_energy
from fsplse.fou.law import mode_law
from fsplse.model.process import Process
from fsplse.numerics import Array
from fsplse.numerics.inversion import FormSums, split_dominant

_NODES = np.linspace(-1, 1, 5)  # The cumulants of G(ℓ) are polynomials in ℓ of degree 4 at most.


@dataclass(frozen=True)
class Events:
    """One estimator at one number of modes."""

    cdf: Callable[[Array], Array]
    centre: float
    scale: float  # about the standard deviation
    cut_at_zero: bool = False
    logarithmic: bool = False  # The estimate is positive, and `scale` is that of its logarithm.


class ExactLaw:
    def __init__(self, process: Process, known: Known, truth: float, counts: Array) -> None:
        assert process.start is not None and known.hurst is not None
        self._truth, self._counts, self._hurst, self._told = truth, counts, process.hurst, known.hurst
        self._tau, self._start, self._alpha = process.tau, process.start / process.unit, known.alpha
        self._slope = known.alpha * process.horizon  # dτ/dℓ
        # An estimator that is told a wrong H rescales the modes wrongly too.
        self._misscale = process.horizon ** (2 * (process.hurst - known.hurst))
        self._energy = mean_energy(self._tau, self._hurst) + self._start**2 * mean_decay(self._tau)
        self._tables = Tables(known, process.horizon, self._start, counts, None)
        true = Known(known.alpha, known.beta, process.hurst, known.sigma, known.unknown)
        self._true_compensator = Tables(true, process.horizon, self._start, counts, None).compensator_at(truth)[:, 0]
        self._weights, means = contrast(known.alpha, known.hurst, process.horizon)
        self._levels = np.cumsum(means)[counts - 1]

        self._lse, self._mce = np.empty((5, 3, len(self._tau))), np.empty((3, len(self._tau)))
        for low in range(0, len(self._tau), 4096):
            modes = slice(low, low + 4096)
            tau, start, alpha = self._tau[modes], self._start[modes], self._alpha[modes]
            law = mode_law(tau, self._hurst, True)
            values = [law.forms(tau, start, alpha * (tau + x * (1 + tau)), alpha / 2).cumulants() for x in _NODES]
            powers = polynomial.polyfit(_NODES, np.reshape(values, (5, -1)), 4).reshape(5, 3, -1)
            powers[3:, 0] = powers[4, 1] = 0
            self._lse[:, :, modes] = powers * (self._slope[modes] / (1 + tau)) ** np.arange(5)[:, None, None]
            self._mce[:, modes] = law.forms(tau, start, self._weights[modes], 0 * tau).cumulants()

    def events(self, estimator: str, column: int) -> Events | None:
        """None where no mode depends on the parameter."""
        if not self._alpha[: self._counts[column]].any():
            return None
        return (
            self._mce_events(column)
            if estimator == "weighted_mce"
            else self._lse_events(column, estimator == "pathwise_lse")
        )

    def _sums(self, head: Array) -> Callable[[Array, Array, Array], FormSums]:
        law = mode_law(self._tau[np.append(head, 0)], self._hurst, True)

        def sums(on_energy: Array, on_end: Array, rest: Array) -> FormSums:
            points = len(on_energy)
            rows = np.tile(np.arange(len(head)), points)
            forms = law.take(rows).forms(
                self._tau[head][rows], self._start[head][rows], on_energy.ravel(), on_end[rows]
            )
            return FormSums(forms, np.repeat(np.arange(points), len(head)), rest)

        return sums

    def _lse_events(self, column: int, pathwise: bool) -> Events:
        count, truth = self._counts[column], self._truth
        head = split_dominant(self._lse[0, :, :count])[0]
        rest = np.delete(self._lse[:, :, :count], head, axis=2).sum(axis=2)
        sums, alpha = self._sums(head), self._alpha[head]
        gradient = (self._alpha * self._slope * self._energy)[:count].sum()

        def compensator(drift: Array) -> tuple[Array, Array]:
            """What the estimator subtracts, and its slope."""
            if not pathwise:
                return self._tables.compensator_at(truth)[column] / self._misscale, np.zeros(1)
            value, slope = np.full(len(drift), self._tables.compensator_at(0.0)[column]), np.zeros(len(drift))
            if (positive := drift > 0).any():
                value[positive], slope[positive] = self._tables.compensator(
                    drift[positive], np.full(positive.sum(), column)
                )
            return value / self._misscale, slope / self._misscale

        def cdf(drift: Array) -> Array:
            offset = drift - truth
            mean = self._true_compensator[column] + offset * gradient - compensator(drift)[0]
            on_energy = alpha * (self._tau[head] + offset[:, None] * self._slope[head])
            return 1 - sums(on_energy, alpha / 2, polynomial.polyval(offset, rest)).cdf(-mean)

        slope = max(gradient - compensator(np.array([truth]))[1][0], 0.02 * gradient)
        return Events(cdf, truth, np.sqrt(self._lse[0, 0, :count].sum()) / slope, pathwise)

    def _mce_events(self, column: int) -> Events:
        count, power = self._counts[column], 2 * self._told
        head, rest = split_dominant(self._mce[:, :count])
        sums, level = self._sums(head), self._levels[column] / self._misscale
        mean = (self._weights * self._energy)[:count].sum()

        def cdf(drift: Array) -> Array:
            each = np.ones(len(drift))
            total = sums(np.outer(each, self._weights[head]), np.zeros(len(head)), np.outer(rest, each))
            return 1 - total.cdf(level * np.exp(np.minimum(-power * np.log(drift), 400)) - mean)

        centre = np.exp(np.clip(np.log(level / mean) / power, -300, 300))
        return Events(cdf, centre, np.sqrt(self._mce[0, :count].sum()) / (power * mean), logarithmic=True)


def information_bound(process: Process, alpha: Array, counts: Array) -> Array:
    """√(2/(TΣα²/μ)): the least standard deviation from a zero start, when every μT is large."""
    terms = np.divide(alpha**2, process.rates, out=np.where(alpha > 0, np.inf, 0), where=process.rates > 0)
    information = process.horizon * np.cumsum(terms)[counts - 1]
    return np.sqrt(2 / np.where((information > 0) & (information < np.inf), information, np.nan))
