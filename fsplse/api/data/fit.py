"""The result of fitting a user's data."""

import logging
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from fsplse.api.arguments import PathLike, as_path
from fsplse.api.data.fit_files import write_fit
from fsplse.api.data.forecasting import Progress, log_remarks, prediction_of, table_of
from fsplse.api.data.saved_fit import FIT_FILE, SavedFit, lasting
from fsplse.errors import InputError, Remarks
from fsplse.estimators.likelihood.measured.gaps import MOST_GAPS, log_likelihood
from fsplse.inference.fit import RecordFit
from fsplse.inference.prediction.forecaster import Forecaster
from fsplse.inference.prediction.making import forecaster_of
from fsplse.inference.prediction.predicting import Prediction
from fsplse.inference.rivals.comparing import difference
from fsplse.readers.options import ReadOptions
from fsplse.readers.text.table import Table
from fsplse.report.fit.remarks import remarks_of
from fsplse.store.files import make_folder

log = logging.getLogger(__name__)
Made = tuple[Forecaster, Remarks]


class Fit:
    """A model that is fitted to your data. `fsplse.fit` makes it."""

    def __init__(self, fit: RecordFit, options: ReadOptions, covariates: Table | None, forecaster: Made | None) -> None:
        self._fit, self._options, self._covariates, self._forecaster = fit, options, covariates, forecaster

    def __repr__(self) -> str:
        return f"<Fit of {', '.join(self._fit.model.unknown)} to {self._fit.record.source}: {self.verdict}>"

    @property
    def table(self) -> pd.DataFrame:
        """A row for each estimator and parameter. Its `attrs` hold the `notes`, the `warnings` and the `check`."""
        return self._fit.table

    @property
    def terms(self) -> pd.DataFrame:
        """A row for the trend and each covariate, at each site and for a field's `mean`."""
        return self._fit.terms

    @property
    def skill(self) -> pd.DataFrame:
        """The `rmse`, `mae`, `crps` and `coverage` of each `method` at each `lead`. It is empty without `holdout`."""
        return self._fit.skill

    @property
    def verdict(self) -> str:
        """Of the check of fit. It begins with `passed`, `in doubt`, `FAILED` or `not made`."""
        return self._fit.verdict

    @cached_property
    def log_likelihood(self) -> float:
        """At its peak. It is that of the kept patterns, less the removed terms, so see `compare`."""
        if (found := self._fit.found) and not self._fit.request.sigma_per_mode:
            with threadpool_limits(1), suppress(np.linalg.LinAlgError):
                if np.isfinite(value := log_likelihood(found.record, found.peaks[0])):
                    return float(value)
        log.warning(
            f"The log likelihood is NaN. It needs a fit with one σ; and where there are gaps, at most {MOST_GAPS:,} of "
            "them, with all the patterns kept. `compare` works with any gaps."
        )
        return np.nan

    @property
    def aic(self) -> float:
        """Twice the number of unknowns, less twice the log likelihood."""
        return 2 * len(self._fit.model.unknown) - 2 * self.log_likelihood

    def residuals(self) -> pd.DataFrame:
        """The `residual` at each `time` and `site`. Under the model they are nearly independent standard normals."""
        with threadpool_limits(1):
            return self._fit.residuals()

    def predict(self, ahead: int = 0, at: "PathLike | pd.DataFrame | None" = None) -> pd.DataFrame:
        """Fill the gaps in the data, and forecast them. A held-out period counts as observed.

        Args:
            ahead: How many steps to add.
            at: A table of new places, with the data's own coordinates.

        Returns:
            A row for each `time` and site, with the `mean` and the `sd` of the value that would be measured there, and
            whether it was `observed`. Its `attrs` hold the `notes` and the `warnings`, which are also logged.
        """
        return table_of(self._prediction(ahead, at))

    def _prediction(self, ahead: int, at: object, progress: Progress = None) -> Prediction:
        record = self._fit.scores.record if self._fit.scores else self._fit.record.whole()
        return prediction_of(self._saved, record, self._covariates, ahead, at, progress)

    @cached_property
    def _saved(self) -> SavedFit:
        with threadpool_limits(1):
            made = self._forecaster or forecaster_of(self._fit)
            return SavedFit(*made, self.verdict, lasting(self._options, self._fit.record))

    def save(self, folder: PathLike) -> None:
        """Write what `fsplse estimate --out` does. `predict` can then use the folder as its `fit`."""
        log_remarks(Remarks([], self._write(as_path("folder", folder), remarks_of(self._fit))))

    def _write(self, folder: Path, remarks: Remarks) -> list[str]:
        """Returns the warnings that it adds to the remarks."""
        before, saved = len(remarks.warnings), None
        make_folder(folder)
        try:
            saved = self._saved if self._fit.outcome.estimated else None
        except InputError as error:
            remarks.warnings.append(f"There is no {FIT_FILE}. {error}")
        with threadpool_limits(1):
            write_fit(self._fit, remarks, saved, folder)
        return remarks.warnings[before:]

    def compare(self, other: "Fit") -> dict[str, float]:
        """How much better this fit is than another. Raises InputError if their likelihoods are of other numbers.

        Args:
            other: A fit of another model to the same data.

        Returns:
            How much lower its `aic` is; its `gain`, which is how much lower −2 log likelihood is; and the
            `weighed_gain`, which leaves out what a misfit could explain.
        """
        if not isinstance(other, Fit):
            raise InputError("`other` is not a Fit. Give one that fsplse.fit returned.")
        own, others = self._fit, other._fit
        with threadpool_limits(1):
            if (cause := difference(own, others)) or not (own.found and others.found):
                raise InputError(f"The two fits' likelihoods cannot be compared: {cause}.")
            gain, weighed = own.found.gain_over(others.found), own.found.weighed_gain_over(others.found)
        return {
            "aic": gain - 2 * (len(own.model.unknown) - len(others.model.unknown)),
            "gain": gain,
            "weighed_gain": weighed,
        }
