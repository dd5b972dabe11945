"""Each estimator's colour, dashes and marker. Each alone tells it from the others, so figures work in grey."""

from collections.abc import Iterable
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from fsplse.estimators.registry import ESTIMATORS
from fsplse.report.figures.canvas import VERBATIM

# Some of Paul Tol's colours, for estimators that have none. The built-in ones have Okabe and Ito's.
_COLOURS = ("#882255", "#332288", "#999933", "#661100", "#44AA99", "#AA4499", "#444444", "#EE7788")
_DASHES = ((), (5, 1.6), (1, 1.3), (5, 1.3, 1, 1.3), (2.6, 1.3), (9, 1.6), (4, 1.2, 1, 1.2, 1, 1.2), (1, 3), (3, 3.5))
_MARKERS = "os^Dv<>pPXh"
_MOST_MARKERS = 9


class Style(NamedTuple):
    colour: str
    number: int

    def marked(self, x: Any, logarithmic: bool) -> list[int]:
        """The points that get a marker. On a long curve they are staggered, as estimators' curves often coincide."""
        places = np.log(np.asarray(x, float)) if logarithmic else np.asarray(x, float)
        if len(places) <= _MOST_MARKERS:
            return list(range(len(places)))
        targets = places[0] + np.ptp(places) * (np.arange(5) + (0.15 + 0.382 * self.number) % 1) / 5
        return np.unique(np.abs(places[:, None] - targets).argmin(axis=0)).tolist()

    def draw(self, axes: Axes, x: Any, y: Any, label: str, marked: list[int] | None = None) -> None:
        """Filled markers alternate with larger hollow ones, which do not hide them."""
        dashes, is_hollow = _DASHES[self.number % len(_DASHES)], self.number % 2
        axes.plot(
            np.asarray(x, float),
            np.asarray(y, float),
            color=self.colour,
            linestyle=(0, dashes) if dashes else "-",
            linewidth=1.05,
            marker=_MARKERS[self.number % len(_MARKERS)],
            markersize=4.6 if is_hollow else 3.4,
            markeredgewidth=0.75,
            markerfacecolor="none" if is_hollow else self.colour,
            markevery=self.marked(x, logarithmic=True) if marked is None else marked,
            label=VERBATIM + label,
        )


def styles(estimators: Iterable[str]) -> dict[str, Style]:
    """A built-in estimator's is always the same. The others take the first that are free."""
    names, numbers = list(dict.fromkeys(estimators)), {name: number for number, name in enumerate(ESTIMATORS)}
    free, others = (n for n in count() if n not in {numbers.get(name) for name in names}), count()
    found = {}
    for name in names:
        colour = ESTIMATORS[name].colour if name in ESTIMATORS else None
        number = numbers[name] if name in numbers else next(free)
        found[name] = Style(colour or _COLOURS[next(others) % len(_COLOURS)], number)
    return found
