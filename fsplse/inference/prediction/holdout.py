"""Where a record is cut for `--holdout`, and the leads at which the rest is forecast."""

import re
from typing import NamedTuple

import numpy as np

from fsplse.errors import InputError, quoted
from fsplse.estimators.noise import FEWEST_STEPS
from fsplse.keys.spelling import number
from fsplse.numerics import Array
from fsplse.readers.record import Record

USUAL_LEADS, MOST_LEADS = (1, 2, 3, 5, 10), 24


class HeldOut(NamedTuple):
    record: Record  # with the times before it too
    first: int  # of its steps
    leads: Array
    covariates: Array | None  # at all of the record's steps


def first_held_out(record: Record, time: str) -> int:
    """The first step that is not before that time. Raises InputError unless there are enough on each side."""
    clock, option = record.clock, f"--holdout {quoted(time)}"
    times, line = clock.extended(len(record.values)).times, clock.timeline
    try:
        if times and times.calendar is not None:
            later = times.within(re.sub(r"(?<=:\d\d)\.0+$", "", time), "")
        else:
            later = (clock.at_steps(len(record.values)) - number(time)) / line.spacing > -0.01
    except ValueError as error:
        raise InputError(f"{option}: {error}. Give the first time to hold out.") from None
    if not later.any() or later.argmax() <= FEWEST_STEPS:
        ends = [times.shown(row) if times else f"{line.first + row * line.spacing:g}" for row in (0, len(later) - 1)]
        remedy = f"Give a time that leaves over {FEWEST_STEPS} before it, and at least one from then on."
        raise InputError(f"{option}: the data run from {ends[0]} to {ends[1]}. {remedy}")
    return int(later.argmax())


def span_before(record: Record, first: int) -> tuple[float, float]:
    """As `ReadOptions.span`."""
    clock = record.clock
    own = (clock.times.values if clock.times else clock.skipped + clock.rows)[clock.rows < first]
    return own.min(), own.max()


def leads_for(asked: list[int], fitted: int) -> Array:
    """Ascending. Each baseline's band comes from its errors at that lead over so many fitted times."""
    if len(leads := np.unique(asked or [lead for lead in USUAL_LEADS if lead <= fitted // 2])) > MOST_LEADS:
        raise InputError(f"--lead: there are {len(leads)} leads. Give at most {MOST_LEADS}.")
    if leads[-1] > fitted // 2:
        raise InputError(f"--lead: {leads[-1]:,} is over half of the {fitted:,} fitted times. Give shorter leads.")
    return leads
