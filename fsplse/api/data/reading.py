"""The arguments that say how to read a user's data."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fsplse.api.arguments import POSITIVE, as_list, as_path, parsed
from fsplse.errors import InputError, listed, quoted
from fsplse.keys.kinds import Word, Words
from fsplse.numerics import Array
from fsplse.readers.options import SUSPECTS, ReadOptions
from fsplse.readers.record import Record
from fsplse.readers.sources import read_table
from fsplse.readers.text.covariates import covariates_of
from fsplse.readers.text.table import Table

ARGUMENTS = "dt", "time", "variable", "select", "missing", "decimal", "places", "drop", "keep"


def read_options(arguments: Mapping[str, Any]) -> ReadOptions:
    """From any of those arguments."""
    dt, time, decimal, places = map(arguments.get, ("dt", "time", "decimal", "places"))
    texts = {
        name: tuple(map(str, as_list(arguments.get(name))))
        for name in ("variable", "select", "missing", "drop", "keep")
    }
    drop, keep = (
        parsed(f"--{name}", ",".join(texts[name]) or None, Words(Word(lambda: SUSPECTS))) or ()
        for name in ("drop", "keep")
    )
    if both := set(drop) & set(keep):
        raise InputError(f"`{min(both)}` is given both to --drop and to --keep. Choose one.")
    if str(decimal) not in ("None", ".", ","):
        raise InputError(f"`decimal` is {quoted(decimal)}. Give `.` or `,`.")
    return ReadOptions(
        parsed("--dt", dt, POSITIVE),
        None if time is None else str(time),
        texts["variable"],
        texts["select"],
        texts["missing"],
        decimal,
        places=as_table("places", places),
        drop=drop,
        keep=keep,
    )


def as_table(name: str, source: object) -> Any:
    """A data frame, a path or None."""
    return source if isinstance(source, pd.DataFrame | None) else as_path(name, source)


def covariates_table(source: object, options: ReadOptions) -> Table | None:
    """None if there is no source."""
    if source is None:
        return None
    return read_table(source if isinstance(source, pd.Series) else as_table("covariates", source), options.decimal)


def covariates_ahead(
    table: Table | None, names: list[str], record: Record, ahead: int, options: ReadOptions
) -> Array | None:
    """The named ones at every step of a prediction, shaped (covariate, time)."""
    need = "With covariates, a forecast needs their future values, and a gap needs theirs at its time"
    if table is None:
        if names:
            raise InputError(f"The fit has the covariates {listed(map(quoted, names))}. {need}. Add --covariates FILE.")
        return None
    count = len(record.values) + ahead
    try:
        found = covariates_of(
            table, replace(record, values=np.zeros((count, 1)), clock=record.clock.extended(count)), options
        )
    except InputError as error:
        raise InputError(f"{need}. {error}") from None
    if set(found.names) != set(names):
        cause = f"it has {listed(map(quoted, found.names))}, and the fit had {listed(map(quoted, names)) or 'none'}"
        raise InputError(f"{found.source}: {cause}. Give the same columns.")
    return found.values[[found.names.index(name) for name in names]]
