"""Whether a fit can be published: its rival readings, its check of fit and its scales, as one verdict."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from fsplse.inference.checks.between import shows_a_current
from fsplse.inference.checks.fit_check import LEVEL, FitCheck, check_fit, shown_p_value
from fsplse.inference.checks.residuals import Residuals, residuals_of
from fsplse.inference.checks.scales import Rung, ladder, ladder_message, moves_with_scale
from fsplse.inference.checks.signs import Sign
from fsplse.inference.estimates import Estimated
from fsplse.inference.likelihood import Likelihood
from fsplse.inference.options import Request
from fsplse.inference.rivals.messages import estimates_of, hurst_note, remedy, rival_message
from fsplse.inference.rivals.readings import UNALIASED, Reading
from fsplse.inference.rivals.trials import AS_GOOD, DECISIVE, Rival, tried
from fsplse.inference.units import Units

PASSED = "passed"
_PER_UNKNOWN = 10.0  # the gain that a further unknown must bring


@dataclass(frozen=True)
class Review:
    """Empty if the likelihood has no peak to review."""

    check: FitCheck | None = None
    residuals: Residuals | None = None
    rivals: list[Rival] = field(default_factory=list)
    rungs: list[Rung] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # that a check which finds nothing leaves
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def shows_no_aliases(self) -> bool:
        """Whether the field is clearly one of just the modes that its grid resolves."""
        undeclared = [rival for rival in self.rivals if not rival.reading.is_declared]
        # A short range of the forcing mimics it, so a further unknown must earn its place. So do cell means.
        merits = {rival.reading.key: rival.gain - _PER_UNKNOWN * len(rival.found.values) for rival in undeclared}
        own = merits.pop(UNALIASED, -np.inf)
        is_best = all(merit - own < AS_GOOD for merit in merits.values())
        return is_best and _cure([rival for rival in undeclared if rival.reading.key == UNALIASED]) is not None

    def verdict(self, doubts: list[str]) -> str:
        """As it follows "Check of fit:", given any other doubts."""
        if not self.check:
            return "not made, as the likelihood has no peak to check"
        p_value = shown_p_value(self.check.p_value)
        if self.check.fails:
            return f"FAILED ({p_value}): {self.check.symptom}"
        if doubts := [*self.doubts, *doubts]:
            return f"in doubt ({p_value}), as {', and '.join(doubts)}"
        ambiguous = any(r.moved and r.gain >= AS_GOOD and not r.reading.is_declared for r in self.rivals)
        return f"{PASSED} ({p_value})" + ", but another reading fits about as well" * ambiguous


def review(
    likelihood: Likelihood,
    estimated: Estimated,
    readings: list[Reading],
    signs: list[Sign],
    units: Units,
    request: Request,
) -> Review:
    """`signs` are tests of the fit that were made elsewhere."""

    def trials(chosen: list[Reading]) -> list[Rival]:
        return [rival for reading in chosen if (rival := tried(reading, likelihood, estimated))]

    residuals = residuals_of(likelihood.found)
    readings = [reading for reading in readings if not reading.is_slow or shows_a_current(residuals)]
    undeclared = trials([reading for reading in readings if not reading.is_declared])
    freed = trials([reading for reading in readings if reading.frees_the_noise])
    against = [_against_given(rival, likelihood, units) for rival in freed]
    rivals, check, cure = undeclared + freed, check_fit(residuals, [*signs, *against]), None
    doubts, notes, warnings = list[str](), list[str](), list[str]()

    # Only a misfit in the residuals can be mended by another reading, and then the declared ones are tried too.
    if mendable := check.fails and check_fit(residuals, against).fails:
        rivals += trials([reading for reading in readings if reading.is_declared and not reading.frees_the_noise])
        if cure := _cure(rivals):
            check = check._replace(symptom=f"the misfit goes when the data are read {cure.reading.words}")
        else:
            notes += [f"Also, {s.symptom}." for s in against if s.p_value < LEVEL and s.symptom != check.symptom]

    message = rival_message(undeclared, likelihood, units, request)
    if decisive := any(rival.is_decisive for rival in undeclared):
        warnings.append(f"{message}" + " It fails the check of fit too." * (mendable and not cure))
        doubts.append(f"the data fit better when read {max(undeclared, key=lambda rival: rival.gain).reading.words}")
    elif message:
        notes.append(message)

    # What names the cause comes first.
    failure = f"The model does not fit ({shown_p_value(check.p_value)}): {check.symptom}."
    if cure and (cure.reading.is_declared or not decisive):
        warnings.insert(0, f"{failure} That gives {estimates_of(cure, likelihood, units)}. {remedy(cure, request)}")
    elif check.fails:
        warnings.insert(int(mendable), f"{failure} Do not rely on the estimates or their intervals.")

    if rungs := ladder(likelihood):
        moves = moves_with_scale(rungs)
        (warnings if moves else notes).append(ladder_message(rungs, likelihood, units))
        doubts += ["the estimates move with N"] * moves
    if not (check.fails or decisive) and (note := hurst_note(likelihood, units)):
        notes.append(note)
    return Review(check, residuals, rivals, rungs, doubts, notes, warnings)


def _against_given(rival: Rival, likelihood: Likelihood, units: Units) -> Sign:
    """A free H or σ mends a part of most misfits, so this says nothing of the cause."""
    name = rival.reading.key
    free = units.shown(name, rival.found.values, likelihood.assumed.hurst)
    symptom = f"the given `{name}` does not suit the data, where a free one is {free}"
    return Sign(float(special.chdtrc(1, max(rival.gain, 0))), 0.0, symptom)


def _cure(rivals: list[Rival]) -> Rival | None:
    """The best reading, if it passes the check. What the user declared is doubted last."""
    best = max(rivals, key=lambda rival: rival.gain - DECISIVE * rival.reading.is_declared, default=None)
    if best is None or not best.gain > DECISIVE or not np.isfinite(best.gain):
        return None
    return None if check_fit(residuals_of(best.found)).fails else best
