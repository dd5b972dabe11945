"""A resolved study, and its form in the manifest."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from fsplse.scenario.labels import labels
from fsplse.scenario.scenario import PerMode, Scenario

_RUNGS = (125, 150, 200, 250, 300, 400, 500, 600, 800, 1000)
_PER_MODE = ("alpha", "beta", "sigma", "start")
_INLINE = 100  # A longer list is written once, however many scenarios share it.


def ladder(modes: int) -> tuple[int, ...]:
    """Every count up to 100, then ten round ones in each decade, and `modes` itself."""
    rungs = [*range(1, 101), *(rung * 10**power for power in range(4) for rung in _RUNGS)]
    return (*(rung for rung in rungs if rung < modes), modes)


@dataclass(frozen=True)
class Study:
    name: str
    scenarios: tuple[Scenario, ...]
    estimators: dict[str, tuple[str, ...]]  # by scenario id
    counts: tuple[int, ...]  # the numbers of modes to estimate at, ascending
    runs: int
    seed: int
    confidence: float | None
    notices: tuple[str, ...] = ()

    @property
    def modes(self) -> int:
        return self.counts[-1]

    @property
    def design(self) -> str:
        """What all of a study's rows share beyond their scenario."""
        return f"seed {self.seed}, confidence {self.confidence}"

    @cached_property
    def labels(self) -> dict[str, str]:
        rows = [scenario.columns() for scenario in self.scenarios]
        return {row["scenario"]: label for row, label in zip(rows, labels(rows), strict=True)}

    def columns(self, scenario: Scenario) -> dict[str, Any]:
        """The identifying columns of a scenario's rows."""
        values = scenario.columns()
        lead = {name: values[name] for name in ("scenario", "equation", "unknown")}
        return {"study": self.name, **lead, "seed": self.seed, "confidence": self.confidence, **values}

    def rows_per_run(self, scenario: Scenario) -> int:
        return len(self.estimators[scenario.id]) * len(scenario.unknown) * len(self.counts)

    @property
    def rows(self) -> int:
        return self.runs * sum(map(self.rows_per_run, self.scenarios))

    def to_json(self) -> dict[str, Any]:
        lists: dict[str, Any] = {}

        def written(value: Any) -> Any:
            if not isinstance(value, PerMode):
                return value
            if len(value.values or ()) <= _INLINE:
                return value.written
            lists[value.digest] = value.written
            return value.digest

        scenarios = {
            scenario.id: {
                **{f.name: written(getattr(scenario, f.name)) for f in fields(scenario) if scenario.applies(f.name)},
                "estimators": self.estimators[scenario.id],
            }
            for scenario in self.scenarios
        }
        settings = {"name": self.name, "runs": self.runs, "seed": self.seed, "confidence": self.confidence}
        return {**settings, "modes": self.counts, "scenarios": scenarios, "lists": lists}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Study":
        lists = {digest: PerMode.read(values) for digest, values in stored["lists"].items()}

        def read(name: str, value: Any) -> Any:
            if name in _PER_MODE and value is not None:
                return lists[value] if isinstance(value, str) else PerMode.read(value)
            return tuple(value) if isinstance(value, list) else value

        scenarios, estimators = [], {}
        for identity, values in stored["scenarios"].items():
            scenarios.append(
                Scenario(**{name: read(name, value) for name, value in values.items() if name != "estimators"})
            )
            estimators[identity] = tuple(values["estimators"])
            if scenarios[-1].id != identity:
                raise ValueError(f"the values of scenario {identity} were changed")
        counts, runs, seed = tuple(map(int, stored["modes"])), int(stored["runs"]), int(stored["seed"])
        return cls(str(stored["name"]), tuple(scenarios), estimators, counts, runs, seed, stored["confidence"])
