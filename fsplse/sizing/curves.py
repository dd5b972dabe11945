"""One estimator's RMSE in one scenario, as a single key varies: from the exact law, or else by simulation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from fsplse.errors import InputError
from fsplse.estimators.contract import Estimator
from fsplse.estimators.fitter import Fitter
from fsplse.estimators.registry import ESTIMATORS
from fsplse.keys.given import GivenKeys
from fsplse.model.design import Design, Recording
from fsplse.report.exact import exact_rows, is_doubtful
from fsplse.report.measures import rmse_influence, standard_error
from fsplse.scenario.catalogue import scenario_keys
from fsplse.scenario.keys.estimators import EstimatorList
from fsplse.scenario.keys.study import MAX_MODES, MAX_RUNS, ModeCounts, StudyKeys
from fsplse.scenario.resolve import resolve
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.solving import solver_remarks
from fsplse.scenario.study import Study
from fsplse.sizing.search import ErrorReading, OutOfReachError
from fsplse.study.draws import Draws
from fsplse.study.planning import seconds
from fsplse.study.resolution import with_resolutions
from fsplse.study.work import WorkUnit, task_of

MODES, STEPS, HORIZON = StudyKeys.modes.name, Design.steps.name, Scenario.horizon.name
_MOST_FAILED = 0.05
# The least and most runs of a reading, and the seconds that it should take. 4,000 give an RMSE to about 1.1%.
_ROUGH, _PRECISE = (30, 200, 4.0), (100, 4000, 40.0)


@dataclass(frozen=True)
class Question:
    study: Study
    plugins: Mapping[str, Estimator]
    vary: str
    target: float
    runs: int | None  # for each precise reading; None to choose


@dataclass(eq=False)
class EstimatorCurves:
    """Those of all its parameters, which share their readings. A horizon has three digits, or is a multiple of `dt`."""

    question: Question
    scenario: Scenario
    estimator: str
    _readings: dict[tuple[int, int], dict[str, ErrorReading]] = field(default_factory=dict)  # by place and runs

    @property
    def step(self) -> float:
        """The time step, if it stays as the horizon varies."""
        stays = self.question.vary == HORIZON and self.scenario.id in self.question.study.timed_by_dt
        return self.scenario.cell(Design.dt) if stays else 0.0

    @property
    def is_whole(self) -> bool:
        """Whether the places count modes or steps."""
        return self.question.vary != HORIZON or bool(self.step)

    def value(self, place: int) -> float:
        """As `Curve.value`."""
        if self.is_whole:
            return float(f"{place * self.step:.12g}") if self.step else place
        return float(f"{100 + place % 900}e{place // 900 - 2}")

    def place(self, value: float) -> int:
        """As `Curve.place`."""
        if self.is_whole:
            return math.ceil(value / (self.step or 1) - 1e-7)
        decade = math.floor(math.log10(value))
        return 900 * decade + math.ceil(value / 10.0 ** (decade - 2) - 1e-7) - 100

    def study_at(self, place: int) -> Study:
        """Of this scenario and estimator alone. Raises OutOfReachError with what `simulate` would say."""
        study, vary, keys = self.question.study, self.question.vary, scenario_keys()
        values = {
            name: v for name, v in self.scenario.all_values.items() if v != keys[name].default or name == "unknown"
        }
        values |= {vary: self.value(place), **({STEPS: place} if self.step else {})}
        modes = place if vary == MODES else min(study.modes, len(self.scenario.design.layout or ()) or MAX_MODES)
        if not 1 <= modes <= MAX_MODES or values.get(STEPS) == 1 or not 1e-30 <= values.get(HORIZON, 1) <= 1e30:
            raise OutOfReachError(f"`{vary}` is at its limit")
        values |= {MODES: ModeCounts((modes,), listed=True), "estimators": EstimatorList((self.estimator,), {})}
        try:
            single = resolve(
                GivenKeys("", {name: [v] for name, v in values.items()}, {}), study.name, self.question.plugins
            )
        except InputError as error:
            raise OutOfReachError(str(error).removeprefix(": ").split(". ")[0]) from None
        # A built-in estimator's intervals would only take time.
        confidence = None if study.built_in(self.estimator) else study.confidence
        return replace(single, seed=study.seed, confidence=confidence)

    def _unit(self, study: Study, runs: int) -> WorkUnit:
        """Its runs lie beyond any study's, so that a later `simulate` is independent of the plan."""
        estimators = ESTIMATORS | dict(self.question.plugins)
        return WorkUnit(study, MAX_RUNS, MAX_RUNS + runs, {self.estimator: [study.modes]}, estimators)

    def seconds_per_run(self, place: int) -> float:
        """A guess that does not depend on the machine, so that a plan repeats."""
        return seconds(self._unit(self.study_at(place), 1))

    def _simulated(self, unit: WorkUnit) -> dict[str, ErrorReading]:
        study, scenario, runs = unit.study, unit.scenario, unit.last - unit.first
        estimator = unit.estimators[self.estimator]
        draws = Draws(scenario, study.modes, study.seed, statistics=estimator.statistics)
        fitter = Fitter(task_of(scenario, study.counts, study.settings(scenario)))
        blocks = [
            fitter.fit([estimator], draws.draw(*block), scenario.true_drift).results
            for block in draws.blocks(unit.first, unit.last)
        ]
        readings = {}
        for parameter in scenario.unknown:
            own = [block[self.estimator, parameter] for block in blocks]
            errors = np.concatenate([each.estimate[0] for each in own]) - scenario.truth(parameter)
            failed, causes = np.isnan(errors).mean(), [text for each in own for text in each.messages]
            remark = f"{failed:.1%} of the runs fail: {causes[0]}" if failed else ""
            if failed > _MOST_FAILED:
                readings[parameter] = ErrorReading(math.inf, 0.0, runs, remark)
                continue
            rmse, influence = rmse_influence(errors[~np.isnan(errors)])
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

    def read(self, place: int, precisely: bool) -> dict[str, ErrorReading]:
        """By parameter."""
        study, chosen = self.study_at(place), self.question.runs
        least, most, allowed = _PRECISE if precisely else _ROUGH
        runs = int(np.clip(allowed / seconds(self._unit(study, 1)), least, most))
        runs = runs if chosen is None else chosen if precisely else min(runs, chosen)
        if (place, 0) not in self._readings:
            self._readings[place, 0] = self._exact(study)
        if not self._readings[place, 0] and (place, runs) not in self._readings:
            solved = with_resolutions(study, ESTIMATORS | dict(self.question.plugins), announce=False)
            doubts = [remark for is_warning, remark in solver_remarks(solved) if is_warning]
            self._readings[place, runs] = {
                name: reading._replace(remark="; ".join(filter(None, [reading.remark, *doubts])))
                for name, reading in self._simulated(self._unit(solved, runs)).items()
            }
        return self._readings[place, 0] or self._readings[place, runs]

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
            study = EstimatorCurves(self.question, Scenario(values), self.estimator).study_at(0)
        except OutOfReachError:
            return None
        return next((reading.rmse for reading in self._exact(study).values() if reading.rmse < math.inf), None)


@dataclass(frozen=True)
class ParameterCurve:
    """One of them, as a search takes it."""

    curves: EstimatorCurves
    parameter: str

    def value(self, place: int) -> float:
        return self.curves.value(place)

    def place(self, value: float) -> int:
        return self.curves.place(value)

    def read(self, place: int, precisely: bool) -> ErrorReading:
        return self.curves.read(place, precisely)[self.parameter]
