"""The intervals that real records get, on values from the plain time stepper, with enough runs to fail at 88%."""

from dataclasses import replace

import numpy as np
import pytest
import stepper
from helpers import assert_honest, share_tolerance
from scipy import special

import fsplse

RUNS = 600
SERIES = {"equation": "diagonal", "alpha": [1], "modes": 1, "drift": 0.3, "hurst": 0.7, "sigma": 1}
SERIES |= {"initial": "stationary", "steps": 400, "horizon": 400, "averaged": True, "unknown": ["drift", "hurst"]}
ROD = stepper.ROD | {"sites": [0.2, 0.27, 0.45, 0.7], "steps": 250, "horizon": 250}
ROD |= {"unknown": ["diffusivity", "hurst", "sigma"], "assume": {"observation_noise": 0.15}}


def means(generator):
    return stepper.stepped(generator, np.array([0.3]), 0.7, 400, 16, 100, averaged=True).real


def with_gaps(generator):
    return stepper.with_outages(generator, means(generator))


def rod(generator):
    return stepper.rod(generator, ROD, modes=60, pieces=8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "record"),
    [(SERIES, means), (SERIES | {"missing_share": 0.1}, with_gaps), (ROD, rod)],
    ids=["step means", "gaps", "sites"],
)
def test_the_intervals_cover_and_narrower_ones_would_not(study, record):
    generator, (data, known) = np.random.default_rng(0), fsplse.draw(study | {"runs": 1})
    values = np.array([record(generator) for _ in range(RUNS)])
    rows = fsplse.apply_estimator(
        "whittle", replace(data, **{"values" if "sites" in study else "paths": values}), known
    )
    assert_honest(rows, {name: study[name] for name in study["unknown"]})
    errors, ratio = rows["parameter"].map(study) - rows["estimate"], special.ndtri(0.94) / special.ndtri(0.975)
    at_88 = errors.between(*(ratio * (rows[end] - rows["estimate"]) for end in ("ci_low", "ci_high")))
    assert at_88.mean() < 0.95 - share_tolerance(0.95, RUNS)
