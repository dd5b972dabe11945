"""What the user is told of the rival readings."""

from scipy import special

from fsplse.inference.checks.fit_check import shown_p_value
from fsplse.inference.likelihood import Likelihood
from fsplse.inference.options import Request
from fsplse.inference.rivals.trials import AS_GOOD, DECISIVE, Rival
from fsplse.inference.units import Units, rounded

_CLEAR = 0.003  # the p-value below which a rival is named although it moves nothing


def _is_clear(rival: Rival, likelihood: Likelihood) -> bool:
    """Whether its gain is beyond chance."""
    more = len(rival.reading.assumed.unknown) - len(likelihood.assumed.unknown)
    return bool(special.chdtrc(max(more, 1), max(rival.gain, 0)) < _CLEAR)


def remedy(rival: Rival, request: Request) -> str:
    """How to ask for it."""
    reading = rival.reading
    if reading.key in request.given.sweeps:
        return f"Leave out the given `{reading.key}`, or change it."
    return f"Add {reading.option} for that fit{', in place of --sigma-per-mode' * request.sigma_per_mode}."


def estimates_of(rival: Rival, likelihood: Likelihood, units: Units) -> str:
    """The drift parameters, what it moves, and its own unknowns."""
    assumed, values = likelihood.assumed, rival.found.values
    names = [n for n in values if n in (*assumed.equation.parameters, *rival.moved) or n not in assumed.unknown]
    return ", ".join(f"{name} {units.shown(name, values, assumed.hurst)}" for name in names)


def _gain(rival: Rival) -> str:
    return f"−2 log likelihood {rounded(abs(rival.gain), 2)} {'lower' if rival.gain > 0 else 'higher'}"


def rival_message(rivals: list[Rival], likelihood: Likelihood, units: Units, request: Request) -> str | None:
    """Of those that matter, led by the best. It is a warning if any is decisive."""

    def matters(rival: Rival) -> bool:
        least = DECISIVE if rival.reading.key in likelihood.assumed.equation.parameters else AS_GOOD
        return (bool(rival.moved) and rival.gain >= least) or _is_clear(rival, likelihood)

    if not (told := sorted(filter(matters, rivals), key=lambda rival: -rival.gain)):
        return None
    best, *others = told
    given = f"Read {best.reading.words}, the data give {estimates_of(best, likelihood, units)}"
    if not best.moved:
        verdict = f"That fits better ({_gain(best)}), though no estimate leaves its interval."
    elif best.gain > DECISIVE:
        verdict = f"That fits better ({_gain(best)}), so do not rely on the estimates here."
    else:
        verdict = f"That is outside the intervals here, and the data cannot tell the two apart ({_gain(best)})."
    rest = [f"{other.reading.words} ({_gain(other)}), with {other.reading.option}" for other in others]
    also = f" Next best: {'; '.join(rest)}." if rest else ""
    return f"{given}. {verdict} {remedy(best, request)}{also}"


def hurst_note(likelihood: Likelihood, units: Units) -> str | None:
    """An unknown H against ½, by the likelihood ratio."""
    assumed = likelihood.assumed
    if assumed.hurst or len(assumed.unknown) == 1 or not (half := likelihood.under(assumed.with_known(hurst=0.5))):
        return None
    ratio = max(likelihood.found.gain_over(half), 0)
    p_value = float(special.chdtrc(1, ratio))
    test = f"(−2 log likelihood {rounded(ratio, 2)} higher, {shown_p_value(p_value)})"
    if p_value < 0.05:
        return f"Under this reading, H = ½ fits worse than a free H {test}."
    drifts = [f"{n} {units.shown(n, half.values, 0.5)}" for n in half.values if n in assumed.equation.parameters]
    return f"H = ½ fits about as well as a free H {test}." + f" --hurst 0.5 gives {', '.join(drifts)}." * bool(drifts)
