"""The designs for an equation with a nonlinear term: its modes on a time grid, or its field at sites."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from fsplse.covariance.box.families import whole_families
from fsplse.keys.key import Key
from fsplse.keys.kinds import Whole
from fsplse.model.design import Sampler
from fsplse.model.equations.contract import Conflict
from fsplse.model.equations.heat import Heat
from fsplse.model.nonlinearity import SolverResolution
from fsplse.model.observations import Observations
from fsplse.model.process import Field, Process, Streams
from fsplse.numerics import Array
from fsplse.sampling.grid import GridModes
from fsplse.sampling.measured.field import FieldLaw
from fsplse.sampling.measured.single import normals_from
from fsplse.sampling.nonlinear.sampler import NonlinearSampler, Observer, runs_at_once
from fsplse.sampling.nonlinear.solver import box_of
from fsplse.sampling.sites import FieldAtSites
from fsplse.sampling.streams import Purpose

MOST_VALUES, _MOST_MODES = 2**23, 2**15  # The trial needs four times the modes × steps.
_FEWEST_STEPS = 128


class _Count(Whole):
    def shown(self, value: int) -> Any:
        return value or "chosen"


class NonlinearModes(GridModes):
    name = "nonlinear"
    needs = "a nonlinear term"
    how_to_choose = "Add a `reaction` or `burgers`, or remove this key."

    solver_modes = Key(
        _Count(f"a whole number from 1 to {_MOST_MODES:,}", 1, _MOST_MODES),
        0,
        "How many modes the numerical solver keeps. By default a [trial](nonlinear.md#the-solvers-error) chooses it. "
        "It is fixed once the study is stored. Without `sites`, `modes` cannot exceed it.",
        default_text="chosen",
        describes_data=False,
    )
    solver_steps = Key(
        _Count("a whole number from 2 up", 2),
        0,
        "How many time steps the numerical solver takes: a multiple of `steps`. By default the same trial chooses it.",
        default_text="chosen",
        describes_data=False,
    )

    @classmethod
    def is_chosen_by(cls, values: Mapping[str, Any]) -> bool:
        return bool(Heat.reaction.value_in(values) or Heat.burgers.value_in(values))

    @property
    def solver(self) -> Self:
        return self

    @property
    def _field(self) -> Field:
        assert self.field
        return self.field

    @property
    def has_limit(self) -> bool:
        """As `Solver.has_limit`. A product needs the field to be a function."""
        assert self._field.equation.nonlinearity
        return self._field.equation.nonlinearity.is_affine or self._field.converges

    def fewest_modes(self, modes: int) -> int:
        """As `Solver.fewest_modes`."""
        return max(modes, len(self._field.start.values or ()) if self._field.start else 0)

    def _rounded(self, modes: int) -> int:
        return modes

    def first_guess(self, modes: int) -> SolverResolution:
        """As `Solver.first_guess`."""
        steps, least = self.solver_steps or self.steps * -(-_FEWEST_STEPS // self.steps), self.fewest_modes(modes)
        usual = max(2 * least, 4 * 4 ** len(box_of(self._field).lengths))
        return SolverResolution(
            self._rounded(self.solver_modes or max(min(usual, MOST_VALUES // steps, _MOST_MODES), least)), steps
        )

    def refined(self, resolution: SolverResolution, in_time: bool) -> SolverResolution | None:
        """As `Solver.refined`."""
        modes, steps, _ = resolution
        if self.solver_steps if in_time else self.solver_modes or 2 * modes > _MOST_MODES:
            return None
        finer = SolverResolution(modes, 2 * steps) if in_time else SolverResolution(self._rounded(2 * modes), steps)
        return finer if finer.modes * finer.steps <= MOST_VALUES else None

    def compared(
        self, process: Process, resolution: SolverResolution, runs: range, streams: Streams
    ) -> list[Observations]:
        """As `Solver.compared`."""
        modes, steps, _ = resolution
        finest = SolverResolution(self._rounded(2 * modes) if self.has_limit else modes, 2 * steps)
        others = [SolverResolution(modes, 2 * steps), *[SolverResolution(finest.modes, steps)] * self.has_limit]
        sampler = NonlinearSampler(self._field, finest, self._observer(len(process.rates), finest.modes))
        return sampler.coarser_draws([resolution, *others], runs.start, runs.stop, streams)

    def _resolution(self, modes: int) -> SolverResolution:
        return self.resolution or self.first_guess(modes)

    def _observer(self, modes: int, drawn: int) -> Observer:
        observations = partial(Observations.from_paths, horizon=self.span(self._field.horizon))
        return Observer(self.steps, self.recording, lambda paths, *_: paths[:modes], observations)

    def sampler(self, process: Process, reuse: bool) -> Sampler:
        resolution = self._resolution(modes := len(process.rates))
        return NonlinearSampler(self._field, resolution, self._observer(modes, resolution.modes))

    def block_runs(self, modes: int) -> int:
        return runs_at_once(self._resolution(modes))

    def fewest_runs(self, modes: int) -> int:
        return self.block_runs(modes)

    def seconds_per_run(self, modes: int, hurst: float) -> float:
        resolution = self._resolution(modes)
        return super().seconds_per_run(modes, hurst) + resolution.modes * resolution.steps * 1.5e-7

    def bytes_needed(self, modes: int, runs: int, estimating: bool) -> float:
        resolution = self._resolution(modes)
        solving = 8 * resolution.modes * resolution.steps * (runs_at_once(resolution) + 12)
        return super().bytes_needed(modes, runs, estimating) + solving

    def conflict(self, modes: int) -> Conflict | None:
        key = Heat.reaction.name if Heat.reaction.value_in(self._field.equation.values) else Heat.burgers.name
        if not self.steps:
            return Conflict(key, f"it needs {GridModes.needs}. {GridModes.how_to_choose}")
        if self._field.start is None:
            return Conflict(
                "initial", f"with `{key}` the stationary law is not known. Give the start's values, or `zero`."
            )
        if conflict := super().conflict(modes):
            return conflict
        if self.solver_steps % self.steps:
            nearest = -(-self.solver_steps // self.steps) * self.steps
            return Conflict("solver_steps", f"it must be a multiple of the {self.steps:,} `steps`. Use {nearest}.")
        if 0 < self.solver_modes < (least := self.fewest_modes(modes)):
            return Conflict(
                "solver_modes", f"it must be at least the {least:,} modes that are observed or started. Raise it."
            )
        solver_modes, steps, _ = self.first_guess(modes)
        if solver_modes * steps > MOST_VALUES or solver_modes > _MOST_MODES:
            problem = f"the solver would need {solver_modes:,} modes × {steps:,} steps"
            limit = f"over its limits of {_MOST_MODES:,} modes and 2^23 = {MOST_VALUES:,} in all"
            return Conflict("solver_steps" if self.solver_steps else "steps", f"{problem}, {limit}. Use fewer.")
        return None


class NonlinearSites(NonlinearModes, FieldAtSites):
    name = "nonlinear field"
    keys = (*FieldAtSites.keys, *NonlinearModes.keys)

    @classmethod
    def is_chosen_by(cls, values: Mapping[str, Any]) -> bool:
        return NonlinearModes.is_chosen_by(values) and FieldAtSites.is_chosen_by(values)

    def fewest_modes(self, modes: int) -> int:
        return super().fewest_modes(1)

    def first_guess(self, modes: int) -> SolverResolution:
        guess = super().first_guess(modes)
        wanted = min(len(self.layout), 1024, MOST_VALUES // (2 * guess.steps))
        return guess if self.solver_modes else guess._replace(modes=max(guess.modes, self._rounded(max(wanted, 1))))

    def _rounded(self, modes: int) -> int:
        """Up to the end of an eigenvalue's modes, as the later ones are told apart by their eigenvalues alone."""
        return whole_families(box_of(self._field), modes)

    def _observer(self, modes: int, drawn: int) -> Observer:
        box = box_of(self._field)
        shapes = box.at_sites(drawn, self.layout)
        plan = replace(self.plan, omitted=float(np.sqrt(box.eigenvalues(drawn + 1)[-2:].mean())))
        later = FieldLaw(plan, self._field.sigma.scale, np.zeros(0))

        def series(paths: Array, run: int, streams: Streams) -> Array:
            return shapes @ paths + later.values(normals_from(streams(Purpose.LATER_MODES, run, 0)))[0]

        return Observer(self.steps, self.recording, series, self._observations(modes))
