"""Pictures of sample solutions: heat maps in one dimension, snapshots in two, and otherwise the first modes."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from fsplse.numerics import Array
from fsplse.report.figures.canvas import Canvas, Picture, pages
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.verdicts import field_converges

_SNAPSHOTS = (0.2, 0.4, 0.6, 0.8)
ROUGH = "too rough to converge as modes are added"


class Solution(NamedTuple):
    """Just what the picture needs."""

    scenario: Scenario
    label: str
    times: Array
    values: Array  # (time, *grid), or (time, mode) where there is no field to draw

    @classmethod
    def of(cls, scenario: Scenario, label: str, paths: Array) -> "Solution":
        """From paths shaped (mode, time)."""
        steps, dimension = paths.shape[1] - 1, len(_sides(scenario))
        chosen = (
            np.round(np.array(_SNAPSHOTS) * steps).astype(int)
            if dimension == 2
            else np.arange(0, steps + 1, -(-steps // 1000))
        )
        times = chosen / steps * scenario.horizon
        domain = scenario.equation.domain
        if not (domain and dimension):
            return cls(scenario, label, times, paths[:4, chosen].T)
        points = 321 if dimension == 1 else 121
        return cls(scenario, label, times, domain.field(paths[:, chosen], points).astype(np.float32))


def _sides(scenario: Scenario) -> tuple[float, ...]:
    """Of the field, or none if there is no field that can be drawn."""
    domain = scenario.equation.domain
    return domain.lengths if domain and len(domain.lengths) <= 2 else ()


def _limit(solution: Solution) -> float:
    """Of the colours. A brief peak saturates them, so that the rest stays visible."""
    size = np.abs(solution.values)
    return float(min(size.max(), 6 * np.quantile(size, 0.75))) or 1.0


def _image(axes: Axes, values: Array, width: float, height: float, limit: float) -> AxesImage:
    axes.grid(False)
    axes.locator_params(nbins=4)
    return axes.imshow(
        values, "RdBu_r", origin="lower", aspect="auto", extent=(0, width, 0, height), vmin=-limit, vmax=limit
    )


def _colour_bar(canvas: Canvas, axes: Axes, image: AxesImage, beside: float) -> None:
    """`beside` is the room to take from the panel, in inches."""
    (left, bottom, width, height), inch = axes.get_position().bounds, 1 / canvas.figure.get_figwidth()
    axes.set_position((left, bottom, width - beside * inch, height))
    bar = canvas.figure.add_axes((left + width + (0.06 - beside) * inch, bottom, 0.09 * inch, height))
    saturated = np.abs(np.asarray(image.get_array())).max() > image.get_clim()[1]
    canvas.figure.colorbar(image, bar, extend="both" if saturated else "neither").ax.set_title(
        "u", fontsize=8, pad=9 if saturated else 5
    )


def _heat_maps(page: Sequence[Solution]) -> Canvas:
    canvas = Canvas([solution.label for solution in page], min(len(page), 2), legend=False)
    for axes, solution in zip(canvas.axes, page, strict=True):
        (width,), horizon = _sides(solution.scenario), solution.scenario.horizon
        _colour_bar(canvas, axes, _image(axes, solution.values, width, horizon, _limit(solution)), 0.5)
        axes.set(xlabel="position ξ", ylabel="time t")
    return canvas


def _snapshots(page: Sequence[Solution]) -> Canvas:
    canvas = Canvas(
        [f"{solution.label}\nt = {time:.4g}" for solution in page for time in solution.times], 4, 1.35, legend=False
    )
    for row, solution in enumerate(page):
        for column, (axes, values) in enumerate(zip(canvas.axes[4 * row :], solution.values, strict=False)):
            width, height = _sides(solution.scenario)
            image = _image(axes, values.T, width, height, _limit(solution))
            axes.set(xlabel="ξ₁", ylabel="ξ₂")
            axes.set_position(axes.get_position().translated(-0.004 - 0.02 * column, 0))
        _colour_bar(canvas, axes, image, 0)
    return canvas


def _mode_paths(page: Sequence[Solution]) -> Canvas:
    canvas = Canvas([solution.label for solution in page], min(len(page), 2))
    for axes, solution in zip(canvas.axes, page, strict=True):
        for mode, values in enumerate(solution.values.T):
            axes.plot(
                solution.times, values, color=str(0.2 * mode), linewidth=0.6, label=f"mode {mode + 1}", zorder=9 - mode
            )
        axes.set(xlabel="time t", ylabel="mode x(t)")
    return canvas


def solution_pictures(solutions: Sequence[Solution], modes: int) -> Iterator[tuple[Picture, Sequence[Solution]]]:
    """Each picture, with the solutions that it shows."""
    kinds = (
        (0, "modes", _mode_paths, 6, "The first modes of a sample solution."),
        (1, "heatmap", _heat_maps, 6, f"Sample solutions in space and time, from {modes} modes."),
        (2, "snapshots", _snapshots, 4, f"Snapshots of a sample solution, from {modes} modes."),
    )
    for dimension, kind, draw, size, caption in kinds:
        for name, page in pages([s for s in solutions if len(_sides(s.scenario)) == dimension], size, kind):
            rough = [solution.label for solution in page if dimension and not field_converges(solution.scenario)]
            remark = (
                f" The field is {ROUGH} for: {'; '.join(rough)}. Those pictures show the truncation." if rough else ""
            )
            yield draw(page).picture(name, caption + remark), page
