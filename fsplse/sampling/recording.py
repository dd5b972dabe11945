"""What happens to exact values before a fit sees them: errors are added, some go missing, and terms are removed."""

from typing import NamedTuple

import numpy as np

from fsplse.model.process import Streams
from fsplse.model.removal import RemovedTerms
from fsplse.numerics import Array
from fsplse.sampling.streams import Purpose


class Recording(NamedTuple):
    noise: float = 0.0
    missing_share: float = 0.0
    observed: Array | None = None  # shaped (series, time)
    removed: RemovedTerms | None = None

    def applied(self, values: Array, first: int, streams: Streams) -> Array:
        """In place. The runs are the first axis, from run `first` on."""
        for run, own in enumerate(values, first):
            if self.noise:
                own += streams(Purpose.MEASUREMENT_ERRORS, run, 0).normal(0, self.noise, own.shape)
            if self.missing_share:
                own[streams(Purpose.GAPS, run, 0).random(own.shape) < self.missing_share] = np.nan
            if self.observed is not None:
                own[~self.observed[: len(own)]] = np.nan
            if self.removed:  # One series at a time, so that its rounding does not depend on their number.
                own[:] = [self.removed.residuals(series[None])[0] for series in own]
        return values
