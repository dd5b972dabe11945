"""An argument in another usual form gives the same result, and any other an InputError."""

import inspect
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import fsplse

STUDY = {"hurst": 0.5, "modes": [2], "runs": 2, "steps": 12, "confidence": None, "estimators": "weighted_mce"}
ODD = [None, [], "", "x", 0, -1, 1.5, np.int64(2), np.array([1.0, 2.0]), {"a": 1}, 1j]
DECLARED = {"estimators": "whittle", "interval_method": "wald", "averaged": False, "observation_noise": 0}
SKIPPED = {"scheduler", "plots"}  # One is an address, and the other is slow.


def calls():
    (data, known), continuous = fsplse.draw(STUDY), STUDY | {"steps": "continuous"}
    fsplse.simulate(STUDY, "stored")
    series = data.paths[0, 0]
    return {
        "Known": {"alpha": [1, 2], "hurst": 0.5},
        "apply_estimator": {"estimator": "pathwise_lse", "observations": data, "known": known},
        "check": {"study": STUDY},
        "draw": {"study": STUDY},
        "estimate": {"data": series, "dt": 1, "hurst": 0.5, "settings": DECLARED},
        "load": {"paths": "stored"},
        "plan": {"study": continuous, "rmse": 100},
        "simulate": {"studies": STUDY, "overwrite": True},
        "summarise": {"results": "stored"},
        "theory": {"study": continuous},
    }


@pytest.mark.slow
def test_no_argument_gives_a_foreign_error():
    foreign = []
    for name, valid in calls().items():
        getattr(fsplse, name)(**valid)
        for argument in inspect.signature(getattr(fsplse, name)).parameters.keys() - SKIPPED:
            for value in ODD:
                try:
                    with suppress(fsplse.InputError):
                        getattr(fsplse, name)(**valid | {argument: value})
                except Exception as error:
                    foreign.append(f"{name}({argument}={value!r}): {error!r}")
    assert foreign == []


def test_numpy_values_are_taken_as_plain_ones():
    series = np.append(fsplse.draw(STUDY)[0].paths[0, 0], -999)
    plain = fsplse.estimate(series, dt=1, hurst=0.5, missing=-999)
    for missing in np.int64(-999), np.array(-999.0), np.array([-999, -888]), np.float32(-999):
        pd.testing.assert_frame_equal(
            fsplse.estimate(series, dt=np.int32(1), hurst=np.float64(0.5), missing=missing), plain
        )
    with pytest.raises(fsplse.InputError, match="True or False"):
        fsplse.simulate(STUDY, overwrite="no")
    with pytest.raises(fsplse.InputError, match="`unknown` is empty"):
        fsplse.Known([1], hurst=0.5, unknown=[])
