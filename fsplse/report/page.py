"""The report's folder: one self-contained HTML page, the tables, and every figure as PNG and PDF."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from fsplse.estimators.least_squares.pathwise import PathwiseLSE
from fsplse.report import html
from fsplse.report.claims import CLAIMS
from fsplse.report.digest import Digest, digest
from fsplse.report.figures.canvas import colours, slug, styled
from fsplse.report.figures.samples import stored_pictures
from fsplse.report.figures.studies import study_pictures
from fsplse.report.summary import at_largest, frame
from fsplse.report.tables import display, formats
from fsplse.scenario.labels import shared_values
from fsplse.scenario.verdicts import verdict
from fsplse.store.files import Outputs
from fsplse.store.reading import StoredStudy

_MOST_PANELS = 108  # scenarios of one study that get figures and an exact law


def _table(title: str, remark: str, rows: pd.DataFrame) -> dict[str, Any]:
    if "parameter" in rows and rows["parameter"].nunique() == 1:
        rows = rows.drop(columns="parameter")
    return html.table(title, remark, display.for_people(rows))


def _claim_rows(digests: Sequence[Digest], name: str) -> pd.DataFrame:
    return pd.DataFrame([{"scenario": entry.label, **row} for entry in digests for row in entry.claims[name]])


def _distances(digests: Sequence[Digest]) -> pd.DataFrame:
    return pd.DataFrame(
        {"scenario": entry.label, "estimator": estimator}
        | {f"N = {count}": round(value, 4) for count, value in zip(rows["modes"], rows["normal_distance"], strict=True)}
        for entry in digests
        if len(entry.exact)
        for estimator, rows in entry.exact.groupby("estimator", sort=False)
    )


def _tables(stored: StoredStudy, digests: Sequence[Digest], outputs: Outputs) -> list[dict[str, Any]]:
    verdicts = pd.DataFrame(
        {
            "scenario": entry.label,
            "id": entry.scenario.id,
            PathwiseLSE.label: v.pathwise,
            "rate": v.rate,
            "remark": v.reason,
        }
        for entry in digests
        for v in [verdict(entry.scenario)]
    )
    distance = (
        "The largest gap between the estimator's distribution function and the normal one of equal mean and variance, "
        "with no simulation. It is good to about 0.001."
    )
    found = [(name, title, remark, _claim_rows(digests, name)) for name, title, remark, _ in CLAIMS]
    found.insert(0, ("verdicts", "What the theory says", "Consistency and the RMSE's rate as N grows.", verdicts))
    found.insert(4, ("distances", "Exact distance from normality", distance, _distances(digests)))
    for name, _, _, rows in found:
        if len(rows):
            outputs.write(f"tables/{name}-{slug(stored.study.name)}.csv", formats.to_csv(rows))
    return [_table(title, remark, rows) for _, title, remark, rows in found if len(rows)]


def _section(stored: StoredStudy, digests: list[Digest], outputs: Outputs, palette: dict[str, str]) -> dict[str, Any]:
    study, notices = stored.study, list(stored.notices)
    section: dict[str, Any] = {"study": study, "manifest": stored.manifest, "notices": notices}
    if not digests:
        return section
    if len(digests) > _MOST_PANELS:
        notices.append(f"The figures show the first {_MOST_PANELS} of {len(digests)} scenarios; the tables have all.")
    largest = at_largest(frame([row for entry in digests for row in entry.rows]))
    shown = display.for_people(largest, [*display.headline_columns(largest), "q0.025", "q0.5", "q0.975"]).drop(
        columns="study"
    )
    samples = [p._replace(name=f"sample-{slug(study.name)}-{p.name}") for p in stored_pictures(stored)]
    pictures = *samples, *study_pictures(study, digests[:_MOST_PANELS], palette)
    return section | {
        "shared": shared_values([study.columns(scenario) for scenario in study.scenarios]),
        "summary": html.table("Summary", "At the largest N. Monte Carlo standard errors are in brackets.", shown),
        "figures": [html.figure(picture, outputs) for picture in pictures],
        "tables": _tables(stored, digests, outputs),
    }


def write_report(studies: Sequence[StoredStudy], folder: Path) -> pd.DataFrame:
    """Returns the summary at every N."""
    digests = [
        [d for i, scenario in enumerate(stored.study.scenarios) if (d := digest(stored, scenario, i < _MOST_PANELS))]
        for stored in studies
    ]
    summary, outputs = frame([row for group in digests for entry in group for row in entry.rows]), Outputs(folder)
    largest = at_largest(summary)
    outputs.write("summary.csv", formats.to_csv(summary))
    outputs.write("summary.tex", formats.to_latex(display.for_people(largest, display.headline_columns(largest))))
    with styled():
        palette = colours(summary["estimator"])
        sections = [_section(stored, group, outputs, palette) for stored, group in zip(studies, digests, strict=True)]
    outputs.write("index.html", html.render("studies.html", sections=sections))
    outputs.remove_stale()
    return summary
