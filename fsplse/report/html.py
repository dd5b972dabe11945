"""What the pages share. Each is one file that needs no network, and a user's text stays text in it."""

import base64
from typing import Any

import jinja2
import pandas as pd

from fsplse.report.figures.canvas import Picture
from fsplse.report.tables import display
from fsplse.store.outputs import Outputs


def table(title: str, remark: str, shown: pd.DataFrame) -> dict[str, Any]:
    """For a template, from cells for people."""
    return {
        "title": title,
        "remark": " ".join([remark, *shown.attrs.get("notes", ())]),
        "columns": list(shown),
        "numeric": [display.is_numeric(column) for _, column in shown.items()],
        "rows": shown.to_numpy().tolist(),
    }


def figure(picture: Picture, outputs: Outputs) -> dict[str, str]:
    """For a template. It is also saved as PNG and PDF."""
    outputs.write(f"figures/{picture.name}.png", picture.png)
    outputs.write(f"figures/{picture.name}.pdf", picture.pdf)
    return {"name": picture.name, "caption": picture.caption, "data": base64.b64encode(picture.png).decode()}


def render(template: str, **values: Any) -> str:
    """One of those in `templates/`."""
    loader = jinja2.PackageLoader("fsplse.report")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.get_template(template).render(**values)
