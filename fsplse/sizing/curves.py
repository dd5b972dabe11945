"""One estimator's RMSE in one scenario, as a single key varies: from the exact law, or else by simulation."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from fsplse.errors import InputError
from fsplse.estimators.contract import Estimator
from fsplse.keys.given import GivenKeys
from fsplse.model.design import Recording
from fsplse.report.exact import exact_rows, is_doubtful
from fsplse.report.measures import rmse_influence, standard_error
from fsplse.scenario.catalogue import scenario_keys
from fsplse.scenario.keys.estimators import EstimatorList
from fsplse.scenario.keys.study import MAX_MODES, MAX_RUNS, ModeCounts
from fsplse.scenario.resolve import resolve
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.solving import solver_remarks
from fsplse.scenario.study import Study
from fsplse.sizing.scales import MODES, SITES, STEPS, Scale, scale_of
from fsplse.sizing.search import ErrorReading, OutOfReachError
from fsplse.study.backends import Backend, InProcess
from fsplse.study.planning import seconds
from fsplse.study.resolution import with_resolutions
from fsplse.study.work import WorkUnit, perform

_COLUMNS = ["run", "parameter", "truth", "estimate", "message"]
_MOST_FAILED = 0.05
# The least and most runs of a reading, and the seconds that it should take. 4,000 give an RMSE to about 1.1%.
_ROUGH, _PRECISE = (30, 200, 4.0), (100, 4000, 40.0)
_WORTH_WORKERS = 1.0  # seconds of one reading


@dataclass(frozen=True)
class Question:
    study: Study
    plugins: Mapping[str, Estimator]
    vary: str
    target: float
    runs: int | None  # for each precise reading; None to choose
    gives_modes: bool  # If not, they follow the sites.
    backend: Backend


@dataclass(eq=False)
class EstimatorCurves:
    """Those of all its parameters, which share their readings."""

    question: Question
    scenario: Scenario
    estimator: str
    _readings: dict[tuple[float, int], dict[str, ErrorReading]] = field(default_factory=dict)  # by value and runs

    def __post_init__(self) -> None:
        # A reading adds the unknowns that a plug-in estimates beside its targets.
        self.parameters = dict.fromkeys(self.question.study.parameters(self.scenario, self.estimator))
        self.scale = scale_of(self.question.vary, self.scenario, self.question.study)

    def study_at(self, value: float) -> Study:
        """Of this scenario and estimator alone. Raises OutOfReachError with what `simulate` would say."""
        study, vary, keys = self.question.study, self.question.vary, scenario_keys()
        values = {
            name: v for name, v in self.scenario.all_values.items() if v != keys[name].default or name == "unknown"
        }
        modes = study.modes if vary == SITES else self.scenario.used_modes(study.modes)
        if vary == MODES and not 1 <= (modes := int(value)) <= MAX_MODES:
            raise OutOfReachError(f"`{vary}` is at its limit")
        values |= self.scale.keys_at(value) | {"estimators": EstimatorList((self.estimator,), {})}
        if vary != SITES or self.question.gives_modes:
            values[MODES] = ModeCounts((modes,), listed=True)
        try:
            single = resolve(
                GivenKeys("", {name: [v] for name, v in values.items()}, {}), study.name, self.question.plugins
            )
        except InputError as error:
            raise OutOfReachError(str(error).removeprefix(": ").split(". ")[0]) from None
        # A built-in estimator's intervals would only take time.
        confidence = None if study.built_in(self.estimator) else study.confidence
        counts = (single.scenarios[0].used_modes(single.modes),) if vary == SITES else single.counts
        return replace(single, seed=study.seed, confidence=confidence, counts=counts)

    def _unit(self, study: Study, runs: int) -> WorkUnit:
        """Its runs lie beyond any study's, so that a later `simulate` is independent of the plan."""
        estimators = study.by_name(self.question.plugins)
        return WorkUnit(study, MAX_RUNS, MAX_RUNS + runs, {self.estimator: [study.modes]}, estimators)

    def seconds_per_run(self, value: float) -> float:
        """A guess that does not depend on the machine, so that a plan repeats."""
        return seconds(self._unit(self.study_at(value), 1))

    def _rows(self, unit: WorkUnit) -> pd.DataFrame:
        """The first block of runs shows whether the rest are worth the workers. The rows do not depend on that."""
        block, backend = unit.scenario.design.block_runs(unit.study.modes), self.question.backend
        starts, began = range(unit.first // block * block + block, unit.last, block), time.monotonic()
        outcomes = [perform(replace(unit, last=starts[0] if starts else unit.last))]
        backend = backend if (time.monotonic() - began) * len(starts) > _WORTH_WORKERS else InProcess()
        edges = [*starts[:: math.ceil(len(starts) / backend.workers) or 1], unit.last]
        outcomes += backend.run([replace(unit, first=a, last=b) for a, b in pairwise(edges)]) if starts else []
        tables = (outcome.part.read().select(_COLUMNS).to_pandas() for outcome in outcomes if outcome)
        return pd.concat(tables).sort_values("run", kind="stable")

    def _simulated(self, unit: WorkUnit) -> dict[str, ErrorReading]:
        rows, runs, readings = self._rows(unit), unit.last - unit.first, {}
        self.parameters |= dict.fromkeys(rows["parameter"].unique())
        for parameter in (*self.parameters, *self.scenario.unknown):
            own = rows[rows["parameter"] == parameter]
            errors, causes = (own["estimate"] - own["truth"]).dropna().to_numpy(), own["message"].dropna().tolist()
            failed = 1 - len(errors) / runs
            remark = f"{failed:.1%} of the runs fail: {next(iter(causes), 'there is no estimate')}" if failed else ""
            if failed > _MOST_FAILED:
                readings[parameter] = ErrorReading(math.inf, 0.0, runs, remark)
                continue
            rmse, influence = rmse_influence(errors)
            readings[parameter] = ErrorReading(rmse, standard_error(influence), runs, remark)
        return readings

    def _exact(self, study: Study) -> dict[str, ErrorReading]:
        """Nothing, if there is no exact law."""
        readings = {}
        for row in exact_rows(study, study.scenarios[0], study.counts, [0.5]):
            remark = f"the exact law may be off by {row['irregular']:.2g}, the chance of two roots or none"
            remark = remark if is_doubtful(row) else ""
            readings[row["parameter"]] = ErrorReading(row["rmse"] if row["rmse"] >= 0 else math.inf, remark=remark)
        return readings

    def read(self, value: float, precisely: bool) -> dict[str, ErrorReading]:
        """By parameter."""
        study, chosen = self.study_at(value), self.question.runs
        least, most, allowed = _PRECISE if precisely else _ROUGH
        runs = int(np.clip(allowed / seconds(self._unit(study, 1)), least, most))
        runs = runs if chosen is None else chosen if precisely else min(runs, chosen)
        if (value, 0) not in self._readings:
            self._readings[value, 0] = self._exact(study)
        if not self._readings[value, 0] and (value, runs) not in self._readings:
            solved = with_resolutions(study, self.question.plugins, announce=False)
            doubts = [remark for is_warning, remark in solver_remarks(solved) if is_warning]
            self._readings[value, runs] = {
                name: reading._replace(remark="; ".join(filter(None, [reading.remark, *doubts])))
                for name, reading in self._simulated(self._unit(solved, runs)).items()
            }
        return self._readings[value, 0] or self._readings[value, runs]

    def continuous_limit(self) -> float | None:
        """The exact RMSE that more steps lead to, where that is known."""
        design = self.scenario.design
        if (
            self.question.vary != STEPS
            or design.layout
            or design.solver
            or design.recording.has_gaps
            or design.recording._replace(averaged=False) != Recording()
        ):
            return None
        values = {
            name: v for name, v in self.scenario.all_values.items() if name not in {key.name for key in design.keys}
        }
        try:
            study = replace(self, scenario=Scenario(values)).study_at(0)
        except OutOfReachError:
            return None
        return next((reading.rmse for reading in self._exact(study).values() if reading.rmse < math.inf), None)


@dataclass(frozen=True)
class ParameterCurve:
    """One of them, as a search takes it."""

    curves: EstimatorCurves
    parameter: str
    scale: Scale

    def value(self, place: int) -> float:
        return self.scale.size(place)

    def place(self, value: float) -> int:
        return self.scale.place(value)

    def read(self, place: int, precisely: bool) -> ErrorReading:
        return self.curves.read(self.scale.value(place), precisely)[self.parameter]
