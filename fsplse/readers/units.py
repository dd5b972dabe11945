"""Units of length as files spell them, and those in which results are shown.

A fit works in the file's own units, and `--units si` converts its results.
"""

from dataclasses import dataclass

from fsplse.errors import InputError
from fsplse.keys.key import Unit
from fsplse.numerics import Array
from fsplse.readers.record import Record
from fsplse.readers.time.times import seconds_in

_SPELLINGS = {
    1e3: "km kilometer kilometre", 1.0: "m meter metre", 0.1: "dm", 0.01: "cm centimeter centimetre",
    1e-3: "mm millimeter millimetre", 1e-6: "µm μm um micron", 1e-9: "nm", 0.3048: "ft foot feet",
    0.0254: "in inch inches",
}  # fmt: skip
_BY_CASE = {"Mm": 1e6, "NM": 1852.0, "Nm": None}  # Their lower case is another unit.
_METRES = {name: size for size, names in _SPELLINGS.items() for name in names.split()}


def metres(unit: str) -> float | None:
    """In one of that unit; None if it is not a length."""
    if unit.strip() in _BY_CASE:
        return _BY_CASE[unit.strip()]
    name = unit.strip().lower()
    return _METRES.get(name) or (_METRES.get(name.removesuffix("s")) if len(name) > 3 else None)


@dataclass(frozen=True)
class Units:
    """Where the file names no unit, the quantity's name stands in."""

    dimension: int  # 0 for a table of modes
    time: str
    length: str
    value: str
    per_time: float = 1.0  # how many of the shown unit are in the fit's
    per_length: float = 1.0
    per_value: float = 1.0
    per_error: float = 1.0  # the sd of a site's errors over that of a fitted series
    unconverted: str = ""  # the quantity whose unit was to be converted, and is not known

    def name(self, unit: Unit) -> str:
        """As in `km^2/day`."""
        lengths = unit.length + unit.volume * self.dimension
        powers = [(self.value, unit.value + unit.error, ""), (self.length, lengths, ""), (self.time, unit.time, "")]
        above, below = list[str](), list[str]()
        for name, power, times in (*powers, (self.time, unit.time_to_hurst, "H"), ("degree", unit.angle, "")):
            exponent = f"{abs(power):g}" * (abs(power) != 1) + times
            (above if power > 0 else below).extend([name + f"^{exponent}" * bool(exponent)] * bool(power))
        return "/".join(["·".join(above) or "1" * bool(below), *below])

    def factor(self, unit: Unit, hurst: Array | float) -> Array | float:
        """From the fit's unit to the shown one."""
        of_values = self.per_value ** (unit.value + unit.error) * self.per_error**unit.error
        of_time = self.per_time ** (unit.time + unit.time_to_hurst * hurst if unit.time_to_hurst else unit.time)
        return of_values * self.per_length ** (unit.length + unit.volume * self.dimension) * of_time


def units_of(record: Record, length: str | None, in_si: bool, cumulated: bool, per_error: float) -> Units:
    """`length` is the unit of the sites or of the box; None if the model has no lengths."""
    seconds, size, lacking = None, None, ""
    if in_si:
        seconds, size = seconds_in(record.step.unit, record.days_in_year), metres(length or "")
        if length and length.startswith("degree"):
            remedy = "Add --set boundary=open, which turns them into distances, or leave the option out."
            if not any(axis.is_latitude for axis in record.axes):
                remedy = "Add the latitude to the file, or leave the option out."
            raise InputError(f"--units si: the box is in degrees, which have no one length. {remedy}")
        if not (seconds or size):
            remedy = "Name them in the file, as in `time (s)` and `x (cm)`, or leave the option out."
            raise InputError(f"--units si: {record.source} gives no units of time or length that are known. {remedy}")
        lacking = "time" if not seconds else "length" * (not size and length is not None)
    time, value = "s" if seconds else record.step.unit or "time", record.unit or "value"
    names = time, "m" if size else length or "length", f"{value}·{time}" if cumulated else value
    return Units(
        record.dimension, *names, seconds or 1.0, size or 1.0, (seconds or 1.0) ** cumulated, per_error, lacking
    )
