"""Figures of a fit to a user's data. Each is None where it has nothing to show."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from fsplse.estimators.likelihood.whittle import Whittle
from fsplse.inference.fit import RecordFit
from fsplse.numerics import Array
from fsplse.report.figures.canvas import GREY, Canvas, Picture, band, log_ticks, log_values, modes_axis
from fsplse.report.figures.styles import styles
from fsplse.report.names import estimator_labels

_FITTED, _RIVAL = str(Whittle.colour), "#0072B2"


def _label(fit: RecordFit, parameter: str) -> str:
    return "estimate" + f" ({fit.shown.unit(parameter)})" * bool(fit.shown.unit(parameter))


def _limits(rows: pd.DataFrame) -> tuple[float, float] | None:
    """They hold the intervals of the usual length, and any that differs from the last estimate. Others may run off."""
    rows = rows.dropna(subset="estimate")
    if rows.empty:
        return None
    lengths, last = (rows["ci_high"] - rows["ci_low"]).replace(np.inf, np.nan), rows["estimate"].iloc[-1]
    differs = lengths.notna() & ((rows["ci_low"] > last) | (rows["ci_high"] < last))
    usual = rows[(lengths <= 3 * lengths.median()) | differs] if lengths.notna().any() else rows
    ends = np.hstack([usual[["estimate", "ci_low", "ci_high"]].to_numpy().ravel(), last])
    low, high = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
    margin = 0.1 * (high - low) or 0.1 * abs(high) or 1.0
    return low - margin, high + margin


def estimates_picture(fit: RecordFit) -> Picture:
    """A panel for each parameter."""
    parameters, trace = list(fit.model.unknown), fit.trace
    canvas, names = Canvas(parameters), trace["estimator"].unique()
    palette, labels = styles(names), estimator_labels(names, {})
    for axes, parameter in zip(canvas.axes, parameters, strict=True):
        own = trace[trace["parameter"] == parameter]
        limits = _limits(own) or (0, 1)
        for estimator, rows in own.groupby("estimator", sort=False):
            low, high = (rows[end].clip(upper=10 * limits[1] - 9 * limits[0]) for end in ("ci_low", "ci_high"))
            band(axes, rows["modes"], low, high, palette[estimator].colour, 0.2)
            palette[estimator].draw(axes, rows["modes"], rows["estimate"], labels[estimator])
        modes_axis(axes, np.unique(trace["modes"]))
        axes.set(xlabel=f"{fit.series.counted}s N", ylabel=_label(fit, parameter), ylim=limits)
    caption = (
        f"Estimates and intervals from the first N {fit.series.counted}s. A very wide interval runs off its panel."
    )
    return canvas.picture("estimates", caption)


def _with_band(axes: Axes, x: Array, observed: Array, fitted: Array, freedom: Array) -> None:
    """The observed values have gamma laws of these shapes."""
    low, high = (fitted * special.gammaincinv(freedom, p) / freedom for p in (0.025, 0.975))
    axes.fill_between(x, low, high, color=_FITTED, alpha=0.25, linewidth=0, label="where 95% should lie")
    axes.plot(x, fitted, color=_FITTED, label="fitted")
    axes.plot(x, observed, ".", color=GREY, markersize=3 if len(x) < 300 else 1, label="observed")
    axes.set_xscale("log")
    log_ticks(axes.xaxis, x[0], x[-1] * 1.01)
    log_values(axes)


def spectra_picture(fit: RecordFit) -> Picture | None:
    """A panel for each of up to six modes or patterns."""
    if not (residuals := fit.review.residuals):
        return None
    chosen = np.unique(np.geomspace(1, len(residuals.fitted), 6).round().astype(int))
    canvas = Canvas([f"pattern {number}" if fit.series.sites else fit.series.name(number - 1) for number in chosen])
    for axes, row in zip(canvas.axes, chosen - 1, strict=True):
        _with_band(axes, residuals.frequencies, residuals.observed[row], residuals.fitted[row], residuals.bands.weights)
        axes.set(xlabel=f"cycles per {fit.record.step.unit or 'unit of time'}", ylabel="spectral density")
    return canvas.picture("spectra", "Spectra in time, averaged over bands of frequency.")


def scales_picture(fit: RecordFit) -> Picture | None:
    """Each mode's or pattern's variance."""
    if not (residuals := fit.review.residuals) or len(residuals.fitted) < 2:
        return None
    weights, fitted, counted = residuals.bands.weights, residuals.fitted, fit.series.counted
    shares, canvas = weights / weights.sum() / residuals.step, Canvas(["variance by scale"])
    freedom = (fitted @ weights) ** 2 / (fitted**2 @ weights)
    _with_band(canvas.axes[0], np.arange(1, len(fitted) + 1), residuals.observed @ shares, fitted @ shares, freedom)
    canvas.axes[0].set(xlabel=f"{counted}, from the smoothest", ylabel="variance")
    return canvas.picture("scales", f"The variance of each {counted}, from the broadest to the finest.")


def rivals_picture(fit: RecordFit) -> Picture | None:
    """The first unknown under each reading, and how well that fits."""
    if not (rivals := sorted(fit.review.rivals, key=lambda rival: rival.gain)):
        return None
    name = fit.model.unknown[0]
    estimated = fit.outcome.values
    shown = (fit.shown.converted(name, estimated | {name: x}) for x in fit.outcome.estimated[name])
    own = dict(zip(("estimate", "ci_low", "ci_high"), shown, strict=True))
    values = [fit.shown.converted(name, rival.found.values) for rival in rivals]
    canvas = Canvas(
        ["", name, f"{'weighed ' * any(r.gain != r.whole_gain for r in rivals)}gain in −2 log likelihood"],
        height=0.5 + 0.22 * len(rivals),
    )
    places = range(len(rivals))
    names, estimates, gains = canvas.axes
    names.set_axis_off()
    ends = {end: own[end] for end in ("ci_low", "ci_high")}
    limits = _limits(pd.DataFrame({"estimate": [*values, own["estimate"]], **ends})) or (0, 1)
    estimates.axvspan(
        *np.clip([own["ci_low"], own["ci_high"]], *limits), color=_FITTED, alpha=0.25, linewidth=0, label="as assumed"
    )
    estimates.axvline(own["estimate"], color=_FITTED)
    estimates.plot(values, places, "o", color=_RIVAL, markersize=4, label="under the rival reading")
    estimates.set(xlim=limits, xlabel=_label(fit, name))
    estimates.locator_params(axis="x", nbins=3)
    estimates.xaxis.set_major_formatter("{x:.4g}")
    bars = gains.barh(places, [rival.gain for rival in rivals], color=_RIVAL, height=0.5)
    gains.bar_label(bars, [f"{r.gain:z.{int(abs(r.gain) <= 10)}f}".replace("-", "−") for r in rivals], padding=2)
    gains.axvline(0, color=GREY, linewidth=0.8)
    gains.set_xscale("symlog", linthresh=10)
    gains.xaxis.get_major_locator().set_params(numticks=4)  # type: ignore[call-arg]
    gains.xaxis.set_major_formatter(lambda x, _: f"{x:,.0f}".replace("-", "−"))
    gains.set(xlabel="worse ← gain → better")
    gains.use_sticky_edges = False
    gains.margins(x=0.3)
    for axes in canvas.axes:
        axes.set(ylim=(-0.6, len(rivals) - 0.4), yticks=[])
    for place, rival in enumerate(rivals):
        names.text(1.35, place, rival.reading.words, ha="right", va="center")
    return canvas.picture("rivals", f"The {name} under other readings of the data, against its interval here.")
