"""Coverage and rates on modes, from larger studies than the tests can afford."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import fsplse
from benchmarks.measure import PAPER, coverage_cells, for_seeds, number, percent, runs, scratch
from benchmarks.pages import HEADLINE, ROOT, Row

_NOISE = {"unknown": ["diffusivity", "hurst", "sigma"], "modes": [20], "estimators": ["pathwise_lse", "whittle"]}
_LSES = ["pathwise_lse", "efficient_lse"]
_WEAK = [
    (0.2, 0.5, 400), (0.25, 0.5, 120), (0.01, 0.3, 300), (0.1, 0.05, 300), (6, 0.7, 300), (0.05, 0.85, 300),
    (6, 0.7, 4096),
]  # fmt: skip
_PROBABILITIES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


def _summary(studies: list, **settings: object) -> pd.DataFrame:
    with scratch() as folder:
        return fsplse.summarise(fsplse.simulate(studies, folder, settings=settings))


def coverage() -> Iterator[Row]:
    both = {"hurst": 0.3, "dimension": 3, "reversion": 50, "modes": [2000], "unknown": ["diffusivity", "reversion"]}
    grid = {"hurst": [0.2, 0.8], "steps": 64, "modes": [40], "initial": {"zero": [], "up": [3] * 40}}
    noise = _NOISE | {"hurst": [0.2, 0.8], "steps": 1024, "initial": {"zero": [], "stationary": "stationary"}}
    variations = _NOISE | {"hurst": [0.3, 0.7], "steps": 200, "noise_fit": "variations"}
    cases = {
        "The paper's five scenarios, at N = 3, 10 and 40": (PAPER, 20_000, [*_LSES, "mle"], {"modes": [3, 10, 40]}),
        "Diffusivity and reversion together, 3D, N = 2,000": ([both], 10_000, _LSES, {}),
        "64 steps, N = 40, H = 0.2 and 0.8, two starts": ([grid], 10_000, _LSES[:1], {}),
        "H and σ unknown, 1,024 steps, N = 20, H = 0.2 and 0.8, two starts": ([noise], 500, _NOISE["estimators"], {}),
        "The same by `noise_fit: variations`, 200 steps, H = 0.3 and 0.7, zero start": (
            [variations],
            1000,
            _LSES[:1],
            {},
        ),
    }
    for setting, (studies, count, estimators, more) in cases.items():
        table = _summary(studies, runs=runs(count), estimators=estimators, **more)
        for name, own in table.groupby("estimator", sort=False):
            row = {"Setting": setting, "Estimator": f"`{name}`"} | coverage_cells(own["coverage"], runs(count))
            headline = f"Coverage of the pathwise 95% interval in the paper's scenarios|{row['Coverage']}"
            yield row | ({HEADLINE: headline} if studies is PAPER and name == _LSES[0] else {})


def rates() -> Iterator[Row]:
    settings = {"runs": runs(10_000), "modes": [300, 1000, 3000], "initial": "zero", "confidence": None}
    with scratch() as folder:
        fsplse.write_report(
            fsplse.simulate(PAPER, folder, settings=settings | {"estimators": [_LSES[0], "theoretical_lse"]}),
            folder / "_",
        )
        for study in "heat1d", "heat2d":
            slopes, ratios = (
                pd.read_csv(folder / "_" / "tables" / f"{name}-{study}.csv") for name in ("slopes", "ratios")
            )
            pathwise = slopes[slopes["estimator"] == _LSES[0]].to_dict("records")
            for slope, ratio in zip(pathwise, ratios.to_dict("records"), strict=True):
                yield {
                    "Scenario": f"{study[-2]}D, H = {ratio['2H'] / 2:g}",
                    "Slope": f"{number(slope['slope'], 4)} ± {slope['slope_se']:.3f}",
                    "In theory": number(slope["theoretical slope"]),
                    "Ratio of the RMSEs": f"{ratio['ratio']:.3f}",
                    "2H": number(ratio["2H"]),
                }


def _mle_shares(generator: np.random.Generator, reference: pd.DataFrame) -> list[np.ndarray]:
    """Of 100,000 estimates, below each of the reference's quantiles."""
    shares = []
    for _, row in reference.iterrows():
        start = {"zero": [], "peaked": [10, 5, 2]}.get(row["initial"], [row["initial"]])
        keys = {"hurst": row["hurst"], "initial": start, "modes": [row["modes"]], "estimators": "mle"}
        keys |= {} if np.isnan(row["alpha"]) else {"equation": "diagonal", "alpha": row["alpha"]}
        data, known = fsplse.draw(keys | {"runs": 100_000, "seed": int(generator.integers(2**31))})
        estimates = fsplse.apply_estimator("mle", data, known, confidence=None)["estimate"].to_numpy()
        shares.append((estimates[:, None] <= row["q0.025":].to_numpy(float)).mean(axis=0))
    return shares


def mle_draws() -> Iterator[Row]:
    reference, seeds = pd.read_csv(ROOT / "tests" / "reference" / "mle.csv"), runs(4)
    misses = np.mean(for_seeds(_mle_shares, seeds, reference), axis=0) - _PROBABILITIES
    errors, positive = np.sqrt(_PROBABILITIES * (1 - _PROBABILITIES) / (1e5 * seeds)), reference.loc[:, "q0.025":] > 0
    yield {
        "Quantiles": f"{positive.sum(axis=None).sum()}, in {len(reference)} settings",
        "Draws of each": f"{10**5 * seeds:,}",
        "Largest gap in probability": number(np.abs(misses)[positive].max(), 2),
        "Root mean square gap, in Monte Carlo errors": f"{np.sqrt(((misses / errors)[positive] ** 2).mean()):.2f}",
    }


def hard_cases() -> Iterator[Row]:
    one = {"equation": "diagonal", "alpha": 1, "modes": 1, "estimators": "whittle"}
    weak = one | {"initial": "stationary", "unknown": ["drift", "hurst", "sigma"], "estimators": _NOISE["estimators"]}
    cases = {
        f"One series of {steps:,} steps, μh = {drift:g}, H = {hurst:g}; drift, H and σ unknown": (
            weak | {"drift": drift, "hurst": hurst, "steps": steps, "horizon": steps},
            600 if steps < 1000 else 300,
        )
        for drift, hurst, steps in _WEAK
    }
    white = one | {"drift": 600, "hurst": 0.3, "steps": 16, "initial": [1e9]}
    cases["`whittle`, 16 steps, μ = 600, H = 0.3, a start of 10⁹"] = white, 1000
    cases["The same with Wald intervals"] = white | {"interval_method": "wald"}, 1000
    cases["The same with ratio intervals and H unknown"] = white | {"unknown": ["drift", "hurst"]}, 300
    cases["`mle`, one mode, μT = 2, H = 0.2 and 0.8"] = (
        one | {"drift": 2, "hurst": [0.2, 0.8], "estimators": "mle"},
        20_000,
    )
    for case, (keys, count) in cases.items():
        table = _summary([keys], runs=runs(count))
        failed = {"Failed": percent(table["failed"].max() / runs(count))}
        yield {"Case": case} | coverage_cells(table["coverage"], runs(count)) | failed
