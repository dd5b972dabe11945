"""The first modes of a box, where they are averaged over each step or mixed by a velocity or an anisotropy.

In a periodic box with either, the real modes are √2·Re(U·x), where the x are independent complex modes and U is
unitary (see `covariance.box.families`).
"""

import numpy as np

from fsplse.covariance.box.families import signed_numbers, to_real_modes, whole_families
from fsplse.model.design import Recording
from fsplse.model.domains.box import Box
from fsplse.model.observations import Observations
from fsplse.model.process import Field, Process, Streams
from fsplse.sampling.measured.single import SingleModes, decay_of_start, normals_from
from fsplse.sampling.recording import recorded
from fsplse.sampling.streams import Purpose


class MeasuredModeSampler:
    def __init__(self, process: Process, field: Field, steps: int, recording: Recording) -> None:
        step, count, averaged = process.horizon / steps, len(process.rates), recording.averaged
        rates, start, sigma, self._mixing = process.rates, process.start, process.sigma, None
        if field.equation.mixes and isinstance(box := field.equation.domain, Box):
            numbers = signed_numbers(box, whole_families(box, count))
            waves, mixing = box.modes(np.arange(len(numbers))), to_real_modes(numbers)
            rates, sigma = field.equation.rates(waves).astype(complex), field.process(waves).sigma
            start = None if field.start is None else mixing.conj().T @ field.start.at(waves.numbers)
            self._mixing = mixing[:count]
        self._singles = SingleModes(rates * step, process.hurst, steps, averaged, start is None)
        self._shape, self._levels = (count, steps + 1 - averaged), sigma[:, None] * step**process.hurst
        self._mean = 0.0 if start is None else decay_of_start(rates * step, start, steps, averaged)
        if self._mixing is not None and start is not None:
            self._mean = (self._mixing @ self._mean).real
        self._span, self._recording = process.horizon - step * averaged, recording

    def draw(self, first: int, last: int, streams: Streams) -> Observations:
        """Runs first to last − 1."""
        paths = np.empty((last - first, *self._shape))
        for run, own in enumerate(paths, first):
            drawn = np.empty((len(self._levels), self._shape[1]), dtype=float if self._mixing is None else complex)
            for modes, some in self._singles.paths(normals_from(streams(Purpose.PATHS, run, 0))):
                drawn[modes] = some[0] * self._levels[modes]
            real = drawn if self._mixing is None else np.sqrt(2) * (self._mixing @ drawn).real
            own[:] = real + self._mean
        return Observations.from_paths(recorded(paths, self._recording, first, streams), self._span)
