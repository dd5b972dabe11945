"""Intervals or triangles that fill a shape: how to part them, which one holds a point, and where the walls are."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fsplse.numerics import Array

_AT_ONCE = 2**20  # points × cells, or points × walls
_ROUNDING = 1e-9  # of a cell's size


@dataclass(frozen=True, eq=False)
class Simplices:
    points: Array  # shaped (point, axis)
    cells: Array  # their corners' numbers, shaped (cell, corner)

    @cached_property
    def spans(self) -> Array:
        """From each cell's first corner to its others, shaped (cell, corner, axis)."""
        return self.points[self.cells[:, 1:]] - self.points[self.cells[:, :1]]

    @cached_property
    def edges(self) -> tuple[Array, Array]:
        """Their ends' numbers, shaped (edge, 2); and the number of the one from each cell's corner to the next."""
        ends = np.sort(np.stack([self.cells, np.roll(self.cells, -1, axis=1)], axis=-1))
        codes, numbers = np.unique(ends @ [len(self.points), 1], return_inverse=True)
        return np.column_stack(divmod(codes, len(self.points))), numbers.reshape(self.cells.shape)

    @cached_property
    def lengths(self) -> Array:
        """Of each cell's edges, likewise."""
        return np.linalg.norm(self.points[self.cells] - self.points[np.roll(self.cells, -1, axis=1)], axis=2)

    def split(self, edges: Array, points: Array) -> "Simplices":
        """With the numbered edges parted at these points. In each cell the longest is parted first."""
        from scipy import sparse

        shape = Simplices(np.vstack([self.points, points]), self.cells)
        added = len(self.points) + np.arange(len(points))
        middles = sparse.csr_matrix((added, self.edges[0][edges].T), (len(shape.points),) * 2)
        while (new := (middles + middles.T)[shape.cells, np.roll(shape.cells, -1, axis=1)].toarray()).any():
            parted = np.flatnonzero(new.any(axis=1))
            corner, halves = (shape.lengths * (new > 0))[parted].argmax(axis=1), np.array([shape.cells[parted]] * 2)
            for end, half in enumerate(halves):
                half[np.arange(len(parted)), (corner + end) % half.shape[1]] = new[parted, corner]
            shape = Simplices(shape.points, np.vstack([np.delete(shape.cells, parted, axis=0), *halves]))
        return shape

    def bisected(self, cells: Array) -> "Simplices":
        """These, by their longest edges. A neighbour's longest goes with any other, so that no angle shrinks to 0."""
        (ends, numbers), marked = self.edges, np.zeros(len(self.edges[0]), dtype=bool)
        longest = numbers[np.arange(len(numbers)), self.lengths.argmax(axis=1)]
        while not marked[longest[cells]].all():
            marked[longest[cells]] = True
            cells = np.flatnonzero(marked[numbers].any(axis=1))
        return self.split(np.flatnonzero(marked), self.points[ends[marked]].mean(axis=1))

    def locate(self, points: Array) -> tuple[Array, Array]:
        """The cell of each point in the shape, and the point's shares of that cell's `spans`."""
        from scipy.spatial import KDTree

        tree, inverses = KDTree(self.points[self.cells].mean(axis=1)), np.linalg.inv(self.spans)
        found, shares, depths = np.zeros(len(points), dtype=int), np.zeros(points.shape), np.full(len(points), -np.inf)
        for tried in sorted({min(4 * 8**power, len(self.cells)) for power in range(8)}):
            left = np.flatnonzero(depths < -_ROUNDING)
            for some in np.array_split(left, len(left) * tried // _AT_ONCE + 1):
                near = tree.query(points[some], range(1, tried + 1))[1]
                own = np.einsum("pca,pcas->pcs", points[some, None] - self.points[self.cells[near, 0]], inverses[near])
                depth = np.minimum(own.min(axis=2), 1 - own.sum(axis=2))
                best = np.arange(len(some)), depth.argmax(axis=1)
                found[some], shares[some], depths[some] = near[best], own[best], depth[best]
        return found, shares


class Triangles(Simplices):
    """Points in the plane are complex numbers here."""

    @cached_property
    def _anticlockwise(self) -> Array:
        """The ends of each triangle's edges, shaped (edge, end)."""
        ends = np.stack([self.cells, np.roll(self.cells, -1, axis=1)], axis=-1)
        return np.where(np.linalg.det(self.spans)[:, None, None] < 0, ends[..., ::-1], ends).reshape(-1, 2)

    @cached_property
    def walls(self) -> Array:
        """The edges with the shape only to their left, shaped (wall, end)."""
        numbers = self.edges[1].ravel()
        return (self.points @ [1, 1j])[self._anticlockwise[np.bincount(numbers)[numbers] == 1]]

    def _over_walls(self, each: Callable[[Array, Array], Array], points: Array) -> Array:
        """`each` reduces the ways from some points to the walls' starts and ends, shaped (point, wall)."""
        pieces = np.array_split(points @ [1, 1j], len(points) * len(self.walls) // _AT_ONCE + 1)
        return np.concatenate([each(*(ends - piece[:, None] for ends in self.walls.T)) for piece in pieces])

    def clearance(self, points: Array) -> Array:
        """The distance to the nearest wall; negative outside."""

        def signed(starts: Array, ends: Array) -> Array:
            along = ends - starts
            distances = np.abs(starts + np.clip(-(starts / along).real, 0, 1) * along).min(axis=1)
            return np.where(np.angle(ends * starts.conj()).sum(axis=1) > np.pi, distances, -distances)

        return self._over_walls(signed, points)

    def are_crossed(self, centres: Array, widths: Array) -> Array:
        """Whether a wall passes through each rectangle, which is so unless an axis or the wall's normal parts them."""

        def crossed(starts: Array, ends: Array) -> Array:
            middle, half, (x, y) = (starts + ends) / 2, (ends - starts) / 2, widths * (0.5 - 1e-7)
            meets = (abs(middle.real) < x + abs(half.real)) & (abs(middle.imag) < y + abs(half.imag))
            return (meets & (abs((middle * half.conj()).imag) < x * abs(half.imag) + y * abs(half.real))).any(axis=1)

        return self._over_walls(crossed, centres)

    def fault(self) -> str | None:
        """What keeps them from filling one shape once, with the remedy."""
        from scipy import sparse
        from scipy.sparse.csgraph import connected_components

        def near(point: complex) -> str:
            return f"near ({point.real:.6g}, {point.imag:.6g})"

        places = self.points @ [1, 1j]
        flat = np.abs(np.linalg.det(self.spans)) <= 1e-7 * (self.spans**2).sum(axis=(1, 2))
        if flat.any():
            return f"has a triangle with no area {near(places[self.cells[flat.argmax(), 0]])}. Remove it, or mesh again"
        edges, times = np.unique(self._anticlockwise, axis=0, return_counts=True)
        if times.max() > 1:
            return f"has triangles that overlap {near(places[edges[times.argmax(), 0]])}. Mesh it again"
        beside = self.walls.mean(axis=1) - 1e-3j * np.diff(self.walls)[:, 0]
        if (covered := self.clearance(np.column_stack([beside.real, beside.imag])) > 0).any():
            cause = f"has triangles that overlap, or do not meet edge to edge, {near(beside[covered.argmax()])}"
            return f"{cause}. Mesh it again"
        touching = sparse.csr_array(
            (np.ones(self.cells.size), (np.arange(self.cells.size) // 3, self.edges[1].ravel()))
        )
        if (parts := connected_components(touching @ touching.T)[0]) > 1:
            return f"is disconnected: its {parts:,} parts share no edge. Keep one part, or join them"
        return None
