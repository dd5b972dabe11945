"""Random streams with addresses, so that a draw does not depend on what else is drawn or where."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

GENERATOR = "SFC64"
SAMPLER_VERSION = 1  # Raise it with any change that gives a seed other draws.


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
