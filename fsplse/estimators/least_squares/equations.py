"""Estimating equations Σₖ wₖ gₖ(μₖ) = 0 with any weights, for the first N modes of some runs.

This is the general route, which evaluates every mode at every step. It serves grids, fitted noise, efficient weights
and two unknowns. `tables` is the fast route for the paper's own setting.
"""

from dataclasses import dataclass, replace

import numpy as np

from fsplse.estimators.known import Known
from fsplse.fou.estimating_function import Continuous, Grid, scheme
from fsplse.model.observations import Observations
from fsplse.numerics import Array


@dataclass(frozen=True)
class Equations:
    """At unit horizon and unit noise. Data are (run, group), where a group is consecutive modes of equal rate."""

    design: Array  # (parameter, group)
    offset: Array
    count: Array
    horizon: float
    steps: int
    hurst: Array | float
    energy: Array
    change: Array  # (y(1)² − y(0)²)/2
    start2: Array
    weights: Array  # (run, parameter, group)

    @classmethod
    def of(cls, data: Observations, known: Known, hurst: Array | float, sigma: Array, merge: bool) -> "Equations":
        """With the least-squares weights ∂μ/∂parameter. `merge` lets equal modes that start at 0 form groups."""
        unit = sigma**2 * data.horizon ** (2 * np.reshape(hurst, (-1, 1)))
        start2 = data.start**2 / unit
        parts = [data.energy / (unit * data.horizon), (data.end**2 / unit - start2) / 2, start2]
        differs = (np.diff(known.alpha, prepend=-1) != 0) | (np.diff(known.beta, prepend=-1) != 0)
        started = data.start.any(axis=0)
        firsts = np.flatnonzero(differs | started | np.roll(started, 1) | (not merge))
        energy, change, start2 = (np.add.reduceat(np.ascontiguousarray(part), firsts, axis=1) for part in parts)
        design, count = np.ascontiguousarray(known.design[:, firsts]), np.diff(firsts, append=len(differs))
        weights = np.broadcast_to(design, (len(energy), *design.shape))
        return cls(design, known.beta[firsts], count, data.horizon, data.steps, hurst, energy, change, start2, weights)

    def take(self, runs: Array) -> "Equations":
        hurst = self.hurst[runs] if isinstance(self.hurst, np.ndarray) else self.hurst
        data = {name: getattr(self, name)[runs] for name in ("energy", "change", "start2", "weights")}
        return replace(self, hurst=hurst, **data)

    @property
    def scheme(self) -> Continuous | Grid:
        return scheme(self.hurst, self.steps)

    @property
    def unit(self) -> float:
        """The first parameter's value at which the fastest mode has μT = 1."""
        return 1 / (self.horizon * self.design[0].max())

    def rates(self, parameters: Array) -> Array:
        return (parameters[:, :, None] * self.design).sum(axis=1) + self.offset

    def total(self, terms: Array) -> Array:
        """Σₖ wₖ termsₖ, shaped (run, parameter)."""
        return (self.weights * terms[:, None]).sum(axis=2)

    def _derivative(self, slopes: Array) -> Array:
        return self.horizon * ((self.weights * slopes[:, None])[:, :, None] * self.design).sum(axis=3)

    def residuals(self, parameters: Array) -> tuple[Array, Array]:
        """The equations' values (run, parameter) and their Jacobian."""
        tau = self.horizon * self.rates(parameters)
        value, slope = self.scheme.compensator(tau, self.count, self.start2)
        return self.total(self.change + tau * self.energy - value), self._derivative(self.energy - slope)

    def spread(self, parameters: Array) -> tuple[Array, Array, Array]:
        """Each group's cumulants, the slope of its variance and its sensitivity, if the parameters are the truth."""
        return self.scheme.spread(self.horizon * self.rates(parameters), self.count, self.start2)

    def expected(self, parameters: Array) -> tuple[Array, Array]:
        """The equations' covariance and mean Jacobian, if the parameters are the truth."""
        cumulants, _, sensitivity = self.spread(parameters)
        covariance = ((self.weights * cumulants[0][:, None])[:, :, None] * self.weights[:, None]).sum(axis=3)
        return covariance, self._derivative(sensitivity)

    def efficient(self, pilot: Array) -> "Equations":
        """With the weights that give the least variance if `pilot` is the truth."""
        cumulants, _, sensitivity = self.spread(pilot)
        return replace(self, weights=self.design * (sensitivity / cumulants[0])[:, None])

    def noise_sensitivities(self, parameters: Array) -> tuple[Array, Array]:
        """The equations' mean derivatives in H, (run, parameter), and in each group's log σ²."""
        tau, none = self.horizon * self.rates(parameters), np.zeros(1)
        hurst = np.broadcast_to(self.hurst, len(tau))
        value, shifted = (Grid(h, self.steps).compensator(tau, self.count, none)[0] for h in (hurst, hurst + 1e-5))
        by_hurst = -(shifted - value) / 1e-5 - 2 * np.log(self.horizon) * value
        return self.total(by_hurst), -self.weights * value[:, None]
