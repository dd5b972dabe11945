"""Fitting a user's data."""

import inspect
import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ParamSpec

import pandas as pd
from threadpoolctl import threadpool_limits

from fsplse.api.arguments import COUNT, POSITIVE, PathLike, Settings, as_flag, as_list, as_path, as_settings, parsed
from fsplse.api.data.fit import Fit
from fsplse.api.data.fit_files import write_plots
from fsplse.api.data.forecasting import as_attributes, log_remarks
from fsplse.api.data.reading import covariates_table, read_options
from fsplse.api.data.workers import runner
from fsplse.api.loading import load_plugins, with_files_read
from fsplse.errors import InputError
from fsplse.estimators.noise import FEWEST_STEPS
from fsplse.inference.assumptions import read_settings
from fsplse.inference.estimates import settings_of
from fsplse.inference.fitting import fit_record
from fsplse.inference.options import Removal, Request
from fsplse.inference.prediction.holdout import HeldOut, first_held_out, leads_for, span_before
from fsplse.inference.prediction.making import forecaster_of
from fsplse.inference.prediction.scoring import scored
from fsplse.keys.given import PlacedName
from fsplse.model.equations import EQUATIONS
from fsplse.model.equations.field import FieldEquation
from fsplse.numerics import Array
from fsplse.readers.options import ReadOptions
from fsplse.readers.record import Record
from fsplse.readers.sources import read_record
from fsplse.readers.space.sides import PLACEMENTS
from fsplse.readers.text.covariates import Covariates, covariates_of
from fsplse.readers.text.table import Table
from fsplse.report.fit.remarks import remarks_of
from fsplse.sampling.sites import FieldAtSites
from fsplse.store.files import make_folder

if TYPE_CHECKING:
    import xarray

log = logging.getLogger(__name__)
Arguments = ParamSpec("Arguments")


def fit(
    data: "PathLike | pd.DataFrame | pd.Series | xarray.DataArray | xarray.Dataset | Array",
    *,
    hurst: float | None = None,
    sigma: float | None = None,
    dt: float | None = None,
    settings: Settings = None,
    plugins: PathLike | Iterable[PathLike] = (),
    time: str | None = None,
    variable: str | Iterable[str] = (),
    select: str | Iterable[str] = (),
    missing: float | str | Iterable[float | str] = (),
    remove: str | Iterable[str] = (),
    period: float | None = None,
    cumulate: bool = False,
    grid: str | None = None,
    decimal: str | None = None,
    sigma_per_mode: bool = False,
    plots: PathLike | None = None,
    out: PathLike | None = None,
    units: str | None = None,
    unaliased: bool = False,
    progress: Callable[[int, int], None] | None = None,
    drop: str | Iterable[str] = (),
    keep: str | Iterable[str] = (),
    places: "PathLike | pd.DataFrame | None" = None,
    quick: bool = False,
    covariates: "PathLike | pd.DataFrame | pd.Series | None" = None,
    holdout: object = None,
    lead: int | str | Iterable[int] = (),
    jobs: int | None = None,
) -> Fit:
    """Fit your own data, as `fsplse estimate` does.

    Args:
        data: A file's path, a pandas or xarray object, or an array shaped (time, mode).
        hurst: H, if it is known.
        sigma: The noise level, if it is known.
        dt: The time step, where the data have no times or those are in another unit.
        settings: Scenario keys that describe the model.
        plugins: Python files that declare estimators.
        time: The time's column or dimension, where it is not found.
        variable: The field's variable, or the modes' columns.
        select: Ranges to keep, each written COORD=LOW:HIGH.
        missing: Values that mean missing.
        remove: Any of `mean`, `trend` and `season`, to subtract from each mode or site.
        period: The season's length, in the unit of time.
        cumulate: Whether the values are noise, whose centred cumulative sum is to be fitted.
        grid: Where a field's points lie: `nodes`, `centres` or `interior`.
        decimal: The decimal mark, where the cells leave it open.
        sigma_per_mode: Whether to fit a noise level for each mode.
        plots: A folder for plots of the estimates and the spectra.
        out: A folder for the tables, a page, the fit as a scenario, and the fit for `predict`.
        units: `si`, for results in metres and seconds.
        unaliased: Whether a field holds only the modes that its grid resolves, as a spectral model's output does.
        progress: Called with the work done and its total.
        drop: Kinds of suspect values to make gaps of, as a warning names them.
        keep: Kinds of suspect values that are measurements.
        places: A table with each station's name and coordinates, where the data have a column for each station.
        quick: Whether to make only the fit and its check, with no rival readings and no fits of fewer patterns.
        covariates: A table of other series on the data's times, whose effects are removed and estimated.
        holdout: A time. Only the earlier ones are fitted, and forecasts of the rest are scored.
        lead: How many steps ahead those forecasts are made. By default 1, 2, 3, 5 and 10.
        jobs: Worker processes for the rival readings; by default all cores, unless the fit is quick or the data huge.

    Returns:
        The fit. Its notes on what was assumed, and its warnings, are also logged.
    """
    reading = {"dt": dt, "time": time, "variable": variable, "select": select, "missing": missing, "decimal": decimal}
    options = read_options(reading | {"places": places, "drop": drop, "keep": keep})
    period, jobs = parsed("--period", period, POSITIVE), parsed("`jobs`", jobs, COUNT)
    cumulate, sigma_per_mode = as_flag("cumulate", cumulate), as_flag("sigma_per_mode", sigma_per_mode)
    plots, out = (None if path is None else as_path(name, path) for name, path in (("plots", plots), ("out", out)))
    if str(units).lower() not in ("none", "si") or not (progress is None or callable(progress)):
        raise InputError("`units` must be `si` or left out, and `progress` a function.")
    if str(grid) not in ("None", *PLACEMENTS):
        raise InputError(f"`grid` is one of {', '.join(PLACEMENTS)}.")
    keys = _with_flags(as_settings(settings), hurst=hurst, sigma=sigma)
    given = read_settings(keys if "mask" in keys else with_files_read(keys))  # A mask is refused, and so not read.
    sites = given[FieldAtSites.sites]
    if places is not None and sites:
        raise InputError("--places and `sites` both say where the columns are. Keep one.")
    options = replace(
        options,
        listed_rates=any(equation(given.first_values).lists_its_modes for equation in EQUATIONS.values()),
        fewest_times=FEWEST_STEPS + 1,
        sites=sites if isinstance(sites, tuple) else (),
        unbroken_for="--cumulate" if cumulate else "--sigma-per-mode" * sigma_per_mode,
        has_length=FieldEquation.length in given,
    )
    unaliased, quick = as_flag("unaliased", unaliased), as_flag("quick", quick)
    loaded, others = load_plugins(plugins, given), covariates_table(covariates, options)
    record, fitted_covariates, held_out = _read(data, options, others, holdout, lead)
    removal = Removal(tuple(map(str, as_list(remove))), period, cumulate, fitted_covariates)
    request = Request(
        given,
        loaded,
        removal,
        grid,
        sigma_per_mode,
        bool(plots or out),
        units is not None,
        progress,
        unaliased,
        quick,
        _announce,
        runner(jobs, record.values.size),
    )
    for folder in filter(None, (plots, out)):  # before the wait, in case it cannot be made
        make_folder(folder)
    with threadpool_limits(1):
        made, forecaster = fit_record(record, request), None
        if held_out and made.found and made.outcome.estimated:
            forecaster = forecaster_of(made)
            scores = scored(*forecaster, record, held_out, settings_of(request).confidence or 0)
            made = replace(made, scores=scores)
        table, remarks, result = made.table, remarks_of(made), Fit(made, options, others, forecaster)
        if held_out and not made.scores:
            remarks.warnings.append("The held-out period was not scored, as there are no estimates.")
        if progress:
            progress(1, 1)
        if plots:
            write_plots(made, plots)
        if out:
            result._write(out, remarks)
    table.attrs = as_attributes(remarks) | {"check": made.verdict}
    log_remarks(remarks)
    return result


def _read(
    data: object, options: ReadOptions, covariates: Table | None, holdout: object, lead: object
) -> tuple[Record, Covariates | None, HeldOut | None]:
    """The times before a held-out period are read afresh, so that not even the screen for bad values has seen it."""
    leads = [parsed("--lead", text, COUNT) or 0 for item in as_list(lead) for text in str(item).split(",")]
    if leads and holdout is None:
        raise InputError("--lead is for the forecasts of a held-out period. Add --holdout TIME, or leave it out.")
    record = whole = read_record(data, options if holdout is None else replace(options, unbroken_for=""))
    if holdout is not None:
        first = first_held_out(whole := record.whole(), str(holdout).strip())
        record = read_record(data, replace(options, span=span_before(whole, first)))
    others = own = covariates_of(covariates, whole, options) if covariates else None
    if others:
        start = 0 if record is whole else round(whole.clock.timeline.steps_to(record.clock.timeline))
        own = others.to_fit(start, len(record.values))
        record = replace(record, warnings=(*record.warnings, *others.warnings))
    if holdout is None:
        return record, own, None
    return record, own, HeldOut(whole, first, leads_for(leads, len(record.values)), others.values if others else None)


def _with_arguments_of(
    function: Callable[Arguments, Fit],
) -> Callable[[Callable[..., pd.DataFrame]], Callable[Arguments, pd.DataFrame]]:
    """For `help` and for type checkers."""

    def decorated(other: Any) -> Any:
        other.__signature__ = inspect.signature(function).replace(return_annotation=pd.DataFrame)
        return other

    return decorated


@_with_arguments_of(fit)
def estimate(*data: Any, **options: Any) -> pd.DataFrame:
    """Fit your own data. It takes the arguments of `fit`.

    Returns:
        The fit's `table`: a row for each estimator and parameter. Its `attrs` hold `notes` on what was assumed,
        `warnings`, and the verdict of the `check` of fit.
    """
    return fit(*data, **options).table


def _announce(estimates: str) -> None:
    log.info(f"Provisional, as yet unchecked: {estimates}.")


def _with_flags(settings: Mapping[str, Any], **flags: float | None) -> dict[str, Any]:
    merged = dict(settings)
    for name, value in flags.items():
        if value is not None:
            if name in merged:
                raise InputError(f"`{name}` is given both by --{name} and by --set. Keep one.")
            merged[PlacedName.at(name, f"--{name}")] = str(value)
    return merged
