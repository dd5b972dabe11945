"""What is fitted of a record: its modes, or its values at sites."""

from dataclasses import dataclass, field, replace

import numpy as np

from fsplse.covariance.patterns import MOST_PATTERNS, USUAL_PATTERNS
from fsplse.errors import Doubt, InputError
from fsplse.estimators.likelihood.measured.views.sites import is_diagonal
from fsplse.inference.assumptions import assume
from fsplse.inference.checks.aliasing import band_limit, unaliased
from fsplse.inference.checks.rank import low_rank
from fsplse.inference.options import Request
from fsplse.inference.projection import ProjectedField, project
from fsplse.inference.shapes import on_its_edge, sites_in
from fsplse.inference.terms.removal import Removed
from fsplse.keys.given import GivenKeys
from fsplse.model.domains.box import Box
from fsplse.model.domains.contract import OPEN
from fsplse.model.equations.field import MOST_AXES, FieldEquation
from fsplse.model.equations.shapes import ShapedEquation
from fsplse.model.model import Model
from fsplse.model.support import support_of
from fsplse.numerics import Array
from fsplse.readers.record import Record
from fsplse.readers.space.sides import PLACEMENTS, Boxed, boxed, is_regular, spacing
from fsplse.readers.space.sites import Sites, filling, on_walls, placed, usable
from fsplse.sampling.sites import CELL, FieldAtSites
from fsplse.scenario.keys.study import StudyKeys

_USUAL_INDEPENDENT = 4096  # patterns that are kept by default, where they are independent
_MOST_NODES = 1200  # of a grid whose sites on the walls make its patterns depend on each other, and its fit slow
_TAKEN_AS_POINTS = (
    "The file indicates means over cells, but the modes were found as if the values were at points. If they are means, "
    "add --set support=cell."
)


@dataclass(frozen=True)
class FittedSeries:
    model: Model
    values: Array  # (mode or site, time), less what is removed; NaN where missing
    usual: int  # how many modes or patterns to fit, unless the user says
    most: int  # that can be fitted
    raw: Array  # the same values before anything was removed
    length_unit: str = ""
    projection: ProjectedField | None = None  # the modes of a complete grid, where those are aliased
    sites: Sites | None = None  # with those that are not used
    used: Array | None = None  # the numbers of those that are
    error_scale: float = 1.0  # the sd of a series' errors of measurement over that of a site's
    names: tuple[str, ...] = ()  # of a table's modes
    grid: Boxed | None = None  # of a field that is fitted as modes
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def has_gaps(self) -> bool:
        """Whether any value is missing."""
        return bool(np.isnan(self.values).any())

    def first(self, count: int) -> Array:
        """The values that a fit of so many modes or patterns reads."""
        return self.values if self.sites else self.values[:count]

    def is_plain(self, count: int) -> bool:
        """Whether those are instant, exact and complete values of modes."""
        return self.model.is_plain and not np.isnan(self.first(count)).any()

    @property
    def modes(self) -> Array | None:
        """Complete paths of modes, where the values give those."""
        if not self.sites:
            return None if self.has_gaps else self.values
        cells = self.model.layout and self.model.layout.support.smooths
        return None if not self.projection else self.projection.behind_cell_means() if cells else self.projection.modes

    def name(self, row: int) -> str:
        """Of a site or a mode, as its owner knows it."""
        if self.sites and self.used is not None:
            return self.sites.name(self.used[row])
        return (self.names[row] if self.names else "") or f"mode {row + 1}"

    @property
    def counted(self) -> str:
        """What N counts."""
        return "pattern" if self.sites else "mode"


def series_of(record: Record, request: Request) -> FittedSeries:
    """Raises InputError if the record cannot be read as the keys say."""
    removed = Removed(record, request.removal)
    model = replace(assume(request.given, record, request.removal.cumulate), removed=removed.terms)
    if record.dimension:
        return _field(record, request, model, removed)
    raw = record.values.reshape(len(record.values), -1).T
    values = removed.applied(raw)
    model = replace(model, stationary=_starts_ordinarily(raw, values))
    idle = {"--unaliased": request.unaliased, "--grid": request.grid}
    unused = [f"{flag} was not used, as these data have no positions." for flag, is_given in idle.items() if is_given]
    return FittedSeries(
        model, values, len(values), len(values), raw, names=record.names, notes=[*removed.notes("mode"), *unused]
    )


def _starts_ordinarily(raw: Array, values: Array) -> bool:
    """Whether the first values are of the size that the series keep, as in a stationary record."""
    values = values[np.flatnonzero(~np.isnan(values[:, 0]))[:1000], :10_000]
    if np.nanmax(np.abs(raw[:, 0]), initial=0) <= 1e-9 * np.nanmax(np.abs(raw[:, :100])) or not values[:, 0].any():
        return False
    seen = [series[~np.isnan(series)] for series in values]
    starts = np.array([series[0] - series.mean() for series in seen])
    # A slow decay from a large start widens its own spread, but not that of its changes.
    spreads = [
        min(series.std(), np.sqrt(len(series)) * np.diff(series).std()) if len(series) > 2 else np.inf
        for series in seen
    ]
    squares = (starts / np.maximum(spreads, 1e-150)) ** 2
    return bool(squares.max() < (np.sqrt(2 * np.log(len(seen))) + 3) ** 2 and (len(seen) < 20 or squares.mean() > 0.2))


def _fills_its_box(record: Record, given: GivenKeys) -> bool:
    """Positions that were listed are not stretched to a given `length`, as a grid's coordinates are."""
    if not is_regular(record):
        return False
    axis = record.axes[0]
    if not (axis.listed and FieldEquation.length in given):
        return True
    step, (length,) = spacing(axis) or 1.0, given[FieldEquation.length]
    margins = axis.points.min() / step, (length - axis.points.max()) / step
    allowed = PLACEMENTS.values() if given[FieldEquation.boundary] == "dirichlet" else (0.0, 0.5)
    return any(np.allclose(margins, margin, rtol=0, atol=0.01) for margin in allowed)


def _against_sites(record: Record, request: Request, model: Model) -> str | None:
    """What keeps a field from being fitted at its sites, if anything."""
    reasons = {
        "--sigma-per-mode": request.sigma_per_mode,
        "a `sigma` for each mode": model.sigma and not model.sigma.is_constant,
        f"more than {MOST_AXES} axes": record.dimension > MOST_AXES,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def _field(record: Record, request: Request, model: Model, removed: Removed) -> FittedSeries:
    given, equation, against = request.given, model.equation, _against_sites(record, request, model)
    assert isinstance(equation, FieldEquation)
    boundary, lengths, projection = equation.boundary, given.first_values.get(FieldEquation.length.name), None
    is_box = isinstance(equation.domain, Box)
    if FieldEquation.length.name in equation.idle_keys:
        sites = sites_in(record, equation.domain, ShapedEquation.radius not in given)
    elif boundary != OPEN and _fills_its_box(record, given):
        grid = boxed(record, boundary, lengths, request.grid)
        if is_box and not np.isnan(grid.values).reshape(len(grid.values), -1).any(axis=1).all():
            raw = project(grid, boundary)
            projection = replace(raw, modes=removed.applied(raw.modes))
            on_walls = boundary == "neumann" and any(side.placement == "nodes" for side in grid.sides)
            if on_walls and grid.values[0].size > _MOST_NODES and not np.isnan(grid.values).any():
                against = against or f"over {_MOST_NODES:,} nodes that reach Neumann walls"
            if (held := band_limit(projection) or (len(raw.modes) if request.unaliased else None)) or against:
                model = replace(model, stationary=_starts_ordinarily(raw.modes[:held], projection.modes[:held]))
                series = _modes(grid, projection, raw, given, model, held, against)
                doubts = [_TAKEN_AS_POINTS] if record.stated.cells and FieldAtSites.support not in given else []
                return replace(series, notes=[*grid.notes, *removed.notes("mode"), *series.notes, *doubts])
        sites = filling(grid, boundary)
    elif boundary == OPEN or lengths:
        sites = placed(record, None if boundary == OPEN else lengths)
        if boundary == OPEN and lengths:
            sites.notes.append("An open medium has no box, so `length` was not used.")
        if request.grid:
            sites.notes.append("--grid was not used, as the sites are not a grid that fills a box.")
    else:
        remedy = "Give its sides, from 0, with --set length=L; or fit a window with no walls, with --set boundary=open."
        raise InputError(f"{record.source}: the sites are not a regular grid, so they do not show the box. {remedy}")
    if against := against or "--unaliased" * request.unaliased:
        remedy = "Leave that out" + ", or cut a complete box with --select COORD=LOW:HIGH" * is_box + "."
        raise InputError(f"{record.source}: with {against}, a field must be a complete grid that fills a box. {remedy}")
    series = _sites(record, sites, given, model, removed)
    return replace(series, projection=None if series.has_gaps else projection)


def _modes(
    grid: Boxed,
    projection: ProjectedField,
    raw: ProjectedField,
    given: GivenKeys,
    model: Model,
    held: int | None,
    against: str | None,
) -> FittedSeries:
    """A field that holds exactly some modes, or whose aliases cannot be modelled."""
    box, notes, warnings = projection.box, [], list(grid.warnings)
    scale = float(np.sqrt(projection.cell_sides.prod()))
    model = replace(model.with_values(length=box.lengths), noise=model.noise * scale)
    usual = held or unaliased(projection, model.hurst or 0.5, model)
    values, whole = (
        each.behind_cell_means() if given[FieldAtSites.support] == CELL else each.modes for each in (projection, raw)
    )
    if incomplete := int(np.isnan(values[0]).sum()):
        notes.append(f"A mode needs every site, so the {incomplete:,} times that lack a value count as gaps.")
    if not held:
        notes.append(f"Kept {usual} of the {len(values)} modes that the grid resolves; --set modes=N overrides.")
        warning = f"With {against}, aliasing is not modelled. It acts as noise, and lowers H and the drift."
        warnings.append(Doubt.of("aliasing is not modelled", warning))
    elif StudyKeys.modes not in given:
        notes.append(f"The field holds exactly {held} modes, so none is aliased and all were kept.")
    elif given[StudyKeys.modes].counts[-1] > held:
        warning = f"The modes after the first {held} look empty, and fitting them spoils the estimates."
        warnings.append(Doubt.of("some of the fitted modes are empty", warning))
    return FittedSeries(
        model,
        values,
        usual,
        len(values),
        whole,
        grid.unit,
        error_scale=scale,
        grid=grid,
        notes=notes,
        warnings=warnings,
    )


def cell_sides(sites: Sites, given: GivenKeys) -> Array | None:
    """Of the cells, if the values are taken as their means; None if nothing gives them."""
    if FieldAtSites.cell_size not in given:
        return sites.cell_sides
    if len(sides := given[FieldAtSites.cell_size]) not in (1, len(sites.lengths)):
        raise given.error("cell_size", f"the field has {len(sites.lengths)} axes. Give one side, or one for each.")
    return np.zeros(len(sites.lengths)) + sides


def _widths(record: Record, sites: Sites, given: GivenKeys) -> Array:
    sides, stated = cell_sides(sites, given), record.stated.cells
    if FieldAtSites.support in given:
        cells = given[FieldAtSites.support] == CELL
        if cells and sides is None:
            raise given.error(
                "support", "the sites are not a grid, so the cells are unknown. Add --set cell_size=SIDE."
            )
    else:
        cells = FieldAtSites.cell_size in given or (record.dimension > 1 if stated is None else stated)
    return sides if cells and sides is not None else np.zeros(len(sites.lengths))


def _sites(record: Record, sites: Sites, given: GivenKeys, model: Model, removed: Removed) -> FittedSeries:
    model = model.with_values(length=sites.lengths)
    domain = model.equation.domain
    assert domain
    every = domain.layout(sites.positions, support_of(_widths(record, sites, given)))
    is_box = isinstance(domain, Box)
    walled = on_walls(sites, domain.boundary) if is_box else on_its_edge(sites, every, domain, record.source)
    used, notes, warnings = usable(sites, walled, every.places if every.is_curved else None, record.source)
    raw = sites.values if len(used) == len(sites.values) else sites.values[used]
    values, layout = removed.applied(raw), every.take(used)
    stationary = domain.is_open or _starts_ordinarily(raw, values)
    model = replace(model, layout=layout, stationary=stationary)
    if record.stated.cells and not layout.support.smooths and FieldAtSites.support not in given:
        warning = (
            "The file says that the values are means over cells, but not how large those are, so they were taken as "
            "points. Give their size with --set cell_size=SIDE, or confirm with --set support=point."
        )
        warnings.append(Doubt.of("means over cells were taken as points", warning))
    independent, rank = is_diagonal(model), low_rank(raw)
    usual = min(max(rank // 2, 2) if rank else len(used), _USUAL_INDEPENDENT if independent else USUAL_PATTERNS)
    if usual < len(used) and StudyKeys.modes not in given:
        notes.append(f"Kept the {usual:,} smoothest of the {len(used):,} patterns; --set modes=N overrides.")
    if rank:
        warning = (
            f"The field has rank {rank}: its {len(used):,} sites are combinations of {rank} patterns, as in a "
            "reconstruction or a smoothed product. Its small scales are not measurements, so H and the diffusivity "
            "describe the product and not the process. Fit the measurements that it was made from."
        )
        warnings.append(Doubt.of("the field has a low rank", warning))
    return FittedSeries(
        model,
        values,
        usual,
        len(used) if independent else min(len(used), MOST_PATTERNS),
        raw,
        sites.unit,
        sites=sites,
        used=used,
        notes=[*sites.notes, *removed.notes("site"), *notes],
        warnings=[*sites.warnings, *warnings],
    )
