"""The values that a plan may give its key, numbered in the order in which the error should fall.

A search sees only each one's size, which grows with its number. That is the value, or else its reciprocal.
"""

import math
from dataclasses import dataclass
from typing import Any

from fsplse.errors import InputError
from fsplse.model.design import Design
from fsplse.sampling.sites import FieldAtSites
from fsplse.scenario.catalogue import scenario_keys
from fsplse.scenario.keys.study import StudyKeys
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.study import Study
from fsplse.sizing.search import OutOfReachError

MODES, STEPS, DT = StudyKeys.modes.name, Design.steps.name, Design.dt.name
HORIZON, SITES = Scenario.horizon.name, FieldAtSites.sites.name
_PER_DECADE = 900  # numbers of three digits


@dataclass(frozen=True)
class Scale:
    key: str
    scenario: Scenario
    unit: float = 0  # If it has one, the values are its multiples, or its parts. If not, they have three digits.
    falls: bool = False  # whether the values do

    @property
    def is_free(self) -> bool:
        """Whether its key is no amount of data, so that the error may fall either way and the cost need not grow."""
        return not self.unit and self.key != HORIZON

    def value(self, place: int) -> float:
        """The key's."""
        if self.unit:
            return float(f"{self.unit / max(place, 1) if self.falls else place * self.unit:.12g}")
        decade, digits = divmod(-place if self.falls else place, _PER_DECADE)
        return float(f"{100 + digits}e{decade - 2}")

    def size(self, place: int) -> float:
        """As `ErrorCurve.value`."""
        return self.turned(self.value(place))

    def turned(self, value: float) -> float:
        """From a value to its size, or back."""
        return (1 / value if value else math.inf) if self.falls else value

    def place(self, size: float) -> int:
        """As `ErrorCurve.place`."""
        if self.unit:
            return math.ceil(size * self.unit ** (1 if self.falls else -1) - 1e-7)
        value, way = self.turned(size), -1 if self.falls else 1
        decade = math.floor(math.log10(value))
        return math.ceil(way * (_PER_DECADE * decade + value / 10.0 ** (decade - 2) - 100) - 1e-7)

    @property
    def start(self) -> Any:
        """The scenario's own value, as a plug-in is given it."""
        return self.scenario.plain_keys(as_told=False).get(self.key)

    def keys_at(self, value: float) -> dict[str, Any]:
        """Those that change. Raises OutOfReachError."""
        written: dict[str, Any] = {} if self.key in (MODES, DT) else {self.key: f"{value:.12g}"}
        if self.key in (HORIZON, DT) and self.unit:
            written[STEPS] = str(round(self.unit / value if self.falls else value / self.unit))
        if isinstance(span := self.start, dict):  # of sites
            written[SITES] = {name: str(each) for name, each in span.items()} | {"count": written[SITES]}
        try:
            return {name: scenario_keys()[name].kind.parse(text) for name, text in written.items()}
        except ValueError:
            raise OutOfReachError(f"`{self.key}` is at its limit") from None


def scale_of(key: str, scenario: Scenario, study: Study) -> Scale:
    """A horizon keeps the `dt` that the study gives. Raises InputError if there is no number to vary."""
    start = (scale := Scale(key, scenario)).start
    if key in (MODES, STEPS) or type(start) is int or (key == SITES and isinstance(start, dict)):
        return Scale(key, scenario, 1)
    if key == DT:
        return Scale(key, scenario, scenario.horizon, falls=True)
    if key == HORIZON and scenario.id in study.timed_by_dt:
        return Scale(key, scenario, scenario.cell(Design.dt))
    if type(start) is not float or start <= 0:
        remedy = f"Give one to start from, as --set {key}={10 if key == SITES else 0.5}, or choose another key."
        raise InputError(f"--vary {key}: it is not one positive number in ({study.labels[scenario.id]}). {remedy}")
    return scale
