"""A record's model, its estimates, its likelihood and their review. `estimate`'s table, remarks and page show it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fsplse.errors import Remarks, reasons_in
from fsplse.estimators.contract import ROBUST
from fsplse.estimators.likelihood.measured.fit import Peaks
from fsplse.estimators.likelihood.measured.record import UnfitError
from fsplse.inference.checks.diagnosis import diagnose
from fsplse.inference.checks.fit_check import shown_p_value
from fsplse.inference.checks.modes import PlainFindings
from fsplse.inference.checks.peaks import other_peaks
from fsplse.inference.checks.scales import moves_with_scale
from fsplse.inference.estimates import RecordEstimates, rough_part, settings_of
from fsplse.inference.options import Request
from fsplse.inference.prediction import scoring
from fsplse.inference.review import Review
from fsplse.inference.rivals.trials import AS_GOOD
from fsplse.inference.series import FittedSeries
from fsplse.inference.table import ShownValues, in_units, rows_of, with_message, with_odd_errors_explained
from fsplse.inference.terms.removal import Removed
from fsplse.inference.terms.table import COLUMNS, MOST_TIMES, terms_table, with_units
from fsplse.model.coordinates import Values
from fsplse.model.model import Model
from fsplse.model.removal import SEASON, TREND
from fsplse.numerics import Array
from fsplse.readers.record import Record
from fsplse.scenario.keys.study import StudyKeys

PASSED = "passed"


@dataclass(frozen=True)
class RecordFit:
    record: Record
    request: Request
    series: FittedSeries
    counts: Array  # of the modes or patterns at which estimates were asked for
    outcome: RecordEstimates
    found: Peaks | None  # of the measured likelihood, at the last count
    plain: PlainFindings
    review: Review
    shown: ShownValues
    scores: scoring.Scores | None = None  # of a held-out period

    @property
    def model(self) -> Model:
        """What was assumed."""
        return self.series.model

    @property
    def count(self) -> int:
        """Of the modes or patterns that the likelihood was given."""
        return int(self.counts[-1])

    @property
    def is_robust(self) -> bool:
        """Whether its intervals are."""
        return self.request.interval_method == ROBUST

    @cached_property
    def diagnosis(self) -> Remarks:
        """What is doubtful in the estimates themselves."""
        values, step = self.series.first(self.count), self.record.step.size
        return diagnose(self.model, values, step, self.outcome.estimated, self.found, self.request)

    @cached_property
    def other_peaks(self) -> list[Values]:
        """Those that are about as high as the estimates' own, and far from it."""
        if not self.outcome.estimated or self.plain.offset:
            return []
        return other_peaks(self.outcome, self.found, settings_of(self.request).confidence or 0, self.is_robust)

    @cached_property
    def symptom(self) -> str:
        """Of a check that fails. A doubt of the record comes before any cause in the model."""
        assert self.review.check
        (finding, causes), record, series = self.review.check.symptom, self.record, self.series
        removal, parameters = self.request.removal, self.model.equation.all_parameters
        settled = {*(parameters[name].key.name for name in self.model.unknown), *removal.terms}
        settled |= {*["mean"] * removal.centres, *["period"] * bool(removal.period and SEASON in removal.terms)}
        if faults := reasons_in(*record.warnings, *series.warnings):
            finding += f", perhaps because {', or '.join(faults)}"
        elif left := [words for words, name in causes if name not in settled]:
            finding += f", as with {', or '.join(left)}"
        guesses = [] if self.review.cure else reasons_in(*record.notes, *series.notes)
        return "; also, ".join([finding, *guesses])

    @cached_property
    def verdict(self) -> str:
        """As it follows "Check of fit:"."""
        review = self.review
        if not review.check:
            return "not made, as the likelihood has no peak to check"
        p_value = shown_p_value(review.check.p_value)
        if review.check.fails:
            return f"FAILED ({p_value}): {self.symptom}"
        doubts = ["the estimates move with N"] * moves_with_scale(review.rungs) + reasons_in(
            *self.record.warnings, *self.series.warnings, *self.plain.offset, *self.diagnosis.warnings,
            *self.plain.warnings, *sorted(set().union(*(each.notices for each in self.outcome.own.values()))),
        )  # fmt: skip
        if review.is_outdone:
            best = max(review.undeclared, key=lambda rival: rival.gain)
            doubts.insert(0, f"the data fit better when read {best.reading.words}")
        if doubts:
            return f"in doubt ({p_value}), as {', and '.join(doubts)}"
        ties = ["another reading"] * any(rival.moved and rival.gain >= AS_GOOD for rival in review.undeclared)
        ties += ["a second peak"] * bool(self.other_peaks)
        buts = [f"{' or '.join(ties)} fits about as well"] * bool(ties) + [
            "no other reading was tried"
        ] * self.request.quick
        return f"{PASSED} ({p_value})" + f", but {', and '.join(buts)}" * bool(buts)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each estimator, count and parameter that was asked for."""
        outcome, rows = self.outcome, in_units(rows_of(self.outcome, self.model), self.shown)
        wanted = rows["estimator"].isin([estimator.name for estimator in outcome.estimators])
        wanted |= rows["parameter"].str.startswith("sigma_")
        table = rows[wanted & (rows["modes"].isin(self.counts) | (outcome.plain_fits is None))].reset_index(drop=True)
        if not (confidence := self.request.given[StudyKeys.confidence]):
            table[["std_error", "ci_low", "ci_high"]] = np.nan
        table = with_odd_errors_explained(table, confidence) if confidence else table
        table = with_message(table, "" if self.verdict.startswith(PASSED) else f"check of fit {self.verdict}")
        checked = table["modes"] == table.groupby("estimator")["modes"].transform("max")
        p_value = self.review.check.p_value if self.review.check else np.nan
        table = table.assign(confidence=confidence, fit_p_value=np.where(checked, p_value, np.nan))
        return table.assign(interval_method=self.request.interval_method)

    @cached_property
    def removed_terms(self) -> tuple[pd.DataFrame, str]:
        """The rows of the trend and the covariates; and if there should be some and are none, why."""
        removal, none = self.request.removal, pd.DataFrame(columns=COLUMNS)
        if not (TREND in removal.terms or removal.covariates):
            return none, ""
        if not (self.found and self.outcome.estimated):
            return none, "the likelihood gave no estimates"
        if self.request.sigma_per_mode:
            return none, "--sigma-per-mode gives them no covariance"
        if len(self.record.values) > MOST_TIMES:
            return none, f"the record has over {MOST_TIMES:,} times"
        regression = Removed(self.record, removal).regression(self.series.raw[: len(self.series.first(self.count))])
        try:
            rows = terms_table(self.found, self.series, regression, settings_of(self.request))
        except UnfitError as error:
            return none, str(error)
        if not self.request.given[StudyKeys.confidence]:
            rows[["std_error", "ci_low", "ci_high"]] = np.nan
        units = replace(self.shown.units, value=self.record.unit or "value", per_value=1.0)
        return with_units(rows, units, not self.series.sites, removal), ""

    @property
    def terms(self) -> pd.DataFrame:
        """Those rows."""
        return self.removed_terms[0]

    @property
    def skill(self) -> pd.DataFrame:
        """A row for each method and lead, if a period was held out."""
        return self.scores.skill if self.scores else pd.DataFrame(columns=scoring.COLUMNS)

    def residuals(self) -> pd.DataFrame:
        """A row for each value that was fitted, but for those of the first time."""
        if not self.found:
            return pd.DataFrame(columns=["time", "site", "residual"])
        record, covariance = self.found.record, self.found.objective().covariance
        rows, whitened = record.view.series, self.found.whitening().residuals(record.draws[0])
        if covariance.size < len(rows):  # Each site then holds only a share of its variance.
            whitened /= (
                np.linalg.norm(covariance.to_series(np.eye(covariance.size), len(rows)), axis=1, keepdims=True) + 1e-300
            )
        times, sites = np.nonzero(~record.missing[rows, 1 : whitened.shape[1] + 1].T)
        stamps = self.record.clock.stamps[times + 1 - self.request.removal.cumulate]
        names = np.array(list(map(self.series.name, rows)), dtype=object)
        return pd.DataFrame({"time": stamps, "site": names[sites], "residual": whitened[sites, times]})

    @cached_property
    def trace(self) -> pd.DataFrame:
        """The rows at every count that was fitted. Plain modes were traced by their own likelihood."""
        rungs = [] if self.outcome.plain_fits else self.review.rungs
        parts = [*(rough_part(rung.found, rung.modes, self.request) for rung in rungs), *self.outcome.parts]
        return in_units(rows_of(self.outcome._replace(parts=parts), self.model), self.shown)
