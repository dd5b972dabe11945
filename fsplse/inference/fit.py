"""A record's model, its estimates, its likelihood and their review. `estimate`'s table, remarks and page show it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fsplse.estimators.likelihood.measured.fit import Peaks
from fsplse.inference.checks.diagnosis import Diagnosis, diagnose
from fsplse.inference.checks.modes import PlainFindings
from fsplse.inference.estimates import RecordEstimates, rough_part
from fsplse.inference.options import Request
from fsplse.inference.review import PASSED, Review
from fsplse.inference.series import FittedSeries
from fsplse.inference.table import ShownValues, in_units, rows_of, with_message
from fsplse.model.model import Model
from fsplse.numerics import Array
from fsplse.readers.record import Record
from fsplse.scenario.keys.study import StudyKeys


@dataclass(frozen=True)
class Fit:
    record: Record
    request: Request
    series: FittedSeries
    counts: Array  # of the modes or patterns at which estimates were asked for
    outcome: RecordEstimates
    found: Peaks | None  # of the measured likelihood, at the last count
    plain: PlainFindings
    review: Review
    shown: ShownValues

    @property
    def model(self) -> Model:
        """What was assumed."""
        return self.series.model

    @property
    def count(self) -> int:
        """Of the modes or patterns that the likelihood was given."""
        return int(self.counts[-1])

    @cached_property
    def diagnosis(self) -> Diagnosis:
        """What is doubtful in the estimates themselves."""
        values = self.series.first(self.count)
        return diagnose(self.model, values, self.record.step.size, self.outcome.estimated, self.found)

    @cached_property
    def verdict(self) -> str:
        """As it follows "Check of fit:"."""
        doubts = {"the mean is far from zero": self.plain.offset, "the field has a low rank": self.series.rank}
        return self.review.verdict([*filter(doubts.get, doubts), *self.diagnosis.doubts])

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each estimator, count and parameter that was asked for."""
        outcome, rows = self.outcome, in_units(rows_of(self.outcome, self.model), self.shown)
        wanted = rows["estimator"].isin([estimator.name for estimator in outcome.estimators])
        wanted |= rows["parameter"].str.startswith("sigma_")
        table = rows[wanted & (rows["modes"].isin(self.counts) | (outcome.plain_fits is None))].reset_index(drop=True)
        table = with_message(table, "" if self.verdict.startswith(PASSED) else f"check of fit {self.verdict}")
        if not (confidence := self.request.given[StudyKeys.confidence]):
            table[["std_error", "ci_low", "ci_high"]] = np.nan
        checked = table["modes"] == table.groupby("estimator")["modes"].transform("max")
        p_value = self.review.check.p_value if self.review.check else np.nan
        return table.assign(confidence=confidence, fit_p_value=np.where(checked, p_value, np.nan))

    @cached_property
    def trace(self) -> pd.DataFrame:
        """The rows at every count that was fitted. Plain modes were traced by their own likelihood."""
        rungs = [] if self.outcome.plain_fits else self.review.rungs
        parts = [*(rough_part(rung.found, rung.modes, self.request) for rung in rungs), *self.outcome.parts]
        return in_units(rows_of(self.outcome._replace(parts=parts), self.model), self.shown)
