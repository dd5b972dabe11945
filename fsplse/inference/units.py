"""The units of a fit's parameters. A fit works in the file's own, and `--units si` converts what is shown."""

from dataclasses import dataclass

import numpy as np

from fsplse.errors import InputError
from fsplse.estimators.known import NOISE_RANGE, OBSERVATION_NOISE
from fsplse.fou import is_at_edge
from fsplse.inference.options import Request
from fsplse.inference.series import FittedSeries
from fsplse.model.equations.contract import Equation
from fsplse.model.equations.on_a_box import BoxEquation
from fsplse.numerics import Array
from fsplse.readers.lengths import metres
from fsplse.readers.record import Record
from fsplse.readers.time.times import seconds_in


def rounded(value: float, digits: int = 3) -> str:
    """For a sentence."""
    if np.isinf(value):
        return "unbounded"
    short = float(f"{value:.{digits}g}")
    return f"{short:,.0f}" if 10**digits <= abs(short) < 1e7 else f"{short + 0.0:.{digits}g}"


@dataclass(frozen=True)
class Units:
    """Where the file names no unit, the quantity's name stands in."""

    equation: Equation
    dimension: int  # 0 for a table of modes
    time: str
    length: str
    value: str
    per_time: float = 1.0  # how many of the shown unit are in the fit's
    per_length: float = 1.0
    per_value: float = 1.0
    per_error: float = 1.0  # the sd of a site's errors over that of a fitted series

    def of(self, parameter: str) -> str:
        """Its unit."""
        volume = f"·{self.length}^{self.dimension / 2:g}".removesuffix("^1") if self.dimension else ""
        if parameter in self.equation.parameters:
            return self.equation.unit_of(parameter, self.time, self.length)
        sigma = f"{self.value}{volume}/{self.time}^H"
        own = {"hurst": "", "sigma": sigma, NOISE_RANGE: self.length, OBSERVATION_NOISE: self.value}
        return own.get(parameter, f"{self.length}/{self.time}")

    def factor(self, parameter: str, hurst: Array | float) -> Array | float:
        """From the fit's unit to the shown one."""
        equation = self.equation
        if parameter in equation.parameters:
            order = equation.order if isinstance(equation, BoxEquation) and parameter == equation.parameters[0] else 0
            return self.per_length ** (2 * order) / self.per_time
        sigma = self.per_value * self.per_length ** (self.dimension / 2) / self.per_time**hurst
        errors = self.per_value * self.per_error
        own = {"hurst": 1.0, "sigma": sigma, NOISE_RANGE: self.per_length, OBSERVATION_NOISE: errors}
        return own.get(parameter, self.per_length / self.per_time)

    def converted(self, parameter: str, values: dict[str, float], hurst: float | None) -> float:
        """One of some estimates. `hurst` is needed where they have none."""
        return values[parameter] * float(self.factor(parameter, values.get("hurst", hurst or 0.5)))

    def shown(self, parameter: str, values: dict[str, float], hurst: float | None, with_unit: bool = True) -> str:
        """The same for a sentence."""
        value = self.converted(parameter, values, hurst)
        if parameter == "hurst" and is_at_edge(value):
            return "at its edge"
        unit = "" if parameter == "sigma" or not with_unit else self.of(parameter)
        return f"{rounded(value, 2 if parameter == 'hurst' else 3)} {unit}".strip()


def units_of(record: Record, series: FittedSeries, request: Request) -> tuple[Units, list[str]]:
    """With warnings of what could not be converted."""
    time, length, cumulated = record.step.unit, series.length_unit, request.removal.cumulate
    seconds, size, warnings = None, None, []
    if request.in_si:
        seconds, size = seconds_in(time, record.days_in_year), metres(length)
        if length.startswith("degree"):
            remedy = "Add --set boundary=open, which turns them into distances, or leave the option out."
            raise InputError(f"--units si: the box is in degrees, which have no one length. {remedy}")
        if not (seconds or size):
            remedy = "Name them in the file, as in `time (s)` and `x (cm)`, or leave the option out."
            raise InputError(f"--units si: {record.source} gives no units of time or length that are known. {remedy}")
        lacking = "time" if not seconds else "length" * (not size and isinstance(series.assumed.equation, BoxEquation))
        warnings += [f"--units si: the unit of {lacking} is not known, so it stays as it is."] * bool(lacking)
    time, length = "s" if seconds else time or "time", "m" if size else length or "length"
    value = record.unit or "value"
    return Units(
        series.assumed.equation,
        record.dimension,
        time,
        length,
        f"{value}·{time}" if cumulated else value,
        per_time=seconds or 1.0,
        per_length=size or 1.0,
        per_value=(seconds or 1.0) if cumulated else 1.0,
        per_error=1 / series.error_scale,
    ), warnings
