"""What happens to exact values before a fit sees them: errors are added, some go missing, and terms are removed."""

import numpy as np

from fsplse.fou.increments import fractional_noise
from fsplse.model.design import Recording
from fsplse.model.process import Streams
from fsplse.numerics import Array
from fsplse.sampling.streams import Purpose


def recorded(values: Array, recording: Recording, first: int, streams: Streams) -> Array:
    """In place. The runs are the first axis, from run `first` on."""
    for run, own in enumerate(values, first):
        if recording.noise:
            generator = streams(Purpose.MEASUREMENT_ERRORS, run, 0)
            own += recording.noise * fractional_noise(generator, recording.noise_hurst, *own.shape)
        if recording.missing_share:
            own[streams(Purpose.GAPS, run, 0).random(own.shape) < recording.missing_share] = np.nan
        if recording.observed is not None:
            own[~recording.observed[: len(own)]] = np.nan
        if recording.removed:  # One series at a time, so that its rounding does not depend on their number.
            own[:] = [recording.removed.residuals(series[None])[0] for series in own]
    return values
