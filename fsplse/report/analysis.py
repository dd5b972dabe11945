"""What a user asks of a report, and each study digested to that end."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from fsplse.report.axes import MODES, Axis, choose_axes
from fsplse.report.digest import Digest, digest
from fsplse.report.measures import Wanted
from fsplse.report.sources.contract import Source, labels_of
from fsplse.report.summary import frame

log = logging.getLogger(__name__)

MOST_PANELS = 108  # of one figure; so many scenarios of a study get an exact law


class Choices(NamedTuple):
    wanted: Wanted
    against: str | None = None
    wide: str | None = None
    width: float | None = None  # of the figures, in centimetres


class Analysis(NamedTuple):
    source: Source
    digests: list[Digest]
    axis: Axis


def analyse(sources: Sequence[Source], choices: Choices, with_exact: bool) -> list[Analysis]:
    """Raises InputError if nothing can be drawn against what was asked for."""
    analyses = []
    for source, axis in zip(sources, choose_axes(sources, choices.against), strict=True):
        if axis != MODES and choices.against is None:
            log.info(f"{source.name}: the curves are against `{axis.name}`; --against picks another axis")
        found = (
            digest(source, setting, choices.wanted, with_exact and index < MOST_PANELS, axis != MODES)
            for index, setting in enumerate(source.settings)
        )
        analyses.append(Analysis(source, list(filter(None, found)), axis))
    return analyses


def summary_of(analyses: Sequence[Analysis]) -> pd.DataFrame:
    """At every number of modes."""
    rows = [row for analysis in analyses for each in analysis.digests for row in each.rows]
    return frame(rows, labels_of(analysis.source for analysis in analyses))
