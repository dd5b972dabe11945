"""Figures of a user's record itself, after any removed terms."""

from dataclasses import replace

import numpy as np
from matplotlib import colormaps, dates
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.transforms import ScaledTranslation

from fsplse.inference.fit import RecordFit
from fsplse.numerics import Array
from fsplse.readers.record import Axis
from fsplse.readers.space.sites import Sites
from fsplse.readers.time.clock import Clock
from fsplse.readers.units import metres
from fsplse.report.figures.canvas import Canvas, Picture

_MOST_POINTS, _MOST_PIXELS, _MOST_NAMES = 4000, 600, 25
_MOST_LETTERS = 12  # of a name beside an axis
_INK = "#0072B2"


def times_along(axes: Axes, clock: Clock) -> Array:
    """Label the x axis with the file's own times, and return each step's place on it."""
    stamps = clock.stamps
    axes.set_xlabel(clock.label)
    if stamps.dtype.kind == "M":
        axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=8))
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        stamps = dates.date2num(stamps)
    return stamps


def _times(axes: Axes, fit: RecordFit) -> Array:
    stamps = times_along(axes, fit.record.clock)
    return np.append(stamps[:1] if fit.request.removal.cumulate else [], stamps)  # A sum begins with 0.


def _trace(axes: Axes, times: Array, series: Array) -> None:
    """A long one is drawn as its range over short stretches, so that a spike still shows."""
    if len(series) <= _MOST_POINTS:
        axes.plot(times, series, ".-", color=_INK, linewidth=0.6, markersize=0.8)
        return
    firsts = np.arange(0, len(series), len(series) // (_MOST_POINTS // 4))
    low, high = np.fmin.reduceat(series, firsts), np.fmax.reduceat(series, firsts)
    axes.fill_between(times[firsts], low, high, color=_INK, linewidth=0.4)


def series_picture(fit: RecordFit) -> Picture:
    """Up to four modes or sites."""
    series = fit.series
    rows = np.unique(np.linspace(0, (len(series.values) if series.sites else fit.count) - 1, 4).round().astype(int))
    canvas = Canvas(list(map(series.name, rows)), height=1.3, legend=False)
    for axes, row in zip(canvas.axes, rows, strict=True):
        _trace(axes, _times(axes, fit), series.values[row])
        axes.set_ylabel(fit.record.unit or "value")
    return canvas.picture("data", "The values that were fitted, after any removed terms.")


def _label(axis: Axis) -> str:
    unit = axis.unit if metres(axis.unit) else "°E" * axis.is_longitude or "°N" * axis.is_latitude or axis.unit
    return axis.name + f" ({unit})" * bool(unit)


def _map(axes: Axes, sites: Sites, values: Array) -> None:
    """A third axis is seen from above."""
    across, up = sites.axes[:2]
    x, y, colours = across.points, up.points, colormaps["viridis"].with_extremes(bad="#cccccc")
    if across.is_longitude and not metres(across.unit):  # A window may cross the end of the file's range.
        distinct, which = np.unique(x, return_inverse=True)
        x, west = replace(across, points=distinct).unwrapped[which], 180 * (x.min() < 0)
        axes.xaxis.set_major_formatter(lambda own, _: f"{(own + west) % 360 - west:g}".replace("-", "−"))
    drawn: ScalarMappable
    if sites.cell_sides is None or len(sites.axes) > 2:
        drawn = axes.scatter(x, y, 30, values, cmap=colours, plotnonfinite=True, linewidths=0)
        axes.margins(0.15)
        for name, *place in zip(sites.names if len(x) <= _MOST_NAMES else (), x, y, strict=False):
            axes.annotate(name, tuple(place), (0, 4), textcoords="offset points", ha="center", fontsize=6)
    else:
        shape = len(np.unique(x)), -1
        drawn = axes.pcolormesh(*(each.reshape(shape) for each in (x, y, values)), cmap=colours, rasterized=True)
    # As the fit sees it, which is true for degrees too.
    east, north = np.ptp(sites.positions[:, :2], axis=0) / (np.ptp(x), np.ptp(y))
    axes.set(xlabel=_label(across), ylabel=_label(up), aspect=north / east)
    left, bottom, width, height = axes.get_position(original=True).bounds
    axes.set_position((left, bottom, 0.86 * width, height))
    axes.xaxis.set_label_coords(0.5, 0, axes.transAxes + ScaledTranslation(0, -0.26, axes.figure.dpi_scale_trans))
    axes.figure.colorbar(drawn, axes.inset_axes((1.03, 0, 0.04, 1)))
    axes.grid(False)


def map_picture(fit: RecordFit) -> Picture | None:
    """None for modes."""
    if not (sites := fit.series.sites):
        return None
    spreads, canvas = np.full(len(sites.positions), np.nan), Canvas(["standard deviation at each site"], legend=False)
    spreads[fit.series.used] = np.nanstd(fit.series.values, axis=1)
    spread = np.flatnonzero(np.ptp(sites.positions, axis=0))  # Walls can leave one row of a narrow grid.
    sites = replace(sites, axes=tuple(sites.axes[i] for i in spread), positions=sites.positions[:, spread])
    if len(sites.axes) > 1:
        _map(canvas.axes[0], sites, spreads)
    else:
        canvas.axes[0].plot(sites.axes[0].points, spreads, "o", color=_INK, markersize=3)
        canvas.axes[0].set(xlabel=_label(sites.axes[0]), ylim=(0, None))
    return canvas.picture("map", "Where the sites are." + " Grey ones have no values." * bool(np.isnan(spreads).any()))


def mask_picture(fit: RecordFit) -> Picture | None:
    """None if there are no gaps."""
    series = fit.series
    if not (missing := np.isnan(series.values)).any():
        return None
    canvas, shares = Canvas(["missing values, in black"], legend=False), missing
    for axis, size in enumerate(missing.shape):
        firsts = np.arange(0, size, size // _MOST_PIXELS + 1)
        shares = np.add.reduceat(shares, firsts, axis, float) / np.expand_dims(np.diff(firsts, append=size), 1 - axis)
    (axes,) = canvas.axes
    times = _times(axes, fit)
    extent = times[0], times[-1], 0.5, len(missing) + 0.5
    axes.imshow(shares, "Greys", vmin=0, vmax=1, aspect="auto", origin="lower", extent=extent, interpolation="nearest")
    names = list(map(series.name, range(len(missing)))) if len(missing) <= _MOST_NAMES else []
    if names and (not series.sites or series.sites.names or len(series.sites.axes) == 1):
        axes.set_yticks(np.arange(len(names)) + 1, [name[:_MOST_LETTERS] for name in names], fontsize=6)
    else:
        axes.set(ylabel="site" if series.sites else "mode", yticks=sorted({1, len(missing)}))
    axes.grid(False)
    return canvas.picture("mask", "When the record has values.")
