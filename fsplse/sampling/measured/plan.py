"""How a field at sites is drawn, and whether it can be. Its modes fall into three sets by their μh, with h the step:

- the slow ones, drawn one by one: up to μh = 40, or ½ from a stationary start;
- the other modes below the cutoff;
- the tail.

The last two are summed into one stationary series.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fsplse.covariance.any_domain import basis_of
from fsplse.covariance.basis import MOST_ERROR, Basis, Motion, Settled
from fsplse.covariance.box.basis import BoxBasis
from fsplse.covariance.box.lattice import Lattice
from fsplse.fou.measured.lags import FORGOTTEN
from fsplse.model.domains.contract import Modes
from fsplse.model.equations.contract import Conflict
from fsplse.model.equations.field import FieldEquation
from fsplse.model.layout import Layout
from fsplse.numerics import Array

MOST_VALUES = 2**25  # slow modes × steps; carriers × steps; sites² × steps
MOST_MODES = 2**20  # below the cutoff
_MOST_SHAPES = 2**25  # sites × modes below the cutoff, away from a lattice
_EMBEDS = 0.5  # the μh from which a stationary mode's covariance embeds
_TOLERANCE = 1e-4  # of the tail, as a share of the variance
REFUSED_ERROR = 10 * MOST_ERROR


@dataclass(frozen=True, eq=False)
class FieldPlan:
    motion: Motion
    layout: Layout
    steps: int
    stationary: bool
    omitted: float = 0.0  # The modes with a smaller |k| are left out, as another sampler draws them.
    takes_walls: bool = False  # whether its lattice may have places on Neumann walls

    @cached_property
    def basis(self) -> Basis:
        """With no tilt."""
        equation = self.motion.equation
        return basis_of(equation.domain, self.layout, equation.margins() if equation.is_open else ())

    @property
    def summing_basis(self) -> Basis:
        """That of the modes that are summed."""
        return self.basis

    def summed_share(self, modes: Modes) -> Array:
        """Of each one's variance. The rest is drawn alone, or is omitted."""
        return (modes.eigenvalues >= max(self.slow_cutoff, self.omitted) ** 2).astype(float)

    @cached_property
    def slow_cutoff(self) -> float:
        """The |k| at which the slow modes end."""
        return self.forgetting_cutoff

    @property
    def forgetting_cutoff(self) -> float:
        """The |k| from which the modes could be summed."""
        return self.motion.equation.wave_number((_EMBEDS if self.stationary else FORGOTTEN) / self.motion.step)

    @cached_property
    def settled(self) -> Settled:
        """How far the modes are summed."""
        wanted = max(self.summing_basis.cutoff_for(self.motion, _TOLERANCE), self.slow_cutoff, self.omitted)
        return self.summing_basis.settled(self.motion, wanted)

    @property
    def cutoff(self) -> float:
        """Where the tail begins."""
        return self.settled.cutoff

    @cached_property
    def lattice(self) -> Lattice | None:
        """The sites', unless factoring their matrix is the cheaper way. At points a tilt is a factor for each site."""
        layout, basis, is_tilted = self.layout, self.basis, self.motion.equation.tilt.any()
        if not (layout.grid and isinstance(basis, BoxBasis)) or (is_tilted and layout.support.widths.any()):
            return None
        carriers = np.prod(basis.box.lengths / layout.grid.spacing)
        if carriers * self.steps > 2 * MOST_VALUES:
            return None
        factoring = len(layout) ** 2 * self.steps <= MOST_VALUES and carriers > len(layout) ** 2 / 8 + len(layout)
        return None if factoring else Lattice.of(basis, self.takes_walls)

    @property
    def slow_modes(self) -> float:
        """Roughly how many are drawn."""
        if np.isinf(self.slow_cutoff):
            return np.inf
        return self.basis.count_below(self.slow_cutoff) / (1 + self.basis.is_complex)

    @property
    def series(self) -> float:
        """The summed modes' size at each time, in values drawn or as many entries of a matrix as cost the same."""
        return self.lattice.size if self.lattice else len(self.layout) * (1 + len(self.layout) / 16)

    @property
    def cost(self) -> float:
        """Of one step, in values drawn."""
        return self.slow_modes + 2 * self.series

    @property
    def is_too_large(self) -> bool:
        """Whether the summed modes' law is."""
        return (self.lattice.size if self.lattice else len(self.layout) ** 2) * self.steps > MOST_VALUES

    def conflict(self) -> Conflict | None:
        """Why it cannot be drawn, if so."""
        equation, _, hurst, averaged = self.motion
        sites, limit = len(self.layout), f"the limit of 2^25 = {MOST_VALUES:,}"
        if not self.layout.support.smooths and equation.smoothness(hurst, averaged) <= 0:
            return Conflict("support", _no_point_values(equation, hurst, averaged))
        is_beyond_domain = self.slow_modes > self.basis.most_listed
        if is_beyond_domain or self.slow_modes * self.steps > MOST_VALUES or self.slow_modes > MOST_MODES / 2:
            count = "infinitely many" if np.isinf(self.slow_modes) else f"about {self.slow_modes:.2g}"
            remedies = "Raise `diffusivity`, take a longer step (fewer `steps` or a longer `horizon`), or "
            remedies += "raise `reversion`" if equation.is_open else "shrink the domain"
            remedies += "." if self.stationary else ". `initial: stationary` needs far fewer."
            cause = f"{self.steps:,} steps of each is too many"
            cause = f"this shape allows {self.basis.most_listed:,.0f}" if is_beyond_domain else cause
            return Conflict("sites", f"{count} modes change too slowly to be summed, and {cause}. {remedies}")
        # A general domain's cutoff costs more than all else here, and needs a matrix of the sites.
        modes = 0 if self.is_too_large and self.basis.most_listed < np.inf else self.basis.count_below(self.cutoff)
        if modes > MOST_MODES or (not self.lattice and modes * sites > _MOST_SHAPES):
            remedy = "Raise `diffusivity` or `noise_range`, lower `velocity`, or use fewer sites"
            remedy += ". A higher `reversion` helps too." if equation.is_open else "."
            return Conflict("sites", f"a draw would need about {modes:.2g} modes, which is too many. {remedy}")
        if self.is_too_large:
            if self.lattice:
                problem = (
                    f"the grid that holds them has {self.lattice.size:,} places, and that × `steps` is over {limit}"
                )
            else:
                problem = f"these {sites:,} are drawn through their covariance, and sites² × `steps` is over {limit}"
            remedy = "Lower `steps` or `sites`" + (", or raise `reversion`." if equation.is_open else ".")
            return Conflict("sites", f"{problem}. {remedy}")
        return Conflict("sites", self.shortcoming) if self.settled.error > REFUSED_ERROR else None

    @property
    def shortcoming(self) -> str:
        """With the remedy; empty if the draws are as exact as they should be."""
        _, _, error, worst = self.settled
        if not error > MOST_ERROR:
            return ""
        site = self.layout.named(worst)
        problem = f"the domain's modes give the covariances only to {error:.1e} of the variance, at the site {site}"
        remedy = "Keep the sites further from corners, poles and jumps, or use larger cells or smoother noise."
        return f"{problem}. {remedy}"


def _no_point_values(equation: FieldEquation, hurst: float, averaged: bool) -> str:
    dimension, remedies = equation.dimension, ["`support: cell`"]
    if not equation.noise_growth:
        remedies.append("a positive `noise_range`")
    if not averaged and equation.smoothness(hurst, averaged=True) > 0:
        remedies.append("`averaged: true`")
    if not averaged and equation.smoothness(0.99, averaged=False) > 0:
        remedies.append(f"a `hurst` above {dimension / 2 / equation.degree:g}")
    problem = (
        f"in {dimension}D at H = {hurst:g} this field is too rough to have values at points: their variance is infinite"
    )
    return f"{problem}. Use {', or '.join(remedies)}."
