"""A sphere of radius R, whose points are [longitude, latitude] in degrees. Its modes are the real spherical harmonics,

    κ = l(l + 1)/R²,    e = Pₗᵐ(sin latitude)·trig(m·longitude)/R,    for l = 0, 1, … and m = 0, …, l,

with Pₗᵐ scaled to make them orthonormal, and no sign (−1)ᵐ. Within a degree l they go by m, cosine before sine.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fsplse.model.domains.contract import Domain
from fsplse.model.layout import Layout
from fsplse.model.support import Support
from fsplse.numerics import Array
from fsplse.numerics.points import on_a_globe
from fsplse.numerics.quadrature import gauss_legendre


@dataclass(frozen=True, eq=False)
class GlobeLayout(Layout):
    """A cell lies between two meridians and two parallels, and its mean is by area."""

    radius: float
    grid = None

    @cached_property
    def places(self) -> Array:
        return self.radius * on_a_globe(self.sites)

    @property
    def has_wedges(self) -> bool:  # type: ignore[override]
        return bool(np.abs(self.sites[:, 1]).max() > 90 - 2 * self.support.widths[1])

    def _chords(self, degrees: Array, shrinking: Array) -> Array:
        return 2 * self.radius * np.sin(np.radians(degrees) / 2) * np.column_stack([shrinking, np.ones(len(shrinking))])

    @cached_property
    def _cosines(self) -> Array:
        return np.abs(np.cos(np.radians(self.sites[:, 1])))

    @cached_property
    def sides(self) -> Array:
        return self._chords(np.minimum(self.support.widths, 180), self._cosines)

    def apart(self, first: Array, second: Array) -> Array:
        """To the east and the north."""
        degrees = self.sites[second] - self.sites[first]
        degrees[:, 0] = (degrees[:, 0] + 180) % 360 - 180
        return self._chords(degrees, np.sqrt(self._cosines[first] * self._cosines[second]))

    def overlaps(self, first: Array, second: Array) -> Array:
        (width, height), (east, north) = np.radians(self.support.widths), np.radians(self.sites.T)
        turn, low, high = (
            (east[second] - east[first]) % (2 * np.pi),
            np.sin(north - height / 2),
            np.sin(north + height / 2),
        )
        across = np.maximum(width - turn, 0) + np.maximum(width + turn - 2 * np.pi, 0)
        up = np.maximum(np.minimum(high[first], high[second]) - np.maximum(low[first], low[second]), 0)
        return across * up / (high - low)[first] / (high - low)[second] / (self.radius * width) ** 2


@dataclass(frozen=True)
class Sphere(Domain):
    radius: float

    axis_names = "lon", "lat"

    @property
    def lengths(self) -> tuple[float, ...]:  # type: ignore[override]
        """From pole to pole."""
        return (np.pi * self.radius,) * 2

    @property
    def bounds(self) -> Array:
        return np.array([[-180.0, -90.0], [180.0, 90.0]])

    @property
    def words(self) -> str:
        return f"a sphere of radius {self.radius:.6g}"

    @property
    def confines(self) -> str:
        return "the sphere. Give [longitude, latitude] in degrees, up to 360 and 90. A cell must end at the pole"

    def layout(self, sites: Array, support: Support) -> Layout:
        return GlobeLayout(sites, support, self.radius)

    def holds(self, layout: Layout) -> Array:
        width, height = layout.support.widths
        return (np.abs(layout.sites) <= [360, 90 + 1e-9 - height / 2]).all(axis=1) & (width <= 360)

    def eigenvalues(self, count: int) -> Array:
        degrees = np.floor(np.sqrt(np.arange(count)))
        return degrees * (degrees + 1) / self.radius**2

    def indices(self, count: int) -> Array:
        """l and m, which is negative for a sine."""
        degrees = np.sqrt(np.arange(count)).astype(int)
        within = np.arange(count) - degrees**2
        return np.column_stack([degrees, np.where(within % 2, within + 1, -within) // 2])

    def at_points(self, count: int, points: Array) -> Array:
        return self.at_sites(count, Layout.of_points(points))

    def at_sites(self, count: int, layout: Layout) -> Array:
        (degrees, orders), (width, height) = self.indices(count).T, np.radians(layout.support.widths)
        (east, columns), (north, rows) = layout.axes
        nodes, weights = gauss_legendre(int(0.3 * degrees[-1] * height) + 6 if height else 1)
        latitudes = np.radians(north)[:, None] + (nodes - 0.5) * height
        weights = weights * np.cos(latitudes) if height else np.ones(latitudes.shape)
        up = _legendre(latitudes, weights / weights.sum(axis=1, keepdims=True), int(degrees[-1]))
        m = np.arange(-degrees[-1], degrees[-1] + 1)
        angles = np.radians(east)[:, None] * np.abs(m)
        around = np.where(m < 0, np.sin(angles), np.cos(angles)) * np.sinc(m * width / (2 * np.pi))
        around *= np.sqrt(1 + (m != 0)) / self.radius
        return up[:, degrees * (degrees + 1) // 2 + np.abs(orders)][rows] * around[:, orders + degrees[-1]][columns]

    def resolving_points(self, count: int) -> int:
        return 2 * int(np.sqrt(count - 1)) + 2

    def nodes(self, points: int) -> list[Array]:
        """The centres of equal steps, as the ends would repeat the poles and the date line."""
        return [low + (high - low) * (np.arange(points) + 0.5) / points for low, high in self.bounds.T]


def _legendre(latitudes: Array, weights: Array, top: int) -> Array:
    """Σ weights·Pₗᵐ along each row, by l and then m. The recurrence in l is stable."""
    sine, cosine = np.sin(latitudes)[..., None], np.cos(latitudes)[..., None]
    rows, last, before = [], np.full(sine.shape, (4 * np.pi) ** -0.5), np.zeros(sine.shape)
    for degree in range(1, top + 2):
        rows.append(np.einsum("rn,rnm->rm", weights, last))
        squares = np.arange(degree) ** 2
        rise = np.sqrt((4 * degree**2 - 1) / (degree**2 - squares))
        fall = np.sqrt(np.abs(((degree - 1) ** 2 - squares) / (4 * (degree - 1) ** 2 - 1)))
        new = rise * (sine * last - fall * before), np.sqrt(1 + 0.5 / degree) * cosine * last[..., -1:]
        last, before = np.concatenate(new, axis=-1), np.concatenate([last, 0 * sine], axis=-1)
    return np.hstack(rows)
