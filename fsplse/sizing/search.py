"""The least value at which an RMSE, exact or simulated, is at most a target.

The value is doubled from the bottom up, so that an RMSE that later rises again is not missed. The first bracket is then
narrowed by interpolating log RMSE in log value. A simulated RMSE r with the error s has the range r·exp(±1.96·s/r), and
the answer's range runs from where the lower end first reaches the target to where the upper end last does.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from fsplse.report.measures import Z

_MOST_TRIALS = 8  # by simulation, within the first bracket
_DIP_ROUNDS = 4


class ErrorReading(NamedTuple):
    rmse: float  # infinite where there is none to speak of
    error: float = 0.0  # 0 if it is exact
    runs: int = 0
    remark: str = ""

    def end(self, side: int) -> float:
        """Of its range."""
        return self.rmse * math.exp(side * Z * self.error / self.rmse) if 0 < self.rmse < math.inf else self.rmse


class OutOfReachError(Exception):
    """A value cannot be tried. The message says why."""


class ErrorCurve(Protocol):
    """The values that may be the answer are numbered in ascending order."""

    def value(self, place: int) -> float:
        """The one with that number."""

    def place(self, value: float) -> int:
        """The number of the least one from `value` up."""

    def read(self, place: int, precisely: bool) -> ErrorReading:
        """Raises OutOfReachError. A rough reading is cheaper."""


class SizeSearch:
    """Making it does the search. `found` is the answer's place, or None."""

    def __init__(self, curve: ErrorCurve, first: int, target: float, gives_up: Callable[["SizeSearch"], bool]) -> None:
        self.curve, self.target, self.limit = curve, target, ""
        self.readings: dict[int, ErrorReading] = {}
        self.found = self._scan(first, gives_up)
        if self.found is not None:
            self.found = self._narrow(self.found)

    def _read(self, place: int, precisely: bool = True) -> ErrorReading:
        self.readings[place] = self.curve.read(place, precisely)
        return self.readings[place]

    def _doublings(self, place: int) -> Iterator[int]:
        while not self.limit:
            yield place
            place = self.curve.place(2 * self.curve.value(place))

    def _last_possible(self, possible: int, beyond: int) -> int:
        while beyond - possible > max(1, abs(possible) // 20):
            middle = (possible + beyond) // 2
            try:
                self._read(middle, precisely=False)
                possible = middle
            except OutOfReachError:
                beyond = middle
        return possible

    def _scan(self, first: int, gives_up: Callable[["SizeSearch"], bool]) -> int | None:
        for tried, place in enumerate(self._doublings(first)):
            try:
                self._read(place, precisely=False)
            except OutOfReachError as error:
                if not self.readings and tried < 25:  # It may be too small as yet.
                    continue
                self.limit = str(error)
                if not self.readings:
                    return None
                place = self._last_possible(max(self.readings), place)
            if self._reaches(place):
                return place
            if gives_up(self):
                break
        return self._in_the_dip()

    def _reaches(self, place: int) -> bool:
        """Of one that has been read roughly."""
        return self.readings[place].end(-1) <= self.target and self._read(place).rmse <= self.target

    def _in_the_dip(self) -> int | None:
        """An RMSE that falls and then rises may reach the target between two doublings."""
        for _ in range(_DIP_ROUNDS):
            places = sorted(self.readings)
            best = min(range(len(places)), key=lambda index: self.readings[places[index]].rmse)
            if not 0 < best < len(places) - 1 or self.readings[places[best]].rmse > 1.5 * self.target:
                break
            for pair in pairwise(places[best - 1 : best + 2]):
                middle = self.curve.place(math.sqrt(math.prod(map(self.curve.value, pair))))
                with suppress(OutOfReachError):
                    if middle not in self.readings and self._read(middle, precisely=False) and self._reaches(middle):
                        return middle
        return None

    def _crossing(self, low: int, high: int, above: float, below: float, level: float) -> float:
        """The value between two places at which a curve through `above` and `below` has that level."""
        left, right = self.curve.value(low), self.curve.value(high)
        share = math.log(above / level) / math.log(above / below) if math.isfinite(above) and below > 0 else 0.5
        return left * (right / left) ** min(share, 1) if high - low > 1 else right

    def _narrow(self, high: int) -> int:
        for low in sorted((place for place in self.readings if place < high), reverse=True):
            if self._read(low).rmse > self.target:
                break
            high = low
        else:  # Nothing was seen to miss the target, so look at what lies below the first possible value.
            low = min(self.curve.place(self.curve.value(high) / 2), high - 1)
            self.readings[low] = ErrorReading(math.inf)
        for trial in range(200):
            (above, *_), (below, error, *_) = self.readings[low], self.readings[high]
            if high - low < 2 or (error and (self.target - below < error or trial == _MOST_TRIALS)):
                break
            guess = self.curve.place(self._crossing(low, high, above, below, self.target - error / 2))
            place = min(max(guess if trial < _MOST_TRIALS else (low + high) // 2, low + 1), high - 1)
            try:
                self._read(place)
            except OutOfReachError:
                self.readings[place] = ErrorReading(math.inf)
            low, high = (low, place) if self.readings[place].rmse <= self.target else (place, high)
        return high

    def span(self) -> tuple[float, float]:
        """The 95% range of the answer. It has no upper end where the RMSE is too flat to tell."""
        assert self.found is not None
        if self.readings[max(self.readings)].end(1) > self.target:
            with suppress(OutOfReachError):
                self._read(self.curve.place(2 * self.curve.value(self.found)))
        places = sorted(self.readings)

        def crossings(side: int) -> list[float]:
            ends = {place: self.readings[place].end(side) for place in places}
            pairs = [(a, b) for a, b in pairwise(places) if ends[a] > self.target >= ends[b]]
            values = (self._crossing(a, b, ends[a], ends[b], self.target) for a, b in pairs)
            return [self.curve.value(max(self.curve.place(x), a + 1)) for x, (a, _) in zip(values, pairs, strict=True)]

        answer = self.curve.value(self.found)
        return min([*crossings(-1), answer]), max(crossings(1) or [math.inf])

    def trend(self) -> tuple[float, float] | None:
        """The slope of log RMSE on log value over the last readings, and its error."""
        last = [place for place in sorted(self.readings) if 0 < self.readings[place].rmse < math.inf]
        last = [place for place in last if 8.5 * self.curve.value(place) > self.curve.value(last[-1])]
        if len(last) < 3:
            return None
        x = np.log([self.curve.value(place) for place in last])
        rmse, error = np.array([self.readings[place][:2] for place in last]).T
        coefficients = (x - x.mean()) / ((x - x.mean()) ** 2).sum()
        return coefficients @ np.log(rmse), float(np.linalg.norm(coefficients * error / rmse))

    def extrapolated(self) -> float:
        """The value at which that slope would reach the target; infinite unless the RMSE is clearly falling."""
        trend, last = self.trend(), max(self.readings)
        if not trend or trend[0] + Z * trend[1] > -1e-3 or not 0 < self.readings[last].rmse < math.inf:
            return math.inf
        return self.curve.value(last) * math.exp(min(math.log(self.target / self.readings[last].rmse) / trend[0], 200))
