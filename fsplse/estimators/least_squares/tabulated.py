"""The tabulated route: a block's G(ℓ) = U + ℓD − F(ℓ), where F is in `tables` and, with each mode divided by σₖT^H,

    U = Σ αₖ [(xₖ(T)² − xₖ(0)²)/2 + βₖSₖ],    D = Σ αₖ²Sₖ,    Sₖ = ∫xₖ².

The data enter through U and D alone.
"""

from fsplse.estimators.contract import SharedWork, Task
from fsplse.estimators.least_squares.tables import Tables
from fsplse.estimators.spread import TablesByStart
from fsplse.model.observations import Observations
from fsplse.numerics import Array
from fsplse.numerics.roots import Functions
from fsplse.numerics.sums import weighted_sums


class TabulatedFunction(SharedWork):
    """For runs that share one start. `intercept` is U and `gradient` is D, each shaped (count, run)."""

    @classmethod
    def prepare(cls, task: Task) -> TablesByStart[Tables]:
        return TablesByStart(task, Tables)

    def __init__(self, prepared: TablesByStart[Tables], observations: Observations) -> None:
        known, counts, start = prepared.task.known, prepared.task.counts, observations.start[0]
        weights = known.alpha / prepared.variance_unit
        self.tables = prepared.tables(start)
        self.intercept = weighted_sums(weights / 2, observations.end, counts, squared=True)
        self.intercept -= weighted_sums(weights / 2, start[None], counts, squared=True)
        if known.beta.any():
            self.intercept += weighted_sums(weights * known.beta, observations.energy, counts)
        self.gradient = weighted_sums(weights * known.alpha, observations.energy, counts)

    def functions(self, rows: Array, runs: Array) -> Functions:
        """G for these pairs of a count's index and a run."""
        intercept, gradient = self.intercept[rows, runs], self.gradient[rows, runs]

        def functions(drift: Array, which: Array) -> tuple[Array, Array]:
            value, slope = self.tables.compensator(drift, rows[which])
            return intercept[which] + drift * gradient[which] - value, gradient[which] - slope

        return functions
