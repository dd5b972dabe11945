"""The report's folder: one self-contained HTML page, the tables, and every figure as PNG and PDF."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from itertools import chain, islice
from typing import Any

import pandas as pd

from fsplse.report import html
from fsplse.report.analysis import MOST_PANELS, Analysis, Choices, add_exact_laws, summary_of
from fsplse.report.figures.canvas import Picture, slug, styled
from fsplse.report.figures.samples import stored_pictures
from fsplse.report.figures.studies import Drawing, Figures
from fsplse.report.figures.styles import Style, styles
from fsplse.report.sources.contract import Source
from fsplse.report.summary import at_largest
from fsplse.report.tables import display, formats
from fsplse.report.tables.studies import long_tables, parameters_of, wide_tables
from fsplse.scenario.labels import shared_values
from fsplse.scenario.solving import solver_remarks
from fsplse.store.outputs import Outputs
from fsplse.study.backends import local_backend

_CENTIMETRE = 1 / 2.54  # inches
_SECONDS_PER_SCENARIO = 0.25  # to be gained by workers, which must first load matplotlib


def _drawings(analysis: Analysis, choices: Choices, palette: Mapping[str, Style]) -> Iterator[Drawing]:
    source, digests, axis = analysis
    for parameter in parameters_of(source) if digests else ():
        figures = Figures(source, digests, parameter, palette, choices.width and choices.width * _CENTIMETRE)
        yield from figures.drawings(axis)
        if choices.wanted.null is not None:
            yield figures.power_curves(axis, choices.wanted.null, is_chosen=choices.against is not None)


def _drawn(drawing: Drawing) -> list[Picture]:
    with styled():
        return list(drawing())


def _samples(source: Source) -> Iterator[Picture]:
    for picture in stored_pictures(source.stored) if source.stored else ():
        yield picture._replace(name=f"sample-{slug(source.name)}-{picture.name}")


def _section(analysis: Analysis, choices: Choices, outputs: Outputs, pictures: Iterable[Picture]) -> dict[str, Any]:
    source, digests, axis = analysis
    notices = list(source.stored.notices if source.stored else ())
    notices += (
        [f"{text[0].upper()}{text[1:]}." for _, text in solver_remarks(source.stored.study)] if source.stored else []
    )
    section = {"name": source.name, "stored": source.stored, "parameters": parameters_of(source), "notices": notices}
    if not digests:
        return section
    if len(digests) > MOST_PANELS:
        notices.append(f"A figure shows at most {MOST_PANELS} panels. The tables have all {len(digests)} scenarios.")
    largest = at_largest(summary_of([analysis]))
    tables = [*wide_tables(largest, choices.wide, axis), *long_tables(source, digests, axis)]
    for table in tables:
        outputs.write(f"tables/{table.name}-{slug(source.name)}.csv", formats.to_csv(table.rows))
        outputs.write(f"tables/{table.name}-{slug(source.name)}.tex", formats.to_latex(table.shown))
    columns = [*display.headline_columns(largest), "q0.025", "q0.5", "q0.975"]
    remark = "At the largest N." * ("modes" in largest)
    return section | {
        "shared": "" if source.is_foreign else shared_values([setting.columns for setting in source.settings]),
        "summary": html.table("Summary", remark, display.for_people(largest, columns, for_print=True)),
        "figures": [html.figure(picture, outputs) for picture in chain(_samples(source), pictures)],
        "tables": [html.table(table.title, table.remark, table.shown) for table in tables],
    }


def write_report(
    analyses: Sequence[Analysis], summary: pd.DataFrame, choices: Choices, outputs: Outputs, jobs: int | None
) -> None:
    """`summary` is that of all the analyses."""
    largest = at_largest(summary)
    outputs.write("summary.csv", formats.to_csv(summary))
    shown = display.for_people(largest, display.headline_columns(largest), for_print=True)
    outputs.write("summary.tex", formats.to_latex(shown))
    shown_scenarios = sum(min(len(digests), MOST_PANELS) for _, digests, _ in analyses)
    backend = local_backend(jobs, _SECONDS_PER_SCENARIO * shown_scenarios)
    add_exact_laws(analyses, backend)
    palette = styles(name for analysis in analyses for name in analysis.source.estimators)
    drawings, sections = [list(_drawings(analysis, choices, palette)) for analysis in analyses], []
    with closing(backend.results([partial(_drawn, drawing) for drawing in chain(*drawings)])) as drawn:
        for analysis, own in zip(analyses, drawings, strict=True):
            sections.append(_section(analysis, choices, outputs, chain.from_iterable(islice(drawn, len(own)))))
    outputs.write("index.html", html.render("studies.html", sections=sections))
