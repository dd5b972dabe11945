"""A table as CSV, JSON, LaTeX, Markdown or plain text. In each, a user's text stays text."""

import json
import math
import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from fsplse.errors import is_printable
from fsplse.report.tables.display import is_numeric
from fsplse.report.tables.latex import to_latex


def to_csv(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    texts = {name: column.map(inert) for name, column in table.items() if not pd.api.types.is_numeric_dtype(column)}
    return table.assign(**texts).rename(columns=inert).to_csv(index=False, lineterminator="\n")


def to_json(table: pd.DataFrame) -> str:
    """A list of rows, with null for what is missing or infinite."""

    def strict(cell: Any) -> Any:
        return None if pd.isna(cell) or (isinstance(cell, float) and math.isinf(cell)) else cell

    rows = (json.dumps({name: strict(cell) for name, cell in row.items()}) for row in table.to_dict("records"))
    return "[\n" + ",\n".join(rows) + "\n]\n"


def _annotated(shown: pd.DataFrame, table: str, escape: Callable[[str], str] = str) -> str:
    """With its heading and notes, if it has any."""
    above = [f"{escape(shown.attrs['heading'])}\n"] if shown.attrs.get("heading") else []
    return "\n".join([*above, table, *(f"{escape(note)}\n" for note in shown.attrs.get("notes", ()))])


def to_markdown(shown: pd.DataFrame) -> str:
    """A pipe table."""

    def escaped(cell: str) -> str:
        text = re.sub(r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(cell.split()))
        return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    rule = ["---:" if is_numeric(column) else "---" for _, column in shown.items()]
    rows = [list(map(escaped, shown.columns)), rule, *(list(map(escaped, row)) for row in shown.to_numpy())]
    return _annotated(shown, "".join(f"| {' | '.join(row)} |\n" for row in rows), escaped)


def to_text(shown: pd.DataFrame) -> str:
    """Aligned columns. Nothing is cut to fit a terminal, since a cut number would still look like one."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, column in shown.items():
        table.add_column(Text(str(name)), justify="right" if is_numeric(column) else "left", no_wrap=True)
    for row in shown.to_numpy():
        table.add_row(*(Text("".join(c if is_printable(c) else " " for c in cell)) for cell in row))
    console = Console(width=10_000, color_system=None)
    with console.capture() as capture:
        console.print(table)
    return _annotated(shown, "".join(f"{line.rstrip()}\n" for line in capture.get().splitlines()))


def render(table: pd.DataFrame, shown: pd.DataFrame, form: str | None) -> str:
    """CSV and JSON hold the whole table at full precision; the others hold what is shown to people."""
    if form in ("csv", "json"):
        return to_csv(table) if form == "csv" else to_json(table)
    return {"latex": to_latex, "markdown": to_markdown, None: to_text}[form](shown)
