"""Fitting a user's data."""

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from fsplse.api.arguments import POSITIVE, PathLike, Settings, as_flag, as_list, as_path, as_settings, parsed
from fsplse.api.loading import load_plugins
from fsplse.errors import InputError
from fsplse.estimators.likelihood.whittle import Whittle
from fsplse.estimators.noise import FEWEST_STEPS
from fsplse.inference.assumptions import read_settings
from fsplse.inference.fitting import DataFit, fit_record
from fsplse.inference.options import Removal, Request
from fsplse.inference.space.projection import PLACEMENTS
from fsplse.keys.given import PlacedName
from fsplse.model.equations import EQUATIONS
from fsplse.numerics import Array
from fsplse.readers.options import ReadOptions
from fsplse.readers.sources import read_record
from fsplse.scenario.study_keys import StudyKeys
from fsplse.store.files import make_folder, write_atomically
from fsplse.store.rows import to_frame

if TYPE_CHECKING:
    import xarray

log = logging.getLogger(__name__)


def estimate(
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
) -> pd.DataFrame:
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
        remove: Any of `mean`, `trend` and `season`, to subtract from each mode.
        period: The season's length, in the unit of time.
        cumulate: Whether the values are noise, whose centred cumulative sum is to be fitted.
        grid: Where a field's points lie: `nodes`, `centres` or `interior`.
        decimal: The decimal mark, where the cells leave it open.
        sigma_per_mode: Whether to fit a noise level for each mode.
        plots: A folder for plots of the estimates and the spectra.

    Returns:
        A row for each estimator and parameter. Its `attrs` hold `notes` on what was assumed and `warnings`, which are
        also logged.
    """
    dt, period = parsed("--dt", dt, POSITIVE), parsed("--period", period, POSITIVE)
    cumulate, sigma_per_mode = as_flag("cumulate", cumulate), as_flag("sigma_per_mode", sigma_per_mode)
    folder = None if plots is None else as_path("plots", plots)
    if str(grid) not in ("None", *PLACEMENTS) or str(decimal) not in ("None", ".", ","):
        raise InputError(f"`grid` is one of {', '.join(PLACEMENTS)}, and `decimal` is `.` or `,`.")
    given = read_settings(_with_flags(as_settings(settings), hurst=hurst, sigma=sigma))
    variables, selections, codes, removals = (tuple(map(str, as_list(v))) for v in (variable, select, missing, remove))
    listed_rates = any(equation(given.first_values).lists_its_modes for equation in EQUATIONS.values())
    options = ReadOptions(
        dt, None if time is None else str(time), variables, selections, codes, decimal, listed_rates, FEWEST_STEPS + 1
    )
    loaded = load_plugins(plugins, given[StudyKeys.estimators])
    request = Request(given, loaded, Removal(removals, period, cumulate), grid, sigma_per_mode, plots is not None)
    record = read_record(data, options)
    with threadpool_limits(1):
        fit = fit_record(record, request)
    if folder:
        _write_plots(fit, folder)
    counts, is_listed = given[StudyKeys.modes]
    table = _table(fit, list(counts) if is_listed else [fit.counts[-1]], given[StudyKeys.confidence])
    table.attrs = {"notes": fit.notes, "warnings": fit.warnings}
    for note in fit.notes:
        log.info(note)
    for warning in fit.warnings:
        log.warning(warning)
    return table


def _with_flags(settings: Mapping[str, Any], **flags: float | None) -> dict[str, Any]:
    merged = dict(settings)
    for name, value in flags.items():
        if value is not None:
            if name in merged:
                raise InputError(f"`{name}` is given both by --{name} and by --set. Keep one.")
            merged[PlacedName.at(name, f"--{name}")] = str(value)
    return merged


def _table(fit: DataFit, counts: list[int], confidence: float | None) -> pd.DataFrame:
    table = to_frame(fit.results, fit.counts, np.zeros(1, int)).drop(columns="run")
    table = table[table["modes"].isin(counts)].sort_values("modes", kind="stable", ignore_index=True)
    causes = {estimator.name: estimator.no_root_cause for estimator in fit.estimators}
    for index, row in table[table["status"] == "no_root"].iterrows():
        table.loc[index, ["estimate", "std_error"]] = np.nan
        meaning = f"the data do not return towards zero as a positive {row['parameter']} requires"
        table.loc[index, "message"] = f"{causes[row['estimator']]}: {meaning}"
    table["unit"] = table["parameter"].map(fit.units)
    if fit.mode_sigmas is not None:
        each = {"parameter": [f"sigma_{mode + 1}" for mode in range(len(fit.mode_sigmas))], "estimate": fit.mode_sigmas}
        shared = {"modes": counts[-1], "estimator": Whittle.name, "status": "ok", "unit": fit.units["sigma"]}
        table = pd.concat([table, pd.DataFrame(each | shared)], ignore_index=True)
    return table.assign(
        confidence=confidence, fit_p_value=np.where(table["modes"] == fit.counts[-1], fit.check.p_value, np.nan)
    )


def _write_plots(fit: DataFit, folder: Path) -> None:
    from fsplse.report.figures.canvas import styled
    from fsplse.report.figures.fits import estimates_picture, spectra_picture

    make_folder(folder)
    with styled():
        for picture in estimates_picture(fit), spectra_picture(fit):
            write_atomically(folder / f"{picture.name}.png", picture.png)
            write_atomically(folder / f"{picture.name}.pdf", picture.pdf)
