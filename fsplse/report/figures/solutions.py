"""Pictures of sample solutions: heat maps in one dimension, snapshots in two, and otherwise the first modes."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection

from fsplse.numerics import Array
from fsplse.report.figures.canvas import Canvas, Picture, pages
from fsplse.report.figures.shapes import SHAPES, draw_field, draw_sites
from fsplse.scenario.scenario import Scenario

_SNAPSHOTS = (0.2, 0.4, 0.6, 0.8)
ROUGH = "too rough to converge as modes are added"


class Solution(NamedTuple):
    """Just what the picture needs."""

    scenario: Scenario
    label: str
    times: Array
    values: Array  # (time, *grid); (time, site) with sites; (time, mode) where there is no field to draw

    @classmethod
    def of(cls, scenario: Scenario, label: str, paths: Array) -> "Solution":
        """From paths shaped (mode, time)."""
        chosen, dimension = _shown_times(scenario), len(_sides(scenario))
        if not dimension:
            return cls(scenario, label, scenario.times()[chosen], paths[:4, chosen].T)
        field = scenario.equation.field(paths[:, chosen], 321 if dimension == 1 else 121)
        return cls(scenario, label, scenario.times()[chosen], field.astype(np.float32))

    @classmethod
    def at_sites(cls, scenario: Scenario, label: str, values: Array) -> "Solution":
        """From values shaped (site, time)."""
        chosen = _shown_times(scenario)
        return cls(scenario, label, scenario.times()[chosen], values[: None if _sides(scenario) else 4, chosen].T)

    @property
    def is_truncated(self) -> bool:
        """Whether it shows where the modes stop, more than the field."""
        scenario = self.scenario
        return bool(scenario.equation.domain and not scenario.design.layout and not scenario.field.converges)


def _shown_times(scenario: Scenario) -> Array:
    steps = len(scenario.times()) - 1
    if len(_sides(scenario)) == 2:
        return np.round(np.array(_SNAPSHOTS) * steps).astype(int)
    return np.arange(0, steps + 1, -(-steps // 1000))


def _sides(scenario: Scenario) -> tuple[float, ...]:
    """Of the field, or none if there is no field that can be drawn."""
    domain, design = scenario.equation.domain, scenario.design
    return (
        domain.lengths
        if domain and len(domain.lengths) <= 2 and (design.layout or not design.recording.has_gaps)
        else ()
    )


def _limit(solution: Solution) -> float:
    """Of the colours. A brief peak saturates them, so that the rest stays visible."""
    size = np.abs(np.append(solution.values[~np.isnan(solution.values)], 0))
    return float(min(size.max(), 6 * np.quantile(size, 0.75))) or 1.0


def _image(axes: Axes, values: Array, width: float, height: float, limit: float) -> ScalarMappable:
    axes.grid(False)
    axes.locator_params(nbins=4)
    return axes.imshow(
        values, "RdBu_r", origin="lower", aspect="auto", extent=(0, width, 0, height), vmin=-limit, vmax=limit
    )


def _tiles(axes: Axes, solution: Solution, values: Array) -> ScalarMappable:
    """Each site's cell, or a mark at its point, on grey where nothing is observed. In 1D the second axis is time."""
    layout, sides, limit = solution.scenario.design.layout, _sides(solution.scenario), _limit(solution)
    assert layout
    widths = (
        layout.support.widths
        if layout.support.smooths
        else np.full(len(sides), min(0.7 * np.median(layout.gaps), 0.07 * max(sides)))
    )
    centres = layout.sites
    if len(sides) == 1:
        centres = np.stack(np.meshgrid(centres[:, 0], solution.times), axis=-1).reshape(-1, 2)
        sides, widths = (*sides, solution.scenario.horizon), np.append(widths, solution.times[1] - solution.times[0])
    corners = centres[:, None] + np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * widths / 2
    tiles = PolyCollection(corners, array=values.ravel(), cmap="RdBu_r", clim=(-limit, limit), linewidths=0)  # type: ignore[arg-type]
    tiles.set(antialiased=False, rasterized=True)
    axes.add_collection(tiles)
    axes.grid(False)
    axes.locator_params(nbins=4)
    axes.set(xlim=(0, sides[0]), ylim=(0, sides[1]), facecolor="0.75")
    return tiles


def _colour_bar(canvas: Canvas, axes: Axes, image: ScalarMappable, beside: float) -> None:
    """`beside` is the room to take from the panel, in inches."""
    (left, bottom, width, height), inch = axes.get_position().bounds, 1 / canvas.figure.get_figwidth()
    axes.set_position((left, bottom, width - beside * inch, height))
    bar = canvas.figure.add_axes((left + width + (0.06 - beside) * inch, bottom, 0.09 * inch, height))
    saturated = np.abs(np.nan_to_num(np.asarray(image.get_array()))).max() > image.get_clim()[1]
    canvas.figure.colorbar(image, bar, extend="both" if saturated else "neither").ax.set_title(
        "u", fontsize=8, pad=9 if saturated else 5
    )


def _heat_maps(page: Sequence[Solution]) -> Canvas:
    canvas = Canvas([solution.label for solution in page], min(len(page), 2), legend=False)
    for axes, solution in zip(canvas.axes, page, strict=True):
        (width,), horizon = _sides(solution.scenario), solution.scenario.horizon
        if solution.scenario.design.layout:
            image = _tiles(axes, solution, solution.values)
        else:
            image = _image(axes, solution.values, width, horizon, _limit(solution))
        _colour_bar(canvas, axes, image, 0.5)
        axes.set(xlabel="position ξ", ylabel="time t")
    return canvas


def _snapshot(axes: Axes, solution: Solution, values: Array) -> ScalarMappable:
    domain, layout, limit = solution.scenario.equation.domain, solution.scenario.design.layout, _limit(solution)
    if isinstance(domain, SHAPES):
        return draw_sites(axes, domain, layout, values, limit) if layout else draw_field(axes, domain, values, limit)
    width, height = _sides(solution.scenario)
    return _tiles(axes, solution, values) if layout else _image(axes, values.T, width, height, limit)


def _snapshots(page: Sequence[Solution]) -> Canvas:
    canvas = Canvas(
        [f"{solution.label}\nt = {time:.4g}" for solution in page for time in solution.times], 4, 1.35, legend=False
    )
    for row, solution in enumerate(page):
        for column, (axes, values) in enumerate(zip(canvas.axes[4 * row :], solution.values, strict=False)):
            axes.set(xlabel="ξ₁", ylabel="ξ₂")
            axes.set_position(axes.get_position().translated(-0.004 - 0.02 * column, 0))
            image = _snapshot(axes, solution, values)
        _colour_bar(canvas, axes, image, 0)
    return canvas


def _mode_paths(page: Sequence[Solution]) -> Canvas:
    canvas = Canvas([solution.label for solution in page], min(len(page), 2))
    for axes, solution in zip(canvas.axes, page, strict=True):
        noun, symbol = ("site", "u") if solution.scenario.design.layout else ("mode", "x")
        for mode, values in enumerate(solution.values.T):
            axes.plot(
                solution.times,
                values,
                color=str(0.2 * mode),
                linewidth=0.6,
                label=f"{noun} {mode + 1}",
                zorder=9 - mode,
            )
        axes.set(xlabel="time t", ylabel=f"{noun} {symbol}(t)")
    return canvas


def solution_pictures(solutions: Sequence[Solution], modes: int) -> Iterator[tuple[Picture, Sequence[Solution]]]:
    """Each picture, with the solutions that it shows."""
    at_sites = all(solution.scenario.design.layout for solution in solutions)
    source = "as measured; what is grey or blank is not observed" if at_sites else f"from {modes} modes"
    kinds = (
        (0, "modes", _mode_paths, 6, f"The first {'sites' if at_sites else 'modes'} of a sample solution."),
        (1, "heatmap", _heat_maps, 6, f"Sample solutions in space and time, {source}."),
        (2, "snapshots", _snapshots, 4, f"Snapshots of a sample solution, {source}."),
    )
    for dimension, kind, draw, size, caption in kinds:
        for name, page in pages([s for s in solutions if len(_sides(s.scenario)) == dimension], size, kind):
            rough = [solution.label for solution in page if dimension and solution.is_truncated]
            remark = (
                f" The field is {ROUGH} for: {'; '.join(rough)}. Those pictures show the truncation." if rough else ""
            )
            yield draw(page).picture(name, caption + remark), page
