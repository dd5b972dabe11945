"""Stored rows back into arrays, one scenario at a time."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fsplse.errors import InputError, listed
from fsplse.estimators.estimates import STATUSES
from fsplse.model.equations import every_parameter
from fsplse.numerics import Array
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.study import Study
from fsplse.store.bases import read_bases
from fsplse.store.folder import make_readable
from fsplse.store.manifest import Manifest, read_manifest
from fsplse.store.parts import Part, take_inventory
from fsplse.store.rows import MEASURES, schema, widened

ABSENT = -1  # the status of a row that is not computed yet


class Runs(NamedTuple):
    """One estimator's results for one parameter, shaped (number of modes, run). The fields are named as the columns."""

    estimate: Array
    std_error: Array
    ci_low: Array
    ci_high: Array
    status: Array  # indices into STATUSES, or ABSENT

    @classmethod
    def blank(cls, shape: tuple[int, int]) -> "Runs":
        """With every row absent."""
        estimate, std_error, low, high = np.full((4, *shape), np.nan)
        return cls(estimate, std_error, low, high, np.full(shape, ABSENT, np.int8))

    def at(self, modes: int | slice) -> "Runs":
        """At the numbers of modes that have these indices."""
        return Runs(*(field[modes] for field in self))

    def about(self, truth: Array | float, parameter: Array | str) -> "Runs":
        """With an angle of −89° and its interval taken as 91°, where that is nearer the truth."""
        runs = self
        for name, each in every_parameter().items():
            if each.period and np.any(chosen := parameter == name):
                move = chosen * each.period * np.nan_to_num(np.round((runs.estimate - truth) / each.period))
                runs = runs._replace(
                    estimate=runs.estimate - move, ci_low=runs.ci_low - move, ci_high=runs.ci_high - move
                )
        return runs

    @property
    def unbounded(self) -> Array:
        """Which intervals are."""
        return np.isinf(self.ci_low) | np.isinf(self.ci_high)


@dataclass(frozen=True)
class StoredStudy:
    folder: Path
    manifest: Manifest
    parts: dict[str, list[Part]]  # by scenario id
    notices: list[str]

    @property
    def study(self) -> Study:
        """As the manifest has it."""
        return self.manifest.study

    @property
    def rows(self) -> int:
        """How many are there."""
        return sum(part.contents.rows(len(s.unknown)) for s in self.study.scenarios for part in self.parts[s.id])

    @property
    def is_complete(self) -> bool:
        """A plug-in with targets may add rows, so these are not what is counted."""
        study = self.study
        wanted = sum(len(study.estimators[s.id]) * len(study.counts_of(s)) for s in study.scenarios) * study.runs
        return sum(part.contents.cells for parts in self.parts.values() for part in parts) >= wanted

    def truths(self, scenario: Scenario) -> dict[tuple[str, str], float]:
        """By estimator and parameter."""
        study, found = self.study, {}
        for estimator in study.estimators[scenario.id]:
            stored = (part.contents.parameters.get(estimator, ()) for part in self.parts[scenario.id])
            for name in dict.fromkeys(chain(study.parameters(scenario, estimator), *stored)):
                found[estimator, name] = study.truth(scenario, estimator, name)
        return found

    def table(self) -> pa.Table:
        """Every row, with every column."""
        study = self.study
        tables = [widened(part.read(), study.columns(s)) for s in study.scenarios for part in self.parts[s.id]]
        return pa.concat_tables(tables) if tables else schema(study.extra_keys).empty_table()

    def with_columns(self, extra_keys: tuple[str, ...]) -> "StoredStudy":
        """As if these keys had been stored with a column, so that it lines up with other studies."""
        return replace(self, manifest=replace(self.manifest, study=self.study.with_columns(extra_keys)))

    def messages(self, scenario: Scenario) -> dict[str, str]:
        """The first failure's message, for each estimator that has one."""
        found: dict[str, str] = {}
        for part in self.parts[scenario.id]:
            table = pq.ParquetFile(part.path, read_dictionary=["estimator", "message"]).read(["estimator", "message"])
            pairs = (
                table.drop_null()
                .unify_dictionaries()
                .group_by(["estimator", "message"], use_threads=False)
                .aggregate([])
            )
            found = {row["estimator"]: row["message"] for row in reversed(pairs.to_pylist())} | found
        return found

    def runs(self, scenario: Scenario) -> dict[tuple[str, str], Runs]:
        """By estimator and parameter. Only the runs that some part holds take up room."""
        parts, counts = self.parts[scenario.id], np.array(self.study.counts_of(scenario))
        edges = np.unique([edge for part in parts for edge in (part.contents.first, part.contents.last)] or [0])
        held = np.zeros(len(edges) - 1, dtype=bool)
        for part in parts:
            held[slice(*np.searchsorted(edges, (part.contents.first, part.contents.last)))] = True
        places = np.append(0, np.cumsum(np.diff(edges) * held))
        truths = self.truths(scenario)
        result = {key: Runs.blank((len(counts), places[-1])) for key in truths}
        for part in parts:
            file = pq.ParquetFile(part.path, read_dictionary=["status"])
            table, contents = file.read([*MEASURES, "status"], use_threads=False), part.contents
            width, place = contents.last - contents.first, places[np.searchsorted(edges, contents.first)]
            measures = [table[name].to_numpy().reshape(-1, width) for name in MEASURES]
            status = np.concatenate([_status_codes(chunk) for chunk in table["status"].chunks]).reshape(-1, width)
            top = 0
            for estimator, held_counts in contents.counts.items():
                for parameter in contents.parameters.get(estimator, scenario.unknown):
                    rows, top = slice(top, top + len(held_counts)), top + len(held_counts)
                    for whole, piece in zip(result[estimator, parameter], (*measures, status), strict=True):
                        whole[np.searchsorted(counts, np.minimum(held_counts, counts[-1])), place : place + width] = (
                            piece[rows]
                        )
        return {key: runs.about(truths[key], key[1]) for key, runs in result.items()}


def _status_codes(chunk: pa.DictionaryArray) -> Array:
    return np.array([STATUSES.index(name) for name in chunk.dictionary.to_pylist()], np.int8)[chunk.indices.to_numpy()]


def open_study(folder: Path) -> StoredStudy:
    """Raises InputError if a part is damaged or does not belong."""
    make_readable(folder)
    # The parts first: a running `simulate` widens the manifest before it adds to them.
    inventory, manifest = take_inventory(folder), read_manifest(folder)
    if inventory.damaged:
        remedy = "Run the study's `fsplse simulate` command again to recompute what it held."
        raise InputError(f"Damaged part: {listed(inventory.damaged)}. {remedy}")
    manifest = replace(manifest, study=replace(manifest.study, bases=read_bases(folder)))
    notices = [f"{path} was not written by fsplse and is ignored" for path in inventory.foreign]
    stored = StoredStudy(folder, manifest, by_scenario(manifest.study, inventory.parts), notices)
    if stored.is_complete:
        return stored
    unfinished = f"{stored.study.name} is unfinished: {stored.rows:,} of {stored.study.rows:,} rows are there."
    return replace(stored, notices=[*notices, f"{unfinished} Run its `fsplse simulate` command again to complete it."])


def by_scenario(study: Study, parts: list[Part]) -> dict[str, list[Part]]:
    """Refuses a part that is from another study, or repeats another's rows."""
    groups = defaultdict(list)
    for part in parts:
        groups[part.contents.scenario].append(part)
    for group in groups.values():
        _check(study, group)
    return groups


def _check(study: Study, parts: list[Part]) -> None:
    open_parts: list[Part] = []
    own = (scenario for scenario in study.scenarios if scenario.id == parts[0].contents.scenario)
    counts = set(study.counts).union(*map(study.counts_of, own))  # Before format 3, a part named the study's own.
    for part in sorted(parts, key=lambda part: part.contents.first):
        new = part.contents
        fits = new.design == study.signature and new.last <= study.runs and new.modes <= study.modes
        fits &= all(e in study.estimators.get(new.scenario, ()) and set(n) <= counts for e, n in new.counts.items())
        if not fits:
            raise InputError(f"{part.path}: this part is not from the study in the folder's manifest. Move it away.")
        open_parts = [other for other in open_parts if other.contents.last > new.first]
        for other in open_parts:
            if any(set(counts) & set(other.contents.counts.get(e, ())) for e, counts in new.counts.items()):
                raise InputError(f"{part.path} repeats rows of {other.path.name}. Move one of them away.")
        open_parts.append(part)
