"""The readings that differ from the assumed one in one respect."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsplse.estimators.likelihood.measured.runs import obstacle
from fsplse.inference.options import Request
from fsplse.inference.series import FittedSeries, cell_sides
from fsplse.model.domains.box import Box
from fsplse.model.equations.contract import Equation
from fsplse.model.equations.heat import Heat
from fsplse.model.layout import Layout
from fsplse.model.model import Model
from fsplse.model.parameters import NOISE_PARAMETERS, SIGMA
from fsplse.model.support import support_of
from fsplse.readers.record import Stated
from fsplse.sampling.grid import GridModes
from fsplse.sampling.sites import CELL, POINT, FieldAtSites

PATTERNS_BETWEEN_WALLS = 40  # that are fitted with a current, which needs dense matrices there
UNALIASED, CURRENT, ANISOTROPY = "unaliased", Heat.velocity.name, Heat.anisotropy.name


class Reading(NamedTuple):
    words: str  # as they follow "read"
    model: Model
    key: str  # the one in which it differs
    option: str  # that asks for it
    is_declared: bool  # whether the user or the file ruled it out
    most_patterns: int | None = None  # that it can describe

    @property
    def frees_the_noise(self) -> bool:
        """Whether it frees a given H or σ."""
        return self.key in NOISE_PARAMETERS


def readings(series: FittedSeries, stated: Stated, request: Request) -> list[Reading]:
    """All that could be fitted, declared or not."""
    given, model, found = request.given, series.model, list[Reading]()

    def add(words: str, other: Model, key: str, value: str, also_declared: bool = False) -> None:
        # Sums of noise are not measured values.
        if (key in NOISE_PARAMETERS or not request.removal.cumulate) and not obstacle(other):
            found.append(Reading(words, other, key, f"--set {value}", key in given.sweeps or also_declared))

    averaged, name = not model.averaged, GridModes.averaged.name
    words = "as means over each step" if averaged else "as instant values"
    add(words, replace(model, averaged=averaged), name, f"{name}={averaged}".lower(), stated.averaged is not None)
    if series.sites and (layout := model.layout) and (sides := cell_sides(series.sites, given)) is not None:
        cells, name = not layout.support.smooths, FieldAtSites.support.name
        words = "as means over cells" if cells else "as values at points"
        sites = replace(layout, support=support_of(sides * cells))
        declared = stated.cells is not None or FieldAtSites.cell_size in given
        if isinstance(domain := model.equation.domain, Box) or (domain and domain.holds(sites).all()):
            add(words, replace(model, layout=sites), name, f"{name}={CELL if cells else POINT}", declared)

    if series.projection and (layout := model.layout) and layout.grid and not request.removal.cumulate:
        finest = tuple((np.pi / layout.grid.spacing * (1 + 1e-9)).tolist())
        spectral = replace(model, layout=Layout.of_points(layout.sites), finest=finest)
        words, declared = "as only the modes that the grid resolves", FieldAtSites.support in given
        found.append(Reading(words, spectral, UNALIASED, f"--{UNALIASED}", declared, len(series.projection.modes)))

    # One mode, or a σ for each, leaves no room for more of the equation; and what mixes modes needs one σ.
    barred = {each.key.name for each in model.equation.parameters if series.most == 1 or request.sigma_per_mode}
    barred |= {SIGMA.name, CURRENT, ANISOTROPY} if model.sigma and not model.sigma.is_constant else set()
    for key, names in _names_by_key(model.equation).items():
        words = model.equation.all_parameters[names[0]].words
        if words and key not in barred and not set(names) & set(model.unknown):
            other = model.with_unknown(*names)
            add(words, other, key, f"unknown={','.join(_typed(other))}")
    return found


def _names_by_key(equation: Equation) -> dict[str, list[str]]:
    """Of the parameters that could be unknown."""
    names = defaultdict(list)
    for name, parameter in equation.all_parameters.items():
        if not equation.obstacle(parameter):
            names[parameter.key.name].append(name)
    return names


def _typed(model: Model) -> Iterator[str]:
    """H and σ are unknown unless they are given, so they need no naming. Nor does an angle."""
    implied = {*NOISE_PARAMETERS, *(name for name, each in model.equation.all_parameters.items() if each.period)}
    for key, names in _names_by_key(model.equation).items():
        unknown = [name for name in names if name in model.unknown and name not in implied]
        yield from [key] if unknown == names else unknown
