"""What `Fit.predict` and `predict` share: from a saved fit and a record to a prediction, with its remarks logged."""

import logging
from collections.abc import Callable
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from fsplse.api.arguments import parsed
from fsplse.api.data.reading import as_table, covariates_ahead
from fsplse.api.data.saved_fit import SavedFit
from fsplse.errors import InputError, Remarks
from fsplse.inference.fit import PASSED
from fsplse.inference.prediction.predicting import Prediction, check_length, predicted
from fsplse.keys.kinds import Whole
from fsplse.readers.record import Record
from fsplse.readers.text.places import new_places
from fsplse.readers.text.table import Table

log = logging.getLogger(__name__)
_SCORE = "So the bands may not hold: `estimate --holdout TIME` shows whether they do."
Progress = Callable[[int, int], None] | None


def steps_ahead(ahead: object) -> int:
    """Raises InputError unless it is a whole number from 0 up."""
    return parsed("--ahead", ahead, Whole("a whole number of steps, from 0 up", least=0)) or 0


def log_remarks(remarks: Remarks) -> None:
    """The notes, and then the warnings."""
    for note in remarks.notes:
        log.info(note)
    for warning in remarks.warnings:
        log.warning(warning)


def as_attributes(remarks: Remarks) -> dict[str, Any]:
    """For a table's `attrs`."""
    return {name: list(map(str, own)) for name, own in remarks._asdict().items()}


def table_of(prediction: Prediction) -> pd.DataFrame:
    """With its remarks as attributes."""
    table = prediction.table()
    table.attrs = as_attributes(prediction.remarks)
    return table


def prediction_of(
    saved: SavedFit, record: Record, covariates: Table | None, ahead: object, at: object, progress: Progress = None
) -> Prediction:
    """Its remarks include the saved fit's own."""
    forecaster, steps = saved.forecaster, steps_ahead(ahead)
    forecaster.series_in(record)  # Another step would otherwise be blamed on the covariates.
    if at is not None and not (forecaster.layout and record.axes):
        raise InputError(
            "--at: these data have no positions. Give them with --places FILE or --set sites=[…], or leave it out."
        )
    places = None if at is None else new_places(as_table("at", at), record.filed.axes)
    check_length(record, steps, places)
    values = covariates_ahead(covariates, list(forecaster.mean.covariates), record, steps, saved.options)
    with threadpool_limits(1):
        found = predicted(forecaster, record, steps, places, values, progress or (lambda *_: None))
    found.remarks.notes[:0], found.remarks.warnings[:0] = saved.remarks
    if saved.verdict.startswith(PASSED):
        found.remarks.notes.insert(0, f"Check of fit: {saved.verdict}.")
    else:
        found.remarks.warnings.insert(0, f"Check of fit: {saved.verdict}. {_SCORE}")
    log_remarks(found.remarks)
    return found
