"""A field observed at points or over cells, on equal time steps. `measured.field` draws it."""

from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from fsplse.covariance.basis import Motion
from fsplse.errors import listed, quoted
from fsplse.keys.key import Key
from fsplse.keys.kinds import Kind, Real, Whole, Word, as_items, distinct
from fsplse.keys.spelling import word
from fsplse.model.design import Recording, Sampler
from fsplse.model.domains.box import Projection
from fsplse.model.equations.contract import Conflict
from fsplse.model.equations.field import MOST_AXES, SIDES, FieldEquation
from fsplse.model.kernel import Kernel
from fsplse.model.layout import Layout
from fsplse.model.observations import Observations
from fsplse.model.process import Process, Streams
from fsplse.model.support import Cell, Point, support_of
from fsplse.numerics import Array
from fsplse.numerics.points import crossed
from fsplse.sampling.grid import GridModes
from fsplse.sampling.measured.field import FieldLaw
from fsplse.sampling.measured.plan import MOST_VALUES, FieldPlan
from fsplse.sampling.measured.projection import full_grid, observed_at_sites
from fsplse.sampling.measured.single import normals_from
from fsplse.sampling.measured.window import quickest
from fsplse.sampling.recording import recorded
from fsplse.sampling.streams import Purpose


@dataclass(frozen=True)
class Span:
    """So many equally spaced sites on each axis, with the ends included."""

    count: int
    first: float
    last: float


GivenSites = int | Span | tuple[tuple[float, ...], ...]  # 0 for none
_SPAN = "count", "from", "to"
POINT, CELL, KERNEL = Point.name, Cell.name, Kernel.name
_MOST_ON_AN_AXIS = 4096


def _span(written: dict[Any, Any]) -> Span:
    if written.keys() != set(_SPAN):
        raise ValueError(f"it has {listed(map(quoted, written)) or 'no keys'}, and needs `count`, `from` and `to`")
    count = Whole(least=2, most=_MOST_ON_AN_AXIS).parse(written["count"])
    first, last = (Real().parse(written[end]) for end in _SPAN[1:])
    if first >= last:
        raise ValueError("`from` is not below `to`")
    return Span(count, first, last)


class _SitesKind(Kind[GivenSites]):
    takes = f"a whole number from 1 to {_MOST_ON_AN_AXIS}, a list of coordinates, or `{{count: 9, from: 0.1, to: 0.9}}`"

    def parse(self, written: Any) -> GivenSites:
        if isinstance(written, dict):
            return _span({word(str(name)): item for name, item in written.items()})
        if not isinstance(written, list):
            return Whole(least=1, most=_MOST_ON_AN_AXIS).parse(written)
        sites = [tuple(map(Real().parse, as_items(site))) for site in as_items(written)]
        for site in sites:
            if len(site) != len(sites[0]):
                raise ValueError(f"{quoted(list(site))} has another number of coordinates than the first site")
        return tuple(distinct(sites))

    def to_json(self, value: GivenSites) -> Any:
        if isinstance(value, Span):
            return dict(zip(_SPAN, astuple(value), strict=True))
        return value if isinstance(value, int) else [site[0] if len(site) == 1 else list(site) for site in value]

    def from_json(self, stored: Any) -> GivenSites:
        if isinstance(stored, dict):
            return Span(*(stored[name] for name in _SPAN))
        return stored if isinstance(stored, int) else tuple(tuple(as_items(site)) for site in stored)


class FieldAtSites(GridModes):
    name = "measured field"
    needs = "`sites`"
    how_to_choose = "Add them, as `sites: 10`."

    sites = Key[GivenSites](
        _SitesKind(),
        0,
        "The places at which the field is observed, in place of its modes. A number n divides each axis into n equal "
        "cells, with a site at the centre of each; but points between `dirichlet` walls are at iL/(n + 1) for i from "
        "1 to n. A list gives the sites' coordinates: a number for each site in 1D, or else a list for each. "
        "`{count: M, from: a, to: b}` puts M equally spaced sites on each axis, with the ends included.",
        default_text="none",
    )
    support = Key(
        Word(lambda: (POINT, CELL, KERNEL), aliases={"points": POINT, "cells": CELL, "kernels": KERNEL}),
        POINT,
        "`point` if each value is the field at its site, `cell` if it is the mean over a cell around the site, or "
        "`kernel` if it is a [local measurement](local.md).",
        swept=True,
    )
    cell_size = Key[tuple[float, ...]](
        SIDES,
        (),
        "With `support: cell` and a list or a range of `sites`, the length of the cells' sides, or a list with one for "
        "each axis.",
        default_text="none",
    )

    @classmethod
    def is_chosen_by(cls, values: Mapping[str, Any]) -> bool:
        return bool(cls.sites.value_in(values))

    @property
    def _equation(self) -> FieldEquation:
        assert self.field and isinstance(self.field.equation, FieldEquation)
        return self.field.equation

    @cached_property
    def layout(self) -> Layout:
        """Without the sites that a mask leaves no value."""
        sites, mask = self._all_sites, self._mask
        return sites if mask is None or len(mask) != len(sites) else sites.take(np.flatnonzero(mask.any(axis=1)))

    def _gaps(self) -> Array | None:
        kept = None if self._mask is None else self._mask[self._mask.any(axis=1)]
        return None if kept is None or kept.all() else kept

    @cached_property
    def _all_sites(self) -> Layout:
        return self._placed(cells=self.support == CELL)

    def _placed(self, cells: bool) -> Layout:
        domain = self._equation.domain
        if isinstance(self.sites, int):
            return domain.regular(self.sites, cells)
        sites: Any = self.sites
        if isinstance(sites, Span):
            sites = crossed([np.linspace(sites.first, sites.last, sites.count)] * len(domain.lengths))
        return domain.layout(
            np.array(sites), support_of(np.zeros(len(domain.lengths)) + (self.cell_size if cells else 0))
        )

    @cached_property
    def plan(self) -> FieldPlan:
        """How it is drawn."""
        assert self.field
        motion = Motion(self._equation, self.field.horizon / self.steps, self.field.hurst, self.averaged)
        plan = FieldPlan(motion, self.layout, self.steps, self.field.start is None)
        # A list that can be drawn in the usual way keeps the draws that its seeds have always had.
        is_free = isinstance(self.sites, Span) or (isinstance(self.sites, tuple) and plan.is_too_large)
        return quickest(plan) if is_free else plan

    @cached_property
    def _full_grid(self) -> Projection | None:
        return None if self.recording.has_gaps else full_grid(self._equation.domain, self.layout)

    @property
    def has_modes(self) -> bool:
        return self._full_grid is not None

    @property
    def shortcoming(self) -> str:
        return self.plan.shortcoming

    def mode_numbers(self, modes: Array) -> Array:
        modes = np.unique(np.minimum(modes, len(self.layout) - 1))
        return self._full_grid.told_apart(int(modes[-1]) + 1)[modes] if self._full_grid else modes

    def _observations(self, modes: int) -> Callable[[Array], Observations]:
        """From the values of some runs."""
        assert self.field
        span = self.span(self.field.horizon)
        return partial(observed_at_sites, horizon=span, layout=self.layout, grid=self._full_grid, modes=modes)

    def sampler(self, process: Process, reuse: bool) -> Sampler:
        assert self.field
        law = FieldLaw(self.plan, self.field.sigma.scale, np.array(self.field.start.values if self.field.start else ()))
        return _SiteSampler(law, self.recording, self._observations(len(process.rates)))

    def block_runs(self, modes: int) -> int:
        return int(np.clip(2**15 // (len(self.layout) * self.steps), 1, 8))

    def seconds_per_run(self, modes: int, hurst: float) -> float:
        return 3e-4 + self.plan.cost * self.steps * 7e-8

    def bytes_needed(self, modes: int, runs: int, estimating: bool) -> float:
        plan, sites = self.plan, len(self.layout)
        law = 160 * (plan.lattice.size if plan.lattice else sites**2) + 50 * plan.slow_modes
        fit = 0 if self._full_grid else 15_000 * min(modes, sites) ** 2
        return (law + 24 * sites * runs) * self.steps + 3000 * plan.basis.count_below(plan.cutoff) + fit * estimating

    def layout_conflict(self) -> Conflict | None:
        return self._count_conflict() or (None if isinstance(self.sites, int) else self._misplaced())

    def _count_conflict(self) -> Conflict | None:
        dimension, is_placed = self._equation.dimension, not isinstance(self.sites, int)
        if self.cell_size and not is_placed:
            return Conflict("cell_size", "a number of `sites` sets its own cells. Remove this key, or list the sites.")
        if is_placed and self.support == CELL and len(self.cell_size) not in (1, dimension):
            problem = "cells around listed sites need a `cell_size`: one side, or one for each axis. Give that."
            return Conflict("cell_size" if self.cell_size else "support", problem)
        if not isinstance(self.sites, tuple):
            count = (self.sites.count if isinstance(self.sites, Span) else self.sites) ** dimension
            if count * self.steps > MOST_VALUES:
                problem = f"{count:,} sites × {self.steps:,} steps is over the limit of {MOST_VALUES:,}"
                return Conflict("sites", f"{problem}. Lower `sites` or `steps`.")
        elif len(self.sites[0]) != dimension:
            problem = (
                f"each has {len(self.sites[0])} coordinates, and `dimension` is {dimension}. A list here is not swept"
            )
            return Conflict("sites", f"{problem}: give one list of coordinates for each site.")
        if not len(self._all_sites):
            return Conflict("sites", f"none of these lies wholly in {self._equation.domain.words}. Raise the number.")
        return self._mask_conflict(len(self._all_sites), True)

    def _draw_conflict(self) -> Conflict | None:
        return self.plan.conflict()

    def conflict(self, modes: int) -> Conflict | None:
        assert self.field
        if not self.steps:
            return Conflict("sites", f"it needs {GridModes.needs}. {GridModes.how_to_choose}")
        if not isinstance(self.field.equation, FieldEquation) or self._equation.dimension > MOST_AXES:
            return Conflict(
                "sites",
                f"it needs the heat equation, in a `dimension` of at most {MOST_AXES}. Use that, or remove this key.",
            )
        if not self.field.sigma.is_constant:
            return Conflict(
                "sigma",
                "with `sites` it is the same for all modes. Give one number, and a `noise_range` for smoother noise.",
            )
        if self._equation.is_open and self.field.start is not None:
            return Conflict("initial", "an open medium is always stationary. Remove this key.")
        return self.layout_conflict() or super().conflict(1) or self._draw_conflict()

    def _misplaced(self) -> Conflict | None:
        """A site outside the domain, or where its value is always 0 or another site's."""
        layout, domain = self.layout, self._equation.domain
        sides = np.array(domain.lengths)
        problems = {
            f"outside {domain.confines}": ~domain.holds(layout),
            "on a Dirichlet wall, where the field is always 0. Move it, or leave it out": domain.fixes(layout),
            "on the far side of a periodic box, which is the near one. Write 0 for that": (
                (layout.sites / sides > 1 - 1e-9).any(axis=1)
                & (domain.boundary == "periodic" and not layout.support.smooths)
            ),
            "too close to another site to be told from it. Leave one out": layout.gaps < 1e-7 * sides.max(),
        }
        for problem, faulty in problems.items():
            if faulty.any():
                site = layout.sites[faulty.argmax()].tolist()
                return Conflict("sites", f"the {layout.support.name} at {quoted(site)} lies {problem}.")
        return None


class _SiteSampler(NamedTuple):
    law: FieldLaw
    recording: Recording
    observations: Callable[[Array], Observations]

    def draw(self, first: int, last: int, streams: Streams) -> Observations:
        """One run at a time, so that a run's rounding does not depend on its block."""
        exact = [self.law.values(normals_from(streams(Purpose.PATHS, run, 0))) for run in range(first, last)]
        return self.observations(recorded(np.concatenate(exact), self.recording, first, streams))
