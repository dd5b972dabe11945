"""Random streams with addresses, so that a draw does not depend on what else is drawn or where.

Runs and modes cut into fixed tiles, each with its own streams.

A tile is drawn mode by mode, so a mode's draw does not depend on how many modes or runs are asked for. Tiles of high
modes are a few runs deep, so that a million modes fit in memory.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

import numpy as np

from fsplse.numerics import Array

GENERATOR = "SFC64"
SAMPLER_VERSION = 1  # Raise it with any change that gives a seed other draws.
TILINGS = ((0, 64, 256), (64, 512, 64), (32_832, 2048, 16))  # first mode, modes and runs of a tile


class Purpose(IntEnum):
    """Each has streams of its own. Add to them; never renumber."""

    NORMALS = 0
    GAMMAS = 1
    PATHS = 2
    MEASUREMENT_ERRORS = 3
    GAPS = 4
    TRANSFORM_NORMALS = 5
    TRANSFORM_UNIFORMS = 6
    LATER_MODES = 7


@dataclass(frozen=True)
class SeededStreams:
    seed: int
    key: tuple[int, ...]  # four 32-bit words that stand for the process

    def __call__(self, purpose: int, run: int, mode: int) -> np.random.Generator:
        """The generator of the draws that begin at this run and mode."""
        sequence = np.random.SeedSequence(self.seed, spawn_key=(*self.key, int(purpose), run, mode))
        return np.random.Generator(np.random.SFC64(sequence))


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
