"""Timing whole commands, and the yardsticks."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

CONFIGS = Path(__file__).parents[1] / "configs"
PAPER = [CONFIGS / "heat1d.yaml", CONFIGS / "heat2d.yaml"]


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # the peak resident memory of the largest process


def best_of(times: int, action: Callable[[], object]) -> float:
    def once() -> float:
        began = time.perf_counter()
        action()
        return time.perf_counter() - began

    return min(once() for _ in range(times))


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


def paper(out: Path, *options: object) -> Cost:
    shutil.rmtree(out, ignore_errors=True)
    return fsplse("simulate", *PAPER, "--out", out, *options)


@cache
def import_line() -> float:
    return min(python("-c", "import numpy, scipy.special, pandas, pyarrow.parquet").seconds for _ in range(5))


@cache
def normal_draw() -> float:
    generator = np.random.default_rng()
    return best_of(20, lambda: generator.standard_normal(10**6)) / 10**6


def show(what: str, value: float, unit: str, target: str = "", detail: str = "") -> None:
    """`target` is written as "≤ 6" or "≥ 1.7"."""
    met = not target or (value <= float(target[2:]) if target[0] == "≤" else value >= float(target[2:]))
    verdict = f"{target} {'ok' if met else 'MISSED'}" if target else ""
    print(f"  {what:<58}{value:>9.3g} {unit:<9}{verdict:<16}{detail}".rstrip(), flush=True)
