"""Whether a fit can be published: its rival readings, its check of fit and its scales."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from fsplse.inference.checks.fit_check import LEVEL, FitCheck, check_fit
from fsplse.inference.checks.residuals import Residuals, residuals_of
from fsplse.inference.checks.scales import Rung, ladder
from fsplse.inference.checks.signs import Sign, Symptom
from fsplse.inference.estimates import Estimated
from fsplse.inference.likelihood import Likelihood
from fsplse.inference.options import Runner
from fsplse.inference.rivals.readings import UNALIASED, Reading
from fsplse.inference.rivals.trials import AS_GOOD, DECISIVE, Rival, tried
from fsplse.inference.table import ShownValues

_PER_UNKNOWN = 10.0  # the gain that a further unknown must bring


class Trials(NamedTuple):
    """The other fits that a review may make."""

    readings: list[Reading]
    counts: list[int]  # of fewer modes or patterns
    at_half: bool  # whether with H = ½ too
    run: Runner


@dataclass(frozen=True)
class Review:
    """Empty if the likelihood has no peak to review."""

    check: FitCheck | None = None
    residuals: Residuals | None = None
    rivals: list[Rival] = field(default_factory=list)
    is_mendable: bool = False  # whether the check fails for a misfit that another reading could mend
    cure: Rival | None = None  # the reading that does
    other_symptoms: list[str] = field(default_factory=list)
    rungs: list[Rung] = field(default_factory=list)
    at_half: Rival | None = None  # the fit with H = ½, if that was worth making

    @property
    def undeclared(self) -> list[Rival]:
        """Those that neither the user nor the file ruled out."""
        return [rival for rival in self.rivals if not rival.reading.is_declared]

    @property
    def is_outdone(self) -> bool:
        """Whether one of those is decisive."""
        return any(rival.is_decisive for rival in self.undeclared)

    @property
    def shows_no_aliases(self) -> bool:
        """Whether the field is clearly one of just the modes that its grid resolves."""
        # A short range of the forcing mimics it, so a further unknown must earn its place. So do cell means.
        merits = {
            rival.reading.key: rival.whole_gain - _PER_UNKNOWN * len(rival.found.values) for rival in self.undeclared
        }
        own = merits.pop(UNALIASED, -np.inf)
        is_best = all(merit - own < AS_GOOD for merit in merits.values())
        return is_best and _cure([rival for rival in self.undeclared if rival.reading.key == UNALIASED]) is not None


def review(
    likelihood: Likelihood,
    residuals: Residuals,
    estimated: Estimated,
    wanted: Trials,
    signs: list[Sign],
    shown: ShownValues,
    weigh: bool,
) -> Review:
    """`signs` are tests of the fit that were made elsewhere. Gains are weighed if asked, or if the check fails."""

    def trials(chosen: list[Reading]) -> list[Rival]:
        return list(filter(None, wanted.run([partial(tried, reading, likelihood, estimated) for reading in chosen])))

    model, readings = likelihood.model, wanted.readings
    rivals = trials([each for each in readings if not each.is_declared] + [r for r in readings if r.frees_the_noise])
    freed = [rival for rival in rivals if rival.reading.frees_the_noise]
    against = [_against_given(rival, shown) for rival in freed]
    check, cure, symptoms = check_fit(residuals, [*signs, *against]), None, []

    # Only a misfit in the residuals can be mended by another reading, and then the declared ones are tried too.
    if mendable := check.fails and check_fit(residuals, against).fails:
        rivals += trials([reading for reading in readings if reading.is_declared and not reading.frees_the_noise])
        if cure := _cure(rivals):
            check = check._replace(symptom=Symptom(f"the misfit goes when the data are read {cure.reading.words}"))
        else:
            symptoms = [
                sign.symptom.finding for sign in against if sign.p_value < LEVEL and sign.symptom != check.symptom
            ]

    weigh = (weigh or check.fails) and not cure  # A reading that passes the check leaves no misfit to allow for.
    rivals = [rival.weighed() for rival in rivals] if weigh else rivals
    found = Review(check, residuals, rivals, mendable, cure, symptoms, ladder(likelihood, wanted.counts, weigh))
    if check.fails or found.is_outdone or model.hurst or len(model.unknown) == 1 or not wanted.at_half:
        return found
    half = tried(Reading("with H = ½", model.with_known(hurst=0.5), "hurst", "--hurst 0.5", True), likelihood, {})
    return replace(found, at_half=half.weighed() if half and weigh else half)


def _against_given(rival: Rival, shown: ShownValues) -> Sign:
    """A free H or σ mends a part of most misfits, so this says nothing of the cause."""
    name = rival.reading.key
    symptom = f"the given `{name}` does not suit the data, where a free one is {shown.text(name, rival.found.values)}"
    return Sign(float(special.chdtrc(1, max(rival.gain, 0))), 0.0, Symptom(symptom))


def _cure(rivals: list[Rival]) -> Rival | None:
    """The best reading, if it passes the check. What the user declared is doubted last."""
    best = max(rivals, key=lambda rival: rival.whole_gain - DECISIVE * rival.reading.is_declared, default=None)
    if best is None or not best.whole_gain > DECISIVE:
        return None
    return None if check_fit(residuals_of(best.found)).fails else best
