"""The readings that differ from the assumed one in one respect."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsplse.estimators.known import NOISE_PARAMETERS, NOISE_RANGE, OBSERVATION_NOISE, velocity_names
from fsplse.estimators.likelihood.measured.runs import obstacle
from fsplse.inference.assumptions import Assumed
from fsplse.inference.options import Request
from fsplse.inference.series import FittedSeries, cell_sides
from fsplse.readers.record import Stated
from fsplse.sampling.grid import GridModes
from fsplse.sampling.sites import CELL, POINT, FieldAtSites
from fsplse.scenario.keys.unknown import key_of

PATTERNS_BETWEEN_WALLS = 40  # that are fitted with a current, which needs dense matrices there
UNALIASED = "unaliased"
_FREED = {
    OBSERVATION_NOISE: "with errors of measurement",
    NOISE_RANGE: "with forcing that is correlated in space",
    "velocity": "with a current",
    "reversion": "with a reversion",
    "hurst": "with another H",
    "sigma": "with another σ",
}


class Reading(NamedTuple):
    words: str  # as they follow "read"
    assumed: Assumed
    key: str  # the one in which it differs
    option: str  # that asks for it
    is_declared: bool  # whether the user or the file ruled it out
    most_patterns: int | None = None  # that it can describe

    @property
    def is_slow(self) -> bool:
        """A current between walls reshapes every mode, which takes long for cells or many sites."""
        medium, layout = self.assumed.equation.medium, self.assumed.layout
        walled = self.key == "velocity" and medium and medium.has_walls
        return bool(walled and layout and (layout.has_cells or len(layout) > PATTERNS_BETWEEN_WALLS))

    @property
    def frees_the_noise(self) -> bool:
        """Whether it frees a given H or σ."""
        return self.key in NOISE_PARAMETERS


def readings(series: FittedSeries, stated: Stated, request: Request) -> list[Reading]:
    """All that could be fitted, declared or not."""
    given, assumed, found = request.given, series.assumed, list[Reading]()
    medium = assumed.equation.medium

    def add(words: str, other: Assumed, key: str, value: str, also_declared: bool = False) -> None:
        # Sums of noise are not measured values, and a σ for each mode leaves no room for a range or a current.
        spatial = request.sigma_per_mode and key in (NOISE_RANGE, "velocity", "reversion")
        if (key in NOISE_PARAMETERS or not (request.removal.cumulate or spatial)) and not obstacle(other.measured(1)):
            found.append(Reading(words, other, key, f"--set {value}", key in given.sweeps or also_declared))

    averaged, name = not assumed.averaged, GridModes.averaged.name
    words = "as means over each step" if averaged else "as instant values"
    add(words, replace(assumed, averaged=averaged), name, f"{name}={averaged}".lower(), stated.averaged is not None)
    if series.sites and (layout := assumed.layout) and (sides := cell_sides(series.sites, given)) is not None:
        cells, name = not layout.has_cells, FieldAtSites.support.name
        words, sites = "as means over cells" if cells else "as values at points", layout.with_widths(sides * cells)
        declared = stated.cells is not None or FieldAtSites.cell_size in given
        add(words, replace(assumed, layout=sites), name, f"{name}={CELL if cells else POINT}", declared)

    if series.projection and (layout := assumed.layout) and layout.grid and not request.removal.cumulate:
        finest = tuple((np.pi / layout.grid.spacing * (1 + 1e-9)).tolist())
        spectral = replace(assumed, layout=layout.with_widths(0 * layout.widths), finest=finest)
        words, declared = "as only the modes that the grid resolves", FieldAtSites.support in given
        found.append(Reading(words, spectral, UNALIASED, f"--{UNALIASED}", declared, len(series.projection.modes)))

    possible: dict[str, tuple[str, ...]] = {
        key: (key,) for key in _FREED if key not in assumed.unknown and key != "velocity"
    }
    if not (medium and series.most > 1):
        possible = {key: names for key, names in possible.items() if key in (OBSERVATION_NOISE, *NOISE_PARAMETERS)}
    elif not medium.against_velocity() and "velocity" not in map(key_of, assumed.unknown):
        possible["velocity"] = velocity_names(len(medium.lengths))
    if assumed.sigma and not assumed.sigma.is_constant:
        possible = {key: names for key, names in possible.items() if key not in ("sigma", "velocity")}
    for key, names in possible.items():
        if key != "reversion" or key in assumed.equation.parameters:
            other = assumed.with_unknown(*names)
            add(_FREED[key], other, key, f"unknown={','.join(_typed(other))}")
    return found


def _typed(assumed: Assumed) -> list[str]:
    """H and σ are unknown unless they are given, so they need no naming."""
    medium = assumed.equation.medium
    whole = bool(medium and np.isin(velocity_names(len(medium.lengths)), assumed.unknown).all())
    names = (key_of(name) if whole else name for name in assumed.unknown if name not in NOISE_PARAMETERS)
    return list(dict.fromkeys(names))
