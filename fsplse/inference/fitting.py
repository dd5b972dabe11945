"""From a user's record to its `Fit`."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import count as counting

import numpy as np

from fsplse.errors import Doubt, InputError
from fsplse.estimators.estimates import unidentified
from fsplse.estimators.known import known_of
from fsplse.estimators.likelihood.measured.record import UnfitError
from fsplse.estimators.likelihood.measured.runs import obstacle
from fsplse.inference.checks.modes import plain_findings
from fsplse.inference.checks.scales import fewer_counts
from fsplse.inference.estimates import MeasuredEstimates, RecordEstimates, of_plain_modes
from fsplse.inference.fit import Fit
from fsplse.inference.likelihood import Likelihood
from fsplse.inference.options import Request
from fsplse.inference.review import Review, review
from fsplse.inference.rivals.readings import readings
from fsplse.inference.series import FittedSeries, series_of
from fsplse.inference.table import shown_values
from fsplse.model.removal import MEAN_ALONE
from fsplse.numerics import Array
from fsplse.readers.record import Record
from fsplse.sampling.grid import GridModes
from fsplse.scenario.keys.study import StudyKeys
from fsplse.scenario.limits import check_terms
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.sweeps import check_lists


def fit_record(record: Record, request: Request) -> Fit:
    """Estimate, and review the fit."""
    series, step = _with_one_sigma_each(series_of(record, request), request), record.step.size
    shown = shown_values(record, series, request)
    count = int((counts := _counts(series, request))[-1])
    _refuse_unfit(series, count, request)
    others = readings(series, record.stated, request)
    tick = _ticker(request, 4 + sum(not r.is_declared or r.frees_the_noise for r in others) + len(fewer_counts(count)))
    outcome, likelihood = _estimate(series, step, counts, request, tick)

    estimated, found = outcome.estimated, likelihood.found if likelihood else None
    plain, reviewed = plain_findings(outcome.plain_fits, found), Review()
    if estimated and likelihood:
        # The rivals leave out the mean, so beside an offset they would not be compared with the printed fit.
        reviewed = review(likelihood, estimated, [] if plain.offset else others, plain.signs, shown)
    if reviewed.shows_no_aliases:
        note = "The data fit far better with no modes finer than the grid, so --unaliased was taken as given."
        return fit_record(replace(record, notes=(*record.notes, note)), replace(request, unaliased=True))
    if request.progress:
        request.progress(1, 1)
    return Fit(record, request, series, counts, outcome, found, plain, reviewed, shown)


def _estimate(
    series: FittedSeries, step: float, counts: Array, request: Request, tick: Callable[[], None]
) -> tuple[RecordEstimates, Likelihood | None]:
    """Plain modes have a fit of their own, but the review is of the measured likelihood for every design."""
    model, count, likelihood = series.model, int(counts[-1]), None
    values = series.first(count)
    if model.is_plain and not np.isnan(values).any():
        traced = np.union1d(counts, np.geomspace(1, count, 14).round().astype(int)) if request.trace else counts
        outcome = of_plain_modes(model, values, step, traced, request)
        with suppress(UnfitError):
            likelihood = Likelihood(model, _levelled(values, outcome), step, count, tick)
    else:
        measured = MeasuredEstimates(series, step, counts, request)
        try:
            likelihood = Likelihood(model, values, step, count, tick)
        except UnfitError as error:
            return measured.outcome(error), None
        outcome = measured.outcome(likelihood.found)
    tick()
    return outcome, likelihood


def _with_one_sigma_each(series: FittedSeries, request: Request) -> FittedSeries:
    """`--sigma-per-mode` needs plain modes."""
    model, given = series.model, request.given
    if not request.sigma_per_mode:
        return series
    if model.sigma or given[Scenario.noise_fit] != Scenario.noise_fit.default:
        raise InputError("--sigma-per-mode fits σ by Whittle's method. Leave out --sigma and `noise_fit`.")
    plain = replace(model, removed=MEAN_ALONE, averaged=given[GridModes.averaged])
    if not plain.is_plain:
        remedy = "Leave it out, or the keys that say otherwise."
        raise InputError(f"--sigma-per-mode needs instant and exact values, with no current and no range. {remedy}")
    ignored = " or ".join(model.departures)
    warning = f"With --sigma-per-mode the fit cannot be told of {ignored}, so expect a bias."
    warning = Doubt.of(f"the fit ignores {ignored}", warning)
    return replace(series, model=plain, warnings=series.warnings + [warning] * bool(ignored))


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
    model, given = series.model, request.given
    check_lists(given, count)
    check_terms(model.equation, model.unknown, np.arange(count), given)
    if cause := obstacle(model):
        raise given.error("unknown", f"the likelihood {cause}. Estimate something else.")
    if not series.sites and (cause := unidentified(known_of(model, np.arange(count)))):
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
