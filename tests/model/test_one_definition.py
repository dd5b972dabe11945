"""Other rates, another domain and another unknown are each written once, and then serve every design."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import stepper
import yaml
from helpers import SIGMAS, assert_honest
from model.triangle import HeatOnATriangle

import fsplse
from fsplse.keys.key import Key, Unit
from fsplse.keys.kinds import Real
from fsplse.model.coordinates import Logarithm
from fsplse.model.equations import EQUATIONS
from fsplse.model.equations.contract import Term
from fsplse.model.equations.heat import Heat
from fsplse.model.parameters import Parameter
from fsplse.report.names import symbol_of

pytestmark = pytest.mark.slow


class Fourfold(Heat):
    """μ = λ(kx² + 4ky²) + ρ."""

    name = "fourfold"

    def terms(self, modes):
        return [Term("diffusivity", modes.waves**2 @ [1, 4]), Term("reversion", np.ones(len(modes)))]


class Stretched(Heat):
    """μ = λ(kx² + a·ky²) + ρ, where a can be unknown."""

    name = "stretched"
    across = Key(Real(above=0), 1.0, "a.", symbol="a", swept=True)
    parameters = (
        *Heat.parameters,
        Parameter(across, Unit(), lambda _: Logarithm(-5, 5, starts=(1.0,)), "as stretched"),
    )

    def terms(self, modes):
        return [Term("diffusivity", modes.waves**2 @ [1, self.across]), Term("reversion", np.ones(len(modes)))]


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    for equation in Fourfold, Stretched, HeatOnATriangle:
        monkeypatch.setitem(EQUATIONS, equation.name, equation)


PLATE = {"dimension": 2, "hurst": 0.7, "steps": 150, "horizon": 3, "initial": "stationary", "estimators": "whittle"}
DESIGNS = {
    "plain modes": {"modes": [6]},
    "step means": {"modes": [6], "averaged": True},
    "gaps": {"modes": [6], "missing_share": 0.15},
    "cells": {"sites": 3, "support": "cell"},
    "points": {"sites": [[0.2, 0.3], [0.45, 0.35], [0.3, 0.6], [0.8, 0.7]], "averaged": True},
}


@pytest.mark.parametrize("design", DESIGNS)
def test_other_rates_are_drawn_and_fitted_in_every_design(design):
    study = PLATE | DESIGNS[design] | {"runs": 100}
    data, known = fsplse.draw(study | {"equation": "fourfold"})
    assert_honest(fsplse.apply_estimator("whittle", data, known), {"diffusivity": 1})
    as_heat = fsplse.apply_estimator("whittle", data.subset(slice(10), 6), fsplse.draw(study | {"runs": 1})[1])
    assert (as_heat["ci_low"] > 1).all()


def test_other_rates_are_found_in_a_field_from_the_plain_stepper():
    study = {"equation": "fourfold", "dimension": 2, "boundary": "periodic", "length": 6, "sites": 6, "support": "cell"}
    study |= {"hurst": 0.5, "steps": 99, "horizon": 99, "initial": "stationary", "reversion": 0.1, "runs": 60}
    generator, (data, known) = np.random.default_rng(0), fsplse.draw(study | {"unknown": "diffusivity,reversion,sigma"})
    fields = [stepper.periodic_cells(generator, across=4, side=6, times=100).reshape(100, -1).T for _ in range(60)]
    rows = fsplse.apply_estimator("whittle", replace(data, values=np.array(fields)), known)
    assert_honest(rows, {"diffusivity": 0.2, "reversion": 0.1, "sigma": 1})


def test_a_domain_in_one_file_is_drawn_and_fitted_at_cells():
    cells = [[0.3, 0.1], [0.5, 0.1], [0.5, 0.3], [0.7, 0.1], [0.7, 0.3], [0.7, 0.5], [0.9, 0.3], [0.9, 0.7]]
    study = PLATE | {"sites": cells, "support": "cell", "cell_size": 0.2, "diffusivity": 0.2, "runs": 100}
    study |= {"unknown": "diffusivity,hurst"}
    data, known = fsplse.draw(study | {"equation": HeatOnATriangle.name})
    assert_honest(fsplse.apply_estimator("whittle", data, known), {"diffusivity": 0.2, "hurst": 0.7})
    in_a_square = fsplse.apply_estimator("whittle", data.subset(slice(20), 8), fsplse.draw(study | {"runs": 1})[1])
    drifts = in_a_square.query("parameter == 'diffusivity'")["estimate"]
    assert abs(drifts.mean() - 0.2) > SIGMAS * drifts.sem()


def test_an_unknown_in_one_place_is_estimated_in_a_study():
    study = PLATE | {"equation": "stretched", "across": 3, "modes": [8], "unknown": "diffusivity,across", "runs": 100}
    rows = fsplse.run(study, jobs=1)
    assert set(zip(rows["parameter"], rows["truth"], strict=True)) == {("diffusivity", 1), ("across", 3)}
    assert_honest(rows, {"diffusivity": 1, "across": 3})
    assert symbol_of("across") == "a"
    with pytest.raises(fsplse.InputError, match="`pathwise_lse` cannot estimate `across`"):
        fsplse.run(study | {"estimators": "pathwise_lse"})


def test_and_is_tried_as_a_rival_and_carried_into_the_fitted_scenario():
    field = stepper.as_table(stepper.periodic_cells(np.random.default_rng(0), across=3, side=8))
    settings = {"equation": "stretched", "boundary": "periodic", "unknown": "diffusivity,reversion"}
    assert "unknown=diffusivity,reversion,across for" in fsplse.estimate(field, settings=settings).attrs["warnings"][0]
    table = fsplse.estimate(field, settings=settings | {"unknown": "diffusivity,reversion,across"}, out="fit")
    row = table.set_index("parameter").loc["across"]
    assert (
        abs(row["estimate"] - 3) < SIGMAS * row["std_error"] < 1 and row["unit"] == "" and not table.attrs["warnings"]
    )
    assert yaml.safe_load(Path("fit/fitted.yaml").read_text())["across"] == pytest.approx(row["estimate"], rel=1e-5)
