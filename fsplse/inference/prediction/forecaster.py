"""All that a prediction needs of a fit. It can be saved, and applied to any record of the same sites and step."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fsplse.errors import InputError, listed, quoted
from fsplse.inference.prediction.law import FittedLaw
from fsplse.inference.prediction.mean import FittedMean
from fsplse.model.domains.box import Box
from fsplse.model.layout import Layout
from fsplse.numerics import Array
from fsplse.readers.labels import LONGITUDE, Labels, labels_of
from fsplse.readers.record import Record
from fsplse.readers.time.timeline import Timeline

_MOST_SHAPES = 2**26  # sites × modes
_REFIT = "Give data like those that were fitted, or fit these: leave out --fit."


class ModalGrid(NamedTuple):
    """The sites of a field that was fitted as modes."""

    layout: Layout
    rest: Array  # each site's variance beyond the modes, which is taken as white noise

    def shapes(self, box: Box, count: int, places: Array | None = None) -> Array:
        """Shaped (site or place, mode)."""
        layout = self.layout if places is None else Layout(places, self.layout.support)
        if len(layout) * count > _MOST_SHAPES:
            cause = f"{len(layout):,} sites × {count:,} modes is over the limit of 2^26 = {_MOST_SHAPES:,}"
            raise InputError(f"The field cannot be predicted from its modes: {cause}. Lower `modes`.")
        return box.at_sites(count, layout)

    def modes(self, box: Box, shapes: Array, values: Array) -> Array:
        """They are orthogonal on the grid, if a node on a wall counts half."""
        shares = self.layout.sites / box.lengths
        halved = (np.minimum(shares, 1 - shares) < 1e-9) & (box.boundary == "neumann")
        weighted = shapes.T * 0.5 ** halved.sum(axis=1)
        return weighted @ values / np.vecdot(weighted, shapes.T)[:, None]


class Evidence(NamedTuple):
    """How much the fit had to go on."""

    unknowns: int
    values: int
    memory: float  # the steps that count as one independent value


@dataclass(frozen=True, eq=False)
class Forecaster:
    law: FittedLaw
    mean: FittedMean
    labels: Labels  # of the sites that it predicts, and then of those that the fit left out
    axes: tuple[str, ...]  # the keys of the coordinates, in the order of the model's axes
    timeline: Timeline  # of the fitted times
    unit: str
    evidence: Evidence
    grid: ModalGrid | None = None

    @property
    def count(self) -> int:
        """Of the sites that it predicts."""
        return len(self.mean.coefficients)

    @property
    def layout(self) -> Layout | None:
        """Theirs, if they have places."""
        return self.grid.layout if self.grid else self.law.model.layout

    def series_in(self, record: Record) -> Array:
        """Where each of those is among a record's series. Raises InputError unless it is like the fitted one."""
        line = record.clock.timeline
        if not line.has_the_step_of(self.timeline):
            raise InputError(f"{record.source}: its step is {line}, and the fit's was {self.timeline}. {_REFIT}")
        if record.unit and self.unit and record.unit != self.unit:
            cause = f"its unit is {quoted(record.unit)}, and the fit's was {quoted(self.unit)}"
            raise InputError(f"{record.source}: {cause}. {_REFIT}")
        labels, filled = labels_of(record), ~np.isnan(record.values).all(axis=0).ravel()
        found = self.labels.among(labels)
        filled[found[found >= 0]] = False
        lacking = [quoted(self.labels.shown(i)) for i in np.flatnonzero(found[: self.count] < 0)]
        others = [quoted(labels.shown(i)) for i in np.flatnonzero(filled)]
        causes = [f"lacks the fit's {listed(lacking, 3)}"] * bool(lacking)
        if causes := causes + [f"has {listed(others, 3)}, which the fit did not"] * bool(others):
            raise InputError(f"{record.source}: it {', and '.join(causes)}. {_REFIT}")
        return found[: self.count]

    def columns(self, record: Record, count: int, covariates: Array | None) -> Array:
        """Of the mean, at so many steps of a record."""
        return self.mean.columns(self.timeline.steps_to(record.clock.timeline) + np.arange(count), covariates)

    def positions_of(self, places: Labels) -> Array:
        """In the model's own coordinates. Raises InputError if one lies outside its domain, or far from its window."""
        from scipy.interpolate import make_interp_spline

        assert self.layout
        sites, domain, positions = self.layout.sites, self.law.model.equation.domain, []
        for key, along in zip(self.axes, sites.T, strict=True):
            own, new = self.labels.coordinates[key][: self.count], places.coordinates[key]
            if self.layout.is_curved:
                positions.append(new)
                continue
            if key == LONGITUDE:
                own, new = ((each - own[along.argmin()]) % 360 for each in (own, new))
                new = np.where(new > 180 + own.max() / 2, new - 360, new)
            distinct, first = np.unique(own, return_index=True)
            positions.append(make_interp_spline(distinct, along[first], 1)(new))
        assert domain
        result, room = np.column_stack(positions), max(domain.lengths) * (1 if domain.is_open else 1e-6)
        if is_box := isinstance(domain, Box):
            outside = ((result < -room) | (result > np.add(domain.lengths, room))).any(axis=1)
            where = "further from the sites than they reach across" if domain.is_open else "outside the box"
        else:
            outside = ~domain.holds(self.layout.at(result))
            where = f"outside {domain.words}{', or its cell does' * self.layout.support.smooths}"
        for place in np.flatnonzero(outside):
            raise InputError(
                f"--at: {quoted(places.shown(place))} lies {where}. Check its coordinates and their units."
            )
        return result if domain.is_open or not is_box else np.clip(result, 0, domain.lengths)

    def own_error(self, columns: Array, lead: int) -> Array:
        """Roughly the share by which the parameters' errors add to a prediction's variance, at each time."""
        unknowns, values, memory = self.evidence
        return unknowns / values + self.mean.leverage(columns, float(np.clip(memory, 1, max(lead, 1))))
