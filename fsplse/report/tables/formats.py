"""A table as CSV, JSON, LaTeX, Markdown or plain text. In each, a user's text stays text."""

import json
import math
import re
import unicodedata
from typing import Any

import pandas as pd

from fsplse.report.tables.display import Numeral, is_numeric

_ROWS_PER_PAGE = 42
_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''", "[": "{[}", "*": "{*}", "`": "{`}", "√": r"$\surd$",
    "−": "$-$", "≤": r"$\le$", "≥": r"$\ge$", "∞": r"$\infty$",
}  # fmt: skip
_NOT_IN_PLAIN_LATEX = "ÐðÞþ«»ĄąĘęĮįŲųĐđĦħĸĿŀŉŊŋŦŧſ"


def to_csv(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    texts = {name: column.map(inert) for name, column in table.items() if not pd.api.types.is_numeric_dtype(column)}
    return table.assign(**texts).to_csv(index=False, lineterminator="\n")


def to_json(table: pd.DataFrame) -> str:
    """A list of rows, with null for what is missing or infinite."""

    def strict(cell: Any) -> Any:
        return None if pd.isna(cell) or (isinstance(cell, float) and math.isinf(cell)) else cell

    rows = (json.dumps({name: strict(cell) for name, cell in row.items()}) for row in table.to_dict("records"))
    return "[\n" + ",\n".join(rows) + "\n]\n"


def _latex_character(character: str) -> str:
    if character in _LATEX:
        return _LATEX[character]
    if character < "\u0180" and character not in _NOT_IN_PLAIN_LATEX:
        return character if character.isprintable() else " "
    name = unicodedata.name(character, "").lower().replace("lamda", "lambda")
    if greek := re.fullmatch(r"greek small letter (?!omicron)([a-z]+)", name) if "α" <= character <= "ω" else None:
        return f"$\\{greek[1]}$"
    if character in "ΓΔΘΛΞΠΣΦΨΩ":
        return f"$\\{name.split()[-1].title()}$"
    return {"–": "--", "—": "---", "’": "'"}.get(character, f"{{[}}U+{ord(character):04X}]")  # pdfLaTeX has no glyph


def _latex(cell: str) -> str:
    if isinstance(cell, Numeral):
        return re.sub(
            r"-?[\d.]+(e[+-]\d+)?",
            lambda m: "$" + re.sub(r"e(.*)", lambda e: rf"{{\cdot}}10^{{{int(e[1])}}}", m[0]) + "$",
            cell,
        )
    return "".join(map(_latex_character, cell))


def to_latex(shown: pd.DataFrame) -> str:
    """One `tabular` for each page. A study's or a scenario's name is printed where it changes."""
    alignment = "".join("r" if is_numeric(column) else "l" for _, column in shown.items())
    lines = [r"% Needs \usepackage{booktabs}."]
    for top in range(0, len(shown), _ROWS_PER_PAGE):
        lines += [r"{\footnotesize\setlength{\tabcolsep}{3pt}", rf"\begin{{tabular}}{{{alignment}}}", r"\toprule"]
        lines += [" & ".join(map(_latex, shown.columns)) + r" \\", r"\midrule"]
        before = None
        for row in shown.iloc[top : top + _ROWS_PER_PAGE].to_numpy().tolist():
            cells, group = list(map(_latex, row)), row[:2] if "scenario" in shown else None
            if group and group == before:
                cells[:2] = "", ""
            elif group and before:
                lines.append(r"\addlinespace")
            lines.append(" & ".join(cells) + r" \\")
            before = group
        lines += [r"\bottomrule", r"\end{tabular}}", ""]
    return "\n".join(lines)


def to_markdown(shown: pd.DataFrame) -> str:
    """A pipe table."""

    def escaped(cell: str) -> str:
        text = re.sub(r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(cell.split()))
        return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    rule = ["---:" if is_numeric(column) else "---" for _, column in shown.items()]
    rows = [list(map(escaped, shown.columns)), rule, *(list(map(escaped, row)) for row in shown.to_numpy())]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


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
        table.add_row(*(Text("".join(c if c.isprintable() else " " for c in cell)) for cell in row))
    console = Console(width=10_000, color_system=None)
    with console.capture() as capture:
        console.print(table)
    return "".join(f"{line.rstrip()}\n" for line in capture.get().splitlines())


def render(table: pd.DataFrame, shown: pd.DataFrame, form: str | None) -> str:
    """CSV and JSON hold the whole table at full precision; the others hold what is shown to people."""
    if form in ("csv", "json"):
        return to_csv(table) if form == "csv" else to_json(table)
    return {"latex": to_latex, "markdown": to_markdown, None: to_text}[form](shown)
