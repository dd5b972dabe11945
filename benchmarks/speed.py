"""The time and memory of whole commands."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

import fsplse as api
from benchmarks.measure import PAPER, best_of, fsplse, import_line, normal_draw, paper, python, scratch, show, simulate


def paper_study() -> None:
    """in units of `import numpy, scipy.special, pandas, pyarrow.parquet`"""
    unit = import_line()
    show("the import line", unit, "s")
    with scratch() as folder:
        out = folder / "results"
        cases = (
            ("--help", lambda: fsplse("--help"), "≤ 0.333"),
            ("simulate, no intervals", lambda: paper(out, "--set", "confidence=none"), "≤ 6"),
            ("simulate, with intervals", lambda: paper(out), "≤ 8"),
            ("sample", lambda: fsplse("sample", *PAPER, "--out", out), ""),
            ("report", lambda: fsplse("report", out), "≤ 20"),
            ("theory of the 2D study at 10^5 modes", lambda: fsplse("theory", PAPER[1], "--set", "modes=1e5"), ""),
        )
        for what, action, target in cases:
            seconds = min(action().seconds for _ in range(2))
            show(what, seconds / unit, "imports", target, f"{seconds:.2f} s")


_LARGE = {"modes": 20_000, "runs": 10_000}
_PLAIN_DRAWS = "import numpy; g = numpy.random.default_rng(); [g.standard_normal(10**5).size for _ in range(3000)]"


def _machine_speed_up() -> float:
    """What two cores give on work with no serial part. A shared machine can fall well short of 2."""
    alone = python("-c", _PLAIN_DRAWS).seconds
    with ThreadPoolExecutor(2) as pool:
        return 2 * alone / max(cost.seconds for cost in pool.map(lambda _: python("-c", _PLAIN_DRAWS), range(2)))


def large_studies() -> None:
    """20,000 modes × 10,000 runs, in normal draws for each mode and run"""
    show("one normal draw", normal_draw() * 1e9, "ns")
    for hurst, target in (0.2, "≤ 6"), (0.8, "≤ 12"):
        seconds = min(simulate(1, hurst=hurst, **_LARGE).seconds for _ in range(3))
        draws = seconds / (_LARGE["modes"] * _LARGE["runs"] * normal_draw())
        show(f"H {hurst}, one job", draws, "draws", target, f"{seconds:.1f} s")


def two_jobs() -> None:
    """the gain from a second job on a study of half a minute, against that of a second plain process"""
    for hurst, runs in (0.2, 40_000), (0.8, 16_000):
        # Alternating lets a slow spell of the machine fall on all three.
        rounds = [
            (*(simulate(jobs, hurst=hurst, modes=20_000, runs=runs).seconds for jobs in (1, 2)), _machine_speed_up())
            for _ in range(3)
        ]
        one, two, plain = np.median(rounds, axis=0)
        detail = f"{one:.0f} s and {two:.0f} s, so {one / two:.2f} ×; plain draws {plain:.2f} ×"
        show(f"H {hurst}, {runs:,} runs", 100 * one / two / plain, "%", "≥ 85", detail)


def scaling() -> None:
    """against the large study with one job"""
    for hurst in 0.2, 0.8:
        study = _LARGE | {"hurst": hurst}
        base = min(simulate(1, **study).seconds for _ in range(2))
        show(f"H {hurst}, with intervals", simulate(1, **study, confidence=0.95).seconds / base, "×", "≤ 1.5")
        for key in _LARGE if hurst == 0.2 else ():
            show(f"H {hurst}, 10× the {key}", simulate(1, **study | {key: 10 * study[key]}).seconds / base, "×", "≤ 11")


def memory() -> None:
    """the peak of the largest process, on all cores"""
    for hurst, modes, runs in (0.2, 10**5, 10**4), (0.8, 10**6, 200), (0.2, [40], 10**6), (0.2, [40], 10**7):
        cost = simulate(None, hurst=hurst, modes=modes, runs=runs)
        show(f"simulate H {hurst}, modes {modes}, {runs:,} runs", cost.gigabytes, "GB", "≤ 1", f"{cost.seconds:.0f} s")
    with scratch() as folder:
        simulate(None, folder, hurst=[round(0.05 + 0.09 * i, 2) for i in range(10)], modes=40, runs=41_667)
        cost = fsplse("report", folder)
        show("report on 5·10^7 rows from 10 scenarios", cost.gigabytes, "GB", "≤ 1.5", f"{cost.seconds:.0f} s")


def real_data() -> None:
    """`estimate` with the diffusivity, H and σ unknown, in real FFTs of the data"""
    for modes, steps in (100, 10**5), (10, 10**6):
        paths = api.draw({"hurst": 0.3, "modes": modes, "steps": steps, "runs": 1})[0].paths[0]
        unit = best_of(5, lambda paths=paths: np.fft.rfft(paths[:, 1:]))
        table = pd.DataFrame(paths.T).add_prefix("mode_").set_axis(np.arange(steps + 1) / steps)
        with scratch() as folder:
            table.rename_axis("time").reset_index().to_parquet(folder / "modes.parquet")
            table.rename_axis("time").to_csv(folder / "modes.csv")
            for kind in "parquet", "csv":
                cost, what = fsplse("estimate", folder / f"modes.{kind}"), f"{modes} modes × {steps:,} steps, {kind}"
                show(what, cost.seconds / unit, "FFTs", "≤ 500", f"{cost.seconds:.1f} s")
                show(what, cost.gigabytes, "GB", "≤ 1.5")
