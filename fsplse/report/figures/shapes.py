"""A field on a sphere, a disc or a mesh, drawn as that looks. A sphere becomes Hammer's equal-area map of the world."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection

from fsplse.model.domains.contract import Domain
from fsplse.model.domains.disc import Disc
from fsplse.model.domains.discretised import Meshed
from fsplse.model.domains.sphere import Sphere
from fsplse.model.layout import Layout
from fsplse.numerics import Array
from fsplse.numerics.points import crossed

SHAPES = Sphere, Disc, Meshed
_MOST_TRIANGLES = 1000  # whose edges are drawn. More would hide the field.
_SHARES = np.linspace(0, 1, 61)


def _hammer(degrees: Array) -> Array:
    east, north = np.moveaxis(np.radians(degrees), -1, 0)
    flat = np.stack([2 * np.cos(north) * np.sin(east / 2), np.sin(north)], axis=-1)
    return flat / np.sqrt(1 + np.cos(north) * np.cos(east / 2))[..., None]


def _lines(domain: Domain) -> tuple[list[Array], list[Array]]:
    """Its outline, and fainter lines within it."""
    if isinstance(domain, Meshed):
        mesh = domain.shape
        edges = mesh.points[mesh.cells[: len(mesh.cells) * (len(mesh.cells) <= _MOST_TRIANGLES), [0, 1, 2, 0]]]
        return list(np.stack([mesh.walls.real, mesh.walls.imag], axis=-1)), list(edges)
    if isinstance(domain, Disc):
        return [domain.radius * np.cos(2 * np.pi * _SHARES[:, None] - [0, np.pi / 2])], []
    meridians = [_hammer(crossed([np.array([east]), 180 * _SHARES - 90])) for east in range(-180, 181, 60)]
    parallels = [_hammer(crossed([360 * _SHARES - 180, np.array([north])])) for north in range(-60, 61, 30)]
    return meridians[::6], meridians[1:-1] + parallels


def _framed(axes: Axes, domain: Domain) -> Callable[[Array], Array]:
    """Draw its lines. Returns the way from its coordinates to the panel's."""
    outline, within = _lines(domain)
    axes.add_collection(LineCollection(outline, colors="0.15", linewidths=0.6, zorder=3))
    axes.add_collection(LineCollection(within, colors="0.15", linewidths=0.2, alpha=0.4, zorder=3))
    axes.grid(False)
    axes.locator_params(nbins=4)
    axes.margins(0.02)
    axes.set(aspect="equal", xlabel="x", ylabel="y")
    if not isinstance(domain, Sphere):
        return np.asarray
    axes.set_axis_off()
    return _hammer


def draw_field(axes: Axes, domain: Domain, values: Array, limit: float) -> ScalarMappable:
    """From its values on the grid of the domain's `nodes`."""
    placed, nodes = _framed(axes, domain), domain.nodes(len(values))
    edges = [np.append(own, 2 * own[-1] - own[-2]) - (own[1] - own[0]) / 2 for own in nodes]
    x, y = placed(np.clip(crossed(edges), *domain.bounds)).T.reshape(2, len(values) + 1, -1)
    image = axes.pcolormesh(x, y, values, cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True)
    image.sticky_edges.x[:] = image.sticky_edges.y[:] = []
    return image


def draw_sites(axes: Axes, domain: Domain, layout: Layout, values: Array, limit: float) -> ScalarMappable:
    """Each one's cell, or a dot at its point."""
    placed, sites, colours = _framed(axes, domain), layout.sites.copy(), {"cmap": "RdBu_r", "clim": (-limit, limit)}
    if layout.is_curved:
        sites[:, 0] = (sites[:, 0] + 180) % 360 - 180
    if not layout.support.smooths:
        (x, y), size = placed(sites).T, np.clip(1500 / len(sites), 2, 25)
        return axes.scatter(x, y, size, values, edgecolors="0.4", linewidths=0.2, zorder=4, **colours)  # type: ignore[arg-type]
    if layout.is_curved:  # A cell that crosses the date line shows on both sides.
        split = np.abs(sites[:, 0]) + layout.support.widths[0] / 2 > 180
        sites, values = (
            np.vstack([sites, sites[split] - np.sign(sites[split]) * [360, 0]]),
            np.append(values, values[split]),
        )
    around = np.outer([1, 1j, -1, -1j], np.linspace(-1 - 1j, 1 - 1j, 7)).reshape(-1, 1).view(float) / 2
    cells = placed(np.clip(sites[:, None] + around * layout.support.widths, *domain.bounds))
    tiles = PolyCollection(cells, array=values, linewidths=0, antialiased=False, rasterized=True, **colours)  # type: ignore[arg-type]
    axes.add_collection(tiles)
    return tiles
