"""Each run's equation in one unknown θ, and its spread if θ is the truth:

    G(θ) = Σₖ wₖgₖ,    cumulant r of G = Σₖ wₖʳ·(cumulant r of gₖ).

With one H and no start, G(θ) = U + θD − Σₖ wₖΔₖ(θ), and the data enter only through U, D and the weights. Each run's
sums over k are then tabulated in u = log(1 + θ/unit), so a step of a search costs the same for any number of groups.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fsplse.estimators.least_squares.equations import Equations
from fsplse.fou.estimating_function import Spread
from fsplse.numerics import Array
from fsplse.numerics.interpolation import SumTable
from fsplse.numerics.quadratic import Cumulants
from fsplse.numerics.sums import dot

_GROUPS_FOR_TABLES = range(8, 8192)  # With more, a batch has too few runs to pay for the nodes.
_WIDTH, _NODES = 0.25, 9  # of a panel in u. Narrow ones need few nodes, and a search visits few.


class OneEquation:
    """Its methods take one θ for each of the numbered runs, which ascend. Every group is evaluated each time."""

    def __init__(self, equations: Equations) -> None:
        self._equations, self.unit = equations, equations.unit

    def at_zero(self) -> Array:
        """G(0) of every run."""
        return self._equations.residuals(np.zeros((1, 1))).values.ravel()

    def value_and_slope(self, drift: Array, runs: Array) -> tuple[Array, Array]:
        """G and dG/dθ."""
        values, jacobian = self._equations.take(runs).residuals(drift[:, None])
        return values.ravel(), jacobian.ravel()

    def spread(self, drift: Array, runs: Array) -> Spread:
        """Of G. The slopes are in θ."""
        chosen = self._equations.take(runs)
        return _as_spread(*map(dot, _spread_weights(chosen), _spread_terms(chosen, drift[:, None])))


def _spread_terms(equations: Equations, drift: Array) -> list[Array]:
    cumulants, variance_slope, sensitivity = equations.spread(drift)
    return [*cumulants, variance_slope, sensitivity]


def _spread_weights(equations: Equations) -> list[Array]:
    """One for each of the `_spread_terms`."""
    weights, tau_slope = equations.weighted(equations.alpha[None]), equations.horizon * equations.alpha
    squares = weights * weights
    return [squares, squares * weights, squares * squares, squares * tau_slope, weights * tau_slope]


def _as_spread(variance: Array, third: Array, fourth: Array, variance_slope: Array, sensitivity: Array) -> Spread:
    return Spread(Cumulants(variance, third, fourth), variance_slope, sensitivity)


class _TabulatedEquation(OneEquation):
    def __init__(self, equations: Equations) -> None:
        super().__init__(equations)
        weights = equations.weighted(equations.alpha[None])
        self._intercept = dot(weights, equations.ends + equations.horizon * equations.offset * equations.g_energy)
        self._gradient = dot(weights * (equations.horizon * equations.alpha), equations.g_energy)
        self._compensator = _table([weights], lambda drift: [equations.compensator(drift).value], self.unit)

    @cached_property
    def _spread(self) -> SumTable:
        equations = self._equations
        return _table(_spread_weights(equations), lambda drift: _spread_terms(equations, drift), self.unit)

    def _place(self, drift: Array, runs: Array) -> tuple[Array, Array | int]:
        """In a table, which has one column if the runs share their weights."""
        return np.log1p(np.fmax(drift, 0) / self.unit), 0 if self._equations.factors is None else runs

    def value_and_slope(self, drift: Array, runs: Array) -> tuple[Array, Array]:
        (value,), (slope,) = self._compensator.with_slope(*self._place(drift, runs))
        gradient = self._gradient[runs]
        return self._intercept[runs] + drift * gradient - value, gradient - slope / (self.unit + drift)

    def spread(self, drift: Array, runs: Array) -> Spread:
        return _as_spread(*self._spread(*self._place(drift, runs)))


def _table(weights: list[Array], terms: Callable[[Array], list[Array]], unit: float) -> SumTable:
    """The weights are shaped (run, group), and `terms` takes θ shaped (node, 1)."""
    return SumTable(lambda u: np.stack(terms(unit * np.expm1(u)[:, None]), axis=1), weights, _WIDTH, _NODES)


def one_equation(equations: Equations) -> OneEquation:
    """With tables, if those can serve and are the quicker way."""
    differ = np.ndim(equations.hurst) or equations.start2.any() or equations.shift is not None  # from run to run
    if differ or len(equations.count) not in _GROUPS_FOR_TABLES:
        return OneEquation(equations)
    return _TabulatedEquation(equations)
