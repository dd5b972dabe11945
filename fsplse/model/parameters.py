"""What can be unknown. One `Parameter` declares it for every likelihood, table and message.

An equation lists its own. Those of the noise and of the measurement are here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fsplse.fou import HURST_RANGE
from fsplse.keys.key import Key, Unit
from fsplse.keys.kinds import COEFFICIENT, Real
from fsplse.keys.per_mode import PerMode, PerModeKind
from fsplse.model.coordinates import Coordinate, Logarithm, Positive, Squared, Values, centred
from fsplse.numerics import Array

_HURST_STRIDE = 0.15  # A longer step can jump from one of the likelihood's peaks to another.


class Scales(NamedTuple):
    """What a record can resolve. A search takes its floors, bounds and starts from these. Each pair is a range."""

    step: float
    horizon: float
    factors: Mapping[str, tuple[float, float]]  # of what each unknown drift parameter multiplies, where that is not 0
    noise_is_known: bool  # both H and σ
    wave_numbers: tuple[float, float] = (1.0, 1.0)  # of the modes or patterns, where they are not 0
    variances: tuple[float, float] = (1e-200, 1e200)  # of the series' changes


@dataclass(frozen=True, eq=False)
class Parameter:
    """A key, or one axis of a key, that can be estimated.

    Attributes:
        key: Holds its value, and gives its name and its label.
        unit: Or a function from the equation to it.
        search: From a record's scales to its coordinate, with the bounds and the starts.
        words: The model in which it is free, as in "read with a current". Without them, `estimate` does not try that.
        axis: Its place in the key's value, if that has an entry for each axis.
        is_drift: Whether it is the coefficient of a term of the rates, which every estimator can be told of.
        nil: The value at which it has no effect.
        in_all: Whether `unknown: all` names it.
        goes_with: The name of another that must be unknown with it.
        period: After which its values mean the same again, if they do.
    """

    key: Key[Any]
    unit: Unit | Callable[[Any], Unit]
    search: Callable[[Scales], Coordinate]
    words: str = ""
    axis: int | None = None
    is_drift: bool = False
    nil: float = 0.0
    in_all: bool = True
    goes_with: str = ""
    period: float = 0.0

    @cached_property
    def name(self) -> str:
        """In rows, and as a value of `unknown`."""
        return self.key.name + ("" if self.axis is None else f"_{self.axis + 1}")

    @property
    def symbol(self) -> str:
        """In figures and printed tables."""
        return (self.key.symbol or self.key.label or self.key.name) + ("" if self.axis is None else "₁₂₃"[self.axis])

    def value_in(self, values: Mapping[str, Any]) -> float:
        """From the keys' values, by name."""
        value = self.key.value_in(values)
        if self.axis is not None:
            return value[self.axis % len(value)]
        if self.period:
            return float(centred(value, self.period))
        return value.scale if isinstance(value, PerMode) else value

    def between(self, values: Values, others: Values) -> float:
        """How far it moves from the first estimates to the others."""
        move = others[self.name] - values[self.name]
        return centred(move, self.period) if self.period else move


def drift_parameter(key: Key[float], unit: Unit | Callable[[Any], Unit], words: str = "") -> Parameter:
    """The coefficient of a term. Its trials run from rates that the record can hardly see to those that whiten it."""

    def search(scales: Scales) -> Coordinate:
        (low, high), ratio = scales.factors[key.name], 4 if len(scales.factors) == 1 else 10
        least, most = 3 / (scales.horizon * high), 5 / (scales.step * low)
        starts = np.geomspace(least, most, min(int(np.log(most / least) / np.log(ratio)) + 2, 16))
        # From μh = 10⁴ the values are white noise. With H and σ known, even its variance tells the rate.
        fastest = (1e20 if scales.noise_is_known else 1e4) / (scales.step * low)
        return Positive.up_to(fastest, 1 / (scales.horizon * high), tuple(starts))

    return Parameter(key, unit, search, words, is_drift=True)


def _search_sigma(scales: Scales) -> Coordinate:
    """Its bounds allow for any H, and for a noise that is spread over the field's volume."""
    (low, high), in_time = np.log(scales.variances) / 2, abs(np.log(scales.step))
    reach = 30 + in_time + 2 * abs(np.log(scales.wave_numbers[0]))
    return Logarithm(low - reach, high + reach, 3 + in_time * _HURST_STRIDE, (1.0,), (0.0, np.inf))


def _search_errors(scales: Scales) -> Coordinate:
    """They can hardly vary more than the quietest series."""
    least, most = scales.variances
    return Squared.up_to(100 * most, 0.02 * least, (np.sqrt(0.03 * least),))


HURST_KIND = Real("a number strictly between 0 and 1", above=0, below=1)
NO_HURST: Any = None
HURST = Parameter(
    Key(
        HURST_KIND,
        NO_HURST,
        "H, the Hurst index of the noise, strictly between 0 and 1. At ½ the noise is white in time. Above ½ it is "
        "positively correlated and the paths are smoother; below ½ it is the reverse.",
        name="hurst",
        label="H",
        aliases=("h",),
        example="0.3",
        swept=True,
    ),
    Unit(),
    # One start in each kind of peak: nearly white, slow and rough, or fast and smooth.
    lambda _: Coordinate(*HURST_RANGE, _HURST_STRIDE, (0.06, 0.3, 0.75), (0.0, 1.0), splits=True),
    "with another H",
)
SIGMA = Parameter(
    Key(
        PerModeKind(positive=True),
        PerMode(1.0),
        "σₖ, the level of the noise that drives mode k, written like `alpha`. It must be one number if it is unknown, "
        "with `sites`, or with a `velocity` in a periodic box.",
        name="sigma",
        symbol="σ",
    ),
    Unit(value=1, volume=0.5, time_to_hurst=-1),
    _search_sigma,
    "with another σ",
)
OBSERVATION_NOISE = Parameter(
    Key(
        COEFFICIENT,
        0.0,
        "The standard deviation of measurement errors that are added to each value. The estimators take "
        "it to be 0, unless you put it under `assume` or `unknown`.",
        name="observation_noise",
        label="noise",
        swept=True,
        defines_draws=False,
    ),
    Unit(error=1),
    _search_errors,
    "with errors of measurement",
)
OBSERVATION_HURST = Parameter(
    Key(
        HURST_KIND,
        0.5,
        "The Hurst index of those errors, which are [fractional noise](fields.md#errors-with-memory) at each site. "
        "At ½ they are independent in time. Above ½ they persist, as with a drifting instrument or local weather.",
        name="observation_hurst",
        label="errors' H",
        swept=True,
        defines_draws=False,
    ),
    Unit(),
    lambda _: Coordinate(*HURST_RANGE, _HURST_STRIDE, (0.6,), (0.0, 1.0)),
    "with errors of measurement that have memory",
    nil=0.5,
    in_all=False,
)
NOISE_PARAMETERS = (HURST.name, SIGMA.name)
ERROR_PARAMETERS = (OBSERVATION_NOISE.name, OBSERVATION_HURST.name)


def positive_range(values: Array) -> tuple[float, float]:
    """For `Scales`."""
    return (float(values[values > 0].min()), float(values.max())) if values.any() else (1.0, 1.0)
