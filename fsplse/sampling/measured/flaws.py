"""What measuring does to exact values: independent normal errors, and values that go missing at random."""

import numpy as np

from fsplse.model.process import Streams
from fsplse.numerics import Array
from fsplse.sampling.streams import Purpose


def with_flaws(values: Array, first: int, streams: Streams, noise: float, missing_share: float) -> Array:
    """In place. The runs are the first axis, from run `first` on."""
    for run, own in enumerate(values, first):
        if noise:
            own += streams(Purpose.MEASUREMENT_ERRORS, run, 0).normal(0, noise, own.shape)
        if missing_share:
            own[streams(Purpose.GAPS, run, 0).random(own.shape) < missing_share] = np.nan
    return values
