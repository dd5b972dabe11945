"""The efficient LSE: the root of Σ wₖgₖ with wₖ = αₖ·E gₖ′/Var gₖ, the weights taken at the pathwise estimate."""

from fsplse.estimators.block import Block
from fsplse.estimators.estimates import Estimates
from fsplse.estimators.least_squares.general import least_squares


def efficient_lse(block: Block) -> dict[str, Estimates]:
    return least_squares(block, efficient=True)
