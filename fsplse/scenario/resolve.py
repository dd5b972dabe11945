"""From validated keys to a study: sweeps expanded, limits checked, and the estimators that apply in each scenario."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fsplse.errors import quoted, suggestion
from fsplse.estimators.known import PARAMETERS, Known
from fsplse.estimators.registry import ESTIMATORS, PAPER_ESTIMATORS, Estimator
from fsplse.fou import Array
from fsplse.scenario import models
from fsplse.scenario.keys import Keys, Source, folder_name
from fsplse.scenario.scenario import DIAGONAL_KEYS, HEAT_KEYS, SWEPT_KEYS, Scenario
from fsplse.scenario.study import Study, ladder

MAX_SCENARIOS, MAX_GRID_VALUES, MAX_TAU = 10**4, 2**25, 1e15
_MAX_START = 1e10  # in units of the noise; beyond it, rounding swamps the noise
_MAGNITUDES = 1e-40, 1e40  # Fourth cumulants must stay within floating point.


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
    for name in set(keys.unknown) - {*own, "hurst", "sigma"}:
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
        "noise_fit": keys.noise_fit if {"hurst", "sigma"} & set(unknown) else "whittle",
        "unknown": unknown,
    }


def listed_modes(keys: Keys) -> dict[str, int]:
    """How many modes each key that is given as a list provides for."""
    return {key: len(getattr(keys, key).values) for key in ("alpha", "beta", "sigma") if getattr(keys, key).values}


def _counts(keys: Keys, source: Source) -> tuple[int, ...]:
    lengths = listed_modes(keys)
    modes = keys.modes if "modes" in keys.model_fields_set else min([keys.modes, *lengths.values()])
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


def _expand(keys: Keys, source: Source, notices: list[str]) -> list[Scenario]:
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


def checked_known(scenario: Scenario, modes: Array, source: Source) -> Known:
    """What the estimators are told, once the magnitudes are seen to be workable."""
    spectrum = ("laplacian_power", "length") if scenario.equation == "heat" else ("alpha", "beta")
    named = next((key for key in spectrum if key in source.places), spectrum[0])
    values = [(named, eigenvalues) for _, _, eigenvalues in models.operators(scenario, modes)]
    for key, array in [*values, ("sigma", scenario.sigma.at(modes))]:
        vanished = key == "sigma" or (scenario.equation == "heat" and array[-1] == 0 and modes[-1] > 0)
        if array.max() > _MAGNITUDES[1] or array[(array > 0) | vanished].min(initial=1) < _MAGNITUDES[0]:
            remedy = "Change the units, or lower `modes`."
            raise source.error(key, f"it gives values outside the limits of 1e-40 to 1e40. {remedy}")
    return models.known(scenario, modes)


def _check_process(scenario: Scenario, modes: Array, source: Source) -> None:
    process = models.process(scenario, modes)
    if process.tau.max() > MAX_TAU:
        suspects = ("horizon", "laplacian_power", "diffusivity", "reversion", "drift", "alpha", "length")
        key = next((key for key in suspects if key in source.places), "modes")
        problem = f"the fastest mode has rate × horizon μT = {process.tau.max():.3g}, over the limit of {MAX_TAU:g}"
        raise source.error(key, f"{problem}. Lower `modes`, `horizon` or the rates.")
    if process.start is None and process.tau.min() < 1e-6:
        problem = f"a mode with μT = {process.tau.min():g} has no stationary state to draw from"
        raise source.error(
            "initial", f"{problem}. Raise its rate, for instance with a `reversion`, or start from `zero`."
        )
    if process.start is not None and (np.abs(process.start) > _MAX_START * process.unit).any():
        problem = f"a start is over the limit of {_MAX_START:g} times the noise σT^H, which rounding would then hide"
        raise source.error("initial", f"{problem}. Lower it, or raise `sigma`.")


def resolve(
    keys: Keys, source: Source, stem: str, plugins: Mapping[str, Estimator], extra: tuple[str, ...] = ()
) -> Study:
    """`plugins` may be named in the file. The `extra` ones also run where the file names no estimator."""
    try:
        name = keys.name or folder_name(stem)
    except ValueError as error:
        raise source.error("name", f"the file's own name will not do: {error}. Add a `name`.") from None
    notices: list[str] = []
    counts, scenarios, available = _counts(keys, source), _expand(keys, source, notices), ESTIMATORS | dict(plugins)
    for estimator in keys.estimators:
        if estimator not in available:
            remedy = f"{suggestion(estimator, available)} Load your own with --plugin FILE.py."
            raise source.error("estimators", f"{quoted(estimator)} is not known. {remedy}")
    notices += [
        f"the plug-in `{e}` is not in `estimators`, so it does not run"
        for e in extra
        if keys.estimators and e not in keys.estimators
    ]

    # Power laws take their extremes at the ends, so a few modes tell about all.
    started = max(len(start.values or ()) if start else 0 for _, start in keys.initial)
    modes = np.arange(counts[-1])
    if not listed_modes(keys):
        modes = np.unique(np.append(modes[: started + 2], modes[-1]))
    wanted, applied = keys.estimators or [*PAPER_ESTIMATORS, "whittle", *extra], {}
    skipped: dict[tuple[str, str], int] = {}
    for scenario in scenarios:
        known = checked_known(scenario, modes, source)
        _check_process(scenario, modes, source)
        if known.drift_names and not known.alpha.any():
            raise source.error("modes", f"no mode depends on `{known.drift_names[0]}`. Add modes whose α is not 0.")
        obstacles = {estimator: available[estimator].obstacle(known, scenario.steps) for estimator in wanted}
        if not keys.estimators and known.drift_names:
            del obstacles["whittle"]  # It is the default only where the paper's estimators have nothing to estimate.
        applied[scenario.id] = tuple(estimator for estimator, obstacle in obstacles.items() if not obstacle)
        for estimator, obstacle in obstacles.items():
            if obstacle:
                skipped[estimator, obstacle] = skipped.get((estimator, obstacle), 0) + 1

    used = {estimator for names in applied.values() for estimator in names}
    for (estimator, obstacle), times in skipped.items():
        if estimator not in used and (keys.estimators or (not used and "needs an unknown" not in obstacle)):
            key, remedy = ("estimators", "Remove it") if keys.estimators else ("unknown", "Change the unknowns")
            raise source.error(
                key, f"`{estimator}` {obstacle}, and so applies in no scenario. {remedy}, or change the scenarios."
            )
        if estimator in used or "β" in obstacle:
            notices.append(f"`{estimator}` {obstacle}: skipped in {times} of {len(scenarios)} scenarios")
    kept = tuple(scenario for scenario in scenarios if applied[scenario.id])
    estimators = {scenario.id: applied[scenario.id] for scenario in kept}
    return Study(name, kept, estimators, counts, keys.runs, keys.seed, keys.confidence, tuple(dict.fromkeys(notices)))
