"""What a user asks of a fit."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fsplse.estimators.contract import ROBUST, Estimator
from fsplse.keys.given import GivenKeys
from fsplse.readers.text.covariates import Covariates
from fsplse.scenario.keys.study import StudyKeys

# From calls that are independent and can be pickled, to their results in order.
Runner = Callable[[Sequence[Callable[[], Any]]], Iterable[Any]]


def one_by_one(calls: Sequence[Callable[[], Any]]) -> Iterable[Any]:
    """The plainest `Runner`."""
    return (call() for call in calls)


@dataclass(frozen=True)
class Removal:
    terms: tuple[str, ...] = ()  # among `model.removal.REMOVALS`
    period: float | None = None  # of the season
    cumulate: bool = False
    covariates: Covariates | None = None

    @property
    def centres(self) -> bool:
        """Whether the mean is removed."""
        return bool(self.terms or self.cumulate or self.covariates)


@dataclass(frozen=True)
class Request:
    given: GivenKeys  # the scenario keys that describe the model
    plugins: Mapping[str, Estimator]
    removal: Removal
    grid: str | None  # where a field's points lie, among `space.sides.PLACEMENTS`
    sigma_per_mode: bool
    trace: bool  # whether to estimate at fewer modes too, for a plot
    in_si: bool  # whether to give the results in metres and seconds
    progress: Callable[[int, int], None] | None  # called with the fits that are done, and their total
    unaliased: bool = False  # whether a field holds only the modes that its grid resolves
    quick: bool = False  # whether to leave out the rival readings and the fits of fewer patterns
    announce: Callable[[str], None] | None = None  # called with the first estimates, in words
    run: Runner = one_by_one
    misfits: bool = False  # whether the model has proved to be only roughly true

    @property
    def interval_method(self) -> str:
        """The user's, or else what the fit calls for."""
        key = StudyKeys.interval_method
        return ROBUST if self.misfits and key not in self.given else self.given[key]
