"""What goes into one panel of a study's figures. Only what is drawn gets a label."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from fsplse.estimators.registry import ESTIMATORS
from fsplse.numerics import Array
from fsplse.report.claims import has_paper_rate
from fsplse.report.curves import Curve, Panel, slope_of
from fsplse.report.digest import Ordered
from fsplse.report.figures.canvas import GREY, VERBATIM, band, line
from fsplse.report.figures.styles import Style
from fsplse.report.measures import Z
from fsplse.scenario import verdicts

EXACT_RMSE, BOUND, RATE = "exact RMSE", "information bound", "theoretical rate"
_RUN_DASHES = ("-", "--", "-.", ":")
_MOST_BANDS = 4


def signed(value: float, digits: str) -> str:
    """With a proper minus."""
    return format(value, digits).replace("-", "−")


def _guide(axes: Axes, level: float, label: str) -> None:
    """A thin line right across."""
    axes.axhline(level, color=GREY, linewidth=0.7, label=label, zorder=1.5)


@dataclass(frozen=True)
class Painter:
    """For one parameter of one study, against one axis."""

    parameter: str
    styles: Mapping[str, Style]
    logarithmic: bool  # whether the x axis is

    def _curve(self, axes: Axes, panel: Panel, curve: Curve, values: tuple[Array, Array, Array], label: str) -> None:
        """With its Monte Carlo range: as a band on a long curve among few, and else as bars at the markers."""
        x, (y, low, high), style = curve.table["x"].to_numpy(float), values, self.styles[curve.estimator]
        if not (shown := np.isfinite(y)).any():
            return
        x, y, low, high = x[shown], y[shown], low[shown], high[shown]
        marked = style.marked(x, self.logarithmic)
        if curve.is_level:
            marked = [0, len(x) - 1]
        if len(marked) < len(x) and len(panel.curves) <= _MOST_BANDS and not curve.is_level:
            band(axes, x, low, high, style.colour, 0.2)
        else:
            axes.vlines(x[marked], low[marked], high[marked], color=style.colour, linewidth=0.6)
        style.draw(axes, x, y, label, marked)

    def _truth(self, axes: Axes, curve: Curve) -> None:
        x, truth = curve.truth or (curve.table["x"].to_numpy(), curve.table["truth"].to_numpy())
        if np.ptp(truth) == 0:
            _guide(axes, truth[0], "truth")
        else:
            axes.plot(x, truth, color=GREY, linewidth=0.7, label="truth")

    def quantiles(self, axes: Axes, curve: Curve) -> None:
        """One estimator's median and bands."""
        table, colour = curve.table, self.styles[curve.estimator].colour
        for low, high, alpha, label in ("q0.025", "q0.975", 0.2, "middle 95%"), ("q0.25", "q0.75", 0.45, "middle 50%"):
            band(axes, table["x"], table[low], table[high], colour, alpha)
            axes.fill([], [], color=GREY, alpha=alpha, linewidth=0, label=label)
        line(axes, table["x"], table["q0.5"], colour)
        axes.plot([], [], color=GREY, linewidth=1.6, label="median")
        for name in ("q0.025", "q0.975") if len(curve.exact) else ():
            axes.plot(curve.exact["x"], curve.exact[name], "_", color="black", markersize=5, label="exact 95%")
        self._truth(axes, curve)

    def rmse(self, axes: Axes, panel: Panel, with_slopes: bool = False) -> None:
        """Beside the exact values, the bound and the theory's rate."""
        for curve in panel.curves:
            rmse = curve.table["rmse"].where(curve.table["rmse"] > 0).to_numpy(float)
            reach, slope = np.exp(Z * curve.table["rmse_se"].to_numpy(float) / rmse), with_slopes and slope_of(curve)
            label = f"{curve.label}, slope {signed(slope['slope'], '.2f')}" if slope else curve.label
            self._curve(axes, panel, curve, (rmse, rmse / reach, rmse * reach), label)
        exact = [curve.exact for curve in panel.curves if len(curve.exact) and not curve.is_level]
        for law in (law for law in exact if law["rmse"].notna().any()):
            axes.plot(law["x"], law["rmse"], "+", color="black", markersize=4, markeredgewidth=0.6, label=EXACT_RMSE)
        if exact and len(bound := exact[0].dropna(subset="information_bound")):
            marker = "_" if len(bound) == 1 else ""
            axes.plot(
                bound["x"],
                bound["information_bound"],
                color="#999999",
                linewidth=2,
                marker=marker,
                label=BOUND,
                zorder=1.5,
            )
        self._rate(axes, panel)

    def _rate(self, axes: Axes, panel: Panel) -> None:
        scenario = panel.scenario
        ends = [c.table["rmse"].iloc[-1] for c in panel.curves if has_paper_rate(c.name) and len(c.table) > 1]
        if not (scenario and ends and ends[0] > 0 and self.parameter in scenario.equation.drift_names):
            return
        if (verdict := verdicts.verdict(scenario)).exponent is not None:
            counts = np.unique(np.concatenate([curve.table["x"] for curve in panel.curves])).astype(float)
            counts = counts[counts > verdict.logarithmic]
            shape = counts**verdict.exponent * np.log(counts) ** (verdict.logarithmic / 2)
            # A rate has no level, so it is drawn a little above the curve, where both can be seen.
            axes.plot(counts, 2.2 * ends[0] * shape / shape[-1], color="black", linewidth=0.6, label=RATE)
            text = f"rate {signed(verdict.exponent, '.3g')}" + ", times √log N" * verdict.logarithmic
            axes.text(0.03, 0.04, text, transform=axes.transAxes, color=GREY)

    def measure(self, axes: Axes, panel: Panel, name: str, in_per_cent: bool, level: tuple[float | None, str]) -> None:
        """One that is not negative, with a labelled line at its ideal `level`, if it has one."""
        for curve in panel.curves:
            value, error = (curve.table[n].to_numpy(float) * (100 if in_per_cent else 1) for n in (name, f"{name}_se"))
            ends = np.maximum(value - Z * error, 0), np.minimum(value + Z * error, 100 if in_per_cent else np.inf)
            self._curve(axes, panel, curve, (value, *ends), curve.label)
        if level[0] is not None:
            _guide(axes, level[0], level[1])

    def single_runs(self, axes: Axes, panel: Panel, joined: bool) -> None:
        """The first runs of one of the paper's LSEs, or else of the first estimator, as lines if `joined`."""
        curves = {
            curve.name: curve for curve in panel.curves if not curve.is_level and np.isfinite(curve.first_runs).any()
        }
        for name in [*(name for name in ESTIMATORS if name in curves and has_paper_rate(name)), *curves][:1]:
            curve = curves[name]
            for run, values in enumerate(curve.first_runs.T):
                label, colour = f"{VERBATIM}{curve.label}, run {run}", self.styles[curve.estimator].colour
                if not joined and np.isfinite(values).any():
                    axes.plot(curve.table["x"], values, "o", color=colour, markersize=3, label=VERBATIM + curve.label)
                elif np.isfinite(values).any():
                    line(axes, curve.table["x"], values, colour, linestyle=_RUN_DASHES[run], linewidth=1, label=label)
            self._truth(axes, curve)

    def normal_plot(self, axes: Axes, found: Mapping[str, Ordered], labels: Mapping[str, str]) -> None:
        """A Q-Q plot of each estimator's order statistics."""
        for name, ordered in found.items():
            normal, style = special.ndtri((ordered.ranks - 0.375) / (ordered.size + 0.25)), self.styles[name]
            if ordered is min(found.values(), key=lambda other: other.size):
                shapes = ordered.ranks, ordered.size + 1 - ordered.ranks
                ends = (special.ndtri(special.betaincinv(*shapes, p)) for p in (0.025, 0.975))
                axes.fill_between(normal, *ends, color=GREY, alpha=0.22, linewidth=0, label="normal, 95% envelope")
            style.draw(axes, normal, ordered.values, labels[name], style.marked(normal, logarithmic=False))
        if not found:
            axes.text(0.5, 0.5, "too few runs", ha="center", color=GREY, transform=axes.transAxes)
        axes.locator_params(nbins=5)
        axes.set_xlabel("normal quantile")
