"""Values that a measurement would hardly give: codes, wrapped integers, stuck stretches and straight-line fills.

A stretch is a run of L changes of order 1 (stuck) or 2 (straight) that are 0 up to rounding. Rounded or smooth data
have those by chance, so each is judged by its neighbours. Where they have the resolution r and changes of size s,

    q = 1 − exp(−1.5·order·r/s)  is more than the chance of one such change,    and  p = q^L  than that of the run.

The k runs with the least p are suspect if they are four times as many as chance gives, and not by luck.
All arrays here are shaped (series, time), and the series of one call share a scale.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from fsplse.numerics import Array
from fsplse.readers.options import CODE, STRAIGHT, STUCK, WRAPPED

_LUCK = 1e-6  # the chance of as many such runs in a clean record
_NEAREST = 8  # changes on each side that give s and r. They are few, as smooth data slow down at a turn.
_BLOCK = 128  # values that show a finer rounding than those few can
_AT_ONCE = 2**20  # values
_SAMPLE = 2**17  # values that show what is usual
_FEWEST_LEVELS = 20  # distinct values. With fewer, one of them can well be most of the record.


class Suspects(NamedTuple):
    kind: str
    cells: Array
    what: str  # as it follows "12 of the values"
    remedy: str = ""  # an option that drops them, if there is a plainer one than --drop


def _resolution(values: Array) -> Array:
    """Each row's least difference between two values; infinite if it has none."""
    gaps = np.diff(np.sort(values, axis=1), axis=1)
    return np.where(gaps > 0, gaps, np.inf).min(axis=1, initial=np.inf)


def _size(changes: Array) -> Array:
    """Each row's typical one, by a mean that neither a spike nor many zeros can rule; NaN if it has under three."""
    counts = (~np.isnan(changes)).sum(axis=1)
    return (np.nansum(np.sqrt(changes), axis=1) / np.where(counts < 3, np.nan, counts)) ** 2


def _window(values: Array, rows: Array, firsts: Array, size: int) -> Array:
    places = firsts[:, None] + np.arange(size)
    inside = (places >= 0) & (places < values.shape[1])
    return np.where(inside, values[rows[:, None], places * inside], np.nan)


def _lattice(values: Array) -> Array:
    """Each row's step, if its few values lie a whole number of those apart; else 0. A record's digits can change."""
    gaps, least, step = np.diff(np.sort(values, axis=1), axis=1), _resolution(values), np.zeros(len(values))
    for parts in range(8, 0, -1):
        counts = gaps * (parts / least[:, None])
        step = np.where((np.abs(counts - counts.round()) > 0.02).any(axis=1), step, least / parts)
    return step


def _of_blocks(values: Array, rows: Array, times: Array) -> Array:
    """The resolution of the blocks that hold these times; NaN where one does not vary."""
    last = max(values.shape[1] - _BLOCK, 0)
    blocks, which = np.unique(rows * (last + 1) + np.clip(times // _BLOCK * _BLOCK, 0, last), return_inverse=True)
    firsts = np.divmod(blocks, last + 1)
    return np.nan_to_num(_resolution(_window(values, firsts[0], firsts[1], _BLOCK)), posinf=np.nan)[which]


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _runs(values: Array, order: int) -> Array:
    """The rows, the first changes, the ends, and log p by the neighbours and by the whole series, of unlikely ones."""

    def log_chance(resolution: Array, size: Array) -> Array:
        return np.log(-np.expm1(-1.5 * order * resolution / size))

    changes, first = np.abs(np.diff(values, order)), slice(4096)
    resolution, ordered = _resolution(values[:, first]), np.sort(changes[:, first], axis=1)
    median = np.take_along_axis(ordered, (ordered == ordered).sum(axis=1, keepdims=True) // 2, axis=1)[:, 0]
    # Rounding moves a line's second difference by up to r, and a number with few digits a little more.
    tolerance = 1.5 * resolution + 1e-4 * median if order > 1 else np.zeros(len(values))
    rows, edges = np.nonzero(np.diff(changes <= tolerance[:, None], prepend=False, append=False))
    rows, starts, ends = rows[::2], edges[::2], edges[1::2]
    moving = _size(np.where(changes[:, first] > tolerance[:, None], changes[:, first], np.nan))
    overall = (ends - starts) * log_chance(np.fmax(resolution, tolerance), moving)[rows]
    rows, starts, ends, overall = (each[overall < -3] for each in (rows, starts, ends, overall))

    def on_one_side(first_value: Array, first_change: Array) -> Array:
        local = np.fmax(
            _lattice(_window(values, rows, first_value, _NEAREST + 1)), _of_blocks(values, rows, first_value)
        )
        near = _size(_window(changes, rows, first_change, _NEAREST))
        return log_chance(np.fmax(local, np.fmax(resolution, tolerance)[rows]), near)

    sides = on_one_side(starts - _NEAREST, starts - _NEAREST), on_one_side(ends + order - 1, ends)
    return np.array([rows, starts, ends, (ends - starts) * np.nan_to_num(np.fmax(*sides)), overall])


def _beyond_chance(log_chances: Array, tries: int) -> Array:
    """Which of these events are among the k least likely, for the greatest k that chance does not explain."""
    ordered, ranks = np.sort(log_chances), np.arange(1, len(log_chances) + 1)
    expected = tries * np.exp(ordered)
    return log_chances <= ordered[(4 * expected <= ranks) & (special.gammainc(ranks, expected) < _LUCK)].max(
        initial=-np.inf
    )


def stretches(values: Array, order: int) -> Suspects:
    """Without the measured values at their ends. The series need not share a scale."""
    cells, together = np.zeros(values.shape, dtype=bool), max(_AT_ONCE // values.shape[1], 1)
    if values.shape[1] <= order:
        return Suspects(STRAIGHT, cells, "")
    tops = range(0, len(values), together)
    runs = np.hstack([_runs(values[top : top + together], order) + top * np.eye(5, 1) for top in tops])
    # At a floor that many values share, such as no rain, a repeat is at least as likely as that value.
    rows, starts, ends = runs[:3].astype(int)
    usual, levels = np.sort(_sample(values), axis=None), values[rows, (starts + ends + order - 1) // 2]
    shares = (np.searchsorted(usual, levels, "right") - np.searchsorted(usual, levels) + 1) / len(usual)
    runs[3:] = np.maximum(runs[3:], np.where(levels == values[rows, ends], (ends - starts) * np.log(shares), -np.inf))
    tries = int(np.count_nonzero(values == values))
    suspect = _beyond_chance(runs[3], tries)
    # Fills hide each other from their neighbours, so a series that has some is then judged as a whole.
    suspect |= _beyond_chance(np.where(np.isin(runs[0], runs[0, suspect]), runs[4], 0), tries)
    for row, start, end in runs[:3, suspect].T.astype(int):
        cells[row, start + 1 : end + 1] = True
    count = suspect.sum()
    where = f"in {count:,} stretch{'es' * int(count != 1)}"
    if order == 1:
        return Suspects(STUCK, cells, f"repeat the one before exactly, {where}, as from a stuck sensor")
    return Suspects(STRAIGHT, cells, f"lie on straight lines, {where}, as where gaps were filled")


def _sample(values: Array) -> Array:
    """Some whole series, or pieces from all over a long one."""
    if values.shape[1] > _SAMPLE:
        values = values[:, : values.shape[1] // 1024 * 1024].reshape(-1, 1024)
    return values[:: values.size // _SAMPLE + 1]


def code(values: Array) -> Suspects | None:
    """0 or the commonest value, if the record jumps to it from afar, or it is far too common and comes unannounced.

    A floor, such as no rain, is approached, and so is no code.
    """
    varying = values[np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1), 1:]  # A start may be 0.
    sample = _sample(varying)
    levels, counts = np.unique(sample[~np.isnan(sample)], return_counts=True)
    if len(levels) < 3:
        return None
    for level in dict.fromkeys([0.0, float(levels[counts.argmax()])]):
        hits = varying == level
        jumps = np.abs(np.concatenate([varying[:, 1:][hits[:, :-1]], varying[:, :-1][hits[:, 1:]]]) - level)
        others = np.where(sample == level, np.nan, sample)
        jumps, usual = (each[each > 0] for each in (jumps, np.abs(np.diff(others))))
        if len(jumps) < 6 or len(usual) < 20 or np.ptp(jumps) < 1e-6 * jumps[0]:  # Equal ones are steps of rounding.
            continue
        is_common = len(jumps) / 2 * sample.size / varying.size > 3 * counts[levels != level].max() + 1
        is_unannounced = jumps.mean() > 0.75 * np.nanmean(np.abs(others - level)) and len(levels) >= _FEWEST_LEVELS
        if (is_common and is_unannounced) or np.median(jumps) > 1.5 * np.quantile(usual, 0.99):
            what = f"are exactly {level:.9g}, whatever their neighbours are, like a code for a missing value"
            cells = (values == level) & (np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1))[:, None]
            return Suspects(CODE, cells, what, f"--missing {level:.9g}")
    return None


@np.errstate(invalid="ignore")
def wrapped(values: Array) -> Suspects | None:
    """Those between jumps of about the whole range W, where a change of W − |jump| is far likelier than the jump."""
    low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    width, changes = high - low, np.diff(values)
    rows = np.flatnonzero((np.abs(changes) > 0.75 * width).sum(axis=1) >= 2)
    if not len(rows) or values.shape[1] < 100 or not width > 100 * _resolution(_sample(values).reshape(1, -1)):
        return None
    jumps, centred = np.abs(changes[rows]), values[rows] - (low + high) / 2
    variances = 2.2 * np.nanmedian(jumps, axis=1, keepdims=True) ** 2
    sure = (jumps > 0.75 * width) & (width * (2 * jumps - width) > 2 * variances * (np.log(values.size) + 3))
    # Floods and spikes also jump by the whole range, but from one end of it, and more often by half as much.
    sure &= np.abs(np.nanmedian(centred, axis=1, keepdims=True)) < 0.3 * width
    if sure.sum() < 2 + 2 * (np.abs(jumps / width - 0.5) < 0.1).sum():
        return None
    cells = np.zeros(values.shape, dtype=bool)
    for row, own, offsets in zip(rows, jumps, centred, strict=True):
        for piece in np.split(np.arange(len(offsets)), np.flatnonzero(own > width / 2) + 1):
            cells[row, piece] = not (np.nanmin(offsets[piece]) < 0 < np.nanmax(offsets[piece]))
    what = (
        f"lie between jumps of about the whole range, {width:.4g}, as when a packed integer overflows and wraps round"
    )
    return Suspects(WRAPPED, cells, what)
