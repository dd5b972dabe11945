"""Runs and modes cut into fixed tiles, each with its own streams.

A tile is drawn mode by mode, so a mode's draw does not depend on how many modes or runs are asked for. Tiles of high
modes are a few runs deep, so that a million modes fit in memory.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from fsplse.numerics import Array

TILINGS = ((0, 64, 256), (64, 512, 64), (32_832, 2048, 16))  # first mode, modes and runs of a tile


def tiles(count: int) -> Iterator[tuple[slice, int]]:
    """The modes of each, and its number of runs."""
    limits = [*(first for first, _, _ in TILINGS[1:]), count]
    for (first, width, depth), limit in zip(TILINGS, limits, strict=True):
        for low in range(first, min(limit, count), width):
            yield slice(low, min(low + width, count)), depth


def stretches(kinds: Array) -> list[slice]:
    """Of equal values."""
    cuts = [0, *(np.flatnonzero(np.diff(kinds)) + 1).tolist(), len(kinds)]
    return [slice(low, high) for low, high in pairwise(cuts)]
