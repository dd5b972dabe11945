"""What `--remove`, `--covariates` and `--cumulate` ask for, as terms that a fit leaves out (see `model.removal`)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsplse.errors import InputError, listed, quoted
from fsplse.inference.options import Removal
from fsplse.model.removal import REMOVALS, SEASON, TREND, RemovedTerms, is_removable
from fsplse.numerics import Array
from fsplse.readers.record import Record
from fsplse.readers.time.times import SECONDS, seconds_in

_DISTINCT = 1e-3  # the share of a covariate's spread that the other terms must leave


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


class Regression(NamedTuple):
    """The removed terms as they appear in the fitted series. Each is a row."""

    names: tuple[str, ...]  # of those that are estimated: the trend, and the covariates
    terms: Array  # at a coefficient of 1
    others: Array
    removed: Array  # the coefficients that were taken out, shaped (term, series)
    is_of_sums: bool  # whether the series are cumulative sums, which have no start of their own


class Removed:
    """What is done to every series of a record before it is fitted."""

    def __init__(self, record: Record, removal: Removal) -> None:
        if unknown := set(removal.terms) - set(REMOVALS):
            raise InputError(f"--remove {listed(unknown)}: choose from {listed(REMOVALS)}.")
        self._removal, self._step = removal, record.step.size
        self._terms = RemovedTerms(
            int(TREND in removal.terms), _seasons(record, removal) if SEASON in removal.terms else ()
        )
        self._times, self._sizes = len(record.values), dict[str, float]()
        for name, values in (
            zip(removal.covariates.names, removal.covariates.values, strict=True) if removal.covariates else ()
        ):
            self._add(name, values)

    def _add(self, name: str, values: Array) -> None:
        """A covariate, at unit size so that rounding treats all the terms alike."""
        scaled = (values - values.mean()) / values.std()
        if self._terms.residuals(scaled[None]).std() < _DISTINCT or 2 * self._terms.size + 4 > self._times:
            cause = "it can hardly be told from the removed terms and the covariates before it"
            raise InputError(f"--covariates: {quoted(name)}: {cause}. Leave it out, or remove less.")
        self._terms = replace(self._terms, covariates=(*self._terms.covariates, tuple(scaled.tolist())))
        self._sizes[name] = values.std()

    def _cumulated(self, series: Array) -> Array:
        return np.cumsum(np.pad(series, ((0, 0), (1, 0))), axis=1) * self._step if self._removal.cumulate else series

    @property
    def of_values(self) -> RemovedTerms:
        """What is taken from the values as they were read. Each covariate has the mean 0 and the variance 1."""
        return self._terms

    @property
    def terms(self) -> RemovedTerms:
        """What the fitted series say nothing of. A cumulative sum raises a trend's degree."""
        raised = self._removal.cumulate and not self._terms.is_mean
        sums = [self._cumulated(np.array([own]) / self._step**raised)[0] for own in self._terms.covariates]
        return RemovedTerms(
            self._terms.degree + raised, self._terms.periods, tuple(tuple(own.tolist()) for own in sums)
        )

    def regression(self, series: Array) -> Regression:
        """Of values as they were read, shaped (series, time)."""
        columns = self._cumulated(self._terms.columns(self._times).T)
        # The trend is the second column, and the covariates are the last.
        own = [1] * self._terms.degree + list(range(len(columns) - len(self._sizes), len(columns)))
        sizes = ({TREND: self._step * (self._times - 1)} if self._terms.degree else {}) | self._sizes
        scales, others = np.array([*sizes.values()])[:, None], np.delete(columns, own, axis=0)
        others, removed = np.vstack([np.ones(columns.shape[1]), others]), self._terms.coefficients(series).T[own]
        return Regression(tuple(sizes), columns[own] * scales, others, removed / scales, self._removal.cumulate)

    def applied(self, series: Array) -> Array:
        """To values shaped (series, time)."""
        if not self._removal.centres:
            return series
        size, series = np.nanmax(np.abs(series)), self._terms.residuals(series)
        if np.nanmax(np.abs(series)) < 1e-12 * size:
            raise InputError("--remove: nothing but rounding is left of the values. Check the data, or remove less.")
        return self._cumulated(series)

    def notes(self, each: str) -> list[str]:
        """`each` is what a series is of."""
        idle = self._removal.period and not self._terms.periods
        unused = ["--period was not used, as it needs --remove season."] * bool(idle)
        if not self._removal.centres:
            return unused
        names = ["mean", *["linear trend"] * self._terms.degree]
        names += [f"cycle of {period:.6g} steps" for period in self._terms.periods]
        names += [f"effect of {quoted(name)}" for name in self._sizes]
        cumulated = ["The values were read as noise, and their cumulative sum was fitted."] * self._removal.cumulate
        return [
            f"Removed from each {each}: the {' and the '.join(filter(None, [', the '.join(names[:-1]), names[-1]]))}.",
            *cumulated,
            *unused,
        ]
