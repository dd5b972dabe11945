"""What the user is told of a fit's review: the rival readings, the check of fit and the scales."""

from scipy import special

from fsplse.errors import rounded
from fsplse.estimators.likelihood.measured.fit import Peaks
from fsplse.inference.checks.fit_check import shown_p_value
from fsplse.inference.checks.scales import Rung, moves_with_scale
from fsplse.inference.checks.size import MisfitSize, size_of
from fsplse.inference.fit import RecordFit
from fsplse.inference.rivals.trials import AS_GOOD, DECISIVE, Rival

_CLEAR = 0.003  # the p-value below which a rival is named although it moves nothing
_UNRELIABLE = "Do not rely on the estimates or their intervals."
_ROUGHLY_TRUE = (
    "Do not rely on the estimates as physical constants: they are where this model comes closest to the data, and the "
    "intervals, which allow for the misfit, are for those values."
)


def review_remarks(fit: RecordFit) -> tuple[list[str], list[str]]:
    """Its notes and its warnings."""
    review, check, cure = fit.review, fit.review.check, fit.review.cure
    notes, warnings = [f"Also, {symptom}." for symptom in review.other_symptoms], []
    if not (check and fit.found):
        return [], []
    if (message := _rival_message(fit)) and review.is_outdone:
        warnings.append(message + " It fails the check of fit too." * (review.is_mendable and not cure))
    elif message:
        notes.append(message)
    if explained := [rival.reading.words for rival in review.undeclared if rival.is_explained]:
        notes.append(
            f"The data fit better when read {', or '.join(explained)}, but the misfit alone could explain that."
        )

    # What names the cause comes first.
    failure = f"The model does not fit ({shown_p_value(check.p_value)}): {fit.symptom}."
    if cure and (cure.reading.is_declared or not review.is_outdone):
        warnings.insert(0, f"{failure} That gives {_estimates_of(cure, fit)}. {_remedy(cure, fit)}")
    elif check.fails:
        warnings.insert(int(review.is_mendable), f"{failure} {_ROUGHLY_TRUE if fit.is_robust else _UNRELIABLE}")
    if review.is_mendable and review.residuals:
        notes.insert(0, _size_note(size_of(review.residuals), fit))

    if review.rungs:
        (warnings if moves_with_scale(review.rungs) else notes).append(_ladder_message(review.rungs, fit.found, fit))
    if review.at_half:
        notes.append(_hurst_note(review.at_half, fit))
    return notes, warnings


def _is_clear(rival: Rival, fit: RecordFit) -> bool:
    """Whether its gain is beyond chance."""
    more = len(rival.reading.model.unknown) - len(fit.model.unknown)
    return bool(special.chdtrc(max(more, 1), max(rival.gain, 0)) < _CLEAR)


def _remedy(rival: Rival, fit: RecordFit) -> str:
    """How to ask for it."""
    reading = rival.reading
    if reading.key in fit.request.given.sweeps:
        return f"Leave out the given `{reading.key}`, or change it."
    return f"Add {reading.option} for that fit{', in place of --sigma-per-mode' * fit.request.sigma_per_mode}."


def _estimates_of(rival: Rival, fit: RecordFit) -> str:
    """The drift parameters, what it moves, and its own unknowns."""
    model, values = fit.model, rival.found.values
    names = [n for n in values if n in (*model.equation.drift_names, *rival.moved) or n not in model.unknown]
    return ", ".join(f"{name} {fit.shown.text(name, values)}" for name in names)


def _gain(rival: Rival) -> str:
    whole, counted = (rounded(abs(gain), 2) for gain in (rival.whole_gain, rival.gain))
    weighed = f", which counts as {counted} beside the misfit" * (counted != whole)
    return f"−2 log likelihood {whole} {'lower' if rival.whole_gain > 0 else 'higher'}{weighed}"


def _span(low: float, high: float, unit: str) -> str:
    ends = list(dict.fromkeys(rounded(float(f"{end:.2g}"), 2) for end in (low, high) if end < float("inf")))
    return f"{'over' if high == float('inf') else 'of'} {' to '.join(ends)} {unit}".strip()


def _size_note(size: MisfitSize, fit: RecordFit) -> str:
    note = f"The size of the misfit: the model's variances are typically off by {size.typical:.0%}."
    if size.worst == 1:
        return note
    step, (first, last) = fit.record.step, (size.patterns.start + 1, size.patterns.stop)
    where = f"at periods {_span(*size.periods, step.plural)}"
    if size.wavelengths:
        where += f" and wavelengths {_span(*size.wavelengths, fit.series.length_unit)}"
    elif fit.count > 1:
        where += f", in mode {first}" if first == last else f", in modes {first} to {last}"
    return f"{note} At worst the data's variance is {rounded(size.worst, 2)} times the model's, {where}."


def _rival_message(fit: RecordFit) -> str | None:
    """Of those that matter, led by the best. It is a warning if any is decisive."""

    def matters(rival: Rival) -> bool:
        least = DECISIVE if rival.reading.key in fit.model.equation.drift_names else AS_GOOD
        return (bool(rival.moved) and rival.whole_gain >= least and not rival.is_explained) or _is_clear(rival, fit)

    if not (told := sorted(filter(matters, fit.review.undeclared), key=lambda rival: -rival.gain)):
        return None
    best, *others = told
    given = f"Read {best.reading.words}, the data give {_estimates_of(best, fit)}"
    if not best.moved:
        verdict = f"That fits better ({_gain(best)}), though no estimate leaves its interval."
    elif best.gain > DECISIVE:
        verdict = f"That fits better ({_gain(best)}), so do not rely on the estimates here."
    else:
        verdict = f"That is outside the intervals here, and the data cannot tell the two apart ({_gain(best)})."
    rest = [f"{other.reading.words} ({_gain(other)}), with {other.reading.option}" for other in others]
    also = f" Next best: {'; '.join(rest)}." if rest else ""
    return f"{given}. {verdict} {_remedy(best, fit)}{also}"


def _hurst_note(half: Rival, fit: RecordFit) -> str:
    """An unknown H against ½, by the likelihood ratio."""
    p_value = float(special.chdtrc(1, max(-half.gain, 0)))
    test = f"(−2 log likelihood {rounded(max(-half.whole_gain, 0), 2)} higher, {shown_p_value(p_value)})"
    if p_value < 0.05:
        return f"Under this reading, H = ½ fits worse than a free H {test}."
    drifts = [f"{name} {fit.shown.text(name, half.found.values)}" for name in fit.model.drift_names]
    return f"H = ½ fits about as well as a free H {test}." + f" --hurst 0.5 gives {', '.join(drifts)}." * bool(drifts)


def _ladder_message(rungs: list[Rung], whole: Peaks, fit: RecordFit) -> str:
    """With the first unknown, H, and the one that moves most. It is a warning if they move with the scale."""
    model, worst = fit.model, min(rungs, key=lambda rung: rung.p_value).found
    names = {model.unknown[0], "hurst"}
    if moves := moves_with_scale(rungs):
        names.add(max(whole.values, key=lambda n: abs(worst.values[n] - whole.values[n]) / (worst.errors[n] + 1e-300)))
    fits = [*(rung.found.values for rung in rungs), whole.values]
    series = [
        f"{name} {' → '.join(fit.shown.text(name, values, values is fits[-1]) for values in fits)}"
        for name in model.unknown
        if name in names
    ]
    counts = " → ".join(str(count) for count in [*(rung.modes for rung in rungs), fit.count])
    listing = f"{'patterns' if model.layout else 'modes'} give {'; '.join(series)}"
    if not moves:
        return f"The first {counts} {listing}. These agree within their errors."
    return (
        f"The model does not hold at all scales: the estimates move with N by more than their errors allow. The first "
        f"{counts} {listing}. Report the scale with any estimate; --set modes=N fits another."
    )
