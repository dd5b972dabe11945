"""The tabulated route: the paper's G(ℓ) = U + ℓD − F(ℓ). With each mode divided by σₖT^H, and Sₖ = ∫xₖ²,

    U = Σ αₖ [(xₖ(T)² − xₖ(0)²)/2 + βₖSₖ],    D = Σ αₖ²Sₖ,    F(ℓ) = Σ αₖ Δ(ℓαₖ + βₖ).

The data enter through U and D alone. F and the spread of G(ℓ) are tabulated in log ℓ, so the cost of an estimate does
not grow with the modes.
"""

from functools import cached_property

import numpy as np

from fsplse.estimators.contract import SharedWork, Task
from fsplse.estimators.known import Known
from fsplse.estimators.spread import SpreadTables, TablesByStart
from fsplse.fou.compensator import compensator
from fsplse.fou.energy.law import mode_law
from fsplse.fou.estimating_function import continuous_function
from fsplse.model.observations import Observations
from fsplse.numerics import Array
from fsplse.numerics.interpolation import PanelTable
from fsplse.numerics.inversion import FormSums
from fsplse.numerics.roots import Functions
from fsplse.numerics.sums import prefix_sums, weighted_sums


class Tables(SpreadTables):
    def __init__(self, known: Known, horizon: float, start: Array, counts: Array, confidence: float | None) -> None:
        super().__init__(known, horizon, start, counts, confidence)
        self._compensator = PanelTable(self._build_compensator, 1.0, 16, len(counts))
        self._points: dict[float, Array] = {}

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

    def _moments(self, tau: Array, start: Array) -> tuple[Array, Array]:
        spread = continuous_function(self._hurst).spread(tau, np.ones(1), start**2)
        return np.array(spread.cumulants), spread.sensitivity

    def _sums(self, mode: Array, tau: Array, owner: Array, pooled: Array) -> FormSums:
        distinct, which = np.unique(np.append(tau, tau.max(initial=1e5)), return_inverse=True)
        law = mode_law(distinct, self._hurst, True).take(which[:-1])
        forms = law.forms(tau, self._start[mode], self._alpha[mode] * tau, self._alpha[mode] / 2)
        return FormSums(forms, owner, pooled)


class TabulatedFunction(SharedWork):
    """For runs that share one start. `intercept` is U and `gradient` is D, each shaped (count, run)."""

    @classmethod
    def prepare(cls, task: Task) -> TablesByStart[Tables]:
        return TablesByStart(task, Tables)

    def __init__(self, prepared: TablesByStart[Tables], observations: Observations) -> None:
        known, counts, start = prepared.task.known, prepared.task.counts, observations.start[0]
        weights = known.alpha / prepared.variance_unit
        self.tables = prepared.tables(start)
        self.intercept = weighted_sums(weights / 2, observations.end, counts, squared=True)
        self.intercept -= weighted_sums(weights / 2, start[None], counts, squared=True)
        if known.beta.any():
            self.intercept += weighted_sums(weights * known.beta, observations.energy, counts)
        self.gradient = weighted_sums(weights * known.alpha, observations.energy, counts)

    def functions(self, rows: Array, runs: Array) -> Functions:
        """G for these pairs of a count's index and a run."""
        intercept, gradient = self.intercept[rows, runs], self.gradient[rows, runs]

        def functions(drift: Array, which: Array) -> tuple[Array, Array]:
            value, slope = self.tables.compensator(drift, rows[which])
            return intercept[which] + drift * gradient[which] - value, gradient[which] - slope

        return functions
