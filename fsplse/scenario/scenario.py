"""One scenario: an equation, its noise and start, a design, and what the estimators are told."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fsplse.estimators.known import Known, known_of
from fsplse.estimators.least_squares.family import NOISE_FITS
from fsplse.estimators.likelihood.plain.fit import WhittleFits
from fsplse.keys.key import Key, Keyed
from fsplse.keys.kinds import Real, Word
from fsplse.keys.per_mode import digest
from fsplse.model.equations import EQUATION, EQUATIONS
from fsplse.model.model import Model
from fsplse.model.nonlinearity import SolverResolution
from fsplse.model.parameters import HURST, HURST_KIND, NO_HURST, NOISE_PARAMETERS, SIGMA
from fsplse.model.process import Field, Process
from fsplse.numerics import Array
from fsplse.sampling.designs import design_for
from fsplse.scenario.keys.assume import Assumptions, told_model, told_values
from fsplse.scenario.keys.start import STATIONARY_START, ZERO_START, StartKey, StartKind
from fsplse.scenario.keys.unknown import UNKNOWN


class _AssumedHurstKey(Key[float]):
    def cell(self, values: Mapping[str, Any]) -> float:
        return self.value_in(values) or values["hurst"]

    def in_label(self, cells: Mapping[str, Any], named: bool = False, for_print: bool = False) -> str | None:
        return None if cells[self.name] == cells.get("hurst") else super().in_label(cells, named, for_print)


class Scenario(Keyed):
    """Made from values by the keys' names. Those of keys that do not apply are dropped."""

    hurst = HURST.key
    sigma = SIGMA.key
    horizon = Key(
        Real("a positive number, from 1e-30 to 1e30", least=1e-30, most=1e30),
        1.0,
        "T, the length of time for which the process is observed.",
        label="T",
        aliases=("t",),
        swept=True,
        describes_data=False,
    )
    initial = StartKey(
        StartKind(),
        ZERO_START,
        "The modes' values at time 0: `zero`; a list for the first modes, with the rest at 0; or, on a time grid, "
        "`stationary` for a random start from the long-run distribution. To sweep it, give a mapping from names to "
        "starts, as in the example above. A list with no name is called `custom`.",
        default_text="`zero`, but `stationary` if `open`",
        swept=True,
        describes_data=False,
    )
    assumed_hurst = _AssumedHurstKey(
        HURST_KIND,
        NO_HURST,
        "The H that the estimators are told. Make it differ from `hurst` to study the effect of a wrong H.",
        label="assumed H",
        default_text="the truth",
        swept=True,
        defines_draws=False,
        describes_data=False,
    )
    noise_fit = Key(
        Word(NOISE_FITS.keys),
        WhittleFits.name,
        "How the least-squares estimators estimate H and σ when those are unknown: `whittle`, by Whittle's "
        "likelihood, or `variations`, from the paths' squared second differences.",
        defines_draws=False,
    )
    unknown = UNKNOWN
    assume = Key(
        Assumptions((hurst, sigma)),
        (),
        "Values that the [estimators are told](fields.md#what-the-estimators-are-told) in place of the true ones, "
        "such as `{averaged: false, sigma: 2}`. The simulated data do not change.",
        default_text="nothing",
        defines_draws=False,
        describes_data=False,
    )

    def __init__(self, values: Mapping[str, Any]) -> None:
        super().__init__(values)
        self.equation = EQUATIONS[EQUATION.value_in(values)](values)
        if self.equation.is_open:
            self.values.setdefault("initial", STATIONARY_START)
        self.field = Field(self.equation, self.sigma, self.initial.values, self.hurst, self.horizon)
        self.design = design_for(values).of(self.field)
        if "hurst" in (assumed := dict(self.assume)):
            self.values |= {"assumed_hurst": assumed.pop("hurst"), "assume": tuple(assumed.items())}
        if self.assumed_hurst == self.hurst:
            self.values.pop("assumed_hurst")
        if not set(NOISE_PARAMETERS) & set(self.unknown):
            self.values.pop("noise_fit", None)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and (self.id, self.design.resolution) == (other.id, other.design.resolution)

    def __hash__(self) -> int:
        return hash(self.id)

    def at_resolution(self, resolution: SolverResolution) -> "Scenario":
        """The same, with the same id, solved so."""
        solved = copy(self)
        solved.design = copy(self.design)
        solved.design.resolution = resolution
        return solved

    @property
    def applying_keys(self) -> list[Key[Any]]:
        """The equation's, its own and the design's."""
        own = [key for key in self.keys if not (key is Scenario.assumed_hurst and "hurst" in self.unknown)]
        return [EQUATION, *self.equation.keys, *own, *self.design.keys]

    @cached_property
    def all_values(self) -> dict[str, Any]:
        """Of every key that applies, by name."""
        values = {EQUATION.name: self.equation.name, **self.equation.values, **self.values, **self.design.values}
        return {key.name: key.value_in(values) for key in self.applying_keys}

    def _digest(self, keys: Iterable[Key[Any]], of_draws: bool) -> bytes:
        parts = (key.identity(self.all_values[key.name], of_draws) for key in keys)
        return digest({name: value for part in parts for name, value in part.items()})

    def _words(self, keys: Iterable[Key[Any]]) -> tuple[int, ...]:
        return tuple(np.frombuffer(self._digest(keys, of_draws=True)[:16], dtype="<u4").tolist())

    @cached_property
    def id(self) -> str:
        """From the values that are not at their defaults. The letter keeps a spreadsheet from reading a number."""
        return "s" + self._digest(self.applying_keys, of_draws=False).hex()[:11]

    @cached_property
    def stream_key(self) -> tuple[int, ...]:
        """Four 32-bit words from the values that define the draws, and nothing else."""
        return self._words(self.applying_keys)

    @property
    def process_key(self) -> tuple[int, ...]:
        """Likewise, but the same for every design."""
        return self._words(key for key in self.applying_keys if key not in self.design.keys)

    def cell(self, key: Key[Any]) -> Any:
        """What the key's column holds: None if it does not apply."""
        return key.cell(self.all_values) if key.name in self.all_values else None

    def truth(self, parameter: str) -> float:
        """The value of a parameter."""
        return self.equation.all_parameters[parameter].value_in(self.all_values)

    @property
    def true_drift(self) -> float | None:
        """Where exactly one drift parameter is unknown."""
        names = [name for name in self.unknown if name in self.equation.drift_names]
        return self.truth(names[0]) if len(names) == 1 else None

    def process(self, modes: Array) -> Process:
        """What is drawn. `modes` are ascending numbers from 0, such as np.arange(N)."""
        return self.field.process(self.equation.modes(modes))

    def used_modes(self, count: int) -> int:
        """How many it has, of so many that are asked for."""
        return min(count, len(layout)) if (layout := self.design.layout) else count

    def times(self) -> Array:
        """Of its values on a time grid. A mean belongs to the end of its step."""
        return np.linspace(0, self.horizon, self.design.steps + 1)[self.design.recording.averaged :]

    @property
    def _assumed(self) -> dict[str, Any]:
        return dict(self.assume) | {HURST.name: self.assumed_hurst or self.hurst}

    @cached_property
    def model(self) -> Model:
        """What the estimators are told."""
        model = told_model(self.all_values, self._assumed, self.design, self.unknown)
        return replace(model, is_signed=True) if any(self.truth(name) < 0 for name in model.drift_names) else model

    def plain_keys(self, as_told: bool) -> dict[str, Any]:
        """Those of the equation, the noise and the design, as a plug-in is given them."""
        values = told_values(self.all_values, self._assumed) if as_told else self.all_values
        own = Scenario.hurst, Scenario.sigma, Scenario.horizon, Scenario.initial
        return {key.name: key.plain(values) for key in (EQUATION, *self.equation.keys, *own, *self.design.keys)}

    def known(self, modes: Array) -> Known:
        """The same, of those modes."""
        return known_of(self.model, self.design.mode_numbers(modes))

    def known_with_keys(self, modes: Array) -> Known:
        """With all the `parameters` that a plug-in may read."""
        return self.known(modes).with_keys(self.plain_keys(as_told=True))
