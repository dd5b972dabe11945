"""A variable's values, read only once they are selected, with what CF says of those that are no measurements."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fsplse.errors import listed, quoted
from fsplse.numerics import Array
from fsplse.readers.options import FLAGGED, INVALID
from fsplse.readers.suspects import Suspects

_BAD = re.compile(
    r"(?i)(?<!no_)(?<!not_)(?<!non_)(bad|fail|suspect|suspicious|questionable|doubt|dubious|missing|invalid|erroneous|"
    r"wrong|spike|outlier|interpolated|estimated|filled|poor|worst|low_quality|reject|out_of|stuck|not_good|no_data)"
)
_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295, "f4": 9.96921e36, "f8": 9.96921e36}


@dataclass(frozen=True)
class LazyValues:
    """Stands in for an array shaped (time, *axes) until it is `read`."""

    variable: Any  # an xarray Variable, already unpacked
    dimensions: tuple[str, ...]
    flags: Mapping[str, Any]  # the Variables that hold its quality flags, by name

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
        some = {self.dimensions[axis]: picked}
        flags = {name: own.isel(some, missing_dims="ignore") for name, own in self.flags.items()}
        return LazyValues(self.variable.isel(some), self.dimensions, flags)

    def _in_order(self, variable: Any) -> Array:
        """Its own values or its flags, shaped as `shape`."""
        own = variable.load().set_dims({name: self.variable.sizes[name] for name in self.dimensions})
        return own.to_numpy().reshape(self.shape)

    def read(self) -> tuple[Array, list[str], list[Suspects]]:
        """The values, with NaN for the file's codes; notes of those; and what else the file casts doubt on."""
        values, encoding = (
            np.array(self._in_order(self.variable.copy(deep=False)), float, order="C"),
            self.variable.encoding,
        )
        packing, notes = _Packing.of(encoding), []
        if "_FillValue" not in encoding:
            values[_never_written(values, packing)] = np.nan
        declared = {key: np.ravel(encoding.get(key, ())).astype(float) for key in ("missing_value", "_FillValue")}
        for code in np.concatenate(
            list(declared.values())
        ):  # xarray misses a code that has more digits than the values.
            if np.isfinite(code) and packing.stored.kind == "f":
                values[np.abs(packing.packed(values) - code) <= 1e-7 * abs(code)] = np.nan
        if np.isfinite(codes := declared["missing_value"]).any() and (count := np.isnan(values).sum()):
            notes.append(
                f"{count:,} values are missing; the file's `missing_value` is {listed(f'{c:g}' for c in codes)}."
            )
        found = [_flagged(name, own.attrs, self._in_order(own)) for name, own in self.flags.items()]
        return values, notes, [_out_of_range(values, self.variable.attrs, packing), *found]


def flags_of(dataset: Any, variable: Any) -> dict[str, Any]:
    """Its ancillary variables that say what their flags mean."""
    names = str(variable.attrs.get("ancillary_variables", "")).split()
    found = {name: dataset.variables[name] for name in names if name in dataset.variables}
    return {n: own for n, own in found.items() if "flag_meanings" in own.attrs and {*own.dims} <= {*variable.dims}}


def _flagged(name: str, attributes: dict[str, Any], flags: Array) -> Suspects:
    """A flag is one of the `flag_values`, or has a bit of the `flag_masks`, or has that value under that mask."""
    meanings, cells, met = str(attributes["flag_meanings"]).split(), np.zeros(flags.shape, dtype=bool), []
    codes, masks = (
        np.array(re.findall(r"-?\d+", own) if isinstance(own := attributes.get(key, ()), str) else own, int).ravel()
        for key in ("flag_values", "flag_masks")
    )
    if flags.dtype.kind not in "iuf":
        flags = pd.to_numeric(flags.astype(str).ravel(), errors="coerce").reshape(flags.shape)
    numbers = np.nan_to_num(flags).astype(int)
    for meaning, code, mask in zip_longest(meanings, codes, masks):
        if meaning and _BAD.search(meaning) and (code, mask) != (None, None):
            bits = numbers if mask is None else numbers & mask
            own = (bits != 0 if code is None else bits == code) & ~np.isnan(flags)
            cells |= own
            met += [quoted(meaning)] * bool(own.any())
    return Suspects(FLAGGED, cells, f"have the quality flag {listed(met)} in {quoted(name)}")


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


def _out_of_range(values: Array, attributes: dict[str, Any], packing: _Packing) -> Suspects:
    outside = np.zeros(values.shape, dtype=bool)
    low, high = attributes.get("valid_range", (attributes.get("valid_min"), attributes.get("valid_max")))
    if low is not None and high is not None:
        low, high = sorted((low, high), key=packing.as_meant)
    for end, side in (low, -1), (high, 1):
        if end is not None:
            compared, limit = (packing.packed(values), packing.as_meant(end)) if packing.states(end) else (values, end)
            outside |= side * (compared - limit) > 1e-6 * abs(limit)
    ends = " to ".join("…" if end is None else f"{packing.as_meant(end):g}" for end in (low, high))
    key = "`valid_range`" if "valid_range" in attributes else "`valid_min` and `valid_max`"
    return Suspects(INVALID, outside, f"lie outside the file's {key}, {ends}")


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
