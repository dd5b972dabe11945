"""What section 5 of the paper proves as N → ∞, for rates that grow as powers: α ~ k^a and β ~ k^b.

With g = max(a, b), the error is C/D, where

    Var C ≍ Σ k^(2a − g·min(4H − 1, 2)),    E D ≍ Σ k^(2a − 2Hg).

The paper's differential operators give a = 2m₁/d and b = 2m₂/d. Its theorems give sufficient conditions, and the
variance of the error behind them. We call a setting not consistent where that variance does not tend to 0. The paper
works out only the case where its sums grow as powers; where one converges, the verdict follows the sums and says so.
"""

from dataclasses import dataclass

CONSISTENT, NOT_CONSISTENT, NOT_COVERED = "consistent", "not consistent", "not covered"
_TIE = 1e-9


@dataclass(frozen=True)
class Verdict:
    exists: bool | None
    theoretical: str
    pathwise: str
    exponent: float | None = None  # RMSE ≍ N^exponent
    logarithmic: bool = False  # times √log N
    reason: str = ""
    in_logs: float | None = None  # RMSE ≍ (log N)^in_logs, where it falls more slowly than any power

    @property
    def rate(self) -> str:
        """As text, or nothing."""
        if self.exponent is None:
            return "" if self.in_logs is None else f"(log N)^{self.in_logs:g}"
        return f"N^{self.exponent:.4g}" + (" √log N" if self.logarithmic else "")


def not_covered(reason: str, exists: bool | None = None) -> Verdict:
    """The verdict where the theorems are silent."""
    return Verdict(exists, NOT_COVERED, NOT_COVERED, reason=reason)


def verdict(alpha_power: float, beta_power: float | None, hurst: float) -> Verdict:
    """For a zero start and continuous observation. `beta_power` is None where β = 0."""
    a = alpha_power
    growth = a if beta_power is None else max(a, beta_power)
    if growth <= 0:
        return not_covered("the rates do not grow, so the paper's existence condition fails", exists=False)
    if a < 0:
        return not_covered("the theorems do not treat a decreasing α", exists=True)

    # The error is C/D. Var C and E D are sums over the modes, which grow as N to these powers.
    numerator = 2 * a - growth * min(4 * hurst - 1, 2) + 1
    denominator = 2 * (a - hurst * growth) + 1
    exponent = numerator / 2 - denominator
    if abs(numerator) < _TIE and abs(denominator) < _TIE:  # as for the reversion with d = 2 and H = ½
        reason = "the critical case: both sums grow as log N, so the error falls, but very slowly"
        return Verdict(True, CONSISTENT, CONSISTENT, reason=reason, in_logs=-0.5)
    if exponent > -_TIE:
        return Verdict(True, NOT_CONSISTENT, NOT_CONSISTENT, reason="the variance of the error does not tend to 0")
    if denominator < -_TIE:
        reason = (
            "Σα²/μ^2H converges, so the error tends to a random limit; the paper claims consistency here "
            "for the theoretical LSE alone, by a proof that needs this sum to diverge"
        )
        return Verdict(True, NOT_CONSISTENT, NOT_CONSISTENT, reason=reason)
    if denominator < _TIE:
        reason = f"Σα²/μ^2H grows as log N, so the error falls as a power of log N, not as the paper's N^{exponent:.4g}"
        return Verdict(True, CONSISTENT, CONSISTENT, reason=reason, in_logs=-1)
    if numerator < -_TIE:
        reason = f"slower than the paper's N^{exponent:.4g}, whose proof takes a convergent sum to grow"
        return Verdict(True, CONSISTENT, CONSISTENT, -denominator, reason=reason)
    return Verdict(True, CONSISTENT, CONSISTENT, exponent, abs(hurst - 0.75) < _TIE or numerator < _TIE)
