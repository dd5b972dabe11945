"""From a user's record to its `RecordFit`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import count as counting
from typing import Any

import numpy as np

from fsplse.errors import Doubt, InputError, quoted
from fsplse.estimators.contract import ROBUST
from fsplse.estimators.estimates import unidentified
from fsplse.estimators.known import known_of
from fsplse.estimators.likelihood.measured.fit import Peaks
from fsplse.estimators.likelihood.measured.record import UnfitError
from fsplse.estimators.likelihood.measured.runs import obstacle
from fsplse.inference.checks.diagnosis import heavy_tails
from fsplse.inference.checks.fit_check import check_fit
from fsplse.inference.checks.modes import plain_findings
from fsplse.inference.checks.residuals import residuals_of
from fsplse.inference.checks.scales import fewer_counts
from fsplse.inference.estimates import MeasuredEstimates, RecordEstimates, of_plain_modes, settings_of
from fsplse.inference.fit import RecordFit
from fsplse.inference.likelihood import Likelihood
from fsplse.inference.options import Request, Runner
from fsplse.inference.review import Review, Trials, review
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


def fit_record(record: Record, request: Request) -> RecordFit:
    """Estimate, and review the fit."""
    series, step = _with_one_sigma_each(series_of(record, request), request), record.step.size
    shown = shown_values(record, series, request)
    count = int((counts := _counts(series, request))[-1])
    _refuse_unfit(series, count, request)
    others = [] if request.quick else readings(series, record.stated, request)
    fewer = [] if request.quick else fewer_counts(count)
    tick = _ticker(request, 4 + sum(not r.is_declared or r.frees_the_noise for r in others))
    estimates, likelihood = _fitted(series, step, counts, request)
    tick()
    if not likelihood:
        outcome = estimates(request.interval_method)
        return RecordFit(
            record, request, series, counts, outcome, None, plain_findings(outcome.plain_fits, None), Review(), shown
        )

    found, asked = likelihood.found, request
    first = estimates(request.interval_method).values if series.is_plain(count) else found.values
    if request.announce and first and not request.quick:
        request.announce(", ".join(f"{name} {shown.text(name, first)}" for name in first))
    # Intervals take long, so most misfits are looked for before them.
    residuals = replace(residuals_of(found), name=series.name, time_unit=record.step.plural)
    request = replace(request, misfits=check_fit(residuals).fails or bool(heavy_tails(found)))
    outcome = estimates(request.interval_method)
    tick()
    plain, reviewed = plain_findings(outcome.plain_fits, found), Review()
    if outcome.estimated:
        # The rivals leave out the mean, so beside an offset they would not be compared with the printed fit.
        trials = Trials([] if plain.offset else others, fewer, not request.quick, partial(_ticking, request.run, tick))
        weigh = request.misfits or request.interval_method == ROBUST
        reviewed = review(likelihood, residuals, outcome.estimated, trials, plain.signs, shown, weigh)
    if reviewed.shows_no_aliases:
        note = "The data fit far better with no modes finer than the grid, so --unaliased was taken as given."
        return fit_record(replace(record, notes=(*record.notes, note)), replace(asked, unaliased=True))
    if reviewed.check and reviewed.check.fails:
        request = replace(request, misfits=True)
    return RecordFit(record, request, series, counts, estimates(request.interval_method), found, plain, reviewed, shown)


def _fitted(
    series: FittedSeries, step: float, counts: Array, request: Request
) -> tuple[Callable[[str], RecordEstimates], Likelihood | None]:
    """The estimates for each method of intervals, and the measured likelihood, which is reviewed for every design."""
    model, count, settings = series.model, int(counts[-1]), settings_of(request)
    values, likelihood = series.first(count), None
    if series.is_plain(count):
        traced = np.union1d(counts, np.geomspace(1, count, 14).round().astype(int)) if request.trace else counts
        estimates = cache(partial(of_plain_modes, model, values, step, traced, request))
        with suppress(UnfitError):
            likelihood = Likelihood(model, _levelled(values, estimates(request.interval_method)), step, count)
        return estimates, likelihood
    measured = MeasuredEstimates(series, step, counts, request)
    try:
        likelihood = Likelihood(model, values, step, count)
        found: Peaks | UnfitError = likelihood.found
    except UnfitError as error:
        found = error
    return cache(lambda method: measured.outcome(found, replace(settings, interval_method=method))), likelihood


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
        which = quoted(series.name(int(np.argmin(high - low))))
        raise InputError(f"The series {which} does not vary, or the values are beyond 1e±60. Check the data and units.")


def _ticker(request: Request, expected: int) -> Callable[[], None]:
    """A failed check adds fits, so the bar waits for those before its end."""
    done = counting()

    def tick() -> None:
        if request.progress:
            request.progress(min(next(done), expected - 1), expected)

    tick()
    return tick


def _ticking(run: Runner, tick: Callable[[], None], calls: Sequence[Callable[[], Any]]) -> Iterator[Any]:
    for result in run(calls):
        tick()
        yield result


def _levelled(values: Array, outcome: RecordEstimates) -> Array:
    """With one σ for all the modes, if each was given its own."""
    fits = outcome.plain_fits
    if not (fits and fits.objective.sigma_per_mode and outcome.estimated):
        return values
    return values * (outcome.estimated["sigma"].estimate / fits.at(len(values)).sigma.T)
