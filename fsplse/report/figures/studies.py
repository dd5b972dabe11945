"""Which figures a study has, with their captions. Each is a call that another process can make."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter

import numpy as np
from matplotlib.axes import Axes

from fsplse.estimators.registry import ESTIMATORS
from fsplse.report.analysis import MOST_PANELS
from fsplse.report.axes import MODES, TRUTH, CurveAxis
from fsplse.report.curves import Panel, panels, titled
from fsplse.report.digest import Digest, Ordered, Pair
from fsplse.report.figures.canvas import Picture, most_columns, pages, slug
from fsplse.report.figures.paging import Pager, is_logarithmic, positions
from fsplse.report.figures.panels import BOUND, EXACT_RMSE, RATE, Painter, signed
from fsplse.report.figures.styles import Style
from fsplse.report.names import estimator_labels, symbol_of
from fsplse.report.sources.contract import NO_MODES, Source

Drawing = Callable[[], Iterable[Picture]]
_RANGES = "Bands and bars are 95% Monte Carlo ranges."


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
        self._source, self._parameter, self._painter = source, parameter, Painter(parameter, styles, True)
        self._digests = [digest for digest in digests if parameter in digest.setting.parameters]
        self._labels = estimator_labels(source.estimators, source.labels)
        self._symbol = parameter if source.is_foreign else symbol_of(parameter)
        self._panels: dict[CurveAxis, list[Panel]] = {}
        counts = {int(digest.counts[-1]) for digest in self._digests} - {NO_MODES}
        self._at_n = f" At N = {min(counts):,}." if len(counts) == 1 else " At the largest N." * bool(counts)
        told = [self._labels[n] for n in source.estimators if n in ESTIMATORS and ESTIMATORS[n].needs_truth]
        remarks = {
            EXACT_RMSE: " Crosses are from the exact law.",
            RATE: " A rate is a slope, at an arbitrary level.",
            BOUND: "".join(f" The information bound does not bind the {n}, which is told the truth." for n in told),
        }
        several = len({name for setting in source.settings for name in setting.parameters}) > 1
        self._pager = Pager(slug(source.name) + f"-{slug(parameter)}" * several, width, remarks)

    def _of(self, what: str, word: str = "of") -> str:
        return f"{what} {word} {self._symbol}" if self._symbol else what

    def _along(self, axis: CurveAxis) -> tuple[list[Panel], Painter]:
        if axis not in self._panels:
            has_axis = axis != MODES or any(digest.counts.any() for digest in self._digests)
            found = panels(self._source, self._digests, self._parameter, axis) if has_axis else []
            self._panels[axis] = found[:MOST_PANELS]
        found = self._panels[axis]
        return found, replace(self._painter, logarithmic=is_logarithmic(axis, positions(found)))

    def _curves(
        self,
        kind: str,
        axis: CurveAxis,
        found: list[Panel],
        draw: Callable[[Axes, Panel], None],
        label: str,
        caption: str,
    ) -> Drawing:
        return partial(self._pager.curves, kind, axis, found, draw, label, caption + self._at_n * (axis != MODES))

    def _quantiles(self, axis: CurveAxis, found: list[Panel], painter: Painter) -> Iterator[Drawing]:
        usable = [{c.label: c for c in p.curves if c.table["q0.5"].notna().any()} for p in found]
        labels = list(dict.fromkeys(curve.label for panel in found for curve in panel.curves))
        along, columns = (axis, positions(found)), most_columns(self._pager.width)
        caption = f"{self._of('Quantiles of the estimates')} against {axis.symbol}.{self._at_n * (axis != MODES)}"
        for group_name, group in pages(labels, columns, f"quantiles-{self._pager.stem}"):
            rows = [
                [(f"{panel.title}\n{label}".strip(), curves.get(label)) for label in group]
                for panel, curves in zip(found, usable, strict=True)
            ]
            for name, page in pages(rows, 4 if len(group) > 1 else 3 * columns, group_name):
                yield partial(self._pager.quantiles, name, page, painter, along, self._of("estimate"), caption)

    def _normal_plots(
        self, kind: str, ordered: Callable[[Digest], Mapping[Pair, Ordered]], label: str, caption: str, needed: bool
    ) -> Drawing:
        titles, found = titled(self._source, self._digests), []
        for digest in self._digests[:MOST_PANELS]:
            own = {name: each for (name, parameter), each in ordered(digest).items() if parameter == self._parameter}
            found += [(titles[digest][1], own)] if own or needed else []
        return partial(self._pager.normal_plots, kind, found, self._painter, self._labels, label, caption + self._at_n)

    def _measure(
        self, kind: str, axis: CurveAxis, name: str, label: str, caption: str, level: tuple[float | None, str]
    ) -> Drawing:
        found, painter = self._along(axis)
        found = [panel for panel in found if any(np.isfinite(curve.table[name]).any() for curve in panel.curves)]
        draw = partial(painter.measure, name=name, in_per_cent="%" in label, level=level)
        return self._curves(kind, axis, found, draw, label, f"{caption} {_RANGES}")

    def drawings(self, axis: CurveAxis) -> Iterator[Drawing]:
        """Of all but the power curve."""
        (found, painter), confidence = self._along(axis), self._source.confidence
        yield from self._quantiles(axis, found, painter)
        rmse = partial(painter.rmse, with_slopes=len(found) == 1 and painter.logarithmic and not axis.is_option)
        caption = f"{self._of('RMSE')} against {axis.symbol}. {_RANGES}"
        yield self._curves("rmse", axis, found, rmse, self._of("RMSE"), caption)
        caption = f"Normal Q-Q plots of the {self._of('estimates')}, less their mean and over their standard deviation."
        yield self._normal_plots("qq", attrgetter("standardised"), "standardised error", caption, needed=True)
        runs = partial(painter.single_runs, joined=axis == MODES or axis.is_option)
        caption = f"The first runs' {self._of('estimates')} against {axis.symbol}."
        yield self._curves("runs", axis, found, runs, self._of("estimate"), caption)
        caption, level = f"{self._of('Coverage of the intervals', 'for')}.", confidence and 100 * confidence
        yield self._measure("coverage", axis, "coverage", "coverage, %", caption, (level, "nominal level"))
        caption = f"The mean standard error over the standard deviation of the {self._of('estimates')}."
        yield self._measure("errors", axis, "std_error_ratio", "mean SE / SD", caption, (1, "ideal"))
        caption = f"Normal Q-Q plots of each {self._of('estimate')}, less the truth and over its own standard error."
        yield self._normal_plots("studentised", attrgetter("studentised"), "studentised error", caption, needed=False)

    def power_curves(self, axis: CurveAxis, null: float, is_chosen: bool) -> Drawing:
        """Against the truth where that varies, unless the user chose another axis."""
        if not is_chosen and len({digest.setting.parameters[self._parameter] for digest in self._digests}) > 1:
            axis = CurveAxis(TRUTH, self._symbol or TRUTH, f"true {self._symbol or 'value'}")
        hypothesis, confidence = f"{self._symbol or 'the value'} = {signed(null, '.12g')}", self._source.confidence
        caption, level = f"The share of intervals that reject {hypothesis}.", confidence and 100 * (1 - confidence)
        label = f"rejection of {hypothesis}, %" if len(hypothesis) < 10 else "rejection, %"
        return self._measure("power", axis, "rejection", label, caption, (level, "nominal size"))
