"""What all figures share: style, colours, panel layout and saving."""

import io
import math
import re
import textwrap
import warnings
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fsplse.estimators.registry import ESTIMATORS
from fsplse.numerics import Array

T = TypeVar("T")
# Some of Paul Tol's colours, for estimators that have none. The built-in ones have Okabe and Ito's.
_OTHERS = ("#882255", "#56B4E9", "#999933", "#332288", "#661100", "#777777")
_STYLE = {
    "font.size": 8, "axes.titlesize": 8.5, "axes.spines.top": False, "axes.spines.right": False, "axes.grid": True,
    "grid.color": "#e6e6e6", "grid.linewidth": 0.5, "axes.axisbelow": True, "lines.linewidth": 1.2,
    "legend.frameon": False, "pdf.fonttype": 42, "axes.titley": 1.0, "axes.formatter.limits": (-4, 5),
    "text.parse_math": False,  # A user's $ stays a dollar sign.
}  # fmt: skip


class Picture(NamedTuple):
    name: str
    caption: str
    png: bytes
    pdf: bytes


def colours(estimators: Iterable[str]) -> dict[str, str]:
    """For these names and for the built-in estimators."""
    own = {name: estimator.colour for name, estimator in ESTIMATORS.items() if estimator.colour}
    others = sorted(set(estimators) - set(own))
    return own | {name: _OTHERS[i % len(_OTHERS)] for i, name in enumerate(others)}


def slug(name: str) -> str:
    """A user's name as part of a file's name; different names stay different."""
    safe = re.sub(r"[^a-z0-9_]+", "_", name.lower())[:40]
    return safe if safe == name else f"{safe}_{zlib.crc32(name.encode()):08x}"


def pages(items: Sequence[T], size: int, name: str) -> Iterator[tuple[str, Sequence[T]]]:
    """Evenly filled pages, each with its file's name."""
    count = math.ceil(len(items) / size)
    for page in range(count):
        yield name + f"-{page + 1}" * (count > 1), items[page * size : (page + 1) * size]


@contextmanager
def styled() -> Iterator[None]:
    """Draw in our style, whatever the user's settings are."""
    with mpl.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Data has no positive values|Attempting to set identical")
        yield


class Canvas:
    """A grid of panels with fixed margins; an automatic layout would double the time to draw."""

    def __init__(
        self, titles: Sequence[str], columns: int | None = None, height: float = 1.75, legend: bool = True
    ) -> None:
        columns = columns or (min(len(titles), 2) if len(titles) in (1, 2, 4) else 3)
        rows, cell = math.ceil(len(titles) / columns), {1: 4.8, 2: 3.6}.get(columns, 2.6 if columns == 3 else 2.2)
        height *= 1.5 if len(titles) == 1 else 1
        wrapped = [
            "\n".join(textwrap.fill(line, int(13 * cell), max_lines=4) for line in title.split("\n"))
            for title in titles
        ]
        above, below, foot = 0.12 + 0.15 * max(t.count("\n") + 1 for t in wrapped), 0.48, 0.42 * legend
        width, total = columns * cell, rows * (above + height + below) + foot
        self.figure, self.axes, self._legend_columns = Figure((width, total)), list[Axes](), max(int(width / 1.55), 1)
        for index, title in enumerate(wrapped):
            row, column = divmod(index, columns)
            bottom = total - (row + 1) * (above + height + below) + below
            axes = self.figure.add_axes(
                ((column * cell + 0.7) / width, bottom / total, (cell - 0.85) / width, height / total)
            )
            axes.set_title(title)
            self.axes.append(axes)

    def picture(self, name: str, caption: str) -> Picture:
        """Add the legend, and save."""
        entries: dict[str, Any] = {}
        for axes in self.axes:
            handles, labels = axes.get_legend_handles_labels()
            entries |= zip(labels, handles, strict=True)
        if entries:
            rows = math.ceil(len(entries) / self._legend_columns)
            self._make_room(0.16 * max(rows - 2, 0))
            self.figure.legend(
                entries.values(), entries, loc="lower center", ncols=math.ceil(len(entries) / rows), columnspacing=1.2
            )
        png, pdf = io.BytesIO(), io.BytesIO()
        self.figure.savefig(png, format="png", dpi=170, metadata={"Software": None})
        self.figure.savefig(pdf, format="pdf", dpi=200, metadata={"CreationDate": None})
        return Picture(name, caption, png.getvalue(), pdf.getvalue())

    def _make_room(self, inches: float) -> None:
        old = self.figure.get_figheight()
        self.figure.set_figheight(old + inches)
        for axes in self.figure.axes if inches else ():
            left, bottom, width, height = axes.get_position().bounds
            axes.set_position((left, (bottom * old + inches) / (old + inches), width, height * old / (old + inches)))


def log_ticks(axis: Any, low: float, high: float) -> None:
    """A few plainly written ticks. Matplotlib's own are slow, and need the math text that is switched off."""
    decades = math.log10(high / low)
    marks = (1.0,) if decades > 2.5 else (1.0, 3.0) if decades > 1.8 else (1.0, 2.0, 5.0)
    axis.set_major_locator(ticker.LogLocator(subs=marks, numticks=7) if decades > 0.7 else ticker.MaxNLocator(4))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: _plain(value)))
    axis.set_minor_locator(ticker.NullLocator())


def _plain(value: float) -> str:
    if 1e-4 <= value < 1e5 or value <= 0:
        return f"{value:g}"
    mantissa, exponent = f"{value:.2e}".split("e")
    power = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{float(mantissa):g}·10{power}".removeprefix("1·")


def modes_axis(axes: Axes, counts: Array) -> None:
    """Make the x axis logarithmic, for these numbers of modes."""
    axes.set_xscale("log")
    margin = 1.05 if len(counts) > 1 else 1.5
    axes.set_xlim(counts[0] / margin, counts[-1] * margin)
    log_ticks(axes.xaxis, counts[0], counts[-1] * 1.01)
    ticks = counts if counts[-1] < 5.1 * counts[0] else axes.get_xticks()
    # The largest N gets a tick, and those that would crowd it give way.
    clear = (ticks >= counts[0]) & (ticks < counts[-1] / (counts[-1] / counts[0]) ** 0.17)
    axes.set_xticks([*ticks[clear][:: clear.sum() // 7 + 1], counts[-1]])
    axes.set_xlabel("modes N")


def log_values(axes: Axes) -> None:
    """Make the y axis logarithmic, once the curves are drawn."""
    if not any((np.asarray(curve.get_ydata(), dtype=float) > 0).any() for curve in axes.lines):
        axes.set_ylim(0.1, 1)
    axes.set_yscale("log")
    log_ticks(axes.yaxis, *axes.get_ylim())


def band(axes: Axes, x: Any, low: Any, high: Any, colour: str, alpha: float) -> None:
    """Shading between two curves, or a bar where there is a single x."""
    if len(x) > 1:
        axes.fill_between(x, low, high, color=colour, alpha=alpha, linewidth=0)
    else:
        axes.vlines(x, low, high, color=colour, alpha=alpha, linewidth=8)


def line(axes: Axes, x: Any, y: Any, colour: str, **style: Any) -> None:
    """With markers where the points are too few to show as a curve."""
    axes.plot(x, y, color=colour, marker="o" if len(x) < 8 else "", markersize=3, **style)
