"""Rows of an older format stand beside new ones only if this release would have given them too.

Format 3 came with corrections to the searches, the statuses and the intervals. Few rows change, and only computing them
again shows which. The paper's own setting was not touched.
"""

import logging
import shlex
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fsplse.errors import InputError, listed
from fsplse.estimators.least_squares.family import is_tabulated
from fsplse.scenario.study import Study
from fsplse.store.parts import Part
from fsplse.study.backends import local_backend
from fsplse.study.planning import seconds
from fsplse.study.work import WorkUnit, perform

log = logging.getLogger(__name__)

_OF_AN_ERROR = 0.25  # Two searches for one peak stop far nearer to each other than this share of a standard error.


def may_have_changed(study: Study) -> bool:
    """Whether any of its scenarios is outside the paper's setting."""
    return not all(is_tabulated(scenario.unknown, scenario.design) for scenario in study.scenarios)


def verify_older_rows(study: Study, parts: list[Part], folder: Path, jobs: int | None) -> None:
    """Raises InputError, naming the estimators to compute again, if any has other rows now."""
    scenarios, units, outdated = {scenario.id: scenario for scenario in study.scenarios}, {}, set[str]()
    for part in parts:
        contents, single = part.contents, study.cut_to(scenario := scenarios[part.contents.scenario])
        outdated |= {name for name, counts in contents.counts.items() if scenario.used_modes(counts[-1]) < counts[-1]}
        own = {name: counts for name, counts in contents.counts.items() if study.built_in(name)}
        if own and may_have_changed(single):
            unit = WorkUnit(single, contents.first, contents.last, own, study.by_name({}), (contents,))
            units[part.path] = part, unit
    if units and not outdated:
        log.info(
            f"{study.name}: its rows are from before some corrections, so they are computed again, once, as a check"
        )
        backend = local_backend(jobs, sum(seconds(unit) for _, unit in units.values()))
        outcomes = backend.results([partial(perform, unit) for _, unit in units.values()])
        for (part, unit), outcome in zip(units.values(), outcomes, strict=True):
            assert outcome
            both = part.read(), outcome.part.read()
            outdated |= {n for n in unit.counts if not _agree(*(t.filter(pc.field("estimator") == n) for t in both))}
    if outdated:
        remedy = f"Compute them again with {' '.join(f'--redo {shlex.quote(name)}' for name in sorted(outdated))}"
        raise InputError(
            f"{folder}: this release corrects some stored rows of {listed(sorted(outdated))}, so new rows cannot be "
            f"added beside them. {remedy}, or choose another `name` to keep both."
        )


@np.errstate(invalid="ignore")
def _agree(old: pa.Table, new: pa.Table) -> bool:
    before, after = (
        np.array([each[name].to_numpy() for name in ("estimate", "ci_low", "ci_high")]) for each in (old, new)
    )
    # A far end of an interval lies on a flat profile, and a row with no standard error is held to its own size.
    errors = np.where(np.isnan(errors := old["std_error"].to_numpy()), 0.05 * np.abs(before[0]), errors)
    scale = np.fmax(errors, np.abs(before - before[0]))
    same = (before == after) | (np.isnan(before) & np.isnan(after))
    close = np.isfinite(before) & (np.abs(after - before) <= _OF_AN_ERROR * scale)
    return old["status"].to_pylist() == new["status"].to_pylist() and bool((same | close).all())
