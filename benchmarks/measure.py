"""Timing whole commands beside a yardstick, and sizing and spreading the statistical sections."""

import logging
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from benchmarks.pages import ROOT, Row

CONFIGS = ROOT / "configs"
PAPER = [CONFIGS / "heat1d.yaml", CONFIGS / "heat2d.yaml"]
ENOUGH = 215  # runs, for a coverage to be good to 1.5 points
logging.getLogger("fsplse").setLevel(logging.ERROR)


class Cost(NamedTuple):
    seconds: float
    gigabytes: float = 0  # the peak resident memory of the largest process


def in_process(action: Callable[[], object]) -> Cost:
    """On one core."""
    with threadpool_limits(1):
        return Cost(timeit.timeit(action, number=1))


def _peak(process: psutil.Process) -> int:
    try:
        status = Path(f"/proc/{process.pid}/status")
        if status.exists():
            return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
        return process.memory_info().rss
    except (psutil.Error, OSError, IndexError):
        return 0


def python(*arguments: object) -> Cost:
    """A fresh process, so nothing is cached."""
    with tempfile.TemporaryFile() as log:
        began, peak = time.perf_counter(), 0
        child = psutil.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=log)
        family, polls = [child], 0
        while child.poll() is None:
            if polls % 100 == 99:
                family = [child, *child.children(recursive=True)]
            if polls % 10 == 9:
                peak = max(peak, *map(_peak, family))
            polls += 1
            time.sleep(0.005)
        seconds = time.perf_counter() - began
        log.seek(0)
        if child.returncode:
            raise RuntimeError(log.read().decode())
    return Cost(seconds, peak / 1e9)


def fsplse(*arguments: object) -> Cost:
    return python("-m", "fsplse", *arguments)


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def simulate(jobs: int | None, out: Path | None = None, **keys: object) -> Cost:
    """The 1D heat equation with the paper's three estimators, and no intervals unless asked."""
    with scratch() as folder:
        study = folder / "study.yaml"
        study.write_text("".join(f"{key}: {value}\n" for key, value in ({"confidence": "none"} | keys).items()))
        return fsplse("simulate", study, "--out", out or folder, *["--jobs", jobs] * bool(jobs))


class Yardstick(NamedTuple):
    name: str  # in the plural
    seconds: Callable[[], float]


def _import_line() -> float:
    return float(np.median([python("-c", "import numpy, scipy.special, pandas, pyarrow.parquet")[0] for _ in range(3)]))


def _normal_draw() -> float:
    generator = np.random.default_rng()
    return float(np.median(timeit.repeat(lambda: generator.standard_normal(10**5), number=1, repeat=100))) / 10**5


IMPORTS, DRAWS = Yardstick("imports", _import_line), Yardstick("draws", _normal_draw)


def number(value: float, digits: int = 3) -> str:
    """For people."""
    if value and not 1e-4 <= abs(value) < 1e6:
        mantissa, exponent = f"{value:.1e}".split("e")
        return f"{mantissa}·10{str(int(exponent)).translate(str.maketrans('-0123456789', '⁻⁰¹²³⁴⁵⁶⁷⁸⁹'))}".replace(
            "-", "−"
        )
    return f"{float(f'{value:.{digits}g}'):,g}".replace("-", "−")


def judged(value: float, most: float | None, unit: str = "") -> str:
    """The cell for a target."""
    return "" if most is None else number(most) + unit + (", **missed**" if value > most else "")


class Timing(NamedTuple):
    cost: Cost
    ratio: float
    yardstick: str  # in words

    def row(self, job: str, most: float | None = None, most_gigabytes: float | None = None) -> Row:
        row = {"Job": job, "Time": f"{number(self.cost.seconds, 2)} s"}
        row |= {"Ratio": f"{number(self.ratio)} {self.yardstick}", "Target": judged(self.ratio, most)}
        if most_gigabytes is None:
            return row
        return row | {
            "Memory": f"{self.cost.gigabytes:.2f} GB",
            "Limit": judged(self.cost.gigabytes, most_gigabytes, " GB"),
        }


def timed(action: Callable[[], Cost], yardstick: Yardstick = DRAWS, units: float = 1, repeats: int = 1) -> Timing:
    """The fastest of some repeats, for each of so many units of work. The yardstick is timed before and after."""
    before, cost = yardstick.seconds(), min(action() for _ in range(repeats))
    unit = (before + yardstick.seconds()) / 2
    length = f"{unit * 1e9:.0f} ns" if unit < 1e-6 else f"{number(unit, 2)} s"
    return Timing(cost, cost.seconds / units / unit, f"{yardstick.name} of {length}")


def runs(count: int) -> int:
    """That many, times the EFFORT that was asked for."""
    return max(round(count * float(os.environ.get("EFFORT") or 1)), 2)


def for_seeds(function: Callable[..., Any], count: int, *arguments: Any) -> list[Any]:
    """`function(generator, *arguments)` with the seeds from 0 up, on all cores."""
    return Parallel(-1)(delayed(_seeded)(function, seed, *arguments) for seed in range(count))


def _seeded(function: Callable[..., Any], seed: int, *arguments: Any) -> Any:
    return function(np.random.default_rng(seed), *arguments)


def percent(shares: Any) -> str:
    """One share, or the range of several."""
    low, high = (f"{100 * share:.1f}%" for share in (np.min(shares), np.max(shares)))
    return low if low == high else f"{low} to {high}"


def coverage_cells(shares: Any, count: int) -> Row:
    """With the Monte Carlo standard error of one share near 95%."""
    return {"Runs": f"{count:,}", "Coverage": percent(shares), "Error": f"± {100 * np.sqrt(0.95 * 0.05 / count):.1f}"}
