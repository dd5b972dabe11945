"""`estimate` on made-up records of the shapes that people bring. Like real ones, most of them break the model."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import signal

import fsplse
from benchmarks import measure
from benchmarks.measure import in_process, scratch, timed
from benchmarks.pages import HEADLINE, Row
from tests import stepper

_SECOND = 8e7  # draws
_CUBE = {
    "dimension": 3, "hurst": 0.5, "velocity": [0.3, 0.3, 0], "horizon": 0.1, "steps": 16, "runs": 2,
    "sites": [[0.18, 0.89, 0.5], [0.77, 0.44, 0.73], [0.38, 0.8, 0.57]], "support": "cell", "cell_size": 0.02,
    "remove": ["season", "mean"], "period": 0.028125, "unknown": ["diffusivity", "velocity"],
}  # fmt: skip
_DRIFTING = {
    "boundary": "open", "length": 0.1, "diffusivity": 1e-5, "reversion": 0.005, "velocity": -1e-4, "noise_range": 0.002,
    "hurst": 0.6, "assumed_hurst": 0.3, "sites": [0.04, 0.075], "horizon": 100, "steps": 32, "runs": 2,
    "unknown": ["diffusivity", "reversion", "noise_range"],
}  # fmt: skip


def stations(count: int, days: int, gaps: float = 0.0) -> pd.DataFrame:
    """Daily winds in a square of 300 km: weather that passes within a day, and errors with memory at each station."""
    generator, sizes = np.random.default_rng(count), np.geomspace(1e-4, 0.3, 1500)
    sites, angles = generator.uniform(0, 300, (count, 2)), generator.uniform(0, 2 * np.pi, len(sizes))
    waves = sizes * np.array([np.cos(angles), np.sin(angles)])
    modes = stepper.stepped(generator, 1e5 * sizes**2 + 0.8 + 650j * waves[0], 0.62, days, 8, 24, averaged=True)
    field = (np.exp(1j * sites @ waves) * sizes @ modes).real
    values = stepper.with_errors(generator, field / field.std(), {"observation_noise": 0.3, "observation_hurst": 0.76})
    values *= generator.uniform(0.85, 1.15, (count, 1))
    values[generator.random(values.shape) < gaps] = np.nan
    site, time = np.indices(values.shape).reshape(2, -1)
    return pd.DataFrame({"time": time, "x": sites[site, 0], "y": sites[site, 1], "u": values.ravel()})


def soil(hours: int = 35_000) -> pd.DataFrame:
    """Temperatures at 14 depths, driven by the day, the year and the weather at the surface, and rounded."""
    generator, time = np.random.default_rng(0), np.arange(hours)
    depths = np.array([0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1, 1.25, 1.5, 2])
    weather = signal.lfilter([0.4], [1, -0.99], generator.standard_normal(hours))
    surface = 10 + 8 * np.sin(2 * np.pi * time / 8766) + 4 * np.sin(2 * np.pi * time / 24) + weather
    damping = np.exp(-depths[:, None] * np.sqrt(2j * np.pi * np.fft.rfftfreq(hours) / 0.002))
    values = np.fft.irfft(damping * np.fft.rfft(surface), hours) + generator.normal(0, 0.02, (14, hours))
    return pd.DataFrame({"time": np.tile(time, 14), "x": np.repeat(depths, hours), "u": values.round(2).ravel()})


def radar() -> pd.DataFrame:
    """12 images of 28 × 40 pixels, in which smooth showers move two pixels a step. Weak echoes are cut off."""
    field = stepper.periodic_cells(np.random.default_rng(0), 1.5, (1, 2), side=64, times=12)[:, :28, :40]
    return stepper.as_table(np.maximum(field / field.std(), -0.5))


def tiny() -> pd.DataFrame:
    """Four sites at 40 times, with a fifth of the values missing, that wander and share nothing."""
    generator = np.random.default_rng(0)
    values = generator.standard_normal((40, 2, 2)).cumsum(axis=0)
    return stepper.as_table(np.where(generator.random(values.shape) < 0.2, np.nan, values))


def speed() -> Iterator[Row]:
    everything, centred = ("--set", "unknown=all"), ("--remove", "mean")
    moving = "--set", "boundary=open", "--set", "unknown=diffusivity,reversion,velocity"
    jobs = [
        ("11 stations × 18 months, `unknown=all`", stations(11, 547), everything, 15),
        ("The same with `--quick`", stations(11, 547), (*everything, "--quick"), 3),
        (
            "11 stations × 18 years, with errors with memory",
            stations(11, 6574),
            ("--set", "unknown=all,observation_hurst"),
            30,
        ),
        ("60 stations × 365 days, 5% gaps", stations(60, 365, 0.05), (), 20),
        ("Soil at 14 depths × 35,000 hours", soil(), centred, 60),
        ("12 radar images of 28 × 40 pixels, with a velocity", radar(), (*centred, *moving), 60),
        ("4 sites × 40 times, 20% gaps", tiny(), ("--set", "boundary=open"), 10),
    ]
    for job, table, options, seconds in jobs:
        with scratch() as folder:
            table.to_parquet(file := folder / "record.parquet")
            timing = timed(partial(measure.fsplse, "estimate", file, "--jobs", 1, *options))
        row = timing.row(job, seconds * _SECOND, 1.5)
        yield row | ({HEADLINE: f"`estimate` on {job}, on one core|{row['Time']}"} if "years" in job else {})
    for job, study in (
        ("A study of 3 cells in a cube, in a current", _CUBE),
        ("One of 2 points, with a wrong H", _DRIFTING),
    ):
        yield timed(partial(in_process, partial(fsplse.run, study, jobs=1))).row(job, 10 * _SECOND)
