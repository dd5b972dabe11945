"""The paper's figures and the coverage, in panels by scenario."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from fsplse.estimators.registry import ESTIMATORS
from fsplse.report.claims import has_paper_rate
from fsplse.report.digest import Digest
from fsplse.report.figures.canvas import Canvas, Picture, band, line, log_values, modes_axis, pages, slug
from fsplse.scenario import verdicts
from fsplse.scenario.study import Study

_GREY = "#555555"
_DASHES = ("-", "--", "-.", ":")


class Panels:
    """Draws one parameter's panels for one study."""

    def __init__(self, study: Study, parameter: str, colours: dict[str, str]) -> None:
        self._study, self._parameter, self._colours = study, parameter, colours

    def estimators(self, digest: Digest) -> list[str]:
        """Those that have rows."""
        return [estimator for estimator, parameter in digest.first_runs if parameter == self._parameter]

    def _curves(self, digest: Digest, estimator: str) -> tuple[pd.DataFrame, pd.DataFrame, str]:
        """The simulated and the exact statistics against N, and their colour."""
        return digest.curve(estimator, self._parameter), digest.exact_curve(estimator), self._colours[estimator]

    def _estimate_axes(self, axes: Axes, digest: Digest) -> None:
        axes.axhline(digest.scenario.truth(self._parameter), color=_GREY, linewidth=0.7, label="truth")
        modes_axis(axes, digest.counts)
        axes.locator_params(axis="y", nbins=5)
        axes.set_ylabel(f"estimated {self._parameter}")

    def quantiles(self, axes: Axes, digest: Digest, estimator: str) -> None:
        """One estimator's median and bands against N."""
        if estimator not in self.estimators(digest):
            axes.set_axis_off()
            axes.text(0.5, 0.5, "does not apply", ha="center", color=_GREY)
            return
        curve, exact, colour = self._curves(digest, estimator)
        for low, high, alpha, label in ("q0.025", "q0.975", 0.2, "middle 95%"), ("q0.25", "q0.75", 0.45, "middle 50%"):
            band(axes, curve["modes"], curve[low], curve[high], colour, alpha)
            axes.fill([], [], color=_GREY, alpha=alpha, linewidth=0, label=label)
        line(axes, curve["modes"], curve["q0.5"], colour)
        axes.plot([], [], color=_GREY, linewidth=1.6, label="median")
        for name in ("q0.025", "q0.975") if len(exact) else ():
            axes.plot(exact["modes"], exact[name], "_", color="black", markersize=5, label="exact 2.5% and 97.5%")
        self._estimate_axes(axes, digest)

    def rmse(self, axes: Axes, digest: Digest) -> None:
        """Against N, beside the exact values, the bound and the theory's rate."""
        anchor = None
        for index, estimator in enumerate(self.estimators(digest)):
            curve, exact, colour = self._curves(digest, estimator)
            curve = curve[curve["rmse"] > 0]
            reach = np.exp(1.96 * curve["rmse_se"] / curve["rmse"])
            band(axes, curve["modes"], curve["rmse"] / reach, curve["rmse"] * reach, colour, 0.22)
            # Curves often coincide, so the earlier ones are thinner and on top.
            width = min(0.9 + 0.5 * index, 2)
            line(axes, curve["modes"], curve["rmse"], colour, label=estimator, linewidth=width, zorder=2 - index / 100)
            if len(exact):
                axes.plot(
                    exact["modes"],
                    exact["rmse"],
                    "o",
                    color=colour,
                    markerfacecolor="white",
                    markersize=3,
                    markeredgewidth=0.7,
                )
            if anchor is None and len(curve) > 1 and has_paper_rate(estimator):
                anchor = curve.iloc[-1]
        if len(digest.exact):
            axes.plot([], [], "o", color=_GREY, markerfacecolor="white", markersize=3, label="exact RMSE")
            bound = digest.exact.drop_duplicates("modes").dropna(subset="information_bound")
            if len(bound):
                style = ":" if len(bound) > 1 else "x"
                axes.plot(bound["modes"], bound["information_bound"], style, color="black", label="information bound")
        verdict = verdicts.verdict(digest.scenario)
        if (
            anchor is not None
            and verdict.exponent is not None
            and self._parameter in digest.scenario.equation.parameters
        ):
            counts = digest.counts[digest.counts > verdict.logarithmic].astype(float)
            shape = counts**verdict.exponent * np.log(counts) ** (verdict.logarithmic / 2)
            # A rate has no level, so it is drawn a little above the curve, where both can be seen.
            axes.plot(
                counts,
                1.8 * anchor["rmse"] * shape / shape[-1],
                "--",
                color="black",
                linewidth=0.9,
                label="theoretical rate",
            )
            slope = f"slope {verdict.exponent:.3g}".replace("-", "−") + ", times √log N" * verdict.logarithmic
            axes.text(0.03, 0.04, slope, transform=axes.transAxes, color=_GREY)
        modes_axis(axes, digest.counts)
        log_values(axes)
        axes.set_ylabel(f"RMSE of {self._parameter}")

    def normal_plot(self, axes: Axes, digest: Digest) -> None:
        """A Q-Q plot at the largest N."""
        found = {
            e: digest.ordered[e, self._parameter]
            for e in self.estimators(digest)
            if (e, self._parameter) in digest.ordered
        }
        for index, (estimator, ordered) in enumerate(found.items()):
            normal = special.ndtri((ordered.ranks - 0.375) / (ordered.size + 0.25))
            if ordered is min(found.values(), key=lambda other: other.size):
                ends = (
                    special.ndtri(special.betaincinv(ordered.ranks, ordered.size + 1 - ordered.ranks, p))
                    for p in (0.025, 0.975)
                )
                axes.fill_between(normal, *ends, color=_GREY, alpha=0.18, linewidth=0, label="95% envelope")
                axes.plot(normal, normal, color=_GREY, linewidth=0.7)
            axes.plot(
                normal,
                ordered.values,
                ".",
                color=self._colours[estimator],
                markersize=2.2 + 1.8 * index,
                label=estimator,
                zorder=9 - index / 100,
            )
        if not found:
            axes.text(0.5, 0.5, "too few runs", ha="center", color=_GREY, transform=axes.transAxes)
        axes.locator_params(nbins=5)
        axes.set(xlabel="normal quantile", ylabel=f"standardised estimate, N = {digest.counts[-1]}")

    def single_runs(self, axes: Axes, digest: Digest) -> None:
        """The first runs of one of the paper's LSEs, or else of the first estimator."""
        names = self.estimators(digest)
        estimator = next((name for name in ESTIMATORS if name in names and has_paper_rate(name)), names[0])
        for run, values in enumerate(digest.first_runs[estimator, self._parameter].T):
            line(
                axes,
                digest.counts,
                values,
                self._colours[estimator],
                linestyle=_DASHES[run],
                linewidth=1,
                label=f"{estimator}, run {run}",
            )
        self._estimate_axes(axes, digest)

    def coverage(self, axes: Axes, digest: Digest) -> None:
        """Against N."""
        for estimator in self.estimators(digest):
            curve = digest.curve(estimator, self._parameter).dropna(subset="coverage")
            if len(curve):
                share, reach = 100 * curve["coverage"], 196 * curve["coverage_se"]
                band(
                    axes,
                    curve["modes"],
                    np.maximum(share - reach, 0),
                    np.minimum(share + reach, 100),
                    self._colours[estimator],
                    0.22,
                )
                line(axes, curve["modes"], share, self._colours[estimator], label=estimator)
        axes.axhline(
            100 * (self._study.confidence or 0), color="black", linewidth=0.9, linestyle="--", label="nominal level"
        )
        modes_axis(axes, digest.counts)
        axes.locator_params(axis="y", nbins=5)
        axes.set_ylabel("coverage, %")


def study_pictures(study: Study, digests: Sequence[Digest], colours: dict[str, str]) -> Iterator[Picture]:
    """Every kind of figure, for each unknown parameter."""
    parameters = study.scenarios[0].unknown
    for parameter in parameters:
        panels = Panels(study, parameter, colours)
        stem = slug(study.name) + f"-{parameter}" * (len(parameters) > 1)
        names = list(dict.fromkeys(name for digest in digests for name in panels.estimators(digest)))
        for group_name, group in pages(names, 3, f"quantiles-{stem}"):
            for name, page in pages(digests, 4 if len(group) > 1 else 9, group_name):
                cells = [(digest, estimator) for digest in page for estimator in group]
                titles = [f"{digest.label}\n{estimator}" for digest, estimator in cells]
                canvas = Canvas(titles, len(group) if len(group) > 1 else None, height=1.45)
                for axes, cell in zip(canvas.axes, cells, strict=True):
                    panels.quantiles(axes, *cell)
                yield canvas.picture(name, f"Quantiles of the estimated {parameter} against the number of modes.")

        kinds: list[tuple[str, Callable[[Axes, Digest], None], str]] = [
            (
                "rmse",
                panels.rmse,
                f"RMSE of the {parameter}, with 95% Monte Carlo bands. A rate is a slope, at an arbitrary level. "
                "The information bound does not bind the theoretical LSE, which is told the truth.",
            ),
            (
                "qq",
                panels.normal_plot,
                f"Normal Q-Q plots of the {parameter} at the largest N, with a pointwise envelope.",
            ),
            ("runs", panels.single_runs, f"The first runs' estimates of the {parameter} as modes are added."),
        ]
        if any(row["parameter"] == parameter and row["coverage"] >= 0 for digest in digests for row in digest.rows):
            kinds.append(
                (
                    "coverage",
                    panels.coverage,
                    f"Coverage of the intervals for the {parameter}, with 95% Monte Carlo bands.",
                )
            )
        for kind, draw, caption in kinds:
            for name, page in pages(digests, 9, f"{kind}-{stem}"):
                canvas = Canvas([digest.label for digest in page])
                for axes, digest in zip(canvas.axes, page, strict=True):
                    draw(axes, digest)
                yield canvas.picture(name, caption)
