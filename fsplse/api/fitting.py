"""Fitting a user's data."""

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from fsplse.api.arrays import result_rows
from fsplse.api.loading import PathLike, Settings, as_estimators, as_list, load_plugins
from fsplse.errors import InputError
from fsplse.inference.assumptions import read_settings
from fsplse.inference.diagnosis import no_root_cause
from fsplse.inference.fitting import DataFit, Request, fit_record
from fsplse.inference.projection import PLACEMENTS
from fsplse.numerics import Array
from fsplse.readers.options import Options
from fsplse.readers.sources import read_record
from fsplse.scenario.document import Key
from fsplse.store.files import make_folder, write_atomically

log = logging.getLogger(__name__)


def estimate(
    data: PathLike | pd.DataFrame | pd.Series | Array,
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
    """Fit a file, a data frame or an array shaped (time, mode). The arguments are the options of `fsplse estimate`.

    The table's `attrs` hold `notes` on what was assumed and `warnings`, which are also logged.
    """
    for name, value in ("dt", dt), ("period", period):
        if value is not None and not 1e-30 < value < 1e30:
            raise InputError(f"--{name} {value}: give a positive number.")
    if grid not in (None, *PLACEMENTS) or decimal not in (None, ".", ","):
        raise InputError(f"`grid` is one of {', '.join(PLACEMENTS)}, and `decimal` is `.` or `,`.")
    keys, source = read_settings(_with_flags(settings or {}, hurst=hurst, sigma=sigma))
    variables, selections, codes, removals = (tuple(map(str, as_list(v))) for v in (variable, select, missing, remove))
    listed_rates = keys.alpha.values is not None
    options = Options(dt, time, variables, selections, codes, removals, period, cumulate, grid, decimal, listed_rates)
    estimators = as_estimators(load_plugins(plugins, keys.estimators)[0])
    record = read_record(data, options)
    with threadpool_limits(1):
        fit = fit_record(record, Request(keys, source, options, estimators, sigma_per_mode, plots is not None))
    if plots is not None:
        _write_plots(fit, Path(plots))
    table = _table(fit, keys.modes if isinstance(keys.modes, list) else [fit.counts[-1]], keys.confidence)
    table.attrs = {"notes": options.notes, "warnings": fit.warnings}
    for note in options.notes:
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
            key = Key(name)
            key.place = f"--{name}"
            merged[key] = str(value)
    return merged


def _table(fit: DataFit, counts: list[int], confidence: float | None) -> pd.DataFrame:
    table = result_rows(fit.results, fit.counts, np.zeros(1, int)).drop(columns="run")
    table = table[table["modes"].isin(counts)].sort_values("modes", kind="stable", ignore_index=True)
    for index, row in table[table["status"] == "no_root"].iterrows():
        table.loc[index, ["estimate", "std_error"]] = np.nan
        table.loc[index, "message"] = no_root_cause(row["estimator"], row["parameter"])
    table["unit"] = table["parameter"].map(fit.units)
    if fit.mode_sigmas is not None:
        each = {"parameter": [f"sigma_{mode + 1}" for mode in range(len(fit.mode_sigmas))], "estimate": fit.mode_sigmas}
        shared = {"modes": counts[-1], "estimator": "whittle", "status": "ok", "unit": fit.units["sigma"]}
        table = pd.concat([table, pd.DataFrame(each | shared)], ignore_index=True)
    return table.assign(
        confidence=confidence, fit_p_value=np.where(table["modes"] == fit.counts[-1], fit.check.p_value, np.nan)
    )


def _write_plots(fit: DataFit, folder: Path) -> None:
    from fsplse.report.canvas import styled
    from fsplse.report.fit_figures import estimates_picture, spectra_picture

    make_folder(folder)
    with styled():
        for picture in estimates_picture(fit), spectra_picture(fit):
            write_atomically(folder / f"{picture.name}.png", picture.png)
            write_atomically(folder / f"{picture.name}.pdf", picture.pdf)
