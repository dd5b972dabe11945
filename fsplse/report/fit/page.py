"""The page of a fit to a user's data."""

from itertools import chain
from pathlib import PurePath
from typing import Any

import pandas as pd

from fsplse.errors import Remarks
from fsplse.inference.fit import RecordFit
from fsplse.report import html
from fsplse.report.figures.canvas import styled
from fsplse.report.fit import figures as fits
from fsplse.report.fit import forecasts, records
from fsplse.report.fit.skill import skill_remarks
from fsplse.report.tables import display
from fsplse.report.tables.printing import fit_remarks, fit_rows, skill_rows, term_rows
from fsplse.store.outputs import Outputs
from fsplse.version import __version__

_SECTIONS = {
    "The data": (records.series_picture, records.map_picture, records.mask_picture),
    "How the model fits": (fits.spectra_picture, fits.scales_picture),
    "The estimates against N": (fits.estimates_picture,),
}


def _rivals_table(fit: RecordFit) -> dict[str, Any]:
    is_weighed = any(rival.gain != rival.whole_gain for rival in fit.review.rivals)
    rows = [
        {
            "read": rival.reading.words,
            "gain": round(rival.whole_gain, 1),
            **({"weighed": round(rival.gain, 1)} if is_weighed else {}),
            "moves": ", ".join(rival.moved) or "nothing",
            "estimates": ", ".join(f"{n} {fit.shown.text(n, rival.found.values)}" for n in rival.found.values),
            "option": "ruled out, as declared" if rival.reading.is_declared else rival.reading.option,
        }
        for rival in sorted(fit.review.rivals, key=lambda rival: -rival.gain)
    ]
    remark = "The gain is how much lower −2 log likelihood is. An estimate moves if it leaves its interval."
    remark += " The weighed gain leaves out what the misfit could explain." * is_weighed
    return html.table("Each reading", remark, display.for_people(pd.DataFrame(rows)))


def write_page(fit: RecordFit, remarks: Remarks, outputs: Outputs) -> None:
    """With its figures as files too."""

    def figures(*makers: Any) -> list[dict[str, str]]:
        return [html.figure(picture, outputs) for make in makers if (picture := make(fit))]

    with styled():
        sections: list[Any] = [(title, figures(*makers), []) for title, makers in _SECTIONS.items()]
        if fit.scores:
            skill = html.table("Skill", " ".join(chain(*skill_remarks(fit.scores))), skill_rows(fit.skill))
            pictures = figures(forecasts.forecasts_picture, forecasts.skill_picture)
            sections.insert(0, ("Forecasts of the held-out period", pictures, [skill]))
        sections.append(("Rival readings", figures(fits.rivals_picture), [_rivals_table(fit)]))
    page = html.render(
        "fit.html",
        source=PurePath(fit.record.source).name,
        warnings=remarks.warnings,
        notes=remarks.notes,
        estimates=html.table("Estimates", "", fit_rows(fit.table)),
        terms=html.table("Removed terms", "", term_rows(fit.terms)) if len(fit.terms) else None,
        remarks=fit_remarks(fit.table, fit.verdict),
        sections=sections,
        version=__version__,
    )
    outputs.write("index.html", page)
