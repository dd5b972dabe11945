"""What each series of a record is called, and where it is, in the file's own terms."""

from typing import NamedTuple

import numpy as np

from fsplse.numerics import Array
from fsplse.numerics.points import crossed
from fsplse.readers.record import Axis, Record

LONGITUDE, LATITUDE = "longitude", "latitude"
_SAME_PLACE = 0.02  # of the least distance between sites


def key_of(axis: Axis) -> str:
    """What it is known by, however a file spells its name."""
    return LONGITUDE if axis.is_longitude else LATITUDE if axis.is_latitude else axis.name.casefold()


class Labels(NamedTuple):
    names: tuple[str, ...]  # each may be empty
    coordinates: dict[str, Array]  # by `key_of`

    def take(self, series: Array) -> "Labels":
        """Some of them."""
        names = tuple(self.names[i] for i in series)
        return Labels(names, {key: points[series] for key, points in self.coordinates.items()})

    def shown(self, series: int | np.integer) -> str:
        """For a message."""
        place = ", ".join(f"{key} {points[series]:.6g}" for key, points in self.coordinates.items())
        return f"{self.names[series]} at {place}" if self.names[series] and place else self.names[series] or place

    def among(self, others: "Labels") -> Array:
        """Each one's number among the others, or −1. They must agree in the names and coordinates that both have."""
        from scipy.spatial import KDTree

        keys = [key for key in self.coordinates if key in others.coordinates]
        if not keys:
            if len(set(others.names)) < len(others.names) and self.names == others.names:
                return np.arange(len(self.names))
            numbers = {name: i for i, name in enumerate(others.names) if name}
            return np.array([numbers.get(name, -1) for name in self.names])
        own, tree = _points(self, keys), KDTree(_points(others, keys))
        distances, nearest = tree.query(own)
        gaps = tree.query(tree.data, k=[2])[0]
        near = distances <= _SAME_PLACE * gaps[(gaps > 0) & np.isfinite(gaps)].min(initial=np.abs(own).max())
        alike = [
            not (name and others.names[i]) or name == others.names[i]
            for name, i in zip(self.names, nearest, strict=True)
        ]
        return np.where(near & alike, nearest, -1)


def _points(labels: Labels, keys: list[str]) -> Array:
    """A longitude becomes a point on a circle."""
    angles = [np.radians(labels.coordinates[key]) for key in keys if key == LONGITUDE]
    circle = [np.degrees(wave(angle)) for angle in angles for wave in (np.cos, np.sin)]
    return np.column_stack([*circle, *(labels.coordinates[key] for key in keys if key != LONGITUDE)])


def labels_of(record: Record) -> Labels:
    """In the order of its values at one time."""
    names = record.names or ("",) * record.values[0].size
    names = names if record.axes else tuple(name or f"mode {i}" for i, name in enumerate(names, 1))
    axes = record.filed.axes
    points = [axis.points for axis in axes]
    at_each = points if record.scattered or not axes else list(crossed(points).T)
    return Labels(names, dict(zip(map(key_of, axes), at_each, strict=True)))
