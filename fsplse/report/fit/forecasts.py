"""Figures of the forecasts of a held-out period. Each is None if there was none."""

import numpy as np
from scipy import special

from fsplse.estimators.likelihood.whittle import Whittle
from fsplse.inference.fit import RecordFit
from fsplse.inference.prediction.scoring import AR1, CLIMATOLOGY, MODEL, PERSISTENCE
from fsplse.report.figures.canvas import GREY, Canvas, Picture, band
from fsplse.report.fit.records import times_along
from fsplse.report.fit.skill import LABELS

_MOST_TIMES = 120
_STYLES = {
    MODEL: (str(Whittle.colour), "-", "o"), AR1: ("#0072B2", "--", "s"), PERSISTENCE: ("#E69F00", "-.", "^"),
    CLIMATOLOGY: (GREY, ":", "v"),
}  # fmt: skip


def forecasts_picture(fit: RecordFit) -> Picture | None:
    """Up to four sites, at the first lead."""
    if not (scores := fit.scores):
        return None
    canvas, colour = Canvas([each.name for each in scores.shown], height=1.3), _STYLES[MODEL][0]
    reach, lead = special.ndtri((1 + scores.confidence) / 2), scores.skill["lead"].min()
    label = f"forecast, with its {100 * scores.confidence:g}% band"
    for axes, (_, values, means, sds) in zip(canvas.axes, scores.shown, strict=True):
        own = slice(first := int(np.isnan(values).argmin()), first + _MOST_TIMES)
        times = times_along(axes, scores.record.clock)[scores.first :][own]
        band(axes, times, (means - reach * sds)[own], (means + reach * sds)[own], colour, 0.25)
        axes.plot(times, means[own], color=colour, linewidth=0.8, label=label)
        axes.plot(times, values[own], ".", color=GREY, markersize=2.5, label="observed")
        axes.set_ylabel(scores.record.unit or "value")
    caption = f"The first held-out times, each forecast from {lead} step{'s' * bool(lead > 1)} before it."
    return canvas.picture("forecasts", caption)


def skill_picture(fit: RecordFit) -> Picture | None:
    """The errors and the coverage against the lead."""
    if not (scores := fit.scores):
        return None
    canvas, unit = Canvas(["root mean square error", "CRPS", "values inside the band"]), scores.record.unit or "value"
    for axes, measure in zip(canvas.axes, ("rmse", "crps", "coverage"), strict=True):
        for method, (colour, dashes, marker) in _STYLES.items():
            rows = scores.skill[scores.skill["method"] == method]
            (line,) = axes.plot(rows["lead"], rows[measure], dashes, color=colour, marker=marker, markersize=3)
            line.set(label=LABELS[method], zorder=2 + (method == MODEL))
        axes.set(xlabel=f"lead, in steps of {scores.record.step}", ylabel=unit)
        axes.locator_params(axis="x", integer=True, min_n_ticks=1, nbins=5)
    axes.axhline(scores.confidence, color="black", linewidth=0.6)
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")
    axes.set_ylabel("")
    caption = "Lower errors are better. The CRPS judges a forecast with its band. The black line is the bands' aim."
    return canvas.picture("skill", caption)
