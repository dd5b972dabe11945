"""What the equations on a box share. `estimate` can fit a field to any of them."""

from fsplse.keys.key import Key
from fsplse.keys.kinds import PerAxis, Real, Whole, Word
from fsplse.model.domains.box import BOUNDARIES, Box
from fsplse.model.equations.contract import Conflict, Equation
from fsplse.model.medium import OPEN

SIDES = PerAxis(Real(least=1e-30, most=1e30), "a side from 1e-30 to 1e30, or one for each axis")


class BoxEquation(Equation):
    dimension = Key(
        Whole("a whole number from 1 to 10", 1, 10),
        1,
        "d, the number of space dimensions of the box on which the equation holds, from 1 to 10.",
        label="d",
        swept=True,
    )
    length = Key(SIDES, (1.0,), "L, the length of the box's sides, or a list with one for each axis.", symbol="L")
    boundary = Key(
        Word(lambda: (*BOUNDARIES, OPEN)),
        "dirichlet",
        "`dirichlet` holds the field at 0 on the walls, `neumann` lets nothing flow through them, and `periodic` "
        "joins opposite walls. With `open` there are no walls: the box is a window on an unbounded medium.",
        swept=True,
    )

    @property
    def order(self) -> float:
        """The power of −Δ in the first term."""
        return 1.0

    @property
    def domain(self) -> Box:
        sides = self.length * self.dimension if len(self.length) == 1 else self.length
        return Box(sides, "periodic" if self.boundary == OPEN else self.boundary)

    def conflict(self) -> Conflict | None:
        if self.boundary == OPEN and self.medium is None:
            return Conflict("boundary", f"`{self.name}` cannot be `{OPEN}`. Use one of: {', '.join(BOUNDARIES)}.")
        if (sides := len(self.length)) in (1, self.dimension):
            return None
        return Conflict("length", f"{sides} sides need `dimension: {sides}`. Set that, or give one side for a cube.")
