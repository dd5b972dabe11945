"""Equally spaced sites whose grid does not repeat with the box. Each mode's variance is split smoothly in |k|:

    summed share = Φ((|k| − k₀)/w).

The rest, which belongs to the broad modes, is drawn mode by mode. The summed part has covariances that fall as
e^(−w²r²/2) with the distance r, so it does not feel walls that are far enough from the sites. It is therefore drawn in
a periodic box that their grid does fill, by FFTs.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy import special

from fsplse.covariance.box.basis import BoxBasis
from fsplse.covariance.box.lattice import Lattice
from fsplse.model.domains.box import Box
from fsplse.model.domains.contract import OPEN, Modes
from fsplse.numerics import Array
from fsplse.sampling.measured.plan import FieldPlan

_DEVIATIONS = 4.8  # Φ(−4.8) is 10⁻⁶, and e^(−4.8²/2) is 10⁻⁵.


@dataclass(frozen=True, eq=False)
class WindowPlan(FieldPlan):
    @cached_property
    def clearance(self) -> float:
        """The least distance from a site's support to a mirror image of one, or to a periodic copy."""
        layout, box = self.layout, self.motion.equation.domain
        if box.boundary == "periodic":
            return float((box.lengths - layout.extent).min())
        return float((2 * np.minimum(layout.sites, box.lengths - layout.sites) - layout.support.widths).min())

    @cached_property
    def summing_basis(self) -> BoxBasis:
        sides = self.motion.equation.domain.lengths
        return BoxBasis(Box(sides, OPEN), self.layout, np.full(len(sides), self.clearance))

    @cached_property
    def slow_cutoff(self) -> float:
        """No share of a mode that must be drawn alone is summed."""
        return max(self.forgetting_cutoff, self.omitted) + 2 * _DEVIATIONS**2 / self.clearance

    def summed_share(self, modes: Modes) -> Array:
        z = (np.sqrt(modes.eigenvalues) - self.slow_cutoff) * self.clearance / _DEVIATIONS + _DEVIATIONS
        return np.where(np.abs(z) < _DEVIATIONS, special.ndtr(z), z > 0)

    @cached_property
    def lattice(self) -> Lattice | None:
        return Lattice.of(self.summing_basis)


class BroadModes:
    """The numbered ones. They are added up at the sites one axis at a time, so no array has both modes and sites."""

    def __init__(self, plan: WindowPlan, numbers: Array) -> None:
        from scipy import sparse

        basis = plan.basis
        assert isinstance(basis, BoxBasis)
        distinct, which = zip(*(np.unique(column, return_inverse=True) for column in numbers.T), strict=True)
        centres, self._places = zip(*plan.layout.axes, strict=True)
        self._shapes = [basis.axis_shapes(axis, *each) for axis, each in enumerate(zip(distinct, centres, strict=True))]
        self._counts, count = tuple(map(len, distinct)), len(numbers)
        where = np.ravel_multi_index(which, self._counts), np.arange(count)
        self.amplitudes = sparse.csr_array((np.ones(count), where), shape=(np.prod(self._counts), count))

    def blank(self, series: Array) -> Array:
        """For the paths of every combination of their numbers, with the runs and times of `series`."""
        return np.zeros((len(series), self.amplitudes.shape[0], series.shape[2]), self._shapes[0].dtype)

    def at_sites(self, paths: Array) -> Array:
        """Shaped (run, site, time)."""
        whole = paths.reshape(len(paths), *self._counts, -1)
        for axis, shapes in enumerate(self._shapes, 1):
            whole = np.moveaxis(np.tensordot(shapes, whole, (1, axis)), 0, axis)
        return whole[:, *self._places]


def quickest(plan: FieldPlan) -> FieldPlan:
    """That plan, or else another that can be drawn and costs less."""
    equation, layout = plan.motion.equation, plan.layout
    if equation.is_open or not (layout.grid and isinstance(equation.domain, Box)) or equation.turns:
        return plan
    window = WindowPlan(*(getattr(plan, each.name) for each in fields(plan)))
    is_clear = window.clearance > 1e-6 * min(equation.domain.lengths)
    is_scaled = not (equation.tilt.any() and layout.support.smooths)  # At cells a tilt is no factor for each site.
    plans = plan, replace(plan, takes_walls=True), *[window] * (is_clear and is_scaled)
    return min((each for each in plans if not each.conflict()), key=lambda each: each.cost, default=plan)
