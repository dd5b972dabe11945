"""The exact finite-sample law of the paper's three estimators, under continuous observation.

With G(ℓ) = U + ℓD − F(ℓ) as in `estimators.least_squares.tables`, the event {estimate ≤ ℓ} is

    pathwise LSE:       U + ℓD − F(ℓ) ≥ 0,    but for the chance of two roots or none below H = ½;
    theoretical LSE:    U + ℓD − F(λ) ≥ 0;
    weighted MCE:       Σ wₖSₖ − ℓ^(−2H)·(that sum's stationary mean at ℓ = 1) ≥ 0.

Each left side is a sum of quadratic forms in the modes' normals, whose law `numerics.inversion` gives.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from fsplse.estimators.known import Known
from fsplse.estimators.least_squares.tabulated import Tables
from fsplse.estimators.least_squares.weighted_mce import contrast
from fsplse.fou.covariance import mean_decay, mean_energy
from fsplse.fou.energy.law import mode_law
from fsplse.model.process import Process
from fsplse.numerics import Array
from fsplse.numerics.inversion import FormSums, split_dominant

_NODES = np.linspace(-1, 1, 5)  # Cumulant r of U + ℓD is a polynomial in ℓ of degree r, and r is 2, 3 or 4.
_VARIANCE, _THIRD = 0, 1  # places on an axis of cumulants


@dataclass(frozen=True)
class Distribution:
    """Of one estimator at one number of modes."""

    cdf: Callable[[Array], Array]
    centre: float
    scale: float  # about the standard deviation
    cut_at_zero: bool = False
    may_be_irregular: bool = False  # Its chance of 0 then holds that of two roots too, and bounds the law's error.
    logarithmic: bool = False  # The estimate is positive, and `scale` is that of its logarithm.


class ExactLaw:
    """For a process whose drift parameter is `truth`, seen by estimators that are told `known`."""

    def __init__(self, process: Process, known: Known, truth: float, counts: Array) -> None:
        assert process.start is not None and known.hurst is not None
        self._truth, self._counts, self._hurst, self._told_hurst = truth, counts, process.hurst, known.hurst
        self._tau, self._start, self._alpha = process.tau, process.start / process.unit, known.alpha
        self._tau_slope = known.alpha * process.horizon  # dτ/dℓ
        # An estimator that is told a wrong H rescales the modes wrongly too.
        self._misscale = process.horizon ** (2 * (process.hurst - known.hurst))
        self._energy = mean_energy(self._tau, self._hurst) + self._start**2 * mean_decay(self._tau)
        self._tables = Tables(known, process.horizon, self._start, counts, None)
        true = Known(known.alpha, known.beta, process.hurst, known.sigma, known.unknown)
        self._true_compensator = Tables(true, process.horizon, self._start, counts, None).compensator_at(truth).ravel()
        self._weights, means = contrast(known.alpha, known.hurst, process.horizon)
        self._levels = np.cumsum(means)[counts - 1]

        # Each mode's cumulants: of U + ℓD by powers of ℓ − λ, (power, cumulant, mode), and of wS, (cumulant, mode).
        self._lse, self._mce = np.empty((len(_NODES), 3, len(self._tau))), np.empty((3, len(self._tau)))
        for low in range(0, len(self._tau), 4096):
            self._find_cumulants(slice(low, low + 4096))

    def _find_cumulants(self, modes: slice) -> None:
        tau, start, alpha, size = self._tau[modes], self._start[modes], self._alpha[modes], len(_NODES)
        law = mode_law(tau, self._hurst, coupled=True)
        values = [law.forms(tau, start, alpha * (tau + x * (1 + tau)), alpha / 2).cumulants() for x in _NODES]
        powers = polynomial.polyfit(_NODES, np.reshape(values, (size, -1)), size - 1).reshape(size, 3, -1)
        powers[3:, _VARIANCE] = powers[4:, _THIRD] = 0  # These are only rounding.
        self._lse[:, :, modes] = powers * (self._tau_slope[modes] / (1 + tau)) ** np.arange(size)[:, None, None]
        self._mce[:, modes] = law.forms(tau, start, self._weights[modes], 0 * tau).cumulants()

    def _sums(self, dominant: Array) -> Callable[[Array, Array, Array], FormSums]:
        law = mode_law(self._tau[np.append(dominant, 0)], self._hurst, coupled=True)

        def sums(on_energy: Array, on_end: Array, pooled: Array) -> FormSums:
            points = len(on_energy)
            rows = np.tile(np.arange(len(dominant)), points)
            tau, start = self._tau[dominant][rows], self._start[dominant][rows]
            forms = law.take(rows).forms(tau, start, on_energy.ravel(), on_end[rows])
            return FormSums(forms, np.repeat(np.arange(points), len(dominant)), pooled)

        return sums

    def _least_squares(
        self, column: int, subtracted: Callable[[Array], Array], slope: float, cut_at_zero: bool
    ) -> Distribution:
        """Of the root of U + ℓD − subtracted(ℓ). `slope` is that of `subtracted` at the truth."""
        count, truth = self._counts[column], self._truth
        at_truth, *_ = by_power = self._lse[:, :, :count]
        dominant, _ = split_dominant(at_truth)
        pooled = np.delete(by_power, dominant, axis=2).sum(axis=2)
        sums, alpha = self._sums(dominant), self._alpha[dominant]
        mean_gradient = (self._alpha * self._tau_slope * self._energy)[:count].sum()

        def cdf(drift: Array) -> Array:
            offset = drift - truth
            mean = self._true_compensator[column] + offset * mean_gradient - subtracted(drift) / self._misscale
            on_energy = alpha * (self._tau[dominant] + offset[:, None] * self._tau_slope[dominant])
            return 1 - sums(on_energy, alpha / 2, polynomial.polyval(offset, pooled)).cdf(-mean)

        mean_slope = max(mean_gradient - slope / self._misscale, 0.02 * mean_gradient)
        return Distribution(cdf, truth, np.sqrt(at_truth[_VARIANCE].sum()) / mean_slope, cut_at_zero, cut_at_zero)

    def pathwise(self, column: int) -> Distribution:
        """At the count that has this index."""

        def compensator(drift: Array) -> tuple[Array, Array]:
            value, slope = np.full(len(drift), self._tables.compensator_at(0.0)[column]), np.zeros(len(drift))
            if (positive := drift > 0).any():
                columns = np.full(positive.sum(), column)
                value[positive], slope[positive] = self._tables.compensator(drift[positive], columns)
            return value, slope

        _, (slope_at_truth,) = compensator(np.array([self._truth]))
        return self._least_squares(column, lambda drift: compensator(drift)[0], slope_at_truth, cut_at_zero=True)

    def theoretical(self, column: int) -> Distribution:
        """At the count that has this index."""
        at_truth = self._tables.compensator_at(self._truth)[column]
        return self._least_squares(column, lambda _: at_truth, 0.0, cut_at_zero=False)

    def minimum_contrast(self, column: int) -> Distribution:
        """At the count that has this index."""
        count, power = self._counts[column], 2 * self._told_hurst
        dominant, pooled = split_dominant(self._mce[:, :count])
        sums, level = self._sums(dominant), self._levels[column] / self._misscale
        mean = (self._weights * self._energy)[:count].sum()

        def cdf(drift: Array) -> Array:
            each = np.ones(len(drift))
            total = sums(np.outer(each, self._weights[dominant]), np.zeros(len(dominant)), np.outer(pooled, each))
            return 1 - total.cdf(level * np.exp(np.minimum(-power * np.log(drift), 400)) - mean)

        centre = np.exp(np.clip(np.log(level / mean) / power, -300, 300))
        return Distribution(cdf, centre, np.sqrt(self._mce[_VARIANCE, :count].sum()) / (power * mean), logarithmic=True)


def information_bound(process: Process, alpha: Array, counts: Array) -> Array:
    """√(2/(TΣα²/μ)) at each count: the least standard deviation from a zero start, when every μT is large."""
    terms = np.divide(alpha**2, process.rates, out=np.where(alpha > 0, np.inf, 0), where=process.rates > 0)
    information = process.horizon * np.cumsum(terms)[counts - 1]
    return np.sqrt(2 / np.where((information > 0) & (information < np.inf), information, np.nan))
