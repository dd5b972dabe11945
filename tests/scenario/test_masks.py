"""The keys `mask`, `remove` and `period`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import write_study

import fsplse
from fsplse import InputError
from fsplse.store.masks import mask_parquet

STUDY = {"hurst": 0.6, "sites": 3, "steps": 23, "horizon": 23, "diffusivity": 0.01, "runs": 2}
OBSERVED = np.random.default_rng(0).random((3, 24)) > 0.2


def masked(observed=OBSERVED, name="mask.parquet"):
    Path(name).write_bytes(mask_parquet(observed))
    return STUDY | {"mask": name}


def test_a_mask_hides_values_and_moves_no_draw():
    whole, hidden = (fsplse.draw(study)[0].values for study in (STUDY, masked()))
    np.testing.assert_array_equal(hidden, np.where(OBSERVED, whole, np.nan))


def test_a_masks_content_and_not_its_name_makes_the_scenario():
    studies = masked(), masked(name="other.parquet"), masked(OBSERVED[::-1], "third.parquet")
    first, renamed, changed = (fsplse.check(study)["scenario"][0] for study in studies)
    assert first == renamed != changed


@pytest.mark.slow
def test_a_stored_study_opens_without_its_mask():
    folder = fsplse.simulate(write_study(**masked()), jobs=1)
    expected = fsplse.run(masked(), jobs=1)
    Path("mask.parquet").unlink()
    pd.testing.assert_frame_equal(fsplse.load(folder), expected)


def test_removed_terms_are_a_least_squares_fit_to_the_observed_values():
    raw, left = (fsplse.draw(masked() | keys)[0].values[0, 1] for keys in ({}, {"remove": "trend,season", "period": 3}))
    t = np.flatnonzero(OBSERVED[1])
    terms = np.column_stack([t, *(t % 3 == phase for phase in range(3))])
    np.testing.assert_allclose(left[t], raw[t] - terms @ np.linalg.lstsq(terms, raw[t])[0], atol=1e-9)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"steps": 30}, "3 sites and 24 times, and the scenario 3 and 31"),
        ({"mask": "absent.parquet"}, "beside the scenario"),
        ({"mask": "study.yaml"}, "is not a mask"),
        ({"remove": "season"}, "needs its length"),
        ({"period": 4}, "Add `remove: season`"),
        ({"remove": "season", "period": 20}, "half of the 24 times"),
    ],
)
def test_a_fault_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        fsplse.check(write_study(**masked() | keys))
