"""A record's sites in a domain that is not an even box. They keep the file's coordinates, and nothing is projected."""

from dataclasses import replace

import numpy as np

from fsplse.errors import Doubt, InputError, listed, quoted
from fsplse.model.domains.contract import Domain
from fsplse.model.domains.sphere import Sphere
from fsplse.model.layout import Layout
from fsplse.numerics import Array
from fsplse.readers.record import Record
from fsplse.readers.space.sites import Sites, placed

_IN_DEGREES = (
    "Degrees were taken as lengths, although one to the east is shorter than one to the north. Give the shape and the "
    "sites in kilometres, or use --set shape=sphere."
)


def sites_in(record: Record, domain: Domain, is_the_earth: bool) -> Sites:
    """Of a disc, a mesh or a sphere. Raises InputError if a sphere gets no longitudes and latitudes."""
    sites = placed(record, None, as_given=True)
    east, north = sites.axes
    is_a_map = east.is_longitude and north.is_latitude and {east.unit, north.unit} <= {"degree", ""}
    if not isinstance(domain, Sphere):
        return replace(sites, warnings=[Doubt.of("degrees were taken as lengths", _IN_DEGREES)] * is_a_map)
    if not (is_a_map or (east.listed and not east.unit)):
        cause = (
            f"a sphere needs longitudes and latitudes, and the axes are {listed(quoted(a.name) for a in sites.axes)}"
        )
        raise InputError(f"{record.source}: {cause}. Name them `lon` and `lat`, or leave out --set shape=sphere.")
    positions = np.column_stack([(sites.positions[:, 0] + 180) % 360 - 180, sites.positions[:, 1]])
    notes = ["The sites lie on the Earth, with no projection. Lengths are in kilometres."] * is_the_earth
    return replace(sites, positions=positions, lengths=domain.lengths, unit="km" * is_the_earth, notes=notes)


def on_its_edge(sites: Sites, layout: Layout, domain: Domain, source: str) -> Array:
    """Which sites a wall fixes or cuts, or a grid repeats on a sphere. Raises InputError if one varies outside."""
    varies = np.fmax.reduce(sites.values, axis=1) > np.fmin.reduce(sites.values, axis=1)
    if (outside := varies & ~domain.holds(Layout.of_points(layout.sites))).any():
        cause = f"the site {quoted(sites.name(int(outside.argmax())))} lies outside {domain.words}"
        raise InputError(f"{source}: {cause}. Correct the shape or the coordinates, or cut it away with --select.")
    edge = ~domain.holds(layout) | domain.fixes(layout)
    if layout.is_curved and sites.cell_sides is not None:
        first = np.unique(layout.sites.round(6), axis=0, return_index=True)[1]
        edge |= (np.abs(layout.sites[:, 1]) > 90 - 1e-6) | ~np.isin(np.arange(len(layout)), first)
    return edge & ~np.isnan(sites.values).all(axis=1)
