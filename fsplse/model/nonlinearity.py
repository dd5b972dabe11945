"""A nonlinear term P(u) − b·u·∂u/∂ξ, and the resolution at which an equation that has one is solved."""

from typing import NamedTuple


class Nonlinearity(NamedTuple):
    reaction: tuple[float, ...]  # P's coefficients from u⁰ up, with no 0 at the end
    burgers: float  # b

    @property
    def is_affine(self) -> bool:
        """Whether it has no product of u with itself."""
        return len(self.reaction) < 3 and not self.burgers

    @property
    def can_blow_up(self) -> bool:
        """Whether P can drive the solution beyond any bound."""
        return len(self.reaction) == 3 or (len(self.reaction) in (2, 4) and self.reaction[-1] > 0)


class SolverResolution(NamedTuple):
    modes: int
    steps: int
    error: float | None = None  # of the estimates, as a share of their standard deviation; None unless it is measured
