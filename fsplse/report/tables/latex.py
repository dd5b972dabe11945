"""A table for people as LaTeX, which needs only booktabs. A user's text stays text."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable
from itertools import groupby, takewhile

import numpy as np
import pandas as pd

from fsplse.report.tables.display import Head, Numeral, is_numeric

_ROWS_PER_PAGE, _PAGE_WIDTH = 42, 440  # 16 cm are 455 points, and a width is only guessed.
_NAMING = ("study", "scenario", "N", "estimator", "first", "second", "parameter")  # columns that name a row
_NARROW = dict.fromkeys(" .,:il", 2.9) | dict.fromkeys("()frst", 3.6)  # points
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
        return _latex(lines[0] if lines else "")
    return rf"\begin{{tabular}}{options}" + r"\\".join(map(_latex, lines)) + r"\end{tabular}"


def _heading_lines(text: str) -> list[str]:
    name, bracket, options = text.partition(" (")
    return [*textwrap.wrap(name, _WIDEST_HEADING, break_long_words=False), *[f"({options}"] * bool(bracket)]


def _heading(text: str, side: str) -> str:
    return _stacked(_heading_lines(text), f"[b]{{@{{}}{side}@{{}}}}")


def _cell_lines(cell: str) -> list[str]:
    width = _WIDEST_TEXT if len(cell) > 1.5 * _WIDEST_TEXT else _WIDEST_NAME
    if isinstance(cell, Numeral) or len(cell) <= width:
        return [cell]
    lines = textwrap.wrap(cell.replace(" = ", "\0=\0"), width, break_long_words=False)
    return [line.replace("\0", " ") for line in lines]


def _cell(cell: str) -> str:
    return _stacked(_cell_lines(cell), "[t]{@{}l@{}}")


def _width(lines: Iterable[str]) -> float:
    """Of a column that holds them, roughly, in points in an 11-point document."""
    widths = (
        sum(_NARROW.get(each, 7 if each.isupper() or each in "%mw-=e" else 4.7) for each in line) for line in lines
    )
    return max(widths, default=0) + 6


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


def _parts(shown: pd.DataFrame, heads: list[Head]) -> list[list[int]]:
    """The columns of each, so that it fits a page's width. Each has those that name the rows."""
    widths = [
        _width([*_heading_lines(name), *(line for cell in set(column) for line in _cell_lines(cell))])
        for (_, name), (_, column) in zip(heads, shown.items(), strict=True)
    ]
    count = shown.attrs.get("naming", len(list(takewhile(_NAMING.__contains__, shown))))
    parts, used = list[list[int]](), np.inf
    for (group, _), own in groupby(range(count, len(heads)), lambda i: (heads[i][0], 0 if heads[i][0] else i)):
        columns = list(own)
        width = max(sum(widths[i] for i in columns), _width(_heading_lines(group)))
        if (used := used + width) > _PAGE_WIDTH:
            parts.append(list(range(count)))
            used = sum(widths[:count]) + width
        parts[-1] += columns
    return parts or [list(range(count))]


def _head(heads: list[Head], sides: list[str]) -> list[str]:
    spans, rules, end = [], [], 0
    for group, own in groupby(group for group, _ in heads):
        start, end = end, end + len(list(own))
        spans.append(rf"\multicolumn{{{end - start}}}{{c}}{{{_heading(group, 'c')}}}")
        rules += [rf"\cmidrule(lr){{{start + 1}-{end}}}"] * bool(group)
    above = [" & ".join(spans) + r" \\", " ".join(rules)] if rules else []
    return [*above, " & ".join(map(_heading, (name for _, name in heads), sides)) + r" \\", r"\midrule"]


def _tabular(page: pd.DataFrame, heads: list[Head], sides: list[str], columns: list[int], is_last: bool) -> str:
    shown, heads, sides = page.iloc[:, columns], [heads[i] for i in columns], [sides[i] for i in columns]
    grouping, across = list(shown).index("scenario") + 1 if "scenario" in shown else 0, rf"\multicolumn{{{len(sides)}}}"
    lines = [rf"\begin{{tabular}}{{{''.join(sides)}}}", r"\toprule"]
    if heading := shown.attrs.get("heading"):
        lines += rf"{across}{{c}}{{{_latex(heading)}}} \\", r"\midrule"
    lines += [*_head(heads, sides), *_body(shown.to_numpy().tolist(), grouping), r"\bottomrule"]
    notes = [rf"{across}{{l}}{{\scriptsize {_latex(note)}}} \\" for note in shown.attrs.get("notes", ())]
    return "\n".join([*lines, *notes * is_last, r"\end{tabular}"])


def to_latex(shown: pd.DataFrame) -> str:
    """One box for each page. A table that is too wide goes in parts, one under another."""
    sides = ["r" if is_numeric(column) else "l" for _, column in shown.items()]
    heads = shown.attrs.get("heads") or [("", name) for name in shown]
    parts, lines = _parts(shown, heads), [r"% Needs \usepackage{booktabs}."]
    for top in range(0, len(shown), rows := max((_ROWS_PER_PAGE + 4) // len(parts) - 4, 10)):
        page = shown.iloc[top : top + rows]
        tabulars = [_tabular(page, heads, sides, own, is_last=own is parts[-1]) for own in parts]
        box = "\n\\\\\\addlinespace[1em]\n".join(tabulars)
        box = box if len(parts) == 1 else f"\\begin{{tabular}}{{@{{}}l@{{}}}}\n{box}\n\\end{{tabular}}"
        lines += [r"{\footnotesize\setlength{\tabcolsep}{3pt}", box + "}", ""]
    return "\n".join(lines)
