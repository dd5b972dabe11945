"""Whether the estimates hold at every scale: the smoothest patterns alone are fitted too.

The estimates from all of them are then tested on those few, by the likelihood ratio. Its law is at most χ², with a
degree of freedom for each unknown.
"""

from typing import NamedTuple

from scipy import special

from fsplse.estimators.likelihood.measured.fit import Peaks
from fsplse.inference.likelihood import Likelihood
from fsplse.inference.units import Units

_SHARES = (1 / 6.4, 1 / 3.2, 1 / 1.6)
_FEWEST = 3
_LEVEL = 0.003


class Rung(NamedTuple):
    modes: int
    found: Peaks
    p_value: float


def fewer_counts(count: int) -> list[int]:
    """Those that are tried."""
    return sorted({fewer for share in _SHARES if _FEWEST <= (fewer := round(share * count)) < count})


def ladder(likelihood: Likelihood) -> list[Rung]:
    """From the fewest patterns up."""
    fits = {count: likelihood.on_fewer(count) for count in fewer_counts(likelihood.count)}
    freedom = len(likelihood.assumed.unknown)
    return [Rung(n, fit[0], float(special.chdtrc(freedom, max(fit[1], 0)))) for n, fit in fits.items() if fit]


def moves_with_scale(rungs: list[Rung]) -> bool:
    """By more than the errors allow."""
    return any(len(rungs) * rung.p_value < _LEVEL for rung in rungs)


def ladder_message(rungs: list[Rung], likelihood: Likelihood, units: Units) -> str:
    """With the first unknown, H, and the one that moves most. It is a warning if they move with the scale."""
    whole, assumed, worst = likelihood.found, likelihood.assumed, min(rungs, key=lambda rung: rung.p_value).found
    names = {assumed.unknown[0], "hurst"}
    if moves := moves_with_scale(rungs):
        names.add(max(whole.values, key=lambda n: abs(worst.values[n] - whole.values[n]) / (worst.errors[n] + 1e-300)))
    fits = [*(rung.found.values for rung in rungs), whole.values]
    series = [
        f"{name} {' → '.join(units.shown(name, values, assumed.hurst, values is fits[-1]) for values in fits)}"
        for name in assumed.unknown
        if name in names
    ]
    counts = " → ".join(str(count) for count in [*(rung.modes for rung in rungs), likelihood.count])
    listing = f"{'patterns' if assumed.layout else 'modes'} give {'; '.join(series)}"
    if not moves:
        return f"The first {counts} {listing}. These agree within their errors."
    return (
        f"The model does not hold at all scales: the estimates move with N by more than their errors allow. The first "
        f"{counts} {listing}. Report the scale with any estimate; --set modes=N fits another."
    )
