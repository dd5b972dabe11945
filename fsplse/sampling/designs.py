"""The observation designs. `model.design` says what one is."""

from collections.abc import Mapping
from typing import Any

from fsplse.model.design import Design
from fsplse.model.observations import Observations
from fsplse.sampling.continuous import ContinuousModes
from fsplse.sampling.grid import GridModes
from fsplse.sampling.local import LocalMeasurements
from fsplse.sampling.nonlinear.designs import NonlinearModes, NonlinearSites
from fsplse.sampling.sites import FieldAtSites

# Where several are asked for, the last one wins.
DESIGNS: list[type[Design]] = [
    ContinuousModes,
    GridModes,
    FieldAtSites,
    NonlinearModes,
    NonlinearSites,
    LocalMeasurements,
]


def design_for(values: Mapping[str, Any]) -> Design:
    """The one that a scenario's values, by the keys' names, ask for."""
    return next(design for design in reversed(DESIGNS) if design.is_chosen_by(values))(values)


def design_of(observations: Observations) -> Design:
    """The one by which these were observed."""
    values = {Design.steps.name: observations.steps}
    return design_for(values) if observations.laplacians is None else LocalMeasurements(values)
