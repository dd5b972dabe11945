"""Removing a mean, a trend or a seasonal cycle from each mode, by least squares on

1,    t,    cos(2πjt/P) and sin(2πjt/P) for j = 1…4, or for up to 12 harmonics if the period P is at most 24 steps.
"""

import numpy as np

from fsplse.errors import InputError, listed
from fsplse.inference.options import Removal
from fsplse.numerics import Array
from fsplse.readers.record import Record
from fsplse.readers.time.times import SECONDS

REMOVALS = ("mean", "trend", "season")


def _season(record: Record, removal: Removal) -> float:
    """The cycle's length in steps."""
    step, times, days = record.step, len(record.values), record.days_in_year
    year = {"year": 1.0, "month": 12.0} | {unit: days * 86400 / seconds for unit, seconds in SECONDS.items()}
    if removal.period:
        period = removal.period / step.size
    elif step.unit in year:
        period = year[step.unit] / step.size
        period /= days if period > 700 and period > times / 2 else 1  # a day, in a short and finely sampled record
    else:
        raise InputError(
            "--remove season: the times are not dates, so the cycle is unknown. Give its length with --period TIME."
        )
    if not 2 <= period <= times / 2:
        cause = f"the cycle is {period:g} steps long, but it must be from 2 steps to half of the {times} times"
        raise InputError(f"--remove season: {cause}. Leave the option out, or give another --period TIME.")
    return period


def remove(paths: Array, record: Record, removal: Removal) -> tuple[Array, list[str]]:
    """The residuals of paths shaped (mode, time), and notes."""
    if unknown := set(removal.terms) - set(REMOVALS):
        raise InputError(f"--remove {listed(unknown)}: choose from {listed(REMOVALS)}.")
    if not removal.centres:
        return paths, []
    index = np.arange(paths.shape[1])
    terms, names = [np.ones(len(index))], ["mean"]
    if "trend" in removal.terms:
        terms.append(index / index[-1] - 0.5)
        names.append("linear trend")
    if "season" in removal.terms:
        period = _season(record, removal)
        for harmonic in range(1, min(int(period / 2 + 1e-9), 12 if period <= 24 else 4) + 1):
            terms += [wave(2 * np.pi * harmonic * index / period) for wave in (np.cos, np.sin)]
        names.append(f"cycle of {period:.6g} steps")
    basis, sizes, _ = np.linalg.svd(np.column_stack(terms), full_matrices=False)
    basis = basis[:, sizes > 1e-8 * sizes[0]]
    paths = paths - paths @ basis @ basis.T
    notes = [f"Removed from each mode: the {' and the '.join(names)}."]
    if removal.cumulate:
        notes.append("The values were read as noise, and their cumulative sum was fitted.")
        paths = np.cumsum(np.pad(paths, ((0, 0), (1, 0))), axis=1) * record.step.size
    return paths, notes
