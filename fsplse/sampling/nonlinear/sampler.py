"""Draws of a nonlinear equation, as modes on a grid or at sites.

The solver's K modes are observed at every so many of its steps, or averaged over them by the trapezoid rule. At sites,
all the later modes are added as the linear equation has them.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fsplse.model.design import Recording
from fsplse.model.nonlinearity import SolverResolution
from fsplse.model.observations import Observations
from fsplse.model.process import Field, Streams
from fsplse.numerics import Array
from fsplse.sampling.grid import GridSampler
from fsplse.sampling.nonlinear.solver import ExponentialSolver, linear_process
from fsplse.sampling.recording import recorded


class Observer(NamedTuple):
    """What a design makes of the solver's modes."""

    steps: int
    recording: Recording
    series: Callable[[Array, int, Streams], Array]  # from one run's modes (mode, time) and its number
    observations: Callable[[Array], Observations]  # from the series of some runs


def runs_at_once(resolution: SolverResolution) -> int:
    """Enough to keep numpy busy in each step, within the cache and the memory."""
    values = resolution.modes * resolution.steps
    wanted = np.clip(2**22 // values, 1024 // resolution.modes, 4096 // resolution.modes)
    return int(np.clip(min(wanted, 2**24 // values), 1, 64))


class NonlinearSampler:
    """It draws z at `resolution`."""

    def __init__(self, field: Field, resolution: SolverResolution, observer: Observer) -> None:
        self._field, self._resolution, self._observer = field, resolution, observer
        self._linear = GridSampler(linear_process(field, resolution.modes), resolution.steps, Recording())

    @cached_property
    def _solver(self) -> ExponentialSolver:
        """Made on first use, as a trial solves only at coarser resolutions."""
        return ExponentialSolver(self._field, self._resolution.modes, self._resolution.steps)

    def _tiles(self, first: int, last: int, streams: Streams) -> Iterator[tuple[Array, range]]:
        """z and the runs that it holds. A run keeps its place in an array of fixed shape, as BLAS rounds by shape."""
        depth, (modes, steps, _) = runs_at_once(self._resolution), self._resolution
        for top in range(first // depth * depth, last, depth):
            z, runs = np.zeros((steps + 1, depth, modes)), range(max(top, first), min(top + depth, last))
            for run in runs:
                z[:, run - top] = self._linear.paths(run, run + 1, streams)[0].T
            yield z, runs

    def _series(self, u: Array, causes: list[str | None], runs: range, streams: Streams) -> Iterator[Array | str]:
        """Each run's, or why it failed."""
        observer, every = self._observer, (len(u) - 1) // self._observer.steps
        for run in runs:
            if cause := causes[place := run % len(causes)]:
                yield cause
                continue
            own = u[::every, place]
            if observer.recording.averaged:
                own = (u[1:, place].reshape(observer.steps, every, -1).sum(axis=1) - np.diff(own, axis=0) / 2) / every
            yield recorded(observer.series(own.T.copy(), run, streams)[None], observer.recording, run, streams)[0]

    def _observations(self, series: list[Array | str], streams: Streams) -> Observations:
        causes = tuple(each if isinstance(each, str) else None for each in series)
        if not any(causes):
            return self._observer.observations(np.array(series))
        times = self._observer.steps + 1 - self._observer.recording.averaged
        blank = np.nan * self._observer.series(np.zeros((self._resolution.modes, times)), 0, streams)
        values = np.array([blank if isinstance(each, str) else each for each in series])
        return replace(self._observer.observations(values), failures=causes)

    def draw(self, first: int, last: int, streams: Streams) -> Observations:
        """Runs first to last − 1."""
        series: list[Array | str] = []
        for z, runs in self._tiles(first, last, streams):
            series += self._series(z, self._solver.solve(z), runs, streams)
        return self._observations(series, streams)

    def coarser_draws(
        self, resolutions: list[SolverResolution], first: int, last: int, streams: Streams
    ) -> list[Observations]:
        """The same runs of the same z, solved at each of these. Their steps divide its own."""
        solvers = [ExponentialSolver(self._field, each.modes, each.steps) for each in resolutions]
        found: list[list[Array | str]] = [[] for _ in resolutions]
        for z, runs in self._tiles(first, last, streams):
            for resolution, solver, series in zip(resolutions, solvers, found, strict=True):
                u = z[:: self._resolution.steps // resolution.steps].copy()
                series += self._series(u, solver.solve(u), runs, streams)
        return [self._observations(series, streams) for series in found]
