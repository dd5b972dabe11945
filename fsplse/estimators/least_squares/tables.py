"""The parts of the paper's G(ℓ) = U + ℓD − F(ℓ) that do not depend on the data:

    F(ℓ) = Σ αₖ Δ(ℓαₖ + βₖ),

and the quantiles, the standard deviation and the mean slope of G(ℓ) when ℓ is the truth. They are tabulated in log ℓ,
once for all runs, with a column for each number of modes. The cost of an estimate then does not grow with the modes.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fsplse.estimators.known import Known
from fsplse.fou.compensator import compensator
from fsplse.fou.estimating_function import continuous_function
from fsplse.fou.law import mode_law
from fsplse.numerics import Array
from fsplse.numerics.interpolation import PanelTable
from fsplse.numerics.inversion import FormSums, split_dominant
from fsplse.numerics.roots import STRAIGHT_BELOW
from fsplse.numerics.sums import prefix_sums


class _Spread(NamedTuple):
    """Of G(ℓ) when ℓ is the truth."""

    low: Array  # the quantiles, in standard deviations
    high: Array
    log_sd: Array
    log_mean_slope: Array


class Tables:
    """At unit horizon and unit noise: `start` is y(0), and mode k has τ = horizon·(ℓ·alpha[k] + beta[k])."""

    def __init__(self, known: Known, horizon: float, start: Array, counts: Array, confidence: float | None) -> None:
        assert known.hurst is not None
        self._alpha, self._beta, self._hurst = known.alpha, known.beta, known.hurst
        self._horizon, self._start, self._counts, self._confidence = horizon, start, counts, confidence
        self._compensator = PanelTable(self._build_compensator, 1.0, 16, len(counts))
        self._spread = PanelTable(self._build_spread, 1.5, 5, len(counts))
        self._points: dict[float, Array] = {}
        fastest = np.maximum.accumulate(known.alpha)[counts - 1]
        self.unit = np.divide(1, horizon * fastest, out=np.full(len(counts), np.inf), where=fastest > 0)

    def _tau(self, drift: Array | float, modes: slice | Array) -> Array:
        return self._horizon * (drift * self._alpha[modes] + self._beta[modes])

    def _exact_compensator(self, drifts: Array, counts: Array) -> Array:
        """F, untabulated, shaped (count, drift)."""

        def terms(modes: slice) -> Array:
            return (self._alpha[modes] * compensator(self._tau(drifts[:, None], modes), self._hurst).value).T

        return prefix_sums(terms, counts, len(drifts))

    def compensator_at(self, drift: float) -> Array:
        """F at one point, untabulated, shaped (count, 1)."""
        if drift not in self._points:
            self._points[drift] = self._exact_compensator(np.array([drift]), self._counts)
        return self._points[drift]

    @cached_property
    def stationary_sums(self) -> tuple[Array, Array]:
        """For `first_guess`, at each count: D/r₀ of a stationary record at drift 1 with β = 0, and Σαβ/Σα²."""
        alpha, horizon = self._alpha, self._horizon
        terms = horizon ** (1 - 2 * self._hurst) * alpha ** (2 - 2 * self._hurst), alpha * self._beta, alpha * alpha
        expected, crossed, squares = (np.cumsum(values)[self._counts - 1] for values in terms)
        return expected, crossed / np.maximum(squares, 1e-300)

    def _build_compensator(self, x: Array, columns: Array) -> Array:
        return self._exact_compensator(np.exp(x), self._counts[columns]).T[:, None]

    def compensator(self, drift: Array, column: Array) -> tuple[Array, Array]:
        """F and its slope, at each `drift` for the count that has the index `column`."""
        (value,), (slope,) = self._compensator.with_slope(np.log(drift), column)
        return value, slope / drift

    def _build_spread(self, x: Array, columns: Array) -> Array:
        assert self._confidence is not None
        counts = self._counts[columns]
        modes = slice(counts[-1])
        alpha, start2 = self._alpha[modes], self._start[modes] ** 2
        heads, pooled, slopes, taus = [], [], [], []
        for drift in np.exp(x):
            tau = self._tau(drift, modes)
            spread = continuous_function(self._hurst).spread(tau, np.ones(1), start2)
            cumulants = np.multiply(spread.cumulants, [alpha**2, alpha**3, alpha**4])
            slopes.append(self._horizon * np.cumsum(alpha**2 * spread.sensitivity)[counts - 1])
            for count in counts:
                head, rest = split_dominant(cumulants[:, :count])
                heads.append(head)
                pooled.append(rest)
                taus.append(tau[head])
        mode, tau = np.concatenate(heads), np.concatenate(taus)
        distinct, which = np.unique(np.append(tau, tau.max(initial=1e5)), return_inverse=True)
        law = mode_law(distinct, self._hurst, True).take(which[:-1])
        forms = law.forms(tau, self._start[mode], self._alpha[mode] * tau, self._alpha[mode] / 2)
        owner = np.repeat(np.arange(len(heads)), [len(head) for head in heads])
        sums = FormSums(forms, owner, np.array(pooled).T)
        low, high = (sums.quantile((1 + side * self._confidence) / 2) / sums.sd for side in (-1, 1))
        values = _Spread(low, high, np.log(sums.sd), np.log(np.concatenate(slopes)))
        return np.reshape(values, (len(values), len(x), -1)).swapaxes(0, 1)

    def _spread_at(self, drift: Array, column: Array) -> tuple[_Spread, _Spread]:
        """The values, and their slopes in ℓ."""
        floor = STRAIGHT_BELOW * self.unit[column]
        values, slopes = self._spread.with_slope(np.log(np.maximum(drift, floor)), column)
        return _Spread(*values), _Spread(*np.where(drift > floor, slopes / np.maximum(drift, floor), 0))

    def std_error(self, drift: Array, column: Array) -> Array:
        """sd G / E G′ when `drift` is the truth."""
        values, _ = self._spread_at(drift, column)
        return np.exp(values.log_sd - values.log_mean_slope)

    def quantile(self, upper: bool, drift: Array, column: Array) -> tuple[Array, Array]:
        """The upper or the lower quantile of G(drift) when `drift` is the truth, and its slope."""
        values, slopes = self._spread_at(drift, column)
        sd, (z, z_slope) = np.exp(values.log_sd), (values.high, slopes.high) if upper else (values.low, slopes.low)
        return z * sd, (z_slope + z * slopes.log_sd) * sd
