"""The estimators that have an exact law."""

from collections.abc import Callable
from typing import Any, NamedTuple

from fsplse.estimators.known import Known
from fsplse.estimators.least_squares.pathwise import PathwiseLSE
from fsplse.estimators.least_squares.theoretical import TheoreticalLSE
from fsplse.estimators.least_squares.weighted_mce import WeightedMCE
from fsplse.estimators.mle import MLE
from fsplse.model.process import Process
from fsplse.numerics import Array
from fsplse.theory.exact_law import Distribution, ExactLaw
from fsplse.theory.mle_law import MLELaw


class Law(NamedTuple):
    prepare: Callable[[Process, Known, float, Array], Any]  # from the truth and the counts; estimators may share it
    distribution: Callable[[Any, int], Distribution]  # from that, at the count that has this index


LAWS = {
    PathwiseLSE.name: Law(ExactLaw, ExactLaw.pathwise),
    TheoreticalLSE.name: Law(ExactLaw, ExactLaw.theoretical),
    WeightedMCE.name: Law(ExactLaw, ExactLaw.minimum_contrast),
    MLE.name: Law(MLELaw, MLELaw.distribution),
}
