"""What an estimator returns for one parameter: arrays shaped (number of modes, run)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from fsplse.estimators.known import Known
from fsplse.numerics import Array

STATUSES = ("ok", "two_roots", "no_root", "failed", "at_bound")
OK, TWO_ROOTS, NO_ROOT, FAILED, AT_BOUND = range(5)

NO_INFORMATION = "none of these modes depends on the unknown parameter"
OUT_OF_RANGE = "the estimate is beyond the range that can be computed"


def unidentified(known: Known) -> str | None:
    """Why these modes cannot tell the drift parameters apart, if so."""
    if len(known.drift_names) == 2 and np.ptp(known.alpha) == 0:
        return "two coefficients need modes with two different eigenvalues"
    return NO_INFORMATION if known.drift_names and not known.alpha.any() else None


class Estimates:
    """Everything starts as NaN, with the status `ok` and no message."""

    def __init__(self, counts: int, runs: int) -> None:
        self.estimate, self.std_error, self.ci_low, self.ci_high = np.full((4, counts, runs), np.nan)
        self.status = np.zeros((counts, runs), dtype=np.int8)
        self.message = np.full((counts, runs), -1, dtype=np.int32)  # an index into `messages`
        self.messages: dict[str, int] = {}
        self.notices: set[str] = set()  # for the user, as ends of sentences about the estimator
        self.has_rows = True  # If not, the estimator did not have to estimate this parameter, and has not.

    def fail(self, where: Any, message: str) -> None:
        """Mark the entries at an index as failed."""
        if not self.status[where].size:
            return
        self.status[where] = FAILED
        self.message[where] = self.messages.setdefault(message, len(self.messages))
        for values in self.estimate, self.std_error, self.ci_low, self.ci_high:
            values[where] = np.nan

    def mark_bound(self, row: int, runs: Array | int) -> None:
        """These estimates rest on a bound of a search, and so show where it was stopped."""
        self.status[row, runs] = np.where(
            np.isin(self.status[row, runs], (OK, TWO_ROOTS)), AT_BOUND, self.status[row, runs]
        )

    def recoded_messages(self, codes: dict[str, int]) -> Array:
        """`message` as indices into another table of messages, which grows as needed."""
        new = [codes.setdefault(text, len(codes)) for text in self.messages]
        return np.array([*new, -1], dtype=np.int32)[self.message] if new else self.message

    @classmethod
    def joined(cls, blocks: Sequence["Estimates"], rows: Array) -> "Estimates":
        """Some rows of consecutive blocks of runs."""
        whole = cls(0, 0)
        for name in "estimate", "std_error", "ci_low", "ci_high", "status":
            setattr(whole, name, np.hstack([getattr(block, name)[rows] for block in blocks]))
        whole.message = np.hstack([block.recoded_messages(whole.messages)[rows] for block in blocks])
        whole.notices = whole.notices.union(*(block.notices for block in blocks))
        whole.has_rows = any(block.has_rows for block in blocks)
        return whole

    def put(self, runs: Array, others: "Estimates") -> None:
        """In the place of these runs."""
        for name in "estimate", "std_error", "ci_low", "ci_high", "status":
            getattr(self, name)[:, runs] = getattr(others, name)
        self.message[:, runs] = others.recoded_messages(self.messages)
        self.notices, self.has_rows = self.notices | others.notices, others.has_rows

    def move(self, distance: float) -> None:
        """The estimates and their intervals."""
        for values in self.estimate, self.ci_low, self.ci_high:
            values += distance

    def set_ends(self, where: Any, ends: Array) -> None:
        """Intervals shaped (entry, end), in place of those that are there. NaN leaves one as it is."""
        for values, own in zip((self.ci_low, self.ci_high), ends.T, strict=True):
            values[where] = np.where(np.isnan(own), values[where], own)

    def set_wald(self, where: Any, std_error: Array, confidence: float, size: Array | float) -> None:
        """An interval that is symmetric on the scale where a rise of `size` is a doubling, and is cut at 0."""
        estimate = self.estimate[where]
        reach = special.ndtri((1 + confidence) / 2) * std_error
        with np.errstate(over="ignore", invalid="ignore"):
            ends = [estimate + side * reach * special.exprel(side * reach / size) for side in (-1, 1)]
        self.std_error[where] = std_error
        self.ci_low[where] = np.where(np.isinf(reach), 0, np.maximum(ends[0], 0))
        self.ci_high[where] = np.where(np.isinf(reach), np.inf, np.maximum(ends[1], 0))


def fail_all(results: Mapping[str, Estimates], where: Any, message: str) -> None:
    """`Estimates.fail` for every parameter."""
    for estimates in results.values():
        estimates.fail(where, message)


def identified_counts(known: Known, counts: Array, results: Mapping[str, Estimates]) -> dict[int, int]:
    """By their indices, those that tell the drift parameters apart. The others fail."""
    causes = [unidentified(known.first(count)) for count in counts.tolist()]
    for row, cause in enumerate(causes):
        if cause:
            fail_all(results, row, cause)
    return {row: count for row, count in enumerate(counts.tolist()) if not causes[row]}
