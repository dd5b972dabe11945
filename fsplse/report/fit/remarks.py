"""What the user is told of a fit: what was assumed or done on the way, and what is doubtful."""

import numpy as np

from fsplse.errors import Remarks, quoted, rounded
from fsplse.estimators.fitter import notices_of
from fsplse.inference.fit import RecordFit
from fsplse.model.model import Model
from fsplse.model.parameters import OBSERVATION_HURST, OBSERVATION_NOISE
from fsplse.model.removal import TREND
from fsplse.report.fit.skill import skill_remarks
from fsplse.report.fit.verdict import review_remarks
from fsplse.scenario.scenario import Scenario


def remarks_of(fit: RecordFit) -> Remarks:
    """Each in the order in which it is shown."""
    record, series, plain, (reviewed, doubtful) = fit.record, fit.series, fit.plain, review_remarks(fit)
    sites = f" on {len(series.values):,} sites" * bool(series.sites)
    size = f"{fit.count} {series.counted}{'s' * (fit.count > 1)}{sites} at {len(record.values):,} times"
    notes = [_assumed(fit.model), f"Data: {size}, with a step of {record.step}.", *record.notes, *series.notes]
    domain = fit.model.equation.domain
    notes += [
        *(f"By finite elements, {each}." for each in (domain.remarks() if domain else ())),
        *_noise_fit_notes(fit),
        *reviewed,
        *fit.diagnosis.notes,
        *_peak_notes(fit),
        *_damping_notes(fit),
        *_term_notes(fit),
    ]
    warnings = [*record.warnings, *series.warnings]
    if lacking := fit.shown.units.unconverted:
        warnings.append(f"--units si: the unit of {lacking} is not known, so it stays as it is.")
    warnings += [*plain.offset, *doubtful, *fit.diagnosis.warnings, *plain.warnings]
    warnings += sorted(set().union(*(notices_of(part.results) for part in fit.outcome.parts)))
    scored = skill_remarks(fit.scores) if fit.scores else Remarks([], [])
    return Remarks(notes + scored.notes, warnings + scored.warnings)


def _assumed(model: Model) -> str:
    equation, known = model.equation, [each for each in model.equation.parameters if each.name not in model.unknown]
    values = [f"{each.name} {each.value_in(equation.values):g}" for each in known if each.is_drift]
    if model.hurst:
        values.append(f"hurst {model.hurst:g}")
    if model.sigma:
        values.append(f"sigma {model.sigma.scale:g}" if model.sigma.is_constant else "sigma as given")
    given = [each.key for each in known if not each.is_drift and each.key.value_in(equation.values) != each.key.default]
    given += [OBSERVATION_NOISE.key] * bool(model.noise) + [OBSERVATION_HURST.key] * (model.noise_hurst != 0.5)
    values += [f"{key.name} as given" for key in dict.fromkeys(given)]
    values += ["means over each step"] * model.averaged + ([model.layout.support.words] if model.layout else [])
    return f"Assumed: {', '.join([equation.describe(), *values])}. Estimated: {', '.join(model.unknown)}."


def _peak_notes(fit: RecordFit) -> list[str]:
    if not fit.other_peaks:
        return []
    own = fit.outcome.values
    first, *others = (
        ", ".join(f"{name} {fit.shown.text(name, own | values)}" for name in values)
        for values in (own, *fit.other_peaks)
    )
    count, fixing = (
        "two" if len(others) == 1 else "several",
        " If you know H, fix it with --hurst H." * ("hurst" in own),
    )
    return [
        f"The likelihood has {count} peaks that the data cannot tell apart. The table has the one at {first}. "
        f"The data fit about as well with {'; or with '.join(others)}. The intervals hold each.{fixing}"
    ]


def _noise_fit_notes(fit: RecordFit) -> list[str]:
    method = fit.request.given[Scenario.noise_fit]
    if fit.outcome.plain_fits or method == Scenario.noise_fit.default:
        return []
    needs = "instant and exact values of modes, with no gaps and no trend or season removed"
    return [f"`noise_fit={method}` was not used, as it needs {needs}. An unknown H or σ comes from `whittle`."]


def _damping_notes(fit: RecordFit) -> list[str]:
    estimated, record = fit.outcome.estimated, fit.record
    if "reversion" not in estimated:
        return []
    with np.errstate(divide="ignore"):
        times = 1 / np.array(estimated["reversion"])
    digits = next((n for n in range(3, 15) if len({rounded(each, n) for each in times}) == len(set(times))), 15)
    time, longest, shortest = (rounded(each, digits) for each in times)
    unit = f" {record.step.plural}".rstrip()
    return [f"The damping time, 1/reversion, is {time}{unit}, with the interval from {shortest} to {longest}."]


def _term_notes(fit: RecordFit) -> list[str]:
    if lack := fit.removed_terms[1]:
        return [f"The removed trend or covariates have no estimates, as {lack}."]
    notes, span, step = [], fit.record.step.size * (len(fit.record.values) - 1), fit.record.step
    for name, rows in fit.terms.groupby("term", sort=False):
        what, first = "The trend" if name == TREND else f"The effect of {quoted(name)}", rows.iloc[0]
        if name == TREND and (fit.series.sites or len(rows) == 1):
            total, low, high = (
                rounded(first[end] * span * fit.shown.units.per_time, 2) for end in ("estimate", "ci_low", "ci_high")
            )
            amount = f"{total} {fit.record.unit}".strip() + f" over the {span:,.6g} {step.plural}".rstrip()
            interval = f", with the interval from {low} to {high}" * bool(np.isfinite(first["std_error"]))
            notes.append(f"{what}{' of the mean' * bool(fit.series.sites)} adds up to {amount}{interval}.")
        if len(rows) > 1 and np.isfinite(first["std_error"]):
            own = rows.iloc[1:] if fit.series.sites else rows
            counts = f"above 0 at {(own['ci_low'] > 0).sum():,} and below 0 at {(own['ci_high'] < 0).sum():,}"
            each = "sites" if fit.series.sites else "first modes" if len(own) < fit.count else "modes"
            chance = (
                f"chance alone gives {rounded(len(own) * (1 - fit.table['confidence'].iloc[0]), 2)} in all on average"
            )
            notes.append(
                f"{what} is clearly {counts} of the {len(own):,} {each}, where {chance}. See terms.csv, with --out."
            )
    return notes
