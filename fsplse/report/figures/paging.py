"""A study's panels on pages, with their axes. Panels to be compared share theirs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from fsplse.numerics import Array
from fsplse.report.axes import MODES, CurveAxis
from fsplse.report.curves import Curve, Panel
from fsplse.report.digest import Ordered
from fsplse.report.figures.canvas import GREY, Canvas, Picture, log_ticks, modes_axis, most_columns, pages, plain_number
from fsplse.report.figures.panels import Painter

_QQ_REACH = 8.0
_MOST_IN_A_SMALL_PANEL = 4  # curves


def _share_y(group: Sequence[Axes], label: str, logarithmic: bool = False, reach: float = np.inf) -> None:
    drawn = [axes for axes in group if axes.lines]
    for axes in drawn if logarithmic else ():
        axes.set_yscale("log")
    limits = np.array([axes.get_ylim() for axes in drawn] or [(0.1, 1)])
    low, high = limits.min(), limits.max()
    low, high = (max(low, -reach), min(high, reach)) if low < reach / 2 and high > -reach / 2 else (low, high)
    for axes in group:
        if logarithmic:
            axes.set_yscale("log")
            log_ticks(axes.yaxis, low, high)
        else:
            axes.locator_params(axis="y", nbins=5)
            axes.ticklabel_format(axis="y", useOffset=high - low < 1e-4 * abs(high))
        axes.set(ylim=(low, high), ylabel=label)


def positions(found: Sequence[Panel]) -> Array:
    """Every x on their curves, ascending."""
    return np.unique([x for panel in found for curve in panel.curves for x in curve.table["x"]]).astype(float)


def is_logarithmic(axis: CurveAxis, x: Array) -> bool:
    """Whether the values are positive, and lie more evenly on such a scale."""
    if axis == MODES or not len(x) or x[0] <= 0 or x[-1] < 3.9 * x[0]:
        return axis == MODES
    return np.diff(np.log(x)).max() / np.log(x[-1] / x[0]) <= np.diff(x).max() / np.ptp(x)


def _x_axis(axes: Axes, axis: CurveAxis, x: Array) -> None:
    most = int(np.clip(axes.get_position().width * axes.figure.get_figwidth() / 0.3, 3, 7))  # type: ignore[union-attr]
    if is_logarithmic(axis, x):
        modes_axis(axes, x, most)
    elif axis != MODES and x[0] == 0 and len(x) > 3 and is_logarithmic(axis, x[1:]):
        axes.set_xscale("symlog", linthresh=x[1], linscale=np.log10(x[2] / x[1]))
        axes.minorticks_off()
        axes.set_xlim(-0.15 * x[1], 1.1 * x[-1])
        axes.set_xticks(x[:: -(-len(x) // (most + 1))])
    else:
        margin = 0.04 * np.ptp(x) or 0.5
        axes.set_xlim(x[0] - margin, x[-1] + margin)
        axes.locator_params(axis="x", nbins=min(most, 5), integer=bool((x == x.round()).all()))
    if axis != MODES and (axes.get_xscale() != "linear" or len(x) < 6):
        axes.xaxis.set_major_formatter(lambda value, _: plain_number(value))
        # The values themselves are the ticks, if there is room for them.
        inches = axes.transData.transform(np.column_stack([x, np.ones(len(x))]))[:, 0] / axes.figure.dpi
        if (np.diff(inches) > 0.07 * (1 + max(len(plain_number(value)) for value in x)) - 0.04).all():
            axes.set_xticks(x)
    axes.set_xlabel(axis.title)


@dataclass(frozen=True)
class Pager:
    """For one parameter of one study. It holds little, as it is sent to workers with each figure."""

    stem: str  # of the files' names
    width: float | None  # inches
    remarks: Mapping[str, str]  # for the caption, by the label of a line that may be drawn

    def _canvases(self, kind: str, titles: Sequence[str], curves: int, shared_x: bool) -> list[tuple[str, Canvas]]:
        columns = most_columns(self.width)
        is_crowded = columns == 2 and curves > _MOST_IN_A_SMALL_PANEL
        paged = pages(titles, 3 if is_crowded else 3 * columns, f"{kind}-{self.stem}")
        canvas = partial(Canvas, columns=1 if is_crowded else None, shared=True, width=self.width, shared_x=shared_x)
        return [(file, canvas(page)) for file, page in paged]

    def curves(
        self,
        kind: str,
        axis: CurveAxis,
        found: list[Panel],
        draw: Callable[[Axes, Panel], None],
        label: str,
        caption: str,
    ) -> Iterator[Picture]:
        """Each panel as `draw` has it. `label` is that of the y axis."""
        curves, x = max((len(panel.curves) for panel in found), default=0), positions(found)
        canvases = self._canvases(kind, [panel.title for panel in found], curves, shared_x=True)
        every = [axes for _, canvas in canvases for axes in canvas.axes]
        for axes, panel in zip(every, found, strict=True):
            draw(axes, panel)
            _x_axis(axes, axis, x)
        _share_y(every, label, logarithmic=kind == "rmse")
        order = [curve.label for panel in found for curve in panel.curves]
        for name, canvas in canvases:
            drawn = {line.get_label() for axes in canvas.axes for line in axes.lines}
            yield canvas.picture(
                name, caption + "".join(self.remarks[key] for key in self.remarks if key in drawn), order
            )

    def normal_plots(
        self,
        kind: str,
        found: Sequence[tuple[str, Mapping[str, Ordered]]],
        painter: Painter,
        labels: Mapping[str, str],
        label: str,
        caption: str,
    ) -> Iterator[Picture]:
        """From each panel's title and order statistics. Those, like the `labels`, are by estimator."""
        curves = max((len(own) for _, own in found), default=0)
        canvases = self._canvases(kind, [title for title, _ in found], curves, shared_x=False)
        every = [axes for _, canvas in canvases for axes in canvas.axes]
        for axes, (_, own) in zip(every, found, strict=True):
            painter.normal_plot(axes, own, labels)
        _share_y(every, label, reach=_QQ_REACH)
        for name, canvas in canvases:
            yield canvas.picture(name, caption, list(labels.values()))

    def quantiles(
        self,
        name: str,
        rows: Sequence[Sequence[tuple[str, Curve | None]]],
        painter: Painter,
        along: tuple[CurveAxis, Array],
        label: str,
        caption: str,
    ) -> Iterator[Picture]:
        """One page, from each scenario's titles and curves. The panels of a row share their y axis."""
        cells, across = [cell for row in rows for cell in row], len(rows[0]) if len(rows[0]) > 1 else None
        canvas = Canvas([title for title, _ in cells], across, 1.45, shared=True, width=self.width, shared_x=True)
        for axes, (_, curve) in zip(canvas.axes, cells, strict=True):
            if curve:
                painter.quantiles(axes, curve)
            else:
                axes.text(0.5, 0.5, "no estimates", ha="center", color=GREY, transform=axes.transAxes)
            _x_axis(axes, *along)
        for first in range(0, len(cells), size := across or len(cells)):
            _share_y(canvas.axes[first : first + size], label)
        yield canvas.picture(name, caption)
