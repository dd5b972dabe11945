"""A user's record to a fit: its rows, its verdict, and what was assumed and what is doubtful."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count as counting

import numpy as np
import pandas as pd

from fsplse.errors import InputError
from fsplse.estimators.estimates import unidentified
from fsplse.estimators.fitter import notices_of
from fsplse.estimators.likelihood.measured.record import UnfitError
from fsplse.estimators.likelihood.measured.runs import obstacle
from fsplse.inference.checks.diagnosis import diagnose
from fsplse.inference.checks.modes import plain_findings
from fsplse.inference.checks.scales import fewer_counts
from fsplse.inference.estimates import Estimated, MeasuredEstimates, RecordEstimates, of_plain_modes, rough_part
from fsplse.inference.likelihood import Likelihood
from fsplse.inference.options import Request
from fsplse.inference.review import PASSED, Review, review
from fsplse.inference.rivals.readings import readings
from fsplse.inference.series import FittedSeries, series_of
from fsplse.inference.table import in_units, rows_of, with_message
from fsplse.inference.units import Units, rounded, units_of
from fsplse.model.removal import MEAN_ALONE
from fsplse.numerics import Array
from fsplse.readers.record import Record
from fsplse.sampling.grid import GridModes
from fsplse.scenario.keys.study import StudyKeys
from fsplse.scenario.scenario import Scenario


@dataclass(frozen=True)
class Fit:
    record: Record
    series: FittedSeries
    count: int  # of the modes or patterns that the likelihood was given
    outcome: RecordEstimates
    review: Review
    units: Units
    table: pd.DataFrame
    trace: pd.DataFrame  # the rows at every count that was fitted
    verdict: str  # as it follows "Check of fit:"
    notes: list[str]  # what was assumed or done on the way
    warnings: list[str]


def fit_record(record: Record, request: Request) -> Fit:
    """Estimate, and review the fit."""
    series, step = _with_one_sigma_each(series_of(record, request), request), record.step.size
    units, unit_warnings = units_of(record, series, request)
    assumed, counts = series.assumed, _counts(series, request)
    count = int(counts[-1])
    _refuse_unfit(series, count, request)
    others = readings(series, record.stated, request)
    tick = _ticker(request, 4 + sum(not r.is_declared or r.frees_the_noise for r in others) + len(fewer_counts(count)))
    outcome, likelihood = _estimate(series, step, counts, request, tick)

    estimated, found = outcome.estimated, likelihood.found if likelihood else None
    plain, reviewed = plain_findings(outcome.plain_fits, found), Review()
    if estimated and likelihood:
        # The rivals leave out the mean, so beside an offset they would not be compared with the printed fit.
        reviewed = review(likelihood, estimated, [] if plain.offset else others, plain.signs, units, request)
    if reviewed.shows_no_aliases:
        note = "The data fit far better with no modes finer than the grid, so --unaliased was taken as given."
        return fit_record(replace(record, notes=(*record.notes, note)), replace(request, unaliased=True))
    diagnosis = diagnose(assumed, series.first(count), step, estimated, found)
    doubts = [*["the mean is far from zero"] * bool(plain.offset), *["the field has a low rank"] * bool(series.rank)]
    verdict = reviewed.verdict(doubts + diagnosis.doubts)
    if request.progress:
        request.progress(1, 1)

    sites = f" on {len(series.values):,} sites" * bool(series.sites)
    size = f"{count} {series.counted}{'s' * (count > 1)}{sites} at {len(record.values):,} times"
    notes = [assumed.describe(), f"Data: {size}, with a step of {record.step}.", *record.notes, *series.notes]
    notes += _noise_fit_notes(outcome, request)
    notes += [*reviewed.notes, *diagnosis.notes, *plain.notes, *_damping_notes(estimated, record)]
    warnings = [*record.warnings, *series.warnings, *unit_warnings, *plain.offset, *reviewed.warnings]
    warnings += [
        *diagnosis.warnings,
        *plain.warnings,
        *sorted(set().union(*(notices_of(p.results) for p in outcome.parts))),
    ]
    trace = in_units(rows_of(outcome, assumed), units, assumed.hurst)
    table = _asked_for(trace, outcome, counts, reviewed, verdict, request)
    if request.trace and not outcome.plain_fits:  # Plain modes were traced already.
        parts = [*(rough_part(rung.found, rung.modes, request) for rung in reviewed.rungs), *outcome.parts]
        trace = in_units(rows_of(outcome._replace(parts=parts), assumed), units, assumed.hurst)
    return Fit(record, series, count, outcome, reviewed, units, table, trace, verdict, notes, warnings)


def _estimate(
    series: FittedSeries, step: float, counts: Array, request: Request, tick: Callable[[], None]
) -> tuple[RecordEstimates, Likelihood | None]:
    """Plain modes have a fit of their own, but the review is of the measured likelihood for every design."""
    assumed, count, likelihood = series.assumed, int(counts[-1]), None
    values = series.first(count)
    if assumed.is_plain and not np.isnan(values).any():
        traced = np.union1d(counts, np.geomspace(1, count, 14).round().astype(int)) if request.trace else counts
        outcome = of_plain_modes(assumed, values, step, traced, request)
        with suppress(UnfitError):
            likelihood = Likelihood(assumed, _levelled(values, outcome), step, count, tick)
    else:
        measured = MeasuredEstimates(series, step, counts, request)
        try:
            likelihood = Likelihood(assumed, values, step, count, tick)
        except UnfitError as error:
            return measured.outcome(error), None
        outcome = measured.outcome(likelihood.found)
    tick()
    return outcome, likelihood


def _with_one_sigma_each(series: FittedSeries, request: Request) -> FittedSeries:
    """`--sigma-per-mode` needs plain modes."""
    assumed, given = series.assumed, request.given
    if not request.sigma_per_mode:
        return series
    if assumed.sigma or given[Scenario.noise_fit] != Scenario.noise_fit.default:
        raise InputError("--sigma-per-mode fits σ by Whittle's method. Leave out --sigma and `noise_fit`.")
    plain = replace(assumed, removed=MEAN_ALONE, averaged=given[GridModes.averaged])
    if not plain.is_plain:
        remedy = "Leave it out, or the keys that say otherwise."
        raise InputError(f"--sigma-per-mode needs instant and exact values, with no current and no range. {remedy}")
    ignored = " or ".join(assumed.measurement.departures)
    warning = f"With --sigma-per-mode the fit cannot be told of {ignored}, so expect a bias."
    return replace(series, assumed=plain, warnings=series.warnings + [warning] * bool(ignored))


def _counts(series: FittedSeries, request: Request) -> Array:
    given = request.given
    if StudyKeys.modes not in given:
        return np.array([series.usual])
    counts, is_listed = given[StudyKeys.modes]
    if counts[-1] > series.most:
        held = "the data hold" if series.most == len(series.values) else "a fit of these sites takes at most"
        raise given.error("modes", f"{held} {series.most} {series.counted}s. Ask for no more.")
    return np.array(counts if is_listed else counts[-1:])


def _refuse_unfit(series: FittedSeries, count: int, request: Request) -> None:
    assumed, given = series.assumed, request.given
    assumed.check(count, given)
    if cause := obstacle(assumed.measured(count)):
        raise given.error("unknown", f"the likelihood {cause}. Estimate something else.")
    if not series.sites and (cause := unidentified(assumed.known(count))):
        raise given.error("unknown", f"{cause}. Use more modes, or estimate something else.")
    values = series.first(count)
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    if not ((high - low).min() > 1e-60 and max(high.max(), -low.min()) < 1e60):
        which = f"{'Site' if series.sites else 'Mode'} {np.argmin(high - low) + 1}"
        raise InputError(f"{which} does not vary, or the values are beyond 1e±60. Check the data and units.")


def _ticker(request: Request, expected: int) -> Callable[[], None]:
    """A failed check adds fits, so the bar waits for those before its end."""
    done = counting()

    def tick() -> None:
        if request.progress:
            request.progress(min(next(done), expected - 1), expected)

    tick()
    return tick


def _levelled(values: Array, outcome: RecordEstimates) -> Array:
    """With one σ for all the modes, if each was given its own."""
    fits = outcome.plain_fits
    if not (fits and fits.objective.sigma_per_mode and outcome.estimated):
        return values
    return values * (outcome.estimated["sigma"].estimate / fits.at(len(values)).sigma.T)


def _asked_for(
    trace: pd.DataFrame, outcome: RecordEstimates, counts: Array, reviewed: Review, verdict: str, request: Request
) -> pd.DataFrame:
    wanted = trace["estimator"].isin([estimator.name for estimator in outcome.estimators])
    wanted |= trace["parameter"].str.startswith("sigma_")
    table = trace[wanted & (trace["modes"].isin(counts) | (outcome.plain_fits is None))].reset_index(drop=True)
    table = with_message(table, "" if verdict.startswith(PASSED) else f"check of fit {verdict}")
    if not (confidence := request.given[StudyKeys.confidence]):
        table[["std_error", "ci_low", "ci_high"]] = np.nan
    checked = table["modes"] == table.groupby("estimator")["modes"].transform("max")
    p_value = reviewed.check.p_value if reviewed.check else np.nan
    return table.assign(confidence=confidence, fit_p_value=np.where(checked, p_value, np.nan))


def _noise_fit_notes(outcome: RecordEstimates, request: Request) -> list[str]:
    method = request.given[Scenario.noise_fit]
    if outcome.plain_fits or method == Scenario.noise_fit.default:
        return []
    needs = "instant and exact values of modes, with no gaps and no trend or season removed"
    return [f"`noise_fit={method}` was not used, as it needs {needs}. An unknown H or σ comes from `whittle`."]


def _damping_notes(estimated: Estimated, record: Record) -> list[str]:
    if "reversion" not in estimated:
        return []
    with np.errstate(divide="ignore"):
        time, longest, shortest = map(rounded, 1 / np.array(estimated["reversion"]))
    unit = f" {record.step.unit}{'s' * record.step.has_a_known_unit}".rstrip()
    return [f"The damping time, 1/reversion, is {time}{unit}, with the interval from {shortest} to {longest}."]
