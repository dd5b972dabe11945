"""Predicting a user's data."""

import inspect
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from fsplse.api.arguments import PathLike, as_list, as_path
from fsplse.api.data import fitting
from fsplse.api.data.forecasting import Progress, log_remarks, prediction_of, steps_ahead, table_of
from fsplse.api.data.prediction_files import writer_for
from fsplse.api.data.reading import ARGUMENTS, covariates_table, read_options
from fsplse.api.data.saved_fit import read_fit
from fsplse.errors import InputError, Remarks, suggestion
from fsplse.inference.prediction.predicting import Prediction
from fsplse.readers.sources import read_record
from fsplse.store.files import make_folder, write_atomically

_FLAGS = {"settings": "set", "plugins": "plugin"}


def predict(
    data: Any,
    *,
    ahead: int = 0,
    at: "PathLike | pd.DataFrame | None" = None,
    fit: PathLike | None = None,
    out: PathLike | None = None,
    progress: Progress = None,
    **options: Any,
) -> pd.DataFrame:
    """Fill the gaps in your data and forecast them, as `fsplse predict` does.

    Args:
        data: As for `fit`.
        ahead: How many steps to add.
        at: A table of new places, with the data's own coordinates.
        fit: The folder of a saved fit, to use instead of fitting these data.
        out: A file to write, whose name ends in .csv, .parquet or .nc.
        progress: Called with the work done and its total.
        **options: The other arguments of `fit`. With a saved fit, only `covariates` and those that read the data.

    Returns:
        The table of `Fit.predict`.
    """
    for name in options.keys() - (known := inspect.signature(fitting.fit).parameters.keys()):
        raise TypeError(f"predict() has no argument `{name}`. {suggestion(name, known)}")
    steps_ahead(ahead)
    if path := None if out is None else as_path("out", out):  # before the wait
        write = writer_for(path)
        _refuse_to_replace(path, data, at, options.get("covariates"), options.get("places"))
        make_folder(path.parent)
    if fit is None:
        found = fitting.fit(data, progress=progress, **options)._prediction(ahead, at, progress)
    else:
        found = _with_saved(as_path("fit", fit), data, ahead, at, progress, options)
    table = table_of(found)
    if path:
        write_atomically(path, write(found, table))
    return table


def _refuse_to_replace(path: Path, *sources: object) -> None:
    for source in (Path(each) for each in sources if isinstance(each, str | os.PathLike)):
        if path.exists() and source.exists() and path.samefile(source):
            raise InputError(f"--out {path}: that is one of the files to be read. Choose another name.")


def _with_saved(
    folder: Path, data: Any, ahead: int, at: object, progress: Progress, options: dict[str, Any]
) -> Prediction:
    for name in options.keys() - {*ARGUMENTS, "covariates", "jobs"}:
        if options[name] not in (None, False, {}) and as_list(options[name]):
            flag = _FLAGS.get(name, name).replace("_", "-")
            raise InputError(f"--{flag} is for a new fit, and --fit gives one already. Leave one of them out.")
    saved, given = read_fit(folder), read_options(options)
    # What is given now goes before what was saved.
    changed = {name: own for name, own in vars(given).items() if isinstance(own, pd.DataFrame) or own}
    changed |= {"select": (*saved.options.select, *given.select), "fewest_times": saved.options.fewest_times}
    reading = replace(saved.options, **changed)
    record = read_record(data, reading).whole()
    log_remarks(Remarks(list(record.notes), list(record.warnings)))
    covariates = covariates_table(options.get("covariates"), reading)
    return prediction_of(saved._replace(options=reading), record, covariates, ahead, at, progress)
