"""What the equations on a box share. `estimate` can fit a field to any of them."""

from typing import Any

from fsplse.keys.key import Key
from fsplse.keys.kinds import Kind, Real, Whole, Word, as_items
from fsplse.model.domains.box import BOUNDARIES, Box
from fsplse.model.equations.contract import Conflict, Equation


class _Sides(Kind[tuple[float, ...]]):
    takes = "a side from 1e-30 to 1e30, or one for each axis"

    def parse(self, written: Any) -> tuple[float, ...]:
        return tuple(map(Real(least=1e-30, most=1e30).parse, as_items(written)))

    def to_json(self, value: tuple[float, ...]) -> list[float]:
        return list(value if len(set(value)) > 1 else value[:1])  # A cube has one identity, however it is written.


class BoxEquation(Equation):
    dimension = Key(
        Whole("a whole number from 1 to 10", 1, 10), 1, "The box's number of axes, from 1 to 10.", label="d", swept=True
    )
    length = Key(_Sides(), (1.0,), "The box's side, or a list with one for each axis.")
    boundary = Key(Word(lambda: BOUNDARIES), "dirichlet", "`dirichlet`, `neumann` or `periodic`.", swept=True)

    @property
    def order(self) -> float:
        """The power of −Δ in the first term."""
        return 1.0

    @property
    def domain(self) -> Box:
        return Box(self.length * self.dimension if len(self.length) == 1 else self.length, self.boundary)

    def conflict(self) -> Conflict | None:
        if (sides := len(self.length)) in (1, self.dimension):
            return None
        return Conflict("length", f"{sides} sides need `dimension: {sides}`. Set that, or give one side for a cube.")
