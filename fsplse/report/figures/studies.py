"""A study's figures: which there are, how they are paged, and their axes. Panels to be compared share theirs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from fsplse.estimators.registry import ESTIMATORS
from fsplse.numerics import Array
from fsplse.report.analysis import MOST_PANELS
from fsplse.report.axes import MODES, TRUTH, Axis
from fsplse.report.curves import Panel, panels, titled
from fsplse.report.digest import Digest
from fsplse.report.figures.canvas import Canvas, Picture, log_ticks, modes_axis, most_columns, pages, plain_number, slug
from fsplse.report.figures.panels import BOUND, EXACT_RMSE, GREY, RATE, Painter, guide, signed
from fsplse.report.figures.styles import Style
from fsplse.report.names import estimator_labels, symbol_of
from fsplse.report.sources.contract import NO_MODES, Source

_QQ_REACH = 8.0
_MOST_IN_A_SMALL_PANEL = 4  # curves
_RANGES = "Bands and bars are 95% Monte Carlo ranges."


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


def _positions(found: Sequence[Panel]) -> Array:
    return np.unique([x for panel in found for curve in panel.curves for x in curve.table["x"]]).astype(float)


def _is_logarithmic(axis: Axis, x: Array) -> bool:
    """Whether the values are positive, and lie more evenly on such a scale."""
    if axis == MODES or not len(x) or x[0] <= 0 or x[-1] < 3.9 * x[0]:
        return axis == MODES
    return np.diff(np.log(x)).max() / np.log(x[-1] / x[0]) <= np.diff(x).max() / np.ptp(x)


class Figures:
    """Of one parameter in one study. `width` is in inches."""

    def __init__(
        self,
        source: Source,
        digests: Sequence[Digest],
        parameter: str,
        styles: Mapping[str, Style],
        width: float | None,
    ) -> None:
        self._source, self._parameter, self._width = source, parameter, width
        self._digests = [digest for digest in digests if parameter in digest.setting.truths]
        self._painter, self._labels = (
            Painter(parameter, styles, True),
            estimator_labels(source.estimators, source.labels),
        )
        several = len({name for setting in source.settings for name in setting.truths}) > 1
        self._stem = slug(source.name) + f"-{slug(parameter)}" * several
        self._symbol = parameter if source.is_foreign else symbol_of(parameter)
        counts = {int(digest.counts[-1]) for digest in self._digests} - {NO_MODES}
        self._at_n = f" At N = {min(counts):,}." if len(counts) == 1 else " At the largest N." * bool(counts)

    def _of(self, what: str, word: str = "of") -> str:
        return f"{what} {word} {self._symbol}" if self._symbol else what

    def _along(self, axis: Axis) -> tuple[list[Panel], Painter]:
        has_axis = axis != MODES or any(digest.counts.any() for digest in self._digests)
        found = panels(self._source, self._digests, self._parameter, axis)[:MOST_PANELS] if has_axis else []
        return found, replace(self._painter, logarithmic=_is_logarithmic(axis, _positions(found)))

    def _x_axis(self, axes: Axes, axis: Axis, x: Array) -> None:
        most = int(np.clip(axes.get_position().width * axes.figure.get_figwidth() / 0.3, 3, 7))  # type: ignore[union-attr]
        if _is_logarithmic(axis, x):
            modes_axis(axes, x, most)
        elif axis != MODES and x[0] == 0 and len(x) > 3 and _is_logarithmic(axis, x[1:]):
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

    def _paged(self, kind: str, titles: Sequence[str], curves: int) -> list[tuple[str, Canvas]]:
        columns = most_columns(self._width)
        is_crowded = columns == 2 and curves > _MOST_IN_A_SMALL_PANEL
        paged = pages(titles, 3 if is_crowded else 3 * columns, f"{kind}-{self._stem}")
        return [(file, Canvas(page, 1 if is_crowded else None, shared=True, width=self._width)) for file, page in paged]

    def _curves(
        self, kind: str, axis: Axis, found: list[Panel], draw: Callable[[Axes, Panel], None], label: str, caption: str
    ) -> Iterator[Picture]:
        curves, x = max((len(panel.curves) for panel in found), default=0), _positions(found)
        canvases = self._paged(kind, [panel.title for panel in found], curves)
        every = [axes for _, canvas in canvases for axes in canvas.axes]
        for axes, panel in zip(every, found, strict=True):
            draw(axes, panel)
            self._x_axis(axes, axis, x)
        _share_y(every, label, logarithmic=kind == "rmse")
        order = [curve.label for panel in found for curve in panel.curves]
        for name, canvas in canvases:
            yield canvas.picture(name, caption + self._at_n * (axis != MODES) + self._remarks(canvas), order)

    def _remarks(self, canvas: Canvas) -> str:
        drawn = {curve.get_label() for axes in canvas.axes for curve in axes.lines}
        told = [self._labels[n] for n in self._source.estimators if n in ESTIMATORS and ESTIMATORS[n].needs_truth]
        remarks = {
            EXACT_RMSE: " Crosses are from the exact law.",
            RATE: " A rate is a slope, at an arbitrary level.",
            BOUND: "".join(
                f" The information bound does not bind the {name}, which is told the truth." for name in told
            ),
        }
        return "".join(text for label, text in remarks.items() if label in drawn)

    def _quantiles(self, axis: Axis, found: list[Panel], painter: Painter) -> Iterator[Picture]:
        usable = [{c.label: c for c in p.curves if c.table["q0.5"].notna().any()} for p in found]
        labels = list(dict.fromkeys(curve.label for panel in found for curve in panel.curves))
        x, columns = _positions(found), most_columns(self._width)
        caption = f"{self._of('Quantiles of the estimates')} against {axis.symbol}.{self._at_n * (axis != MODES)}"
        for group_name, group in pages(labels, columns, f"quantiles-{self._stem}"):
            rows = list(zip(found, usable, strict=True))
            for name, page in pages(rows, 4 if len(group) > 1 else 3 * columns, group_name):
                titles = [f"{panel.title}\n{label}".strip() for panel, _ in page for label in group]
                canvas = Canvas(titles, len(group) if len(group) > 1 else None, 1.45, shared=True, width=self._width)
                cells = [curves.get(label) for _, curves in page for label in group]
                for axes, curve in zip(canvas.axes, cells, strict=True):
                    if curve:
                        painter.quantiles(axes, curve)
                    else:
                        axes.text(0.5, 0.5, "no estimates", ha="center", color=GREY, transform=axes.transAxes)
                    self._x_axis(axes, axis, x)
                for first in range(0, len(cells), size := len(group) if len(group) > 1 else len(cells)):
                    _share_y(canvas.axes[first : first + size], self._of("estimate"))
                yield canvas.picture(name, caption)

    def _normal_plots(self, kind: str, field: str, label: str, caption: str, needed: bool) -> Iterator[Picture]:
        titles = titled(self._source, self._digests)
        found = {
            digest: {
                name: each for (name, parameter), each in getattr(digest, field).items() if parameter == self._parameter
            }
            for digest in self._digests[:MOST_PANELS]
        }
        found = {digest: own for digest, own in found.items() if own or needed}
        canvases = self._paged(kind, [titles[digest][1] for digest in found], max(map(len, found.values()), default=0))
        every = [axes for _, canvas in canvases for axes in canvas.axes]
        for axes, own in zip(every, found.values(), strict=True):
            self._painter.normal_plot(axes, own, self._labels)
        _share_y(every, label, reach=_QQ_REACH)
        for name, canvas in canvases:
            yield canvas.picture(name, caption + self._at_n, list(self._labels.values()))

    def _measure(
        self, kind: str, axis: Axis, name: str, label: str, caption: str, level: tuple[float | None, str]
    ) -> Iterator[Picture]:
        found, painter = self._along(axis)
        found = [panel for panel in found if any(np.isfinite(curve.table[name]).any() for curve in panel.curves)]

        def draw(axes: Axes, panel: Panel) -> None:
            painter.measure(axes, panel, name, 100 if "%" in label else np.inf)
            if level[0] is not None:
                guide(axes, level[0], level[1])

        return self._curves(kind, axis, found, draw, label, f"{caption} {_RANGES}")

    def pictures(self, axis: Axis) -> Iterator[Picture]:
        """All but the power curve."""
        (found, painter), confidence = self._along(axis), self._source.confidence
        yield from self._quantiles(axis, found, painter)
        rmse = partial(painter.rmse, with_slopes=len(found) == 1 and painter.logarithmic and not axis.is_option)
        caption = f"{self._of('RMSE')} against {axis.symbol}. {_RANGES}"
        yield from self._curves("rmse", axis, found, rmse, self._of("RMSE"), caption)
        caption = f"Normal Q-Q plots of the {self._of('estimates')}, less their mean and over their standard deviation."
        yield from self._normal_plots("qq", "standardised", "standardised error", caption, needed=True)
        caption = f"The first runs' {self._of('estimates')} against {axis.symbol}."
        yield from self._curves(
            "runs",
            axis,
            found,
            partial(painter.single_runs, joined=axis == MODES or axis.is_option),
            self._of("estimate"),
            caption,
        )
        caption, level = f"{self._of('Coverage of the intervals', 'for')}.", confidence and 100 * confidence
        yield from self._measure("coverage", axis, "coverage", "coverage, %", caption, (level, "nominal level"))
        caption = f"The mean standard error over the standard deviation of the {self._of('estimates')}."
        yield from self._measure("errors", axis, "std_error_ratio", "mean SE / SD", caption, (1, "ideal"))
        caption = f"Normal Q-Q plots of each {self._of('estimate')}, less the truth and over its own standard error."
        yield from self._normal_plots("studentised", "studentised", "studentised error", caption, needed=False)

    def power_curves(self, axis: Axis, null: float, is_chosen: bool) -> Iterator[Picture]:
        """Against the truth where that varies, unless the user chose another axis."""
        if not is_chosen and len({digest.setting.truths[self._parameter] for digest in self._digests}) > 1:
            axis = Axis(TRUTH, self._symbol or TRUTH, f"true {self._symbol or 'value'}")
        hypothesis, confidence = f"{self._symbol or 'the value'} = {signed(null, '.12g')}", self._source.confidence
        caption, level = f"The share of intervals that reject {hypothesis}.", confidence and 100 * (1 - confidence)
        label = f"rejection of {hypothesis}, %" if len(hypothesis) < 10 else "rejection, %"
        return self._measure("power", axis, "rejection", label, caption, (level, "nominal size"))
