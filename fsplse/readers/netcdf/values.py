"""A variable's values, read only once they are selected, with NaN for all that CF counts as missing."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fsplse.numerics import Array

_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295, "f4": 9.96921e36, "f8": 9.96921e36}


@dataclass(frozen=True)
class LazyValues:
    """Stands in for an array shaped (time, *axes) until `np.asarray` reads it."""

    variable: Any  # an xarray Variable, already unpacked
    dimensions: tuple[str, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        """With one column for a single series."""
        sizes = tuple(self.variable.sizes[name] for name in self.dimensions)
        return sizes if len(sizes) > 1 else (*sizes, 1)

    @property
    def size(self) -> int:
        """The number of values."""
        return self.variable.size

    def take(self, index: Array, axis: int) -> "LazyValues":
        """As an array's."""
        consecutive = (np.diff(index) == 1).all()
        picked = slice(index[0], index[-1] + 1) if consecutive else index
        return LazyValues(self.variable.isel({self.dimensions[axis]: picked}), self.dimensions)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        order = [self.variable.dims.index(name) for name in self.dimensions]
        values = np.array(self.variable.to_numpy().transpose(order), dtype=float, order="C").reshape(self.shape)
        packing = _Packing.of(self.variable.encoding)
        values[_out_of_range(values, self.variable.attrs, packing)] = np.nan
        if "_FillValue" not in self.variable.encoding:
            values[_never_written(values, packing)] = np.nan
        return values


class _Packing(NamedTuple):
    """value = packed·scale + offset."""

    stored: np.dtype[Any]
    meant: np.dtype[Any]  # Classic files store an unsigned type as the signed one.
    scale: float
    offset: float

    @classmethod
    def of(cls, encoding: dict[str, Any]) -> "_Packing":
        stored = np.dtype(encoding.get("dtype", float))
        unsigned = stored.kind == "i" and str(encoding.get("_Unsigned")).lower() == "true"
        meant = np.dtype(stored.str.replace("i", "u")) if unsigned else stored
        return cls(stored, meant, *np.hstack([encoding.get("scale_factor", 1.0), encoding.get("add_offset", 0.0)]))

    def packed(self, values: Array) -> Array:
        packed = (values - self.offset) / self.scale
        return np.round(packed) if self.stored.kind in "iu" else packed

    def as_meant(self, number: Any) -> float:
        return float(number + 2.0 ** (8 * self.stored.itemsize) * (self.meant != self.stored and number < 0))

    def states(self, limit: Any) -> bool:
        """Whether a limit is in packed units, as CF says. Some files give a real one that packing could about reach."""
        if self.stored.kind not in "iu" or np.asarray(limit).dtype.kind in "iu":
            return True
        return bool(limit % 1 == 0 and abs((limit - self.offset) / self.scale) > 4 * np.iinfo(self.meant).max)


def _out_of_range(values: Array, attributes: dict[str, Any], packing: _Packing) -> Array:
    outside = np.zeros(values.shape, dtype=bool)
    low, high = attributes.get("valid_range", (attributes.get("valid_min"), attributes.get("valid_max")))
    if low is not None and high is not None:
        low, high = sorted((low, high), key=packing.as_meant)
    for end, side in (low, -1), (high, 1):
        if end is not None:
            compared, limit = (packing.packed(values), packing.as_meant(end)) if packing.states(end) else (values, end)
            outside |= side * (compared - limit) > 1e-6 * abs(limit)
    return outside


def _never_written(values: Array, packing: _Packing) -> Array:
    """Where the stored type's default fill stands. That of plain reals is so large that it is caught later."""
    fill = _DEFAULT_FILLS.get(packing.stored.str[1:])
    if fill is None or (packing.stored.kind == "f" and (packing.scale, packing.offset) == (1, 0)):
        return np.zeros(values.shape, dtype=bool)
    filled = np.isclose(
        packing.packed(values), packing.as_meant(fill), rtol=1e-6 * (packing.stored.kind == "f"), atol=0
    )
    if packing.meant == packing.stored:
        return filled
    # Read as unsigned it lies in mid-range, where only a whole time of it shows that nothing was written.
    return filled.reshape(len(filled), -1).all(axis=1) & (filled[0].size > 1)
