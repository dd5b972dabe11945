"""Whether two fits that a user made have likelihoods of the same numbers. Only then do they compare."""

import numpy as np

from fsplse.estimators.likelihood.measured.fit import Peaks
from fsplse.inference.fit import RecordFit
from fsplse.numerics import Array


def difference(one: RecordFit, other: RecordFit) -> str | None:
    """Why they do not, with the remedy; None if they do."""
    if not (one.found and other.found) or one.request.sigma_per_mode or other.request.sigma_per_mode:
        return "one has no likelihood, as it failed or has a σ for each mode"
    if not np.array_equal(one.series.raw, other.series.raw, equal_nan=True):
        return "they are of other values, sites or times. Read and select the data in the same way"
    if one.count != other.count:
        return f"one is of {one.count} {one.series.counted}s and the other of {other.count}. Give both the same `modes`"
    if (one.model.removed, one.request.removal.cumulate) != (other.model.removed, other.request.removal.cumulate):
        return "other terms were removed, and a likelihood says nothing of those. Judge a term by its own interval"
    own, others = map(_power_by_band, (one.found, other.found))
    if own.shape != others.shape or not np.allclose(own, others, rtol=1e-7, atol=0):
        return (
            "they see the values through other patterns or filters, as another `boundary` or modes that mix may call "
            "for. Compare the fits' checks instead"
        )
    return None


def _power_by_band(found: Peaks) -> Array:
    """Of the patterns that the likelihood sees. It is the same for any basis of them."""
    record, covariance = found.record, found.objective().covariance
    values = np.where(record.missing, 0, record.filled)
    return covariance.algebra.diagonal(record.periodogram(record.view, covariance, values[None])).real.sum(axis=1)
