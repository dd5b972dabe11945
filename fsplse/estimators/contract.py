"""What every estimator is, built-in or not, and what it is given."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from fsplse.errors import quoted
from fsplse.estimators.estimates import Estimates
from fsplse.estimators.known import Known
from fsplse.estimators.naming import Named
from fsplse.model.design import Design
from fsplse.model.model import Model
from fsplse.model.observations import Observations
from fsplse.numerics import Array

RATIO, WALD, ROBUST = "ratio", "wald", "robust"


@dataclass(frozen=True)
class Settings:
    """How to estimate."""

    confidence: float | None
    noise_fit: str  # how the least-squares estimators get an unknown H and σ
    sigma_per_mode: bool = False
    centred: bool = False  # A mean was removed, so frequency 0 says nothing.
    interval_method: str = WALD  # of a likelihood


@dataclass(frozen=True, eq=False)
class Task:
    """What stays the same from one block of runs to the next. It does not hold the truth."""

    known: Known
    design: Design
    horizon: float
    counts: Array  # the numbers of modes to estimate at, ascending
    settings: Settings

    def blank(self, runs: int, targets: Sequence[str] = ()) -> dict[str, Estimates]:
        """Results to fill in, by parameter. Beside targets, an unknown has rows only if it is estimated."""
        results = {name: Estimates(len(self.counts), runs) for name in (*targets, *self.known.unknown)}
        for name in results.keys() - targets if targets else ():
            results[name].has_rows = False
        return results


class SharedWork:
    """Work on a block that several estimators need. It is done once, by making an instance."""

    @classmethod
    def prepare(cls, task: Task) -> Any:
        """The part that does not depend on the data. The constructor gets it with each block."""
        return task

    def __init__(self, prepared: Any, observations: Observations) -> None:
        raise NotImplementedError


Work = TypeVar("Work", bound=SharedWork)


@dataclass(frozen=True, eq=False)
class Block:
    """Some runs, as one estimator sees them."""

    observations: Observations
    work: Mapping[type[SharedWork], Any]  # only what that estimator's `needs` names
    truth: float | None  # of the one unknown drift parameter, and only if it `needs_truth`

    @property
    def runs(self) -> int:
        """How many there are."""
        return len(self.observations.energy)

    def result_of(self, work: type[Work]) -> Work:
        """One of the pieces of shared work that the estimator said it needs."""
        return self.work[work]


class Estimator(ABC):
    """A way from observations to estimates. Only `name` and `fit` must be given.

    A run's estimate must depend on that run alone, and not on the block that it is in or on the other counts.
    """

    name: str  # in scenario files and rows
    label: str = ""  # for print, where that differs from the name
    colour: str | None = None  # in figures; one is picked if there is none
    needs_truth = False  # so it exists only in simulation
    fits_any_design = False  # whether it can be told of everything that a `Model` holds
    plugs_in_noise = False  # whether it takes an unknown H and σ from another fit
    has_paper_rate = False  # whether the paper's theorems give its rate of convergence
    statistics: tuple[str, ...] = ()  # those of a design that it reads, in place of the usual observations
    yields_its_name = False  # whether a plug-in may have it, as users' programs took it before it was built in
    targets: tuple[str, ...] = ()  # what it estimates, if that is not simply the unknowns
    no_root_cause = "the estimating equation has no positive root"  # what the status `no_root` means

    def with_options(self, named: Named) -> Self:
        """A copy under that full name. Raises ValueError with the cause and the remedy."""
        raise ValueError(f"`{self.name}` takes no options. Remove {quoted(named.options[0][0])}.")

    def obstacle(self, known: Known, design: Design) -> str | None:
        """Why it does not apply, as the end of a sentence that begins with its name; None if it does."""
        return None

    def truths(self, keys: Mapping[str, Any]) -> dict[str, float]:
        """Of its targets, from a scenario's true keys. Raises ValueError with the cause and the remedy."""
        return {}

    def is_default(self, known: Known, simulated: bool) -> bool:
        """Whether it runs where the user names no estimator: in a study, or else on the user's data."""
        return False

    def searches_from_zero(self, known: Known) -> bool:
        """Whether it takes the rates from `alpha` and `beta`, and no part of them to be negative."""
        return True

    def caveat(self, known: Known) -> str | None:
        """What it ignores where it applies, as the end of a sentence that begins with its name."""
        return None

    def follows_interval_method(self, unknown: tuple[str, ...]) -> bool:
        """Whether its rows depend on `interval_method`."""
        return False

    def seconds_per_run(self, counts: Sequence[int], model: Model, design: Design) -> float:
        """Its rough cost at all these numbers of modes. This only sizes the units of work."""
        return 5e-7 * sum(counts)

    def needs(self, task: Task) -> tuple[type[SharedWork], ...]:
        """The shared work that `fit` reads from its block."""
        return ()

    def prepare(self, task: Task) -> Any:
        """What does not depend on the data. It is computed once, and handed to `fit` with each block."""
        return task

    @abstractmethod
    def fit(self, prepared: Any, block: Block, /) -> dict[str, Estimates]:
        """`task.blank`, filled in for each count and run. An estimate left at NaN becomes `failed`."""
