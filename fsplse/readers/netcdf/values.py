"""A variable's values, read only once they are selected, with NaN for all that CF counts as missing."""

from dataclasses import dataclass
from typing import Any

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
        values[_invalid(values, self.variable.attrs, self.variable.encoding)] = np.nan
        return values


def _invalid(values: Array, attributes: dict[str, Any], encoding: dict[str, Any]) -> Array:
    """Outside the valid range, or never written. Both are stated in the stored type, before unpacking."""
    stored = np.dtype(encoding.get("dtype", float))
    unsigned = stored.kind == "i" and str(encoding.get("_Unsigned")).lower() == "true"
    meant = np.dtype(stored.str.replace("i", "u")) if unsigned else stored
    scale, offset = (
        float(np.ravel(encoding.get("scale_factor", 1))[0]),
        float(np.ravel(encoding.get("add_offset", 0))[0]),
    )
    packed = (values - offset) / scale
    packed = np.round(packed) if stored.kind in "iu" else packed

    invalid = np.zeros(values.shape, dtype=bool)
    low, high = np.ravel(attributes.get("valid_range", [attributes.get("valid_min"), attributes.get("valid_max")]))
    for end, side in (attributes.get("valid_min", low), -1), (attributes.get("valid_max", high), 1):
        if end is not None:
            limit = float(np.ravel(end).astype(stored).view(meant)[0] if unsigned and end < 0 else end)
            compared = packed if _is_packed(np.asarray(end), meant, scale, offset) else values
            invalid |= side * (compared - limit) > (
                0 if compared is packed and meant.kind != "f" else 1e-6 * abs(limit)
            )
    fill = _DEFAULT_FILLS.get(stored.str[1:])
    if fill and "_FillValue" not in encoding and (stored.kind != "f" or (scale, offset) != (1, 0)):
        filled = np.isclose(packed, np.array(fill).astype(stored).view(meant), rtol=1e-6 * (stored.kind == "f"), atol=0)
        # Read as unsigned it lies in mid-range, where only a whole time of it shows that nothing was written.
        invalid |= (
            filled.all(axis=tuple(range(1, filled.ndim)), keepdims=True) & (filled[0].size > 1) if unsigned else filled
        )
    return invalid


def _is_packed(limit: Array, stored: np.dtype[Any], scale: float, offset: float) -> bool:
    """Some files give a real limit in the unpacked unit, against CF. Packing can then reach about that far."""
    if stored.kind == "f" or limit.dtype.kind in "iu":
        return True
    return bool(limit % 1 == 0 and abs((limit - offset) / scale) > 4 * np.iinfo(stored).max)
