"""Spheres, discs, meshes and profiles: the estimators' accuracy on them, and what they cost."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

import fsplse
from benchmarks import measure
from benchmarks.measure import CONFIGS, ENOUGH, in_process, judged, number, percent, runs, scratch, simulate, timed
from benchmarks.pages import Row
from fsplse.model.domains import discretised
from fsplse.model.domains.sphere import Sphere
from fsplse.numerics.points import crossed
from tests.meshes import L_SHAPE, stepped, write_mesh

_ISLAND = {"shape": "mesh", "mesh": CONFIGS / "island.obj"}
_ROD = {"diffusivity_profile": "1 + 0.5*sin(2*pi*x)"}
_MEASURED = {"hurst": 0.7, "diffusivity": 0.1, "reversion": 0.5, "initial": "stationary", "horizon": 40, "steps": 200}
_POINTS = [[-0.7, -0.2], [-0.6, 0.25], [-0.45, -0.45], [-0.3, 0], [-0.15, 0.5], [0.1, -0.45], [0.3, 0.55], [0.7, -0.35]]
_GLOBE = [[0, 90], [179, 10], [-175, 10], [20, 0], [40, 20], [60, -40], [-60, 30], [-100, -60]]
_SHAPES = {  # each with its points, and its cells on an axis
    "Sphere": ({"shape": "sphere"}, _GLOBE, 4),
    "Disc, Dirichlet": ({"shape": "disc"}, _POINTS, 5),
    "Lake with an island, Neumann": (_ISLAND | {"boundary": "neumann"}, _POINTS, 7),
    "Rod with a profile": (_ROD, 8, 8),
}


def _coverage_at(keys: dict[str, Any]) -> str:
    study = _MEASURED | keys | {"unknown": ["diffusivity", "hurst", "sigma"], "runs": runs(400)}
    return percent(fsplse.summarise(fsplse.run(study))["coverage"])


def accuracy() -> Iterator[Row]:
    for name, (keys, points, cells) in _SHAPES.items():
        study = keys | {"hurst": 0.3, "modes": [125, 500], "runs": runs(4000), "estimators": "pathwise_lse"}
        table = fsplse.summarise(fsplse.run(study))
        yield {
            "Shape": name,
            "Pathwise coverage": percent(table["coverage"]),
            "RMSE's power of N": number(np.diff(np.log(table["rmse"]))[0] / np.log(4)),
            "`whittle` at points": _coverage_at(keys | {"sites": points}),
            "Over cells, with gaps": _coverage_at(keys | {"sites": cells, "support": "cell", "missing_share": 0.05}),
        }


def taken_as_constant() -> Iterator[Row]:
    table = fsplse.summarise(fsplse.run(CONFIGS / "island.yaml", settings={"runs": runs(ENOUGH)}))
    for case, rows in table.groupby("case", sort=False):
        cells = (f"{number(row.bias / row.truth * 100, 2)}%, {percent(row.coverage)}" for row in rows.itertuples())
        yield {"Case": case} | dict(zip(rows["parameter"], cells, strict=True))


def _set_up(keys: dict[str, Any]) -> None:
    discretised._held.clear()
    fsplse.draw(keys | {"hurst": 0.5, "runs": 1, "estimators": "pathwise_lse"})


def _world(path: Any) -> None:
    """Monthly cells of 5° up to 60° from the equator, for 31 years. Three tenths of them are land."""
    generator, sphere, axes = np.random.default_rng(0), Sphere(1.0), [np.arange(2.5, 360, 5), np.arange(-57.5, 60, 5)]
    shapes = sphere.at_points(6400, crossed(axes))
    values = stepped(generator, 0.002 * sphere.eigenvalues(6400) + 0.2, shapes, 1, 371)
    values[(land := shapes[:, :100] @ generator.standard_normal(100)) > np.quantile(land, 0.7)] = np.nan
    xr.DataArray(values.reshape(72, 24, -1), {"lon": axes[0], "lat": axes[1], "time": range(372)}, name="u").to_netcdf(
        path
    )


def speed() -> Iterator[Row]:
    large = {"hurst": 0.3, "dimension": 2, "modes": [10**6], "runs": 100}
    box, sphere = (min(simulate(1, shape=shape, **large) for _ in range(2)).seconds for shape in ("box", "sphere"))
    ratio = {"Ratio": f"{number(sphere / box)} times a box's", "Target": judged(sphere / box, 1.2)}
    yield {"Job": "100 runs of 10⁶ modes on a sphere", "Time": f"{number(sphere, 2)} s"} | ratio
    with scratch() as folder:
        jobs = {
            "10⁴ modes of a disc": {"shape": "disc", "modes": 10**4},
            "500 modes of a rod with a profile": _ROD | {"modes": 500},
            "500 modes of the lake with an island": _ISLAND | {"modes": 500},
            "500 modes of an L": {"shape": "mesh", "mesh": write_mesh(L_SHAPE, folder / "l.obj"), "modes": 500},
        }
        for job, keys in jobs.items():
            yield timed(partial(in_process, partial(_set_up, keys))).row(f"Setting up {job}", 2e9)
        _world(folder / "world.nc")
        cost = measure.fsplse("estimate", folder / "world.nc", "--set", "shape=sphere", "--quick", "--remove", "mean")
    job = f"`estimate --quick` of 1,200 cells on the Earth at 372 times, which takes {cost.gigabytes:.2f} GB"
    yield {"Job": job, "Time": f"{cost.seconds:.0f} s"}
