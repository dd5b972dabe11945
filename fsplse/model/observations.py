"""The one type in which simulated and real data reach the estimators."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fsplse.errors import InputError, quoted
from fsplse.numerics import Array

# A set of statistics that can be asked for, and its members. `sampling.transformed` defines them.
TRANSFORM = "transform"
TRANSFORM_PRODUCT, TRANSFORM_ENERGY = "transform_product", "transform_energy"
TRANSFORM_START, TRANSFORM_HURST = "transform_start", "transform_hurst"


def real_array(name: str, values: object) -> Array:
    """A user's numbers as an array of floats. Raises InputError about the argument `name` if they are not that."""
    try:
        if not np.iscomplexobj(values):  # type: ignore[arg-type]
            return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"`{name}` is {quoted(values)}. Give real numbers, in an array or in lists of equal length.")


@dataclass(frozen=True, eq=False)
class Observations:
    """Modes, or a field at sites, observed on [0, horizon]. For modes on a time grid, make them with `from_paths`.

    Args:
        energy: ∫x² dt, shaped (run, mode). On a time grid it is the trapezoid rule.
        start: x(0), shaped (run, mode).
        end: x(horizon), shaped (run, mode).
        horizon: The length of the record in time.
        paths: The values on a time grid, shaped (run, mode, time); None under continuous observation.
        values: The field at sites, shaped (run, site, time), with NaN where a value is missing; None without sites.
            With sites, the modes are those projected from a complete regular grid. Other sites have none.
        statistics: Whatever else a built-in estimator has asked the sampler for, by name, shaped (run, mode).
        failures: For each run, why it could not be drawn, or None. Such a run holds NaN. It is None if all were drawn.
        laplacians: With kernels, ⟨u, ΔK⟩ for the field u and each site's kernel K, shaped like `values`; else None.
    """

    energy: Array
    start: Array
    end: Array
    horizon: float
    paths: Array | None = None
    values: Array | None = None
    statistics: Mapping[str, Array] | None = None
    failures: tuple[str | None, ...] | None = None
    laplacians: Array | None = None

    @classmethod
    def from_paths(cls, paths: Array, horizon: float) -> "Observations":
        """The observations of values at equally spaced times.

        Args:
            paths: Shaped (run, mode, time), (mode, time) or (time,), with both ends of the record included.
            horizon: The time from the first value to the last.
        """
        paths = np.array(real_array("paths", paths), ndmin=3, copy=None)
        if paths.ndim != 3 or paths.shape[2] < 3 or not paths.size:
            raise InputError(f"`paths` has shape {paths.shape}. Give (run, mode, time), with at least 3 times.")
        if real_array("horizon", horizon).ndim:
            raise InputError("`horizon` is the record's length in time. Give one number.")
        horizon = float(real_array("horizon", horizon))
        start, end = paths[..., 0], paths[..., -1]
        energy = np.array([(run * run).sum(axis=1) for run in paths]) - (start**2 + end**2) / 2
        return cls(energy * horizon / (paths.shape[2] - 1), start, end, horizon, paths)

    @property
    def steps(self) -> int:
        """The number of time steps, or 0 for continuous observation."""
        series = self.paths if self.values is None else self.values
        return 0 if series is None else series.shape[2] - 1

    def energy_after_start(self) -> Array:
        """On a grid, the energy without the first value's part, and with the digits that a large start would hide."""
        assert self.paths is not None
        step = self.horizon / self.steps
        later = self.energy - step / 2 * self.start**2
        swamped = later < 1e-4 * self.energy
        if swamped.any():
            squares = self.paths[swamped][:, 1:] ** 2
            later[swamped] = step * (squares.sum(axis=1) - squares[:, -1] / 2)
        return later

    def subset(self, runs: slice | Array, modes: int) -> "Observations":
        """Some runs of the first modes and of all the sites, read-only."""

        def cut(values: Array, count: int | None = modes) -> Array:
            part = values[runs, :count]
            part.flags.writeable = False
            return part

        paths = None if self.paths is None else cut(self.paths)
        values, laplacians = (None if each is None else cut(each, None) for each in (self.values, self.laplacians))
        statistics = {name: cut(each) for name, each in self.statistics.items()} if self.statistics else None
        causes = tuple(np.array(self.failures, dtype=object)[runs]) if self.failures else ()
        modal = cut(self.energy), cut(self.start), cut(self.end)
        return Observations(
            *modal, self.horizon, paths, values, statistics, causes if any(causes) else None, laplacians
        )
