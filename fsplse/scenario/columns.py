"""Which columns identify a scenario in rows and summaries."""

from collections.abc import Iterable, Sequence

from fsplse.scenario.catalogue import scenario_keys
from fsplse.scenario.keys.study import StudyKeys
from fsplse.scenario.scenario import Scenario

# Every study has these, and programs rely on them. Any other key has a column only where it is used.
STUDY_COLUMNS = ("study", "scenario", "equation", "unknown", "seed", "confidence")
STANDING_KEYS = (
    "dimension", "boundary", "laplacian_power", "diffusivity", "reversion", "drift", "hurst", "horizon", "initial",
    "steps", "observation_noise", "assumed_hurst",
)  # fmt: skip
METHOD = StudyKeys.interval_method.name  # the one key of a study that has a column only where it is used
CASE = "case"  # the column of the cases' labels


def extra_keys(names: Iterable[str]) -> tuple[str, ...]:
    """Those of the names that are keys with no standing column, in the keys' order."""
    names = set(names) - {*STUDY_COLUMNS, *STANDING_KEYS}
    return tuple(name for name in (*scenario_keys(), METHOD, CASE) if name in names)


def identifying_columns(names: Iterable[str]) -> list[str]:
    """Of a table that has these columns."""
    return [*STUDY_COLUMNS, *STANDING_KEYS, *extra_keys(names)]


def needed_extra_keys(scenarios: Sequence[Scenario]) -> tuple[str, ...]:
    """A key needs a column if it varies among the scenarios, or if it can be swept and is not at its default."""
    keys, needed = scenario_keys(), []
    for name in extra_keys(keys):
        values = [keys[name].value_in(scenario.all_values) for scenario in scenarios]
        usual = keys[name].default if keys[name].swept else values[0]
        if any(value is not usual and value != usual for value in values):
            needed.append(name)
    return tuple(needed)


def may_hold_numbers(name: str) -> bool:
    """Whether the column is stored as text only because its key also takes a list."""
    key = scenario_keys().get(name)
    return bool(key and key.kind.column_type is str and not key.swept and name not in STUDY_COLUMNS)
