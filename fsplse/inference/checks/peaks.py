"""Other peaks of the likelihood that the data cannot tell from the estimates' own."""

from scipy import special

from fsplse.estimators.likelihood.measured.fit import Peaks
from fsplse.inference.estimates import RecordEstimates, fullest
from fsplse.model.coordinates import Values
from fsplse.model.equations import every_parameter
from fsplse.model.parameters import HURST

_FAR = 2.0  # standard errors
_OTHER_STORY = 0.2  # a gap in H that counts however large the errors are


def other_peaks(outcome: RecordEstimates, found: Peaks | None, confidence: float, weighed: bool) -> list[Values]:
    """The highest first. The intervals hold each. Plain modes have two likelihoods, and either may show one."""
    estimated, allowance, peaks = outcome.estimated, special.ndtri((1 + confidence) / 2) ** 2 / 2, list[Values]()
    if found:
        gain = found.weighed_gain_over if weighed else found.gain_over
        peaks += [found.values, *(other.values for other in found.others() if gain(other) < 2 * allowance)]
    if (fits := outcome.plain_fits) and fullest(fits).ambiguous.item():
        gaps = fits.objective.named(fullest(fits).rival_gap)
        peaks.append({name: estimated[name].estimate + gap.item() for name, gap in gaps.items()})
    errors = {name: each.std_error[-1, 0] for name, each in outcome.own.items()}

    def differ(values: Values, others: Values) -> bool:
        gaps = {name: abs(every_parameter()[name].between(values, others)) for name in values.keys() & others.keys()}
        return gaps.get(HURST.name, 0) > _OTHER_STORY or any(gap > _FAR * errors[name] for name, gap in gaps.items())

    kept = [outcome.values]
    for values in peaks:
        is_held = all(estimated[name].low <= value <= estimated[name].high for name, value in values.items())
        kept += [values] * (is_held and all(differ(values, other) for other in kept))
    return kept[1:]
