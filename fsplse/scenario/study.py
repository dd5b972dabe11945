"""A resolved study: its scenarios, the estimators of each, and how many modes and runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from fsplse.estimators.contract import WALD, Estimator, Settings
from fsplse.estimators.registry import ESTIMATORS, built_in
from fsplse.model.design import Design
from fsplse.model.domains.discretised import Bases
from fsplse.scenario.bases import discretised_domains
from fsplse.scenario.catalogue import CASE, METHOD, identifying_columns, scenario_keys
from fsplse.scenario.labels import labels
from fsplse.scenario.scenario import Scenario

Truths = dict[str, float]  # by parameter


@dataclass(frozen=True)
class Study:
    name: str
    scenarios: tuple[Scenario, ...]
    estimators: dict[str, tuple[str, ...]]  # by scenario id
    counts: tuple[int, ...]  # the numbers of modes to estimate at, ascending
    runs: int
    seed: int
    confidence: float | None
    extra_keys: tuple[str, ...] = ()  # those that have a column beside the standing ones
    notices: tuple[str, ...] = ()
    interval_method: str = WALD  # as in a stored study that names none
    method_is_given: bool = False  # If not, a stored study's takes its place.
    estimator_labels: dict[str, str] = field(default_factory=dict)  # those that the user gave, by full name
    cases: dict[str, str] = field(default_factory=dict)  # the label of each scenario's case, by its id
    targets: dict[str, dict[str, Truths]] = field(default_factory=dict)  # by scenario id, and then by estimator
    plugin_names: frozenset[str] = frozenset()  # One of them may be a built-in estimator's name too.
    timed_by_dt: frozenset[str] = frozenset()  # the ids of the scenarios that were written with `dt`; not stored
    dt_is_blank: bool = False  # whether it has a `dt` column only to line up with other studies
    caveats: tuple[str, ...] = ()  # what its estimators ignore; not stored
    bases: Bases = field(default_factory=dict, compare=False, repr=False)  # stored beside the manifest

    @property
    def modes(self) -> int:
        """The largest count."""
        return self.counts[-1]

    @property
    def signature(self) -> str:
        """What all of a study's rows share beyond their scenario."""
        method = f", {self.interval_method}" if self.interval_method != WALD and METHOD in self.extra_keys else ""
        return f"seed {self.seed}, confidence {self.confidence}{method}"

    @property
    def method_followers(self) -> list[str]:
        """The estimators whose rows depend on `interval_method`."""
        pairs = {
            (name, s.unknown) for s in self.scenarios for name in self.estimators.get(s.id, ()) if name in ESTIMATORS
        }
        names = {name for name, unknown in pairs if ESTIMATORS[name].follows_interval_method(unknown)}
        return sorted(names) if self.confidence else []

    def counts_of(self, scenario: Scenario) -> tuple[int, ...]:
        """Those that one scenario uses: a fit of sites has no more patterns than sites."""
        return tuple(dict.fromkeys(map(scenario.used_modes, self.counts)))

    def cut_to(self, scenario: Scenario) -> "Study":
        """With one of its scenarios alone, as a worker is sent it."""

        def own(by_id: dict[str, Any]) -> dict[str, Any]:
            return {scenario.id: by_id[scenario.id]} if scenario.id in by_id else {}

        cut = replace(self, estimators=own(self.estimators), cases=own(self.cases), targets=own(self.targets))
        used = {domain.identity for domain in discretised_domains(scenario)}
        return replace(
            cut, scenarios=(scenario,), notices=(), bases={i: self.bases[i] for i in used & self.bases.keys()}
        )

    def targets_of(self, scenario: Scenario, estimator: str) -> Truths:
        """Empty if it simply estimates the unknowns."""
        return self.targets.get(scenario.id, {}).get(estimator, {})

    def parameters(self, scenario: Scenario, estimator: str) -> tuple[str, ...]:
        """Those that it must estimate."""
        return tuple(self.targets_of(scenario, estimator)) or scenario.unknown

    def truth(self, scenario: Scenario, estimator: str, parameter: str) -> float:
        """Of a target or an unknown."""
        targets = self.targets_of(scenario, estimator)
        return targets[parameter] if parameter in targets else scenario.truth(parameter)

    def with_columns(self, extra_keys: tuple[str, ...]) -> "Study":
        """As if these keys had a column. A `dt` that it did not give stays blank, so its labels keep their steps."""
        return replace(self, extra_keys=extra_keys, dt_is_blank=Design.dt.name not in self.extra_keys)

    def built_in(self, name: str) -> Estimator | None:
        """The estimator of that name, unless it is a plug-in."""
        return None if name in self.plugin_names else built_in(name)

    def by_name(self, plugins: Mapping[str, Estimator]) -> dict[str, Estimator]:
        """Its built-in estimators, and these."""
        return {name: each for name in self.estimator_names if (each := self.built_in(name))} | dict(plugins)

    def settings(self, scenario: Scenario) -> Settings:
        """How its estimators work."""
        centred = scenario.design.recording.removed is not None
        return Settings(self.confidence, scenario.noise_fit, centred=centred, interval_method=self.interval_method)

    @property
    def estimator_names(self) -> set[str]:
        """Those that run in any scenario."""
        return {name for names in self.estimators.values() for name in names}

    @cached_property
    def labels(self) -> dict[str, str]:
        """By scenario id."""
        rows = [self.columns(scenario) for scenario in self.scenarios]
        return {row["scenario"]: label for row, label in zip(rows, labels(rows), strict=True)}

    def columns(self, scenario: Scenario) -> dict[str, Any]:
        """The identifying columns of a scenario's rows."""
        own = {"study": self.name, "scenario": scenario.id, "seed": self.seed, "confidence": self.confidence}
        own, keys = own | {METHOD: self.interval_method, CASE: self.cases.get(scenario.id)}, scenario_keys()
        if self.dt_is_blank:
            own[Design.dt.name] = None
        return {
            name: own[name] if name in own else scenario.cell(keys[name])
            for name in identifying_columns(self.extra_keys)
        }

    def rows_per_run(self, scenario: Scenario) -> int:
        """Of one scenario."""
        parameters = sum(len(self.parameters(scenario, name)) for name in self.estimators[scenario.id])
        return parameters * len(self.counts_of(scenario))

    @property
    def rows(self) -> int:
        """When it is complete."""
        return self.runs * sum(map(self.rows_per_run, self.scenarios))
