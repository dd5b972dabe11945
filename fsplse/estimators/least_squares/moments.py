"""Each group's compensator Δ and the spread of its g, as functions of the drift parameters.

They come from the design's estimating function, group by group. With one unknown θ, one H and no start, they are the
same functions of θ for every run. All the groups' values are then tabulated together, in log(1 + θ/unit).
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fsplse.fou.compensator import Compensator
from fsplse.fou.estimating_function import Spread
from fsplse.numerics import Array
from fsplse.numerics.interpolation import PanelTable
from fsplse.numerics.quadratic import Cumulants

_WIDTH, _NODES = 0.25, 9


def _build(function: Callable[[Array], Sequence[Array]], unit: float, u: Array, _: Array) -> Array:
    return np.hstack(function(unit * np.expm1(u)[:, None]))[..., None]


class MomentTables:
    """`compensator` and `spread` take θ shaped (run, 1), and give arrays shaped (run, group)."""

    def __init__(
        self, compensator: Callable[[Array], Compensator], spread: Callable[[Array], Spread], unit: float
    ) -> None:
        def flat_spread(drift: Array) -> Sequence[Array]:
            cumulants, *others = spread(drift)
            return *cumulants, *others

        self._unit = unit
        self._compensator, self._spread = (
            PanelTable(partial(_build, function, unit), _WIDTH, _NODES) for function in (compensator, flat_spread)
        )

    def _look_up(self, table: PanelTable, drift: Array, quantities: int) -> Array:
        values = table.rows(np.log1p(np.fmax(drift[:, 0], 0) / self._unit))
        return values.reshape(len(drift), quantities, -1).swapaxes(0, 1)

    def compensator(self, drift: Array) -> Compensator:
        """Δ and its slope in τ."""
        return Compensator(*self._look_up(self._compensator, drift, 2))

    def spread(self, drift: Array) -> Spread:
        """Of g, if θ is the truth."""
        variance, third, fourth, variance_slope, sensitivity = self._look_up(self._spread, drift, 5)
        return Spread(Cumulants(variance, third, fourth), variance_slope, sensitivity)
