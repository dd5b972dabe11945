"""The built-in estimators, by name. Their order is the default order of a study's rows."""

from fsplse.estimators.contract import Estimator
from fsplse.estimators.least_squares.efficient import EfficientLSE
from fsplse.estimators.least_squares.pathwise import PathwiseLSE
from fsplse.estimators.least_squares.theoretical import TheoreticalLSE
from fsplse.estimators.least_squares.weighted_mce import WeightedMCE
from fsplse.estimators.likelihood.whittle import Whittle
from fsplse.estimators.mle import MLE

ESTIMATORS: dict[str, Estimator] = {}


def register_estimator(estimator: Estimator) -> None:
    """Let scenario files, `estimate` and `apply_estimator` name it."""
    if ESTIMATORS.setdefault(estimator.name, estimator) is not estimator:
        raise ValueError(f"There is an estimator named `{estimator.name}` already.")


def is_reserved(name: str) -> bool:
    """Whether no plug-in can have it."""
    return name in ESTIMATORS and not ESTIMATORS[name].yields_its_name


register_estimator(PathwiseLSE())
register_estimator(TheoreticalLSE())
register_estimator(WeightedMCE())
register_estimator(EfficientLSE())
register_estimator(Whittle())
register_estimator(MLE())
