"""Figures of a fit to a user's data."""

import numpy as np

from fsplse.estimators.estimates import NO_ROOT
from fsplse.estimators.likelihood.whittle import Whittle
from fsplse.inference.fitting import DataFit
from fsplse.report.figures.canvas import Canvas, Picture, band, colours, line, log_ticks, log_values, modes_axis


def estimates_picture(fit: DataFit) -> Picture:
    """A panel for each parameter."""
    parameters = list(dict.fromkeys(parameter for _, parameter in fit.results))
    canvas, palette = Canvas(parameters), colours(estimator for estimator, _ in fit.results)
    for (estimator, parameter), estimates in fit.results.items():
        axes = canvas.axes[parameters.index(parameter)]
        values = np.where(estimates.status[:, 0] == NO_ROOT, np.nan, estimates.estimate[:, 0])
        high = np.where(np.isfinite(estimates.ci_high[:, 0]), estimates.ci_high[:, 0], np.nan)
        band(axes, fit.counts, estimates.ci_low[:, 0], high, palette[estimator], 0.2)
        line(axes, fit.counts, values, palette[estimator], label=estimator)
        modes_axis(axes, fit.counts)
        axes.set_ylabel("estimate" + f" ({fit.units[parameter]})" * bool(fit.units[parameter]))
    return canvas.picture("estimates", "Estimates and intervals against the number of modes.")


def spectra_picture(fit: DataFit) -> Picture:
    """A panel for each of up to six modes."""
    check = fit.check
    modes = np.unique(np.geomspace(1, len(check.fitted), 6).round().astype(int))
    canvas, positive = Canvas([f"mode {mode}" for mode in modes]), check.frequencies > 0
    frequencies = check.frequencies[positive]
    for axes, mode in zip(canvas.axes, modes - 1, strict=True):
        axes.plot(
            frequencies,
            check.observed[mode, positive],
            ".",
            color="#555555",
            markersize=3,
            label="periodogram, in bands",
        )
        axes.plot(frequencies, check.fitted[mode, positive], color=Whittle.colour, label="fitted spectrum")
        axes.set(xscale="log", xlabel=f"frequency ({fit.units['frequency']})", ylabel="power of the innovations")
        log_ticks(axes.xaxis, frequencies[0] / 10, frequencies[-1])
        log_values(axes)
    return canvas.picture("spectra", "The innovations' spectra, observed and fitted.")
