"""What several tests share, and the slow, obvious methods that the fast ones are checked against."""

import itertools
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import yaml
from scipy import integrate, special

import fsplse

ROOT = Path(__file__).parents[1]
CONFIGS = ROOT / "configs"
PROBABILITIES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
QUANTILES = [f"q{p}" for p in PROBABILITIES]
SIGMAS = 4.5  # Monte Carlo errors allowed: about one chance in 10⁵ for each comparison
PAPER_SCENARIOS = {
    ("heat1d", 0.2, "zero"): {"hurst": 0.2},
    ("heat1d", 0.2, "peaked"): {"hurst": 0.2, "initial": [10, 5, 2]},
    ("heat1d", 0.8, "zero"): {"hurst": 0.8},
    ("heat1d", 0.8, "peaked"): {"hurst": 0.8, "initial": [10, 5, 2]},
    ("heat2d", 0.3, "zero"): {"hurst": 0.3, "dimension": 2, "reversion": 1},
}


def reference(name):
    return pd.read_csv(ROOT / "tests" / "reference" / f"{name}.csv")


def paper_reference(key):
    return reference("paper_study").set_index(["study", "hurst", "initial"]).sort_index().loc[key]


def write_study(name="study", **keys):
    path = Path(f"{name}.yaml")
    path.write_text(yaml.safe_dump(keys, sort_keys=False))
    return path


def share_tolerance(probability, runs):
    return SIGMAS * np.sqrt(probability * (1 - probability) / runs)


def paper_delta(rate, hurst, horizon):
    """The compensator, as the paper writes it."""
    if rate == 0:
        return horizon ** (2 * hurst) / 2
    low, high = (special.gamma(a) * special.gammainc(a, rate * horizon) for a in (2 * hurst, 2 * hurst + 1))
    edge = horizon ** (2 * hurst) * np.exp(-rate * horizon) / 2
    return edge - (hurst - 0.5) * rate ** (-2 * hurst) * high + horizon * hurst * rate ** (1 - 2 * hurst) * low


def slow_autocovariance(t, hurst):
    """The stationary r(t) at unit rate, by quadrature of ¼∫e^(−|u|)(|t + u|^2H − t^2H) du."""
    pieces = (-60, -min(t, 59), 0, 60)

    def integrand(u):
        if t > 60:
            return np.exp(-abs(u)) * t ** (2 * hurst) * np.expm1(2 * hurst * np.log1p(u / t)) / 4
        return np.exp(-abs(u)) * (abs(t + u) ** (2 * hurst) - t ** (2 * hurst)) / 4

    return sum(
        integrate.quad(integrand, a, b, epsabs=1e-13, epsrel=1e-12, limit=200)[0] for a, b in itertools.pairwise(pieces)
    )


def slow_covariance(rate, hurst, times, stationary=False):
    """Of x at equally spaced times from 0."""
    if rate == 0:
        s, t = np.meshgrid(times, times)
        return (s ** (2 * hurst) + t ** (2 * hurst) - abs(s - t) ** (2 * hurst)) / 2
    r, e = np.array([slow_autocovariance(rate * t, hurst) for t in times]), np.exp(-rate * times)
    index = np.arange(len(times))
    matrix = r[abs(index[:, None] - index)]
    if not stationary:
        matrix = matrix - np.outer(e, r) - np.outer(r, e) + r[0] * np.outer(e, e)
    return matrix / rate ** (2 * hurst)


def brownian_cdf(a, b, level, rate, start):
    """P(a∫x² + b·x(1)² ≤ level) at H = ½, by Gil-Pelaez's formula on the closed-form transform."""

    def log_transform(s):
        eta = np.sqrt(rate**2 + 2 * s * a)
        gap, c, decay = 2 * s * a / (eta + rate), rate + 2 * s * b, np.exp(-2 * eta)  # gap = η − μ
        plus, minus = eta + c, (gap - 2 * s * b) * decay
        started = gap - 2 * eta * minus / (plus + minus)
        return -gap / 2 - (np.log(plus / (2 * eta)) + np.log(1 + minus / plus)) / 2 - start**2 * started / 2

    scale = next(u for u in 2.0 ** np.arange(-40, 120) if log_transform(-1j * u).real < -0.3)
    total = 0.0
    nodes, weights = np.polynomial.legendre.leggauss(40)
    edges = scale * np.append(0, np.geomspace(0.01, 3000, 600))
    for low, high in itertools.pairwise(edges):
        u = low + (high - low) * (nodes + 1) / 2
        total += (high - low) / 2 * weights @ (np.exp(log_transform(-1j * u) - 1j * u * level).imag / u)
    return 0.5 - total / np.pi


def launch(*arguments, module="fsplse", limit=None, **options):
    """A real process, in a group of its own. `limit` is a resource and its cap."""

    def prepare():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # A shell's background jobs inherit it as ignored.
        if limit:
            resource.setrlimit(limit[0], (limit[1], limit[1]))

    command = [sys.executable, "-m", module, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    return psutil.Popen(command, preexec_fn=prepare, **pipes | options)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return found


def survivors(group):
    """Live processes of a process group."""
    found = []
    for process in psutil.process_iter():
        try:
            if os.getpgid(process.pid) == group and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
        except (psutil.Error, ProcessLookupError):
            continue
    return found


def parts(folder):
    return sorted(Path(folder).glob("*.parquet"))


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file() and path.name != "_lock"}


def assert_same_rows(first, second):
    pd.testing.assert_frame_equal(first.reset_index(drop=True), second.reset_index(drop=True), check_exact=True)


def assert_honest(rows, truths, level=0.95):
    """Of many runs: the estimates centre on the truth, their errors match their spread, and their intervals cover."""
    assert set(rows["parameter"]) == set(truths) and (rows["status"] != "failed").all()
    for name, own in rows.groupby("parameter"):
        runs, spread = len(own), own["estimate"].std()
        # A likelihood's bias is of the order of its variance, which many runs would detect.
        assert abs(own["estimate"].median() - truths[name]) < (SIGMAS * 1.25 / np.sqrt(runs) + 0.2) * spread, name
        assert_is_the_spread(own["std_error"].median(), own["estimate"])
        covered = ((own["ci_low"] <= truths[name]) & (truths[name] <= own["ci_high"])).mean()
        assert abs(covered - level) < share_tolerance(level, runs), name


def assert_is_the_spread(std_error, estimates):
    """An error that is divided by its own standard error shrinks as that grows, so this is checked too.

    The spread is that of the middle 90%, as a few runs lie on a second peak. Its logarithm has the error 0.88/√runs.
    """
    spread = np.ptp(np.quantile(estimates, [0.05, 0.95], method="median_unbiased")) / (2 * special.ndtri(0.95))
    assert abs(np.log(std_error / spread)) < SIGMAS * 0.88 / np.sqrt(len(estimates)), (std_error, spread)


def assert_errors_are_the_spread_in(study, table, runs=30, **settings):
    """For the likelihood's fit to one record, from simulated records of the same design."""
    settings = {"runs": runs, "estimators": "whittle", "confidence": None} | settings
    simulated, own = fsplse.run(study, settings=settings, jobs=1), table[table["estimator"] == "whittle"]
    for name, estimates in simulated.groupby("parameter")["estimate"]:
        assert_is_the_spread(own["std_error"][own["parameter"] == name].median(), estimates)
