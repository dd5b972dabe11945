"""Estimating equations with any weights, one for each unknown drift parameter θⱼ:

    Gⱼ(θ) = Σₖ wⱼₖ gₖ(Tμₖ(θ)) = 0,    μₖ(θ) = Σⱼ θⱼaⱼₖ + βₖ,

where gₖ is in `fou.estimating_function`. Least squares has w = a. The weights w = a·E g′/Var g give the least variance
(Godambe's optimal estimating function).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fsplse.estimators.known import Known
from fsplse.estimators.least_squares.groups import Groups
from fsplse.fou.compensator import Compensator
from fsplse.fou.estimating_function import EstimatingFunction, Spread, continuous_function
from fsplse.fou.on_a_grid import GridFunction
from fsplse.model.observations import Observations
from fsplse.numerics import Array

_STRIP = 64  # modes. A sampler may store its draws by mode, and a narrow strip is turned within the cache.


class EquationValues(NamedTuple):
    values: Array  # G, shaped (run, equation)
    jacobian: Array  # (run, equation, parameter)


class Expectations(NamedTuple):
    """When the parameters are the truth."""

    covariance: Array  # of G
    jacobian: Array  # its mean


class NoiseSlopes(NamedTuple):
    """Mean derivatives of G."""

    by_hurst: Array  # (run, equation)
    by_scale: Array  # in each group's log σ², (run, equation, group)


def _units(data: Observations, hurst: Array | float, sigma: Array) -> Array:
    """σ²T^2H for each mode, with one row or one for each run."""
    return sigma**2 * data.horizon ** (2 * np.reshape(hurst, (-1, 1))) * np.ones(data.energy.shape[1])


def _observed_terms(data: Observations) -> tuple[Array, Array]:
    """g is the first, plus μ times the second, less its compensator. On a grid they leave out x(0)."""
    return (
        (data.end**2 / 2, data.energy_after_start()) if data.steps else ((data.end**2 - data.start**2) / 2, data.energy)
    )


def unit_data(data: Observations, hurst: Array | float, sigma: Array) -> Array:
    """`ends` and `g_energy` of each mode at unit horizon and unit noise, shaped (quantity, run, mode)."""
    units = _units(data, hurst, sigma)
    result = np.empty((2, *data.energy.shape))
    for low in range(0, data.energy.shape[1], _STRIP):
        modes = np.s_[:, low : low + _STRIP]
        paths = None if data.paths is None else data.paths[modes]
        strip = Observations(data.energy[modes], data.start[modes], data.end[modes], data.horizon, paths)
        for out, values, power in zip(result, _observed_terms(strip), (0, 1), strict=True):
            out[modes] = values / (units[modes] * data.horizon**power)
    return result


@dataclass(frozen=True)
class Equations:
    """At unit horizon and unit noise. Data are (run, group), where a group is one mode or several (see `groups`)."""

    operators: Array  # a, shaped (parameter, group)
    offset: Array  # β
    count: Array  # modes in each group
    distinct: Array  # different rates in each group
    horizon: float
    steps: int  # 0 under continuous observation
    hurst: Array | float
    energy: Array  # ∫y²
    ends: Array  # With `g_energy`, the `_observed_terms`.
    g_energy: Array
    start2: Array  # y(0)², with one row if no run has a start
    factors: Array | None = None  # w/a, unless that is 1
    shift: Array | None = None  # what a nonlinear term takes from each τ in Δ, and in the spread

    @classmethod
    def of_groups(
        cls, groups: Groups, data: Observations, known: Known, hurst: Array | float, sigma: Array
    ) -> "Equations":
        """The least-squares equations at this H and σ. `groups` holds the `unit_data` of these observations."""
        operators = np.array([groups.alpha, np.ones_like(groups.alpha)])[: len(known.drift_names)]
        (ends, g_energy), sizes, first = groups.data, (groups.modes, groups.rates), groups.first
        energy, start2 = g_energy, np.zeros((1, len(first)))
        if (started := data.start[:, first] != 0).any():  # Such a mode is a group of its own.
            units = _units(data, hurst, sigma)[:, first]
            energy = np.where(started, data.energy[:, first] / (units * data.horizon), g_energy).copy(order="C")
            start2 = np.ascontiguousarray(data.start[:, first] ** 2 / units)
        return cls(operators, groups.beta, *sizes, data.horizon, data.steps, hurst, energy, ends, g_energy, start2)

    @classmethod
    def of(cls, data: Observations, known: Known, hurst: Array | float, sigma: Array) -> "Equations":
        """The same, with a group for each mode."""
        modes, ones = np.arange(len(known.alpha)), np.ones(len(known.alpha))
        groups = Groups(known.alpha, known.beta, ones, ones, modes, unit_data(data, hurst, sigma))
        return cls.of_groups(groups, data, known, hurst, sigma)

    def take(self, runs: Array) -> "Equations":
        """Those of some runs, whose numbers ascend."""
        if len(runs) == len(self.energy):
            return self
        names = "hurst", "energy", "ends", "g_energy", "start2", "factors", "shift"
        by_run = {name: getattr(self, name) for name in names}
        return replace(self, **{name: v[runs] for name, v in by_run.items() if np.ndim(v) and len(v) > 1})

    @property
    def alpha(self) -> Array:
        """The first parameter's operator."""
        return self.operators[0]

    @property
    def unit(self) -> float:
        """The first parameter's value at which the fastest mode has μT = 1."""
        return 1 / (self.horizon * self.alpha.max())

    def tau(self, drift: Array) -> Array:
        """μT, shaped (run, group), from θ shaped (run, parameter)."""
        tau = np.einsum("rj,jg->rg", drift, self.horizon * self.operators)
        return tau + self.horizon * self.offset if self.offset.any() else tau

    def _shifted_tau(self, drift: Array) -> Array:
        return self.tau(drift) if self.shift is None else np.maximum(self.tau(drift) - self.shift, 0)

    def doubling_change(self, drift: Array) -> Array:
        """That of `estimators.rates`, in which each different rate counts once. It is linear in θ."""
        counted = self.operators * self.distinct
        slopes, level = counted @ self.operators.T, counted @ (self.offset + 1 / self.horizon)
        return (np.einsum("rj,ij->ri", drift, slopes) + level) / slopes.diagonal()

    def weighted(self, terms: Array) -> Array:
        """w/a times the terms."""
        return terms if self.factors is None else self.factors * terms

    def total(self, terms: Array) -> Array:
        """Σₖ wⱼₖ termsₖ, shaped (run, equation)."""
        return np.einsum("rg,jg->rj", self.weighted(terms), self.operators)

    def _matrix(self, terms: Array) -> Array:
        """Σₖ wᵢₖ aⱼₖ termsₖ, shaped (run, equation, parameter)."""
        return np.einsum("rg,ijg->rij", self.weighted(terms), self.operators[:, None] * self.operators)

    def _function(self, hurst: Array | float) -> EstimatingFunction:
        return GridFunction(hurst, self.steps) if self.steps else continuous_function(float(hurst))

    def compensator(self, drift: Array) -> Compensator:
        """Each group's Δ, and its slope in τ."""
        return self._function(self.hurst).compensator(self._shifted_tau(drift), self.count, self.start2)

    def residuals(self, drift: Array) -> EquationValues:
        """At θ = `drift`, which may have one row for all the runs."""
        delta, terms = self.compensator(drift), self.tau(drift) * self.g_energy
        terms += self.ends
        terms -= delta.value
        return EquationValues(self.total(terms), self.horizon * self._matrix(self.g_energy - delta.slope))

    def spread(self, drift: Array) -> Spread:
        """Of each group's g, if `drift` is the truth."""
        return self._function(self.hurst).spread(self._shifted_tau(drift), self.count, self.start2)

    def _variance_and_sensitivity(self, drift: Array) -> tuple[Array, Array]:
        return self._function(self.hurst).variance_and_sensitivity(self.tau(drift), self.count, self.start2)

    def expected(self, drift: Array) -> Expectations:
        """If `drift` is the truth."""
        variance, sensitivity = self._variance_and_sensitivity(drift)
        return Expectations(self._matrix(self.weighted(variance)), self.horizon * self._matrix(sensitivity))

    def efficient(self, pilot: Array) -> "Equations":
        """With the weights that give the least variance if `pilot` is the truth."""
        variance, sensitivity = self._variance_and_sensitivity(pilot)
        return replace(self, factors=sensitivity / variance)

    def noise_slopes(self, drift: Array) -> NoiseSlopes:
        """How an error in H or σ moves the equations, if `drift` is the truth."""
        tau, no_start = self.tau(drift), np.zeros(1)
        hurst = np.broadcast_to(self.hurst, len(tau))
        delta, shifted = (self._function(h).compensator(tau, self.count, no_start).value for h in (hurst, hurst + 1e-5))
        by_hurst = -(shifted - delta) / 1e-5 - 2 * np.log(self.horizon) * delta
        return NoiseSlopes(self.total(by_hurst), -self.operators * self.weighted(delta)[:, None])
