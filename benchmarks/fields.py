"""Fields as they are measured: the accuracy of `whittle` on them, and what drawing and fitting cost."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import fsplse
from benchmarks.measure import (
    CONFIGS,
    ENOUGH,
    Cost,
    coverage_cells,
    for_seeds,
    in_process,
    number,
    percent,
    python,
    runs,
    scratch,
    timed,
)
from benchmarks.pages import Row
from tests import stepper

_SYMBOLS = {"diffusivity": "λ", "reversion": "ρ", "hurst": "H", "sigma": "σ", "noise_range": "ℓ"}
_SYMBOLS |= {"velocity_1": "v₁", "velocity_2": "v₂", "observation_noise": "s"}
_SYMBOLS |= {"anisotropy": "ratio", "anisotropy_angle": "angle", "observation_hurst": "errors' H"}
_BLOCK = 5  # runs that share the setting up of a fit
_BLOCKS = ENOUGH // _BLOCK


def _fits(study: dict[str, Any], values: list[np.ndarray]) -> pd.DataFrame:
    data, known = fsplse.draw(study | {"runs": len(values)})
    return fsplse.apply_estimator("whittle", replace(data, values=np.array(values)), known)


def _oceans(study: dict[str, Any], generator: np.random.Generator) -> pd.DataFrame:
    return _fits(study, [stepper.ocean(generator, study) for _ in range(_BLOCK)])


def _rods(generator: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    values = [stepper.rod(generator) for _ in range(_BLOCK)]
    return _fits(stepper.ROD, values), _fits(stepper.ROD, [stepper.with_outages(generator, each) for each in values])


def _judged(design: str, study: dict[str, Any], fits: Any) -> Row:
    rows = pd.concat(fits)
    truth = rows["parameter"].map(
        study | dict(zip(("velocity_1", "velocity_2"), study.get("velocity", ()), strict=False))
    )
    covered = ((rows["ci_low"] <= truth) & (truth <= rows["ci_high"])).groupby(rows["parameter"]).mean()
    errors, count = (rows["estimate"] - truth).groupby(rows["parameter"], sort=False), len(fits) * _BLOCK
    rmses = ", ".join(f"{_SYMBOLS[name]} {number(np.sqrt((own**2).mean()), 2)}" for name, own in errors)
    row = {"Design": design, "RMSE": rmses, "Largest bias": f"{(errors.mean().abs() / errors.std()).max():.2f} sd"}
    return row | coverage_cells(covered, count) | {"Mean coverage": percent(covered.mean())}


def accuracy() -> Iterator[Row]:
    yield _judged("The ocean", stepper.OCEAN, for_seeds(partial(_oceans, stepper.OCEAN), runs(_BLOCKS)))
    uneven = for_seeds(partial(_oceans, stepper.UNEVEN_OCEAN), runs(_BLOCKS))
    yield _judged("The ocean with anisotropy and errors with memory", stepper.UNEVEN_OCEAN, uneven)
    whole, with_gaps = zip(*for_seeds(_rods, runs(_BLOCKS)), strict=True)
    yield _judged("The rod", stepper.ROD, whole)
    yield _judged("The rod with gaps", stepper.ROD, with_gaps)


def _squared_increments(generator: np.random.Generator) -> np.ndarray:
    settings = {"hurst": 0.5, "runs": 1000, "seed": int(generator.integers(2**31))}
    return (np.diff(fsplse.draw(CONFIGS / "points.yaml", settings=settings)[0].values) ** 2).sum(axis=2)


def realised_volatility() -> Iterator[Row]:
    """Bibinger and Trabs's limits at H = ½."""
    sums, sites = np.concatenate(for_seeds(_squared_increments, runs(4))), np.arange(1, 10) / 10
    expected = 1000 * 0.25**2 * np.sqrt(1e-3 / (np.pi * 0.2)) * np.exp(-sites / 0.2)
    mean, spread = sums.mean(axis=0) / expected, sums.var(axis=0) / sums.mean(axis=0) ** 2 / 2.357e-3
    errors = np.sqrt(np.array([2.357e-3, 2]) / len(sums))
    for what, ratios, error in zip(("Mean", "Relative variance"), (mean, spread), errors, strict=True):
        gap = {"Largest gap over the sites": f"{np.abs(ratios - 1).max():.2%}", "Monte Carlo error": f"{error:.2%}"}
        yield {"Of the sum of squared increments": what} | gap


def _coast() -> list[list[float]]:
    """64 × 64 cells, less a bay and an island."""
    cells = np.stack(np.meshgrid(np.arange(64), np.arange(64), indexing="ij"), axis=-1).reshape(-1, 2) + 0.5
    x, y = cells.T
    return cells[(x + 0.6 * y > 24 + 4 * np.sin(y / 5)) & (np.hypot(x - 45, y - 40) > 6)].tolist()


_FITS: dict[str, tuple[dict[str, Any], float]] = {
    "`ocean.yaml`": ({"runs": 3}, 1.5e8),
    "a periodic grid, 24 × 24 × 200": (
        {"boundary": "periodic", "length": 24, "sites": 24, "steps": 200, "horizon": 200, "runs": 3},
        1.5e8,
    ),
    "an open grid with land, 64 × 64 × 500": (
        {"length": 64, "sites": _coast(), "cell_size": 1, "steps": 500, "horizon": 500, "runs": 1},
        2.5e9,
    ),
}


def fit(name: str, method: str) -> Cost:
    """For each run, with all the setting up."""
    data, known = fsplse.draw(CONFIGS / "ocean.yaml", settings=_FITS[name][0])
    return Cost(
        in_process(partial(fsplse.apply_estimator, "whittle", data, known, interval_method=method))[0]
        / len(data.energy)
    )


def _fit_in_a_process(name: str) -> Cost:
    """With the memory of the whole process."""
    with scratch() as folder:
        code = (
            f"from benchmarks.fields import fit; open({str(folder / 's')!r}, 'w').write(str(fit({name!r}, 'wald')[0]))"
        )
        gigabytes = python("-c", code).gigabytes
        return Cost(float((folder / "s").read_text()), gigabytes)


def speed() -> Iterator[Row]:
    for name, settings in ("points", {"hurst": 0.3, "runs": 400}), ("ocean", {"runs": 100}):
        draw = partial(fsplse.draw, CONFIGS / f"{name}.yaml", settings=settings)
        timing = timed(partial(in_process, draw), units=draw()[0].values.size)
        yield timing.row(f"Drawing {settings['runs']} runs of `{name}.yaml`; the ratio is for each value", 150)
    rod = {"hurst": 0.5, "steps": 625, "runs": 100}
    regular, span = (
        timed(partial(in_process, partial(fsplse.draw, rod | {"sites": sites})), units=100 * 251 * 626, repeats=2)
        for sites in (251, {"count": 251, "from": 0.05, "to": 0.95})
    )
    yield regular.row("Drawing 100 runs of a regular grid of 251 points × 625 steps, for each value")
    yield span.row("The same with the points from 0.05 to 0.95", 1.5 * regular.ratio)
    for name, (keys, most) in _FITS.items():
        wald = timed(partial(_fit_in_a_process, name))
        yield wald.row(f"One fit of {name}, with Wald intervals", most, 1.5)
        if keys["runs"] > 1:
            yield timed(partial(fit, name, "ratio")).row("The same with ratio intervals", 6 * wald.ratio)
