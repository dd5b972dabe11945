"""What a user asks of a report, and each study digested to that end."""

import logging
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd

from fsplse.report.axes import MODES, CurveAxis, choose_axes
from fsplse.report.digest import Digest, digest
from fsplse.report.exact import exact_rows
from fsplse.report.measures import Wanted
from fsplse.report.sources.contract import Source, labels_of
from fsplse.report.summary import frame
from fsplse.study.backends import InProcess, Processes

log = logging.getLogger(__name__)

MOST_PANELS = 108  # of one figure; so many scenarios of a study get an exact law
_LANDMARKS = (1, 2, 3, 5, 10, 20, 40, 100, 300, *(10**power for power in range(3, 7)))  # counts with an exact law


class Choices(NamedTuple):
    wanted: Wanted
    against: str | None = None
    wide: tuple[str, ...] = ()  # measures
    width: float | None = None  # of the figures, in centimetres


class Analysis(NamedTuple):
    source: Source
    digests: list[Digest]
    axis: CurveAxis


def analyse(sources: Sequence[Source], choices: Choices) -> list[Analysis]:
    """Raises InputError if nothing can be drawn against what was asked for."""
    analyses = []
    for source, axis in zip(sources, choose_axes(sources, choices.against), strict=True):
        if axis != MODES and choices.against is None:
            log.info(f"{source.name}: the curves are against `{axis.name}`; --against picks another axis")
        found = (digest(setting, choices.wanted, axis != MODES) for setting in source.settings)
        analyses.append(Analysis(source, list(filter(None, found)), axis))
    return analyses


def add_exact_laws(analyses: Sequence[Analysis], backend: InProcess | Processes) -> None:
    """To the digests that can be drawn."""
    calls = {}
    for source, digests, _ in analyses:
        for each in digests[:MOST_PANELS]:
            if source.stored and (scenario := each.setting.scenario):
                first, last = each.counts[[0, -1]].tolist()
                counts = sorted({first, last, *(n for n in _LANDMARKS if first < n < last)})
                study = source.stored.study.cut_to(scenario)
                calls[each] = partial(exact_rows, study, scenario, counts, estimators=source.estimators)
    for each, rows in zip(calls, list(backend.results(list(calls.values()))), strict=True):
        each.exact.extend(rows)


def summary_of(analyses: Sequence[Analysis]) -> pd.DataFrame:
    """At every number of modes."""
    rows = [row for analysis in analyses for each in analysis.digests for row in each.rows]
    return frame(rows, labels_of(analysis.source for analysis in analyses))
