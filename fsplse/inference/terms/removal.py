"""What `--remove` and `--cumulate` ask for, as terms that a fit leaves out (see `model.removal`)."""

from dataclasses import replace

import numpy as np

from fsplse.errors import InputError, listed
from fsplse.inference.options import Removal
from fsplse.model.removal import REMOVALS, SEASON, TREND, RemovedTerms, is_removable
from fsplse.numerics import Array
from fsplse.readers.record import Record
from fsplse.readers.time.times import SECONDS, seconds_in


def _seasons(record: Record, removal: Removal) -> tuple[float, ...]:
    """The cycles' lengths in steps: the given one, or the day and the year as far as the record shows them."""
    step, times, periods = record.step, len(record.values), list[float]()
    if removal.period:
        periods = [removal.period / step.size]
    elif seconds := seconds_in(step.unit, record.days_in_year):
        day = SECONDS["day"] / (seconds * step.size)
        periods = [day] * (day >= 2) + [float(f"{day * record.days_in_year:.12g}")]
    else:
        raise InputError(
            "--remove season: the times are not dates, so the cycle is unknown. Give its length with --period TIME."
        )
    if not (found := tuple(period for period in periods if is_removable(period, times))):
        cause = f"the cycle is {periods[0]:g} steps long, but it must be from 2 steps to half of the {times} times"
        raise InputError(f"--remove season: {cause}. Leave the option out, or give another --period TIME.")
    return found


class Removed:
    """What is done to every series of a record before it is fitted."""

    def __init__(self, record: Record, removal: Removal) -> None:
        if unknown := set(removal.terms) - set(REMOVALS):
            raise InputError(f"--remove {listed(unknown)}: choose from {listed(REMOVALS)}.")
        self._removal, self._step = removal, record.step.size
        self._terms = RemovedTerms(
            int(TREND in removal.terms), _seasons(record, removal) if SEASON in removal.terms else ()
        )

    @property
    def terms(self) -> RemovedTerms:
        """What the fitted series say nothing of. A cumulative sum raises a trend's degree."""
        raised = self._removal.cumulate and not self._terms.is_mean
        return replace(self._terms, degree=self._terms.degree + raised)

    def applied(self, series: Array) -> Array:
        """To values shaped (series, time)."""
        if not self._removal.centres:
            return series
        size, series = np.nanmax(np.abs(series)), self._terms.residuals(series)
        if np.nanmax(np.abs(series)) < 1e-12 * size:
            raise InputError("--remove: nothing but rounding is left of the values. Check the data, or remove less.")
        return np.cumsum(np.pad(series, ((0, 0), (1, 0))), axis=1) * self._step if self._removal.cumulate else series

    def notes(self, each: str) -> list[str]:
        """`each` is what a series is of."""
        idle = self._removal.period and not self._terms.periods
        unused = ["--period was not used, as it needs --remove season."] * bool(idle)
        if not self._removal.centres:
            return unused
        names = ["mean", *["linear trend"] * self._terms.degree]
        names += [f"cycle of {period:.6g} steps" for period in self._terms.periods]
        cumulated = ["The values were read as noise, and their cumulative sum was fitted."] * self._removal.cumulate
        return [
            f"Removed from each {each}: the {' and the '.join(filter(None, [', the '.join(names[:-1]), names[-1]]))}.",
            *cumulated,
            *unused,
        ]
