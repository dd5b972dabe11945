"""The estimators by name, and the one place where they are chosen: for a scenario, a user's data or arrays.

The order of the built-in ones is the default order of a study's rows.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from fsplse.errors import quoted, suggestion
from fsplse.estimators.contract import Estimator
from fsplse.estimators.known import Known
from fsplse.estimators.least_squares.pathwise import EfficientLSE, PathwiseLSE
from fsplse.estimators.least_squares.theoretical import TheoreticalLSE
from fsplse.estimators.least_squares.weighted_mce import WeightedMCE
from fsplse.estimators.likelihood.whittle import Whittle
from fsplse.estimators.local.augmented import AugmentedMLE
from fsplse.estimators.local.lse import LocalLSE
from fsplse.estimators.mle import MLE
from fsplse.estimators.naming import Named
from fsplse.estimators.nonlinear.corrected import CorrectedLSE
from fsplse.model.design import Design

ESTIMATORS: dict[str, Estimator] = {}


def register_estimator(estimator: Estimator) -> None:
    """Let scenario files, `estimate` and `apply_estimator` name it."""
    if ESTIMATORS.setdefault(estimator.name, estimator) is not estimator:
        raise ValueError(f"There is an estimator named `{estimator.name}` already.")


@cache
def _tuned(estimator: Estimator, name: str) -> Estimator:
    return estimator.with_options(Named.of(name))


def built_in(name: str) -> Estimator | None:
    """By its full name. Raises ValueError, with the cause and the remedy, if it has no such options."""
    estimator, named = ESTIMATORS.get(Named.of(name).base), Named.of(name)
    return _tuned(estimator, name) if estimator and named.options else estimator


def is_reserved(name: str) -> bool:
    """Whether no plug-in can have it."""
    return name in ESTIMATORS and not ESTIMATORS[name].yields_its_name


class UnknownEstimatorError(ValueError):
    """The message has the cause and the remedy. The caller adds the place."""


class Choice(NamedTuple):
    applying: tuple[Estimator, ...]
    obstacles: dict[str, str]  # why each of the others does not apply, by name


def choose(
    names: Sequence[str], plugins: Mapping[str, Estimator], known: Known, design: Design, truth_known: bool
) -> Choice:
    """Split the wanted estimators into those that apply and those that do not.

    Args:
        names: Those that the user asked for. If there are none, the default ones are wanted.
        plugins: The user's own estimators, by name.
        known, design: What the estimators will be told, and how the data are observed.
        truth_known: Whether the true drift can be supplied, as in a simulation.
    """
    own = dict.fromkeys(name for name in (*ESTIMATORS, *names) if name not in plugins)
    available = {name: each for name in own if (each := built_in(name))} | dict(plugins)
    for name in names:
        if name not in available:
            base, bases = Named.of(name).base, dict.fromkeys(Named.of(other).base for other in available)
            remedy = f"{suggestion(base, bases)} Load your own with --plugin FILE.py."
            raise UnknownEstimatorError(f"{quoted(base)} is not known. {remedy}")
    wanted = [available[name] for name in names] or [e for e in available.values() if e.is_default(known, truth_known)]
    applying, obstacles = [], {}
    for estimator in wanted:
        if not (known.unknown or estimator.targets):
            obstacles[estimator.name] = "has no targets, and nothing is `unknown`"
        elif obstacle := estimator.obstacle(known, design):
            obstacles[estimator.name] = obstacle
        elif known.model.is_signed and len(known.drift_names) > 1 and estimator.searches_from_zero(known):
            obstacles[estimator.name] = "can estimate a negative `reversion` only where the `diffusivity` is known"
        elif estimator.needs_truth and not truth_known:
            obstacles[estimator.name] = "needs `truth`, the true value of the parameter"
        else:
            applying.append(estimator)
    return Choice(tuple(applying), obstacles)


register_estimator(PathwiseLSE())
register_estimator(TheoreticalLSE())
register_estimator(WeightedMCE())
register_estimator(EfficientLSE())
register_estimator(Whittle())
register_estimator(MLE())
register_estimator(AugmentedMLE())
register_estimator(LocalLSE())
register_estimator(CorrectedLSE())
