"""A record's residuals, and its likelihood time by time. For the frequency j in band b, with Hermitian roots,

    êⱼ = F_b^(−½)·zⱼ,    q̂ⱼ = F_b^(−½)·∂F_b·F_b^(−½)·êⱼ.

Back in time and at the sites, L is a constant plus Σ|eₜ|²/2, and its gradient a constant less Σeₜ·qₜ/2. With gaps,
each is averaged over the completions.
"""

import numpy as np

from fsplse.estimators.likelihood.measured.objective import Objective
from fsplse.estimators.likelihood.measured.record import FilteredRecord
from fsplse.numerics import Array


class Whitening:
    """At one point of an objective's coordinates."""

    def __init__(self, record: FilteredRecord, objective: Objective, point: Array) -> None:
        self._record, self._objective, self._point, self._algebra = record, objective, point, objective.algebra
        self._expected = objective.expected(objective.coordinates.values(point))
        self._root = self._algebra.inverse_root(self._expected)

    def _whitened(self, values: Array) -> Array:
        record, objective = self._record, self._objective
        z = record.transform(objective.view, objective.covariance, values)
        return self._algebra.applied(self._root, z, record.bands.slices)

    def _in_time(self, patterns: Array) -> Array:
        objective = self._objective
        return objective.bands.in_time(objective.covariance.to_series(patterns, len(objective.view.series)))

    def residuals(self, values: Array) -> Array:
        """e, shaped (site or mode, time), from one completion. It begins at the second time."""
        return self._in_time(self._whitened(values))

    def energies(self, draws: Array) -> Array:
        """|eₜ|²."""
        return np.mean([(self.residuals(draw) ** 2).sum(axis=0) for draw in draws], axis=0)

    def scores(self) -> Array:
        """eₜ·qₜ/2, shaped (unknown, time)."""
        algebra, bands, draws = self._algebra, self._record.bands, self._record.draws
        root = algebra.weighted(algebra.product(self._expected, self._root), bands.weights**-0.5)
        slopes = [
            algebra.product(algebra.product(root, each), root) for each in self._objective.score_weights(self._point)
        ]
        total = 0.0
        for whitened in map(self._whitened, draws):
            e, moved = self._in_time(whitened), (algebra.applied(slope, whitened, bands.slices) for slope in slopes)
            total += np.array([(e * self._in_time(q)).sum(axis=0) for q in moved])
        return np.asarray(total) / (2 * len(draws))
