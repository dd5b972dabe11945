"""The time and memory of whole commands on studies of modes."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from benchmarks.measure import IMPORTS, PAPER, fsplse, judged, number, python, scratch, simulate, timed
from benchmarks.pages import HEADLINE, Row

_PLAIN_DRAWS = "import numpy; g = numpy.random.default_rng(); [g.standard_normal(10**5).size for _ in range(3000)]"


def paper_study() -> Iterator[Row]:
    with scratch() as out:
        again = "simulate", *PAPER, "--out", out, "--overwrite"
        commands = {
            "`--help`": (["--help"], 1 / 3),
            "`simulate`, with no intervals": ([*again, "--set", "confidence=none"], 6),
            "`simulate`": (again, 8),
            "`sample`": (["sample", *PAPER, "--out", out], None),
            "`report`": (["report", out], 20),
            "`theory` of the 2D study at 10⁵ modes": (["theory", PAPER[1], "--set", "modes=1e5"], None),
        }
        for job, (arguments, most) in commands.items():
            row = timed(partial(fsplse, *arguments), IMPORTS).row(job, most)
            headline = f"The paper's five scenarios, with intervals|{row['Time']}"
            yield row | ({HEADLINE: headline} if arguments is again else {})


def _machine_speed_up() -> float:
    """What two cores give on work with no serial part. A shared machine can fall well short of 2."""
    alone = python("-c", _PLAIN_DRAWS).seconds
    with ThreadPoolExecutor(2) as pool:
        return 2 * alone / max(cost.seconds for cost in pool.map(lambda _: python("-c", _PLAIN_DRAWS), range(2)))


def large_studies() -> Iterator[Row]:
    def measured(jobs: int = 1, **changes: float):
        keys = {"hurst": 0.2, "modes": 20_000, "runs": 10_000} | changes
        return timed(partial(simulate, jobs, **keys), units=keys["modes"] * keys["runs"])

    rough = measured()
    yield rough.row("H = 0.2", 6)
    yield measured(hurst=0.8).row("H = 0.8", 12)
    yield measured(confidence=0.95).row("H = 0.2, with intervals", 1.5 * rough.ratio)
    short, long = measured(runs=4000), measured(runs=40_000)
    yield short.row("H = 0.2, 4,000 runs")
    yield measured(runs=4000, modes=200_000).row("That with ten times the modes", 1.1 * short.ratio)
    yield long.row("That with ten times the runs", 1.1 * short.ratio)
    two, gain = measured(2, runs=40_000), _machine_speed_up()
    yield two.row(f"The last with two jobs, where two plain processes gain {gain:.2f}×", long.ratio / gain / 0.85)


def routes() -> Iterator[Row]:
    grid = {"hurst": 0.3, "modes": 20, "steps": 1024, "runs": 2000}
    both = {"hurst": 0.3, "dimension": 3, "reversion": 50, "unknown": ["diffusivity", "reversion"]}
    fitted = {"unknown": ["diffusivity", "hurst", "sigma"], "estimators": "whittle", "interval_method": "wald"}
    jobs = {
        "`efficient_lse`, H = 0.8, 5,000 modes, 2,000 runs": (
            {"hurst": 0.8, "modes": 5000, "runs": 2000, "estimators": "efficient_lse"},
            50,
        ),
        "Diffusivity and reversion together, 3D, 2,000 modes, 2,000 runs": (both | {"modes": 2000, "runs": 2000}, 65),
        "`mle`, H = 0.8, 20,000 modes, 5,000 runs": (
            {"hurst": 0.8, "modes": 20_000, "runs": 5000, "estimators": "mle"},
            15,
        ),
        "The paper's three estimators, 20 modes, 1,024 steps, 2,000 runs": (grid, 10),
        "`whittle` on that grid, with λ, H and σ unknown, Wald intervals, 500 runs": (
            grid | fitted | {"runs": 500},
            60,
        ),
        "The same with ratio intervals": (grid | fitted | {"runs": 500, "interval_method": "ratio"}, None),
    }
    for job, (keys, most) in jobs.items():
        units, repeats = keys["modes"] * keys["runs"] * keys.get("steps", 1), 2 if most and keys["runs"] < 5000 else 1
        yield timed(partial(simulate, 1, confidence=0.95, **keys), units=units, repeats=repeats).row(job, most)


def reports() -> Iterator[Row]:
    most = 35.0
    for hursts, diffusivities in (8, 5), (20, 20):
        keys = {"hurst": [round(0.1 + 0.7 * i / (hursts - 1), 3) for i in range(hursts)], "modes": 10, "runs": 50}
        with scratch() as out:
            simulate(None, out, confidence=0.95, diffusivity=[(i + 1) / 2 for i in range(diffusivities)], **keys)
            timing = timed(partial(fsplse, "report", out), IMPORTS)
        yield timing.row(f"`report` on {hursts * diffusivities} scenarios", most)
        most = 10 * timing.ratio


def memory() -> Iterator[Row]:
    def row(job: str, cost, most: float) -> Row:
        size = {"Memory": f"{cost.gigabytes:.2f} GB", "Limit": judged(cost.gigabytes, most, " GB")}
        return {"Job": job, "Time": f"{number(cost.seconds, 2)} s"} | size

    found = row("10⁵ modes × 10⁴ runs, H = 0.2", simulate(None, hurst=0.2, modes=10**5, runs=10**4), 1)
    yield found | {HEADLINE: f"10⁵ modes × 10⁴ runs, on two cores|{found['Time']} and {found['Memory']}"}
    yield row("10⁶ modes × 200 runs, H = 0.8", simulate(None, hurst=0.8, modes=10**6, runs=200), 1)
    with scratch() as out:
        cost = simulate(None, out, hurst=[round(0.05 + 0.09 * i, 2) for i in range(10)], modes=40, runs=41_667)
        yield row("5·10⁷ rows: 10 scenarios, 40 modes, 41,667 runs", cost, 1)
        yield row("`report` on those rows", fsplse("report", out), 1.5)
