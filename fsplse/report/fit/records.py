"""Figures of a user's record itself, after any removed terms."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from fsplse.errors import rounded
from fsplse.inference.fit import RecordFit
from fsplse.numerics import Array
from fsplse.readers.space.sites import Sites
from fsplse.report.figures.canvas import Canvas, Picture

_MOST_POINTS, _MOST_PIXELS = 4000, 600
_INK = "#0072B2"


def _time_label(fit: RecordFit) -> str:
    return "time from the start" + f" ({fit.record.step.unit})" * bool(fit.record.step.unit)


def _trace(axes: Axes, series: Array, step: float) -> None:
    """A long one is drawn as its range over short stretches, so that a spike still shows."""
    if len(series) <= _MOST_POINTS:
        axes.plot(step * np.arange(len(series)), series, ".-", color=_INK, linewidth=0.6, markersize=0.8)
        return
    firsts = np.arange(0, len(series), len(series) // (_MOST_POINTS // 4))
    low, high = np.fmin.reduceat(series, firsts), np.fmax.reduceat(series, firsts)
    axes.fill_between(step * firsts, low, high, color=_INK, linewidth=0.4)


def series_picture(fit: RecordFit) -> Picture:
    """Up to four modes or sites."""
    series = fit.series
    rows = np.unique(np.linspace(0, (len(series.values) if series.sites else fit.count) - 1, 4).round().astype(int))
    titles = [f"mode {row + 1}" for row in rows]
    if series.sites and series.model.layout:
        places = (", ".join(rounded(x, 4) for x in site) for site in series.model.layout.sites[rows])
        titles = [f"at ({place}) {series.sites.unit}" for place in places]
    canvas = Canvas(titles, height=1.3, legend=False)
    for axes, row in zip(canvas.axes, rows, strict=True):
        _trace(axes, series.values[row], fit.record.step.size)
        axes.set(xlabel=_time_label(fit), ylabel=fit.record.unit or "value")
    return canvas.picture("data", "The values that were fitted, after any removed terms.")


def _map(axes: Axes, sites: Sites, values: Array) -> None:
    """Sites with no value are grey. A third axis is seen from above."""
    positions, label = sites.positions, [name + f" ({sites.unit})" * bool(sites.unit) for name in sites.names]
    if positions.shape[1] == 1:
        axes.plot(positions[:, 0], values, "o", color=_INK, markersize=3)
        axes.set(xlabel=label[0], xlim=(0, sites.lengths[0]), ylim=(0, None))
        return
    (x, y), colours = positions.T[:2], colormaps["viridis"].with_extremes(bad="#cccccc")
    drawn: ScalarMappable
    if sites.cell_sides is None or positions.shape[1] > 2:
        drawn = axes.scatter(x, y, 14, values, cmap=colours, plotnonfinite=True, linewidths=0)
    else:
        x, y = np.unique(x), np.unique(y)
        drawn = axes.pcolormesh(x, y, values.reshape(len(x), len(y)).T, cmap=colours, rasterized=True)
    left, bottom, width, height = axes.get_position().bounds
    axes.set_position((left, bottom, 0.82 * width, height))
    axes.figure.colorbar(drawn, axes.inset_axes((1.03, 0, 0.04, 1)))
    axes.set(xlabel=label[0], ylabel=label[1], xlim=(0, sites.lengths[0]), ylim=(0, sites.lengths[1]))
    axes.grid(False)


def mask_picture(fit: RecordFit) -> Picture | None:
    """Where there are values, in space and in time; None for complete modes."""
    series, missing = fit.series, np.isnan(fit.series.values)
    titles = ["standard deviation at each site"] * bool(series.sites) + ["missing values, in black"] * bool(
        missing.any()
    )
    if not titles:
        return None
    canvas = Canvas(titles, height=2.0 if len(titles) > 1 else 1.5, legend=False)
    if series.sites:
        spreads = np.full(len(series.sites.positions), np.nan)
        spreads[series.used] = np.nanstd(series.values, axis=1)
        _map(canvas.axes[0], series.sites, spreads)
    if missing.any():
        axes, shares = canvas.axes[-1], missing
        for axis, size in enumerate(missing.shape):
            firsts = np.arange(0, size, size // _MOST_PIXELS + 1)
            shares = np.add.reduceat(shares, firsts, axis, float) / np.expand_dims(
                np.diff(firsts, append=size), 1 - axis
            )
        extent = 0, missing.shape[1] * fit.record.step.size, 0.5, len(missing) + 0.5
        axes.imshow(
            shares, "Greys", vmin=0, vmax=1, aspect="auto", origin="lower", extent=extent, interpolation="nearest"
        )
        axes.set(xlabel=_time_label(fit), ylabel="site" if series.sites else "mode", yticks=sorted({1, len(missing)}))
        axes.grid(False)
    places = " Places are from the window's corner, and grey ones have no values." * bool(series.sites)
    return canvas.picture("mask", f"Where the record has values.{places}")
