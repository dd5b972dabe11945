"""A table for people as LaTeX, which needs only booktabs. A user's text stays text."""

import re
import textwrap
import unicodedata

import pandas as pd

from fsplse.report.tables.display import Numeral, is_numeric

_ROWS_PER_PAGE = 42
_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''", "[": "{[}", "*": "{*}", "`": "{`}", "√": r"$\surd$",
    "−": "$-$", "≤": r"$\le$", "≥": r"$\ge$", "∞": r"$\infty$", "ℓ": r"$\ell$", "†": r"$^\dagger$",
    "‡": r"$^\ddagger$", "…": r"\ldots{}", "×": r"$\times$",
}  # fmt: skip
_NOT_IN_PLAIN_LATEX = "ÐðÞþ«»ĄąĘęĮįŲųĐđĦħĸĿŀŉŊŋŦŧſ"
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹₀₁₂₃₄₅₆₇₈₉", "-01234567890123456789")
# Our own symbols and powers, wherever they stand.
_MATHEMATICS = re.compile(r"(\b[HTLNdpv](?= = )|^[HTN]$|(?<=Δ)t\b|(?<= )N$|N\^-?[\d.]+|[⁻⁰¹²³⁴-⁹]+|[₀-₉]+)")
_WIDEST_HEADING, _WIDEST_NAME, _WIDEST_TEXT = 12, 26, 44  # characters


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


def _mathematics(text: str) -> str:
    if text.startswith("N^"):
        return f"$N^{{{text[2:]}}}$"
    digits = text.translate(_RAISED)
    return f"${text}$" if digits == text else f"${'_' if '₀' <= text[0] <= '₉' else '^'}{{{digits}}}$"


def _latex(cell: str) -> str:
    if isinstance(cell, Numeral):
        return re.sub(
            r"-?[\d.]+(e[+-]\d+)?",
            lambda m: "$" + re.sub(r"e(.*)", lambda e: rf"{{\cdot}}10^{{{int(e[1])}}}", m[0]) + "$",
            cell,
        ).translate({ord(mark): _LATEX[mark] for mark in "†‡"})
    pieces = enumerate(_MATHEMATICS.split(cell))
    return "".join(_mathematics(text) if i % 2 else "".join(map(_latex_character, text)) for i, text in pieces)


def _stacked(lines: list[str], options: str) -> str:
    """In one cell."""
    if len(lines) < 2:
        return _latex("".join(lines))
    return rf"\begin{{tabular}}{options}" + r"\\".join(map(_latex, lines)) + r"\end{tabular}"


def _heading(text: str, side: str) -> str:
    name, bracket, options = text.partition(" (")
    lines = [*textwrap.wrap(name, _WIDEST_HEADING, break_long_words=False), *[f"({options}"] * bool(bracket)]
    return _stacked(lines, f"[b]{{@{{}}{side}@{{}}}}")


def _cell(cell: str) -> str:
    width = _WIDEST_TEXT if len(cell) > 1.5 * _WIDEST_TEXT else _WIDEST_NAME
    if isinstance(cell, Numeral) or len(cell) <= width:
        return _latex(cell)
    lines = textwrap.wrap(cell.replace(" = ", "\0=\0"), width, break_long_words=False)
    return _stacked([line.replace("\0", " ") for line in lines], "[t]{@{}l@{}}")


def _body(rows: list[list[str]], grouping: int) -> list[str]:
    """The first `grouping` columns are printed where they change."""
    lines, before = [], None
    is_grouped = len({tuple(row[:grouping]) for row in rows}) < len(rows)
    for row in rows:
        cells, group = list(map(_cell, row)), row[:grouping]
        if group and group == before:
            cells[:grouping] = [""] * grouping
        elif group and before and is_grouped:
            lines.append(r"\addlinespace")
        lines.append(" & ".join(cells) + r" \\")
        before = group
    return lines


def to_latex(shown: pd.DataFrame) -> str:
    """One `tabular` for each page."""
    sides = ["r" if is_numeric(column) else "l" for _, column in shown.items()]
    grouping, across = list(shown).index("scenario") + 1 if "scenario" in shown else 0, rf"\multicolumn{{{len(sides)}}}"
    head = [" & ".join(map(_heading, shown.columns, sides)) + r" \\", r"\midrule"]
    if heading := shown.attrs.get("heading"):
        head[:0] = rf"{across}{{c}}{{{_latex(heading)}}} \\", r"\midrule"
    notes = [rf"{across}{{l}}{{\scriptsize {_latex(note)}}} \\" for note in shown.attrs.get("notes", ())]
    lines = [r"% Needs \usepackage{booktabs}."]
    for top in range(0, len(shown), _ROWS_PER_PAGE):
        lines += [r"{\footnotesize\setlength{\tabcolsep}{3pt}", rf"\begin{{tabular}}{{{''.join(sides)}}}", r"\toprule"]
        lines += [*head, *_body(shown.iloc[top : top + _ROWS_PER_PAGE].to_numpy().tolist(), grouping)]
        lines += [r"\bottomrule", *notes, r"\end{tabular}}", ""]
    return "\n".join(lines)
