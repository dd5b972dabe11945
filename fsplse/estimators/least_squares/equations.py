"""Estimating equations with any weights, one for each unknown drift parameter θⱼ:

    Gⱼ(θ) = Σₖ wⱼₖ gₖ(Tμₖ(θ)) = 0,    μₖ(θ) = Σⱼ θⱼaⱼₖ + βₖ,

where gₖ is in `fou.estimating_function`. Least squares has w = a. The weights w = a·E g′/Var g give the least variance
(Godambe's optimal estimating function). Every mode is evaluated at every step; `tables` is the fast route.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fsplse.estimators.known import Known
from fsplse.fou.estimating_function import Spread
from fsplse.model.design import Design
from fsplse.model.observations import Observations
from fsplse.numerics import Array


class Residuals(NamedTuple):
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


@dataclass(frozen=True)
class Equations:
    """At unit horizon and unit noise. Data are (run, group), where a group is consecutive modes of equal rate."""

    operators: Array  # a, shaped (parameter, group)
    offset: Array  # β
    count: Array  # modes in each group
    horizon: float
    design: Design
    hurst: Array | float
    energy: Array  # ∫y²
    ends: Array  # With `g_energy`, the design's `observed_terms`.
    g_energy: Array
    start2: Array  # y(0)²
    weights: Array  # w, shaped (run, parameter, group)

    @classmethod
    def of(
        cls, data: Observations, known: Known, design: Design, hurst: Array | float, sigma: Array, merge: bool
    ) -> "Equations":
        """The least-squares equations at this H and σ. `merge` lets equal modes that start at 0 form groups."""
        unit = sigma**2 * data.horizon ** (2 * np.reshape(hurst, (-1, 1)))
        terms, energy_unit = design.observed_terms(data), unit * data.horizon
        parts = [data.energy / energy_unit, terms.ends / unit, terms.energy / energy_unit, data.start**2 / unit]
        differs = (np.diff(known.alpha, prepend=-1) != 0) | (np.diff(known.beta, prepend=-1) != 0)
        started = data.start.any(axis=0)
        firsts = np.flatnonzero(differs | started | np.roll(started, 1) | (not merge))
        energy, ends, g_energy, start2 = (np.add.reduceat(np.ascontiguousarray(part), firsts, axis=1) for part in parts)
        operators = np.ascontiguousarray(known.design[:, firsts])
        return cls(
            operators=operators,
            offset=known.beta[firsts],
            count=np.diff(firsts, append=len(differs)),
            horizon=data.horizon,
            design=design,
            hurst=hurst,
            energy=energy,
            ends=ends,
            g_energy=g_energy,
            start2=start2,
            weights=np.broadcast_to(operators, (len(energy), *operators.shape)),
        )

    def take(self, runs: Array) -> "Equations":
        """Those of some runs."""
        hurst = self.hurst[runs] if isinstance(self.hurst, np.ndarray) else self.hurst
        data = {name: getattr(self, name)[runs] for name in ("energy", "ends", "g_energy", "start2", "weights")}
        return replace(self, hurst=hurst, **data)

    @property
    def alpha(self) -> Array:
        """The first parameter's operator."""
        return self.operators[0]

    @property
    def unit(self) -> float:
        """The first parameter's value at which the fastest mode has μT = 1."""
        return 1 / (self.horizon * self.alpha.max())

    def rates(self, drift: Array) -> Array:
        """μ, shaped (run, group), from θ shaped (run, parameter)."""
        return (drift[:, :, None] * self.operators).sum(axis=1) + self.offset

    def total(self, terms: Array) -> Array:
        """Σₖ wⱼₖ termsₖ, shaped (run, equation)."""
        return (self.weights * terms[:, None]).sum(axis=2)

    def _jacobian(self, slopes: Array) -> Array:
        return self.horizon * ((self.weights * slopes[:, None])[:, :, None] * self.operators).sum(axis=3)

    def residuals(self, drift: Array) -> Residuals:
        """At θ = `drift`."""
        tau = self.horizon * self.rates(drift)
        delta = self.design.estimating_function(self.hurst).compensator(tau, self.count, self.start2)
        return Residuals(
            self.total(self.ends + tau * self.g_energy - delta.value), self._jacobian(self.g_energy - delta.slope)
        )

    def spread(self, drift: Array) -> Spread:
        """Of each group's g, if `drift` is the truth."""
        return self.design.estimating_function(self.hurst).spread(
            self.horizon * self.rates(drift), self.count, self.start2
        )

    def expected(self, drift: Array) -> Expectations:
        """If `drift` is the truth."""
        spread = self.spread(drift)
        weighted = self.weights * spread.cumulants.variance[:, None]
        covariance = (weighted[:, :, None] * self.weights[:, None]).sum(axis=3)
        return Expectations(covariance, self._jacobian(spread.sensitivity))

    def efficient(self, pilot: Array) -> "Equations":
        """With the weights that give the least variance if `pilot` is the truth."""
        spread = self.spread(pilot)
        return replace(self, weights=self.operators * (spread.sensitivity / spread.cumulants.variance)[:, None])

    def noise_slopes(self, drift: Array) -> NoiseSlopes:
        """How an error in H or σ moves the equations, if `drift` is the truth."""
        tau, no_start = self.horizon * self.rates(drift), np.zeros(1)
        hurst = np.broadcast_to(self.hurst, len(tau))
        delta, shifted = (
            self.design.estimating_function(h).compensator(tau, self.count, no_start).value
            for h in (hurst, hurst + 1e-5)
        )
        by_hurst = -(shifted - delta) / 1e-5 - 2 * np.log(self.horizon) * delta
        return NoiseSlopes(self.total(by_hurst), -self.weights * delta[:, None])
