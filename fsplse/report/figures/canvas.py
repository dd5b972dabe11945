"""What all figures share: style, panel layout and saving."""

import gc
import io
import math
import re
import textwrap
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fsplse.numerics import Array
from fsplse.report.names import raised

T = TypeVar("T")
_LEFT, _RIGHT, _LEGEND_ROW, _X_LABEL = 0.66, 0.15, 0.265, 0.262  # inches
_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # At the usual rate, collecting garbage takes a tenth of the time to draw.
GREY = "#555555"
VERBATIM = "\0"  # Before a user's label, it keeps matplotlib from hiding one that begins with `_`.
_STYLE = {
    "font.size": 8, "axes.titlesize": 8.5, "axes.spines.top": False, "axes.spines.right": False, "axes.grid": True,
    "grid.color": "#e6e6e6", "grid.linewidth": 0.5, "axes.axisbelow": True, "lines.linewidth": 1.2,
    "legend.frameon": False, "axes.titley": 1.0, "axes.formatter.limits": (-4, 5),
    "text.parse_math": False,  # A user's $ stays a dollar sign.
}  # fmt: skip


class Picture(NamedTuple):
    name: str
    caption: str
    png: bytes
    pdf: bytes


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
        thresholds = gc.get_threshold()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        try:
            yield
        finally:
            gc.set_threshold(*thresholds)


def _wrapped(text: str, width: int) -> str:
    unbroken = (line.replace(" = ", "\xa0=\xa0") for line in text.split("\n"))
    return "\n".join(textwrap.fill(line, width, max_lines=4) for line in unbroken)


def most_columns(width: float | None) -> int:
    """Of panels that share their y axis, in a figure so many inches wide."""
    return 3 if width is None else int(np.clip((width - _LEFT) // 1.25, 1, 3))


class Canvas:
    """A grid of panels with fixed margins; an automatic layout would double the time to draw.

    Args:
        titles: One for each panel.
        columns: By default up to three.
        height: Of a panel, in inches.
        legend: Whether to leave room for one.
        shared: Whether the panels of a row share their y axis, which then only the first one labels.
        width: Of the whole figure, in inches. The text keeps its size.
        shared_x: Whether all the panels share their x axis, which then only the lowest of each column labels.
    """

    def __init__(
        self,
        titles: Sequence[str],
        columns: int | None = None,
        height: float = 1.75,
        legend: bool = True,
        shared: bool = False,
        width: float | None = None,
        shared_x: bool = False,
    ) -> None:
        columns = columns or min(len(titles), 2 if len(titles) == 4 else 3, most_columns(width))
        rows, gap = math.ceil(len(titles) / columns), 0.24 if shared else _LEFT + _RIGHT
        whole = width or columns * {1: 4.8, 2: 3.6, 3: 2.6}.get(columns, 2.2)
        across = (whole - _LEFT - _RIGHT - (columns - 1) * gap) / columns
        height = float(np.clip(0.72 * across, 1.15, 2.8)) if width else height * (1.5 if len(titles) == 1 else 1)
        wrapped = [_wrapped(title, int(14.5 * (across + min(gap, 0.5)))) for title in titles]
        above, below = 0.12 + 0.15 * max(len(title.splitlines()) for title in wrapped), 0.44
        pitch = above + height + (0.1 if shared_x else below)
        total = (rows - 1) * pitch + above + height + below + _LEGEND_ROW * legend
        self.figure, self.axes, self._is_for_print = Figure((whole, total)), list[Axes](), bool(width)
        for index, title in enumerate(wrapped):
            row, column = divmod(index, columns)
            left, bottom = _LEFT + column * (across + gap), total - row * pitch - above - height
            self.axes.append(self.figure.add_axes((left / whole, bottom / total, across / whole, height / total)))
            self.axes[-1].set_title(title)
            # A label in a fixed place spares measuring the ticks' labels.
            self.axes[-1].xaxis.set_label_coords(0.5, -_X_LABEL / height)
        self._inner = [axes for index, axes in enumerate(self.axes) if shared and index % columns]
        self._upper = self.axes[:-columns] if shared_x else []

    def _add_legend(self, order: Sequence[str]) -> None:
        found: dict[str, Any] = {}
        for axes in self.axes:
            artists = [*axes.lines, *axes.collections, *axes.patches]
            found |= {label.removeprefix(VERBATIM): a for a in artists if (label := str(a.get_label()))[:1] != "_"}
        if not (entries := {label: found[label] for label in (*order, *found) if label in found and label}):
            return
        width = self.figure.get_figwidth()
        labels = [_wrapped(label, int(16 * (width - 0.7))) for label in entries]
        for rows in range(1, len(labels) + 1):
            columns = [labels[top : top + rows] for top in range(0, len(labels), rows)]
            if sum(0.55 + 0.061 * max(map(len, column)) for column in columns) < width + 0.1:
                break
        self._make_room(0.165 * (rows + sum(label.count("\n") for label in labels)) + 0.1 - _LEGEND_ROW)
        options = {"columnspacing": 1.0, "handlelength": 2.9, "handletextpad": 0.5, "borderaxespad": 0.1}
        legend = self.figure.legend(
            entries.values(), ["-"] * len(labels), loc="lower center", ncols=len(columns), **options
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)

    def picture(self, name: str, caption: str, order: Sequence[str] = ()) -> Picture:
        """Add the legend, which begins with the labels in `order`, and save."""
        self._add_legend(order)
        for axes in self._inner:
            axes.set_ylabel("")
            axes.yaxis.set_label_coords(0, 0)
            axes.tick_params(labelleft=False)
        for axes in self._upper:
            axes.set_xlabel("")
            axes.tick_params(labelbottom=False)
        png, pdf, dpi = io.BytesIO(), io.BytesIO(), 300 if self._is_for_print else 170
        self.figure.savefig(png, format="png", dpi=dpi, metadata={"Software": None}, pil_kwargs={"compress_level": 3})
        # Some publishers demand TrueType fonts, but embedding those takes longer than drawing the figure.
        with mpl.rc_context({"pdf.fonttype": 42 if self._is_for_print else 3}):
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
    marks: tuple[float, ...] = (1.0,) if decades > 2.5 else (1.0, 3.0) if decades > 1.8 else (1.0, 2.0, 5.0)
    marks = (1.0, 2.0, 3.0, 5.0) if decades < 1.1 and axis.axis_name == "y" else marks
    axis.set_major_locator(ticker.LogLocator(subs=marks, numticks=7) if decades > 0.7 else ticker.MaxNLocator(4))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: plain_number(value)))
    axis.set_minor_locator(ticker.NullLocator())


def plain_number(value: float) -> str:
    """For a tick."""
    if 1e-4 <= value < 1e5 or value <= 0:
        return f"{value:g}".replace("-", "−")
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{float(mantissa):g}·10{raised(int(exponent))}".removeprefix("1·")


def modes_axis(axes: Axes, counts: Array, most_ticks: int = 7) -> None:
    """Make the x axis logarithmic, for these numbers of modes or other positive values."""
    axes.set_xscale("log")
    margin = 1.05 if len(counts) > 1 else 1.5
    axes.set_xlim(counts[0] / margin, counts[-1] * margin)
    log_ticks(axes.xaxis, counts[0], counts[-1] * 1.01)
    ticks = counts if counts[-1] < 5.1 * counts[0] else axes.get_xticks()
    # The largest N gets a tick, and those that would crowd it give way.
    clear = (ticks >= counts[0]) & (ticks < counts[-1] / (counts[-1] / counts[0]) ** (1.2 / most_ticks))
    axes.set_xticks([*ticks[clear][:: clear.sum() // most_ticks + 1], counts[-1]])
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
