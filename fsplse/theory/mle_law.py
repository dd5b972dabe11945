"""The exact law of the maximum-likelihood estimator of one drift parameter. With the truth λ,

    estimate ≤ ℓ    exactly when    Σ αₖ(Mₖ + δₖBₖ) ≥ 0,    δₖ = (ℓ − λ)αₖT,

for every ℓ from 0 up. `fou.transformed.generating` has the law of each term.
"""

import numpy as np
from numpy.polynomial import polynomial

from fsplse.estimators.known import Known
from fsplse.fou.transformed.generating import ScoreForms, cumulants, split_exact
from fsplse.model.process import Process
from fsplse.numerics import Array
from fsplse.numerics.inversion import TwoSidedSums
from fsplse.theory.exact_law import Distribution


class MLELaw:
    """For a process whose drift parameter is `truth`. The estimator is told the true H and σ."""

    def __init__(self, process: Process, known: Known, truth: float, counts: Array) -> None:
        assert process.start is not None
        self._truth, self._counts, self._hurst, self._alpha = truth, counts, process.hurst, known.alpha
        self._tau = process.tau
        self._start = process.start / process.unit
        self._tau_slope = known.alpha * process.horizon
        # By order and by powers of ℓ − λ.
        self._cumulants = cumulants(self._tau, self._start, self._hurst)
        self._cumulants *= self._tau_slope ** np.arange(5)[:, None]
        self._cumulants *= self._alpha ** np.arange(1, 5)[:, None, None]

    def distribution(self, column: int) -> Distribution:
        """At the count that has this index."""
        own = self._cumulants[..., : self._counts[column]]
        exact, _ = split_exact(own[1:, 0], self._tau, self._hurst)
        pooled, mean_slope = np.delete(own[1:], exact, axis=2).sum(axis=2).T, own[0, 1].sum()

        def cdf(drift: Array) -> Array:
            offset, modes = drift - self._truth, np.tile(exact, len(drift))
            owner = np.repeat(np.arange(len(drift)), len(exact))
            delta = np.maximum(offset[owner] * self._tau_slope[modes], -self._tau[modes])
            forms = ScoreForms(self._alpha[modes], self._tau[modes], delta, self._start[modes], self._hurst)
            return 1 - TwoSidedSums(forms, owner, polynomial.polyval(offset, pooled)).cdf(-offset * mean_slope)

        return Distribution(cdf, self._truth, np.sqrt(own[1, 0].sum()) / mean_slope, cut_at_zero=True)
