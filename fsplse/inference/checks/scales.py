"""Whether the estimates hold at every scale: the smoothest patterns alone are fitted too.

The estimates from all of them are then tested on those few, by the likelihood ratio. Its law is at most χ², with a
degree of freedom for each unknown.
"""

from typing import NamedTuple

from scipy import special

from fsplse.estimators.likelihood.measured.fit import Peaks
from fsplse.inference.likelihood import Likelihood

_SHARES = (1 / 6.4, 1 / 3.2, 1 / 1.6)  # Of the usual 160 patterns, they are 25, 50 and 100.
_FEWEST = 3
_LEVEL = 0.003  # so that it adds little to the check's own 1% of false alarms


class Rung(NamedTuple):
    modes: int
    found: Peaks
    p_value: float


def fewer_counts(count: int) -> list[int]:
    """Those that are tried."""
    return sorted({fewer for share in _SHARES if _FEWEST <= (fewer := round(share * count)) < count})


def ladder(likelihood: Likelihood, counts: list[int], weighed: bool) -> list[Rung]:
    """From the fewest patterns up."""
    rungs, freedom = [], len(likelihood.model.unknown)
    for count in counts:
        if fits := likelihood.on_fewer(count):
            own, held = fits
            gain = own.weighed_gain_over(held) if weighed else own.gain_over(held)
            rungs.append(Rung(count, own, float(special.chdtrc(freedom, max(gain, 0)))))
    return rungs


def moves_with_scale(rungs: list[Rung]) -> bool:
    """By more than the errors allow."""
    return any(len(rungs) * rung.p_value < _LEVEL for rung in rungs)
