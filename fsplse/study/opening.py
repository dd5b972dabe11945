"""Making a study's folder ready for more rows: what is stored is first verified, and then revised if need be."""

import logging
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pyarrow.compute as pc
import pyarrow.parquet as pq

from fsplse.errors import InputError
from fsplse.estimators.naming import Named
from fsplse.scenario.catalogue import CASE, METHOD
from fsplse.scenario.study import Study
from fsplse.store.bases import write_bases
from fsplse.store.manifest import FORMAT_VERSION, Manifest, read_manifest
from fsplse.store.parts import Contents, Inventory, Part, encode, own_files, take_inventory
from fsplse.store.reading import by_scenario
from fsplse.store.revision import Replacement, revise
from fsplse.store.rows import widened
from fsplse.study.corrections import may_have_changed, verify_older_rows
from fsplse.study.planning import find_gaps
from fsplse.study.plugins.behaviour import CHECK_SECONDS, Behaviour, compare, spread_over
from fsplse.study.plugins.loading import Plugin
from fsplse.study.resolution import with_resolutions
from fsplse.study.resume import Replacing, next_manifest
from fsplse.study.work import WorkUnit, perform

log = logging.getLogger(__name__)

_MOST_CHECKS = 20  # parts for each plug-in


@dataclass(frozen=True)
class Opening:
    """What is to be done to a folder. Nothing has been written yet."""

    folder: Path
    manifest: Manifest
    removed: list[Path]
    rewritten: list[tuple[Part, Contents]]  # each with what it will hold
    parts: list[Contents]  # all that will be there

    def carry_out(self) -> None:
        """All or not at all."""
        if self.removed or self.rewritten:
            revise(self.folder, self.manifest, self._replacements())
        else:
            self.manifest.write(self.folder)
        write_bases(self.folder, self.manifest.study.bases)

    def _replacements(self) -> Iterator[Replacement]:
        study = self.manifest.study
        scenarios = {scenario.id: scenario for scenario in study.scenarios}
        yield from (Replacement(path, None) for path in self.removed)
        for part, contents in self.rewritten:
            rows = part.read().filter(pc.field("estimator").isin(list(contents.counts)))
            rows = rows.drop_columns([name for name in (METHOD, CASE) if name in rows.column_names])  # They may change.
            yield Replacement(part.path, encode(widened(rows, study.columns(scenarios[contents.scenario])), contents))


def plan_opening(
    study: Study, plugins: Mapping[str, Plugin], folder: Path, replacing: Replacing, jobs: int | None
) -> Opening:
    """Raises InputError if the study cannot continue there. The caller holds the folder's lock."""
    manifest, notices = next_manifest(study, plugins, folder, replacing)
    inventory, study = take_inventory(folder), manifest.study
    if replacing.everything:
        inventory = Inventory(damaged=own_files(folder), foreign=inventory.foreign)
    else:
        notices += [f"{path} is damaged; its rows will be computed again" for path in inventory.damaged]
    notices += [f"{path} was not written by fsplse; pandas and DuckDB would read it too" for path in inventory.foreign]

    after = [(part, part.contents.without(replacing.among(part.contents.counts))) for part in inventory.parts]
    stored = read_manifest(folder).study if after else study
    if (before := stored.signature) != study.signature:
        # The rows that stay do not depend on the method of the intervals, and now stand under the new one.
        after = [(part, replace(c, design=study.signature) if c.design == before else c) for part, c in after]
    kept = [Part(part.path, contents) for part, contents in after if contents.counts]
    by_scenario(study, kept)
    # Rows are not discarded unless they can be made again beside those that stay.
    if kept and replacing.among(study.estimator_names):
        _verify_draws(study, kept[0].contents)
    for plugin in plugins.values():
        notices += _check_plugin(plugin, study, kept, folder)
    for notice in notices:
        log.warning(notice)
    held = [part.contents for part in kept]
    manifest = replace(manifest, study=with_resolutions(study, plugins))
    if manifest.format_version < FORMAT_VERSION and may_have_changed(study) and find_gaps(study, held, plugins):
        verify_older_rows(manifest.study, kept, folder, jobs)
        manifest = replace(manifest, format_version=FORMAT_VERSION)
    if study.targets:
        manifest = replace(manifest, format_version=FORMAT_VERSION)
    return Opening(
        folder=folder,
        manifest=manifest,
        removed=[*inventory.damaged, *(part.path for part, contents in after if not contents.counts)],
        rewritten=[(p, c) for p, c in after if c.counts and (c != p.contents or _is_outdated(p, stored, study))],
        parts=held,
    )


def _is_outdated(part: Part, stored: Study, study: Study) -> bool:
    """Whether its case has another label now, or it lacks a column."""
    if stored.cases.get(part.contents.scenario) != study.cases.get(part.contents.scenario):
        return True
    return bool(study.extra_keys) and not set(study.extra_keys) <= set(pq.read_schema(part.path).names)


def _verify_draws(study: Study, part: Contents) -> None:
    single = study.cut_to(next(scenario for scenario in study.scenarios if scenario.id == part.scenario))
    perform(WorkUnit(single, part.first, part.last, {}, {}, earlier=(part,)))


def _check_plugin(plugin: Plugin, study: Study, parts: list[Part], folder: Path) -> list[str]:
    """Refuses a plug-in that no longer gives its stored rows. Returns a notice if that cannot be told."""
    holding = [part for part in parts if plugin.name in part.contents.counts]
    deadline = time.monotonic() + CHECK_SECONDS
    for part in (holding[index] for index in spread_over(range(len(holding)), _MOST_CHECKS)):
        behaviour = compare(plugin, study, part.contents, part.read())
        if behaviour is Behaviour.RANDOM:
            return [
                f"{study.name}: the plug-in {plugin.name} gives other values each time, as when it draws random "
                "numbers, so it could not be checked against its stored rows. If it has changed, compute them again "
                f"with --redo {Named.of(plugin.name).base}."
            ]
        if behaviour is Behaviour.DIFFERENT:
            _verify_draws(study, part.contents)
            raise InputError(
                f"{folder}: the plug-in {plugin.name} no longer gives its stored values in {part.path.name}. Something "
                f"that it uses has changed, such as a global or a helper. Change that back, or compute its rows again "
                f"with --redo {Named.of(plugin.name).base}."
            )
        if time.monotonic() > deadline:
            break
    return []
