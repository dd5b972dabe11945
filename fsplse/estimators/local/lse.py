"""The local LSE, which carries the paper's estimator to kernels. It is the highest positive root of

    G(ℓ) = Q(ℓ) − E Q(ℓ),    Q(ℓ) = Σᵢ [(Xᵢ(T)² − Xᵢ(0)²)/2 − ℓ∫XᵢYᵢ dt + ρ∫Xᵢ² dt],

or 0 if there is none. The integrals are by the trapezoid rule, and the mean is that of a field with the diffusivity ℓ.
On a fine grid it is Σₖ wₖΔ(ℓκₖ + ρ), with wₖ = Σᵢ⟨eₖ, Kᵢ⟩². The interval inverts the test, as the pathwise LSE's does.
"""

from typing import NamedTuple

import numpy as np

from fsplse.estimators.contract import Task
from fsplse.estimators.estimates import OUT_OF_RANGE, Estimates
from fsplse.estimators.known import Known
from fsplse.estimators.least_squares.intervals import cumulant_interval
from fsplse.estimators.least_squares.solving import root_status
from fsplse.estimators.local.family import LocalEstimator, Locality
from fsplse.estimators.local.moments import FormMoments
from fsplse.fou.estimating_function import Spread
from fsplse.numerics import Array
from fsplse.numerics.interpolation import PanelTable
from fsplse.numerics.quadratic import Cumulants
from fsplse.numerics.roots import highest_root

_NEAR_ZERO = 1e-6  # of the unit of ℓ
_NO_DECAY = "the values times their Laplacians have no negative mean, so the equation has no highest root"


class _Tables:
    """The moments as functions of log ℓT."""

    def __init__(self, task: Task, local: Locality) -> None:
        self.task, self.local = task, local
        self.moments = moments = FormMoments(local, task.known.model, task.horizon, task.design.steps)
        self.means = PanelTable(lambda u, _: np.array([moments.means(x) for x in np.exp(u)])[..., None], 1.0, 10)
        self.spreads = PanelTable(lambda u, _: np.log([moments.spread(x) for x in np.exp(u)])[..., None], 1.0, 4)


class _LocalEquation(NamedTuple):
    """An `Invertible` in ℓT, where each run has Q = intercept + ℓT·gradient."""

    tables: _Tables
    intercept: Array
    gradient: Array
    unit: float

    def _place(self, drift: Array) -> tuple[Array, Array]:
        return (kept := np.fmax(drift, _NEAR_ZERO * self.unit)), np.log(kept)

    def value_and_slope(self, drift: Array, runs: Array) -> tuple[Array, Array]:
        kept, place = self._place(drift)
        (mean, _), (slope,) = self.tables.means.with_slope(place, sloped=1)
        return self.intercept[runs] + drift * self.gradient[runs] - mean, self.gradient[runs] - slope / kept

    def spread(self, drift: Array, runs: Array) -> Spread:
        kept, place = self._place(drift)
        (_, gradient), (slope,) = self.tables.means.with_slope(place, sloped=1)
        logs, (log_slope,) = self.tables.spreads.with_slope(place, sloped=1)
        variance, skewness, kurtosis = np.exp(logs)
        cumulants = Cumulants(variance, skewness * variance**1.5, kurtosis * variance**2)
        return Spread(cumulants, variance * log_slope / kept, gradient - slope / kept)


class LocalLSE(LocalEstimator):
    name = "local_lse"
    label = "local LSE"
    colour = "#332288"

    def caveat(self, known: Known) -> str | None:
        if self._locality(known.model).kernel.order == 0:
            return "is noisy with `kernel_order: 0`, and at a high H it feels the diffusivity far away. Use order 1"
        return super().caveat(known)

    def prepare(self, task: Task) -> _Tables:
        return _Tables(task, self._locality(task.known.model))

    def _fill(self, estimates: Estimates, tables: _Tables, values: Array, laplacians: Array) -> None:
        task, moments, steps, sums = tables.task, tables.moments, tables.task.design.steps, []
        for x, y in zip(values, laplacians, strict=True):
            squares, products = np.sum(x * x, axis=0), -np.sum(x * y, axis=0)
            sums.append([(squares[-1] - squares[0]) / 2, *np.trapezoid([squares, products], dx=1 / steps)])
        ends, energy, gradient = np.transpose(sums) / moments.unit**2
        equation = _LocalEquation(tables, ends + moments.reversion * energy, gradient, 1 / moments.typical)

        runs, ones = np.arange(len(values)), np.ones(len(values))
        at_zero = equation.value_and_slope(0 * ones, runs)[0]
        root = highest_root(equation.value_and_slope, ones * equation.unit * steps, equation.unit, exists=at_zero < 0)
        estimates.estimate[:], estimates.status[:] = root / task.horizon, root_status(root, at_zero > 0)
        if confidence := task.settings.confidence:
            finite = np.where(np.isfinite(root), root, equation.unit)
            spread = equation.spread(np.maximum(finite, equation.unit * (finite == 0)), runs)
            error = np.sqrt(spread.cumulants.variance) / spread.sensitivity
            ends = np.array([error, *cumulant_interval(equation, finite, error, confidence)]) / task.horizon
            estimates.std_error[:], estimates.ci_low[:], estimates.ci_high[:] = ends
        estimates.fail((slice(None), ~np.isfinite(root)), OUT_OF_RANGE)
        estimates.fail((slice(None), gradient <= 0), _NO_DECAY)
