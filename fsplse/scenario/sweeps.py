"""From validated keys to scenarios: keys that must fit together, and the sweeps expanded."""

import itertools
import math
from typing import Any

from fsplse.estimators.known import NOISE_PARAMETERS, PARAMETERS
from fsplse.scenario.keys import Keys, Source
from fsplse.scenario.scenario import DIAGONAL_KEYS, HEAT_KEYS, SWEPT_KEYS, Scenario
from fsplse.scenario.study import ladder

MAX_SCENARIOS, MAX_GRID_VALUES = 10**4, 2**25


def unknowns(keys: Keys, source: Source) -> tuple[str, ...]:
    """The unknown parameters in their fixed order, once the keys are seen to fit the equation."""
    heat = keys.equation == "heat"
    for key in DIAGONAL_KEYS if heat else HEAT_KEYS:
        if key in keys.model_fields_set:
            other = "diagonal" if heat else "heat"
            raise source.error(key, f"it does not apply to `{keys.equation}`. Remove it, or set `equation: {other}`.")
    if not heat and "alpha" not in keys.model_fields_set:
        raise source.error("equation", "`diagonal` needs `alpha`. Add it, as `alpha: {scale: 1, power: 2}`.")
    own = ("diffusivity", "reversion") if heat else ("drift",)
    for name in set(keys.unknown) - {*own, *NOISE_PARAMETERS}:
        raise source.error("unknown", f"`{keys.equation}` has no `{name}`. Use {' or '.join(f'`{n}`' for n in own)}.")
    if len(keys.length) > 1 and keys.dimension != [len(keys.length)]:
        sides = len(keys.length)
        raise source.error("length", f"{sides} sides need `dimension: {sides}`. Set that, or give one side for a cube.")
    return tuple(name for name in PARAMETERS if name in keys.unknown) or own[:1]


def shared_values(keys: Keys, unknown: tuple[str, ...]) -> dict[str, Any]:
    """The fields of a `Scenario` that are not swept."""
    return {
        "equation": keys.equation,
        "length": tuple(keys.length if len(set(keys.length)) > 1 else keys.length[:1]),
        "alpha": keys.alpha,
        "beta": keys.beta,
        "sigma": keys.sigma,
        "noise_fit": keys.noise_fit if set(NOISE_PARAMETERS) & set(unknown) else "whittle",
        "unknown": unknown,
    }


def listed_modes(keys: Keys) -> dict[str, int]:
    """How many modes each key that is given as a list provides for."""
    return {key: len(getattr(keys, key).values) for key in ("alpha", "beta", "sigma") if getattr(keys, key).values}


def mode_counts(keys: Keys, source: Source, notices: list[str]) -> tuple[int, ...]:
    lengths = listed_modes(keys)
    modes = keys.modes if "modes" in keys.model_fields_set else min([keys.modes, *lengths.values()])
    if modes != keys.modes:
        shortest = min(lengths, key=lengths.__getitem__)
        notices.append(f"a list under `{shortest}` is not swept but has a value for each mode, so `modes` is {modes}")
    counts = tuple(modes) if isinstance(modes, list) else ladder(modes)
    for key, length in lengths.items():
        if length < counts[-1]:
            raise source.error(
                key, f"the list has {length} values for {counts[-1]} modes. Add values, or lower `modes`."
            )
    if max(keys.steps) * counts[-1] > MAX_GRID_VALUES:
        problem = f"{max(keys.steps):,} steps × {counts[-1]:,} modes is over the limit of 2^25 = {MAX_GRID_VALUES:,}"
        raise source.error("steps", f"{problem}. Lower `steps` or `modes`.")
    return counts


def expand(keys: Keys, source: Source, notices: list[str]) -> list[Scenario]:
    if not keys.hurst:
        raise source.error("hurst", "it is required. Add a value strictly between 0 and 1, as `hurst: 0.3`.")
    unknown = unknowns(keys, source)
    if "sigma" in unknown and not isinstance(keys.sigma.written, float):
        raise source.error("sigma", "an unknown σ is one number for all modes. Give one number.")
    if "hurst" in unknown and keys.assumed_hurst != [None]:
        raise source.error(
            "assumed_hurst", "H is unknown, so none is assumed. Remove this key, or `hurst` from `unknown`."
        )
    if not any(keys.steps) and any(keys.observation_noise):
        raise source.error("observation_noise", "it needs a time grid. Add `steps`, as `steps: 1024`.")
    if not any(keys.steps) and any(start is None for _, start in keys.initial):
        raise source.error("initial", "`stationary` needs a time grid. Add `steps`, as `steps: 1024`.")
    sweeps = {key: getattr(keys, key) for key in SWEPT_KEYS}
    if (total := math.prod(map(len, sweeps.values()))) > MAX_SCENARIOS:
        longest = max(sweeps, key=lambda key: len(sweeps[key]))
        raise source.error(
            longest, f"the sweeps make {total:,} scenarios, over the limit of {MAX_SCENARIOS:,}. Sweep less."
        )

    scenarios: dict[str, Scenario] = {}
    shared = shared_values(keys, unknown)
    for combination in itertools.product(*sweeps.values()):
        values = dict(zip(sweeps, combination, strict=True))
        values["initial"], values["start"] = values["initial"]
        if not values["steps"]:
            values["observation_noise"] = 0.0
            if values["start"] is None:
                notices.append("a stationary start needs a time grid, so it is skipped under continuous observation")
                continue
        if values["assumed_hurst"] == values["hurst"]:
            values["assumed_hurst"] = None
        scenario = Scenario(**shared, **values)
        scenarios[scenario.id] = scenario
    return list(scenarios.values())
