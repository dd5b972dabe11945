"""What every observation design is. The designs themselves are in `sampling`, each beside its sampler."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, Protocol, Self

from fsplse.keys.key import Key, Keyed
from fsplse.keys.kinds import Kind, Real
from fsplse.keys.spelling import whole_number, word
from fsplse.model.equations.contract import Conflict
from fsplse.model.layout import Layout
from fsplse.model.nonlinearity import SolverResolution
from fsplse.model.observations import Observations
from fsplse.model.process import Field, Process, Streams
from fsplse.model.removal import RemovedTerms
from fsplse.numerics import Array

_NO_STEPS = "continuous"


class _Steps(Kind[int]):
    takes = f"`{_NO_STEPS}`, or a whole number from 2 up"
    column_type = int

    def parse(self, written: Any) -> int:
        steps = 0 if word(written) == _NO_STEPS else whole_number(written)
        if steps < 0 or steps == 1:
            raise ValueError(f"{steps} is out of range")
        return steps

    def shown(self, value: int) -> Any:
        return value or _NO_STEPS


class _StepsKey(Key[int]):
    def in_label(self, cells: Mapping[str, Any], named: bool = False, for_print: bool = False) -> str:
        return f"{cells[self.name]} steps" if cells[self.name] else _NO_STEPS


class _TimeStep(Real):
    def parse(self, written: Any) -> float:
        return 0.0 if word(written) == _NO_STEPS else super().parse(written)


class _TimeStepKey(Key[float]):
    """Another way to write `steps`, so a scenario holds only those."""

    def cell(self, values: Mapping[str, Any]) -> float:
        return float(f"{values['horizon'] / values['steps']:.12g}") if values["steps"] else 0.0

    plain = cell

    def in_label(self, cells: Mapping[str, Any], named: bool = False, for_print: bool = False) -> str | None:
        return super().in_label(cells, named, for_print) if cells[self.name] else _NO_STEPS


class Recording(NamedTuple):
    """What happens to exact values before a fit sees them."""

    averaged: bool = False
    noise: float = 0.0  # the sd of the errors that are added
    missing_share: float = 0.0
    observed: Array | None = None  # shaped (series, time), unless all are
    removed: RemovedTerms | None = None  # from each series
    noise_hurst: float = 0.5  # of the errors

    @property
    def has_gaps(self) -> bool:
        """Whether any value may be missing."""
        return self.missing_share > 0 or self.observed is not None


class Sampler(Protocol):
    def draw(self, first: int, last: int, streams: Streams) -> Observations:
        """Runs first to last − 1. A mode's draw must not depend on how many runs or modes are asked for."""


class Solver(Protocol):
    """The side of a design that draws with a time step and a last mode. `modes` are those that a study observes."""

    @property
    def has_limit(self) -> bool:
        """Whether the solution settles as modes are added."""

    def fewest_modes(self, modes: int) -> int:
        """That a resolution must have."""

    def first_guess(self, modes: int) -> SolverResolution:
        """What the user gave, and otherwise a low one."""

    def refined(self, resolution: SolverResolution, in_time: bool) -> SolverResolution | None:
        """With twice the steps, or else twice the modes. None if the user has fixed those, or it is too large."""

    def compared(
        self, process: Process, resolution: SolverResolution, runs: range, streams: Streams
    ) -> list[Observations]:
        """The same runs at that resolution, with half its step and, if there is a limit, with twice its modes."""


class Design(Keyed, ABC):
    """What is observed of a process. A subclass declares its keys, and an instance has their values."""

    name: ClassVar[str]
    needs: ClassVar[str] = ""  # what a scenario must have to get it, as in "it needs a time grid"
    how_to_choose: ClassVar[str] = ""  # the remedy that follows
    is_the_papers: ClassVar[bool] = False  # whether the paper's theorems, the exact laws and the tables hold for it
    can_start_stationary: ClassVar[bool] = True
    gives_laplacians: ClassVar[bool] = False  # whether its observations have them
    # What it can draw beside its observations, by name: from the process, the first and last run, and the streams.
    statistics: ClassVar[Mapping[str, Callable[[Process, int, int, Streams], dict[str, Array]]]] = {}

    steps = _StepsKey(
        _Steps(),
        0,
        "The number of equal time steps at which the process is observed, at least 2. With `continuous`, the whole "
        "path is observed.",
        swept=True,
        describes_data=False,
    )
    dt = _TimeStepKey(
        _TimeStep(f"`{_NO_STEPS}`, or a positive length of time", above=0),
        0.0,
        "The length of a time step, as an alternative to `steps`. `horizon` must be a whole multiple of it.",
        symbol="Δt",
        default_text="none",
        swept=True,
        describes_data=False,
    )

    field: Field | None = None  # what it observes, in a simulation
    resolution: SolverResolution | None = None  # its solver's, once that is chosen

    @classmethod
    @abstractmethod
    def is_chosen_by(cls, values: Mapping[str, Any]) -> bool:
        """Whether a scenario's values, by the keys' names, ask for it."""

    @abstractmethod
    def sampler(self, process: Process, reuse: bool) -> Sampler:
        """With `reuse`, each draw may overwrite the one before."""

    @abstractmethod
    def block_runs(self, modes: int) -> int:
        """How many runs to draw at a time."""

    @abstractmethod
    def seconds_per_run(self, modes: int, hurst: float) -> float:
        """The rough cost of drawing. This only sizes the units of work."""

    @abstractmethod
    def bytes_needed(self, modes: int, runs: int, estimating: bool) -> float:
        """About the most memory that drawing so many runs at once takes, and with `estimating` a fit to them."""

    def of(self, field: Field) -> Self:
        """Itself, now that it knows what it observes."""
        self.field = field
        return self

    @property
    def layout(self) -> Layout | None:
        """Its sites; None if it observes modes."""
        return None

    @property
    def solver(self) -> Solver | None:
        """None if its draws are exact."""
        return None

    @property
    def recording(self) -> Recording:
        """How each value is taken."""
        return Recording()

    @property
    def has_modes(self) -> bool:
        """Whether the observations hold complete paths or energies of modes."""
        return not self.recording.has_gaps

    def span(self, horizon: float) -> float:
        """The time from the first value to the last."""
        return horizon

    def mode_numbers(self, modes: Array) -> Array:
        """Which of the equation's modes its observations' numbered modes are."""
        return modes

    def large_block_runs(self, modes: int) -> int:
        """The same where no plug-in runs. A plug-in's values may depend on its blocks, so those never change."""
        return self.block_runs(modes)

    def fewest_runs(self, modes: int) -> int:
        """Drawing fewer runs than this takes just as long."""
        return 1

    def gives_paths(self, steps: int) -> bool:
        """Whether its observations have `paths` of at least that many steps."""
        return False

    @property
    def shortcoming(self) -> str:
        """How its draws are less exact than they should be, with the remedy; empty if they are not."""
        return ""

    def layout_conflict(self) -> Conflict | None:
        """What is wrong with its sites, if anything."""
        return None

    def conflict(self, modes: int) -> Conflict | None:
        """Why so many modes cannot be drawn, if so."""
        if self.field and self.field.equation.is_open and self.layout is None:
            return Conflict(
                "boundary", "an open medium has no modes to observe. Add `sites` and `steps`, as `sites: 10`."
            )
        for name in self.field.equation.departures if self.field and not self.steps else ():
            return Conflict(name, "it needs a time grid. Add `steps`, as `steps: 1024`.")
        return None
