"""Values at sites as observations. A complete regular grid that fills a box also gives modes."""

from dataclasses import replace

import numpy as np

from fsplse.covariance.box.basis import BoxBasis
from fsplse.covariance.box.lattice import Lattice
from fsplse.model.domains.box import Box, Projection
from fsplse.model.domains.contract import Domain
from fsplse.model.layout import Layout
from fsplse.model.observations import Observations
from fsplse.numerics import Array


def full_grid(domain: Domain | None, layout: Layout) -> Projection | None:
    """If the sites are such a grid."""
    if not (isinstance(domain, Box) and not domain.is_open and (grid := layout.grid)):
        return None
    if not ((lattice := Lattice.of(BoxBasis(domain, layout))) and lattice.is_full):
        return None
    return Projection(
        domain, np.round(domain.lengths / grid.spacing).astype(int).tolist(), (grid.origin / grid.spacing).tolist()
    )


def observed_at_sites(
    values: Array, horizon: float, layout: Layout, grid: Projection | None, modes: int
) -> Observations:
    """From values shaped (run, site, time), with up to so many modes if they have a `full_grid`."""
    if not (grid and layout.grid):
        none = np.zeros((len(values), 0))
        return Observations(none, none, none, horizon, values=values)
    sites, numbers = np.empty(layout.grid.places.max(axis=0) + 1, dtype=int), grid.told_apart(modes)
    sites[tuple(layout.grid.places.T)] = np.arange(len(layout))
    paths = np.array([grid(run.T[:, sites], numbers) for run in values])
    return replace(Observations.from_paths(paths, horizon), values=values)
