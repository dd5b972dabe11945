"""Whether a study may continue in a folder: it must be the stored one, or an extension of it."""

import math
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from fsplse.errors import InputError, listed, quoted, suggestion
from fsplse.estimators.contract import WALD
from fsplse.estimators.naming import Named, is_meant
from fsplse.keys.key import Key
from fsplse.sampling.streams import GENERATOR, SAMPLER_VERSION
from fsplse.scenario.catalogue import METHOD, extra_keys, scenario_keys
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.study import Study
from fsplse.store.manifest import MANIFEST, Manifest, NewerFormatError, read_manifest
from fsplse.store.parts import Contents, own_files, take_inventory
from fsplse.study.draws import versions
from fsplse.study.plugins.loading import Plugin


class Replacing(NamedTuple):
    """Which stored rows the user has agreed to lose."""

    everything: bool
    estimators: tuple[str, ...]  # as they were typed

    def among(self, names: Iterable[str]) -> frozenset[str]:
        """Those of the full names whose rows go."""
        return frozenset(name for name in names if any(is_meant(name, typed) for typed in self.estimators))


def next_manifest(
    study: Study, plugins: Mapping[str, Plugin], folder: Path, replacing: Replacing
) -> tuple[Manifest, list[str]]:
    """The manifest to run under, and notices. Writes nothing."""
    used = study.estimator_names
    fingerprints = {name: plugin.fingerprint for name, plugin in plugins.items() if name in used}
    fresh = Manifest(study, GENERATOR, SAMPLER_VERSION, [versions()], fingerprints)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: a file is in the way of the study's folder. Choose another `name` or --out.")
    if not (folder / MANIFEST).exists():
        if own_files(folder) and not replacing.everything:
            raise InputError(
                f"{folder}: it holds results but no {MANIFEST}. Choose another `name`, or pass --overwrite."
            )
        return fresh, []
    try:
        stored = read_manifest(folder)
    except InputError as error:
        if replacing.everything and not isinstance(error, NewerFormatError):
            return fresh, []
        raise
    if replacing.everything:
        return fresh, []

    if not study.method_is_given:
        study = replace(study, interval_method=stored.study.interval_method)
    if study.interval_method == WALD == stored.study.interval_method and METHOD not in stored.study.extra_keys:
        # Without the column it is `wald` already, so nothing needs to be rewritten.
        study = replace(study, extra_keys=tuple(name for name in study.extra_keys if name != METHOD))
    fresh, estimators = replace(fresh, study=study), stored.study.estimator_names
    for name in (typed for typed in replacing.estimators if not any(is_meant(n, typed) for n in estimators | used)):
        raise InputError(
            f"--redo {quoted(name)}: {study.name} has no such estimator. {suggestion(name, sorted(estimators))}"
        )
    if _change(stored, fresh):  # Only what was computed counts, not what an interrupted command had planned.
        parts = [part.contents for part in take_inventory(folder).parts]
        stored = _as_far_as_computed(stored, parts, replacing.among(estimators))
    if stored.study.scenarios and (change := _change(stored, fresh)):
        raise InputError(
            f"{folder} holds another study: {change}. A study can only grow, by more `runs`, `modes`, swept values "
            "or estimators. Choose another `name` to keep both, or pass --overwrite to replace it."
        )
    notices = []
    if versions() not in stored.versions:
        before = stored.versions[-1] if stored.versions else {}
        changes = [
            f"{name} {before.get(name, 'unknown')} → {now}"
            for name, now in versions().items()
            if before.get(name) != now
        ]
        notice = f"{study.name} was begun under other versions ({', '.join(changes)}); the manifest records both"
        if before.get("fsplse") != versions()["fsplse"]:
            notice += ". Where a release has corrected an estimator, --redo NAME brings its older rows into line"
        notices.append(notice)
    # Counts that the new ladder lacks are kept, so that every run has the same ones.
    counts = tuple(sorted({*study.counts, *stored.study.counts}))
    study = _with_stored_resolutions(study, stored.study, bool(replacing.estimators))
    study = _with_stored_truths(study, stored.study)
    grown = replace(study, counts=counts, extra_keys=extra_keys([*study.extra_keys, *stored.study.extra_keys]))
    format_version = max(stored.format_version, 2 if grown.extra_keys else 1)
    all_versions = stored.versions + [versions()] * bool(notices)
    return replace(fresh, study=grown, versions=all_versions, format_version=format_version), notices


def _with_stored_truths(study: Study, stored: Study) -> Study:
    """Another machine may round them otherwise."""
    targets = {
        identity: {
            name: stored.targets[identity][name] if name in stored.estimators.get(identity, ()) else truths
            for name, truths in own.items()
        }
        for identity, own in study.targets.items()
    }
    return replace(study, targets=targets)


def _with_stored_resolutions(study: Study, stored: Study, is_redone: bool) -> Study:
    """Their errors hold only for the estimators and modes that they were measured with."""
    resolutions, scenarios = {s.id: s.design.resolution for s in stored.scenarios}, list(study.scenarios)
    for place, scenario in enumerate(scenarios):
        if resolution := resolutions.get(scenario.id):
            same = (set(stored.estimators[scenario.id]), stored.modes) == (
                set(study.estimators[scenario.id]),
                study.modes,
            )
            scenarios[place] = scenario.at_resolution(
                resolution if same and not is_redone else resolution._replace(error=None)
            )
    return replace(study, scenarios=tuple(scenarios))


def _as_far_as_computed(stored: Manifest, parts: list[Contents], discarded: frozenset[str]) -> Manifest:
    estimators: dict[str, tuple[str, ...]] = {}
    for part in parts:
        estimators[part.scenario] = tuple(sorted({*estimators.get(part.scenario, ()), *part.counts} - discarded))
    held = {count for part in parts for counts in part.counts.values() for count in counts}
    study = replace(
        stored.study,
        scenarios=tuple(scenario for scenario in stored.study.scenarios if scenario.id in estimators),
        estimators=estimators,
        counts=tuple(sorted(held & set(stored.study.counts) or held)),
        runs=max((part.last for part in parts), default=0),
    )
    plugins = {name: fingerprint for name, fingerprint in stored.plugins.items() if name in study.estimator_names}
    return replace(stored, study=study, plugins=plugins)


def _change(stored: Manifest, wanted: Manifest) -> str | None:
    old, new = stored.study, wanted.study
    if (stored.sampler_version, stored.generator) != (wanted.sampler_version, wanted.generator):
        return f"it was drawn by sampler version {stored.sampler_version}, and this is version {wanted.sampler_version}"
    for key in "name", "seed", "confidence":
        if getattr(old, key) != getattr(new, key):
            return f"`{key}` was {getattr(old, key)} and is now {getattr(new, key)}"
    if old.interval_method != new.interval_method and (followers := old.method_followers):
        remedy = f"or compute those rows again with {' '.join(f'--redo {name}' for name in followers)}"
        return f"`{METHOD}` was {old.interval_method} and is now {new.interval_method} (remove the key, {remedy})"
    for scenario in old.scenarios:
        if scenario.id not in new.estimators:
            return _scenario_change(scenario, new)
        solver, resolution = scenario.design.solver, scenario.design.resolution
        if solver and resolution and solver.fewest_modes(new.modes) > resolution.modes:
            return f"its solver keeps {resolution.modes} modes, and `modes` is now {new.modes} (ask for at most those)"
        if dropped := [name for name in old.estimators[scenario.id] if name not in new.estimators[scenario.id]]:
            remedy = (
                "list it and pass its --plugin again, or " * (dropped[0] in stored.plugins)
                + f"discard its rows with --redo {shlex.quote(dropped[0])}"
            )
            return f"`estimators` no longer has {listed(dropped)} ({remedy})"
    if new.runs < old.runs:
        return f"`runs` was {old.runs} and is now {new.runs} (ask for at least {old.runs})"
    if new.modes < old.modes:
        return f"`modes` was {old.modes} and is now {new.modes} (ask for at least {old.modes})"
    for name in sorted(old.estimator_names):
        if (was_own := name in stored.plugins) != (name in wanted.plugins):
            kinds = ("the built-in estimator", "a plug-in")
            remedy = "pass its --plugin" if was_own else "rename the plug-in"
            return f"`{name}` was {kinds[was_own]} and is now {kinds[not was_own]} ({remedy}, or use --redo {name})"
    if edited := [name for name, fingerprint in stored.plugins.items() if wanted.plugins.get(name) != fingerprint]:
        bases = list(dict.fromkeys(Named.of(name).base for name in edited))
        return f"the source of the plug-in {listed(bases)} has changed (--redo {bases[0]} computes its rows again)"
    return _target_change(old, new)


def _target_change(old: Study, new: Study) -> str | None:
    for scenario in old.scenarios:
        for name in old.estimators[scenario.id]:
            before, now = old.targets_of(scenario, name), new.targets_of(scenario, name)
            if before.keys() != now.keys() or not all(math.isclose(before[target], now[target]) for target in now):
                was = ", ".join(f"{target} = {truth:.9g}" for target, truth in before.items()) or "none"
                remedy = f"--redo {Named.of(name).base} computes its rows again"
                return f"the targets of `{name}`, or their truths, have changed from {was} ({remedy})"
    return None


def _scenario_change(lost: Scenario, study: Study) -> str:
    keys = scenario_keys().values()

    def differences(other: Scenario) -> list[Key[Any]]:
        return [key for key in keys if _identity(lost, key) != _identity(other, key)]

    def stored(key: Key[Any]) -> Any:
        value = key.value_in(lost.all_values)
        shown = key.default_text if value is None else key.kind.shown(value)
        return listed(shown) if isinstance(shown, list | tuple) else shown

    changed = min(map(differences, study.scenarios), key=len)
    return "; ".join(f"`{key.name}` has changed (the stored value is {stored(key)})" for key in changed)


def _identity(scenario: Scenario, key: Key[Any]) -> dict[str, Any]:
    return key.identity(key.value_in(scenario.all_values), of_draws=False)
