"""The benchmarks' tables. Each stands between `<!-- bench NAME -->` and `<!-- end COMMIT -->`.

A table in the manual leaves its yardsticks and targets to `benchmarks/README.md`.
"""

import platform
import re
import subprocess
from pathlib import Path

import numpy as np
import psutil

ROOT = Path(__file__).parents[1]
MANUAL = [ROOT / "README.md", ROOT / "docs" / "performance.md", ROOT / "docs" / "accuracy.md"]
PAGES = [*MANUAL, ROOT / "benchmarks" / "README.md"]
_NAMING, _JUDGING = ("Job", "Data", "Tool"), ("Ratio", "Target", "Limit")
BLOCK = re.compile(r"(?s)<!-- bench (\S+) -->\n(.*?)<!-- end \S+ -->")
Row = dict[str, str]  # by column. Under HEADLINE, it may also hold a row for the README, with | between the cells.
HEADLINE, MACHINE = "headline", "machine"


def markdown(rows: list[Row]) -> str:
    columns = list(dict.fromkeys(name for row in rows for name in row if name != HEADLINE))
    lines = [columns, ["---"] * len(columns), *([row.get(name, "") for name in columns] for row in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def block_names(pages: list[Path] = PAGES) -> set[str]:
    return {found[1] for page in pages for found in BLOCK.finditer(page.read_text("utf-8"))}


def commit() -> str:
    found = subprocess.run(["git", "describe", "--always", "--dirty"], cwd=ROOT, capture_output=True, text=True)
    return found.stdout.strip() or "unknown"


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.processor()


def _shown(row: Row, page: Path, section: str) -> Row:
    if page in MANUAL:
        return {name: cell for name, cell in row.items() if name not in _JUDGING}
    is_shared = section in block_names(MANUAL)
    return {name: cell for name, cell in row.items() if name in (*_NAMING, *_JUDGING) or not is_shared}


def refresh(section: str, rows: list[Row], commit: str) -> None:
    """Its table, and its rows among the README's headlines."""
    machine = f"{psutil.cpu_count()} cores ({_processor()}), Python {platform.python_version()}"
    texts = {MACHINE: f"The machine had {machine} and numpy {np.__version__}."}
    headlines = dict(row[HEADLINE].split("|") for row in rows if HEADLINE in row)

    def renewed(found: re.Match[str]) -> str:
        if found[1] == HEADLINE and headlines:
            own = dict(re.findall(r"(?m)^\| (.*) \| (.*) \|$", found[2])[2:]) | headlines
            texts[HEADLINE] = markdown([{"What": what, "Measured": value} for what, value in own.items()])
        if found[1] not in texts:
            return found[0]
        return f"<!-- bench {found[1]} -->\n\n{texts[found[1]]}\n\n<!-- end {commit} -->"

    for page in PAGES:
        texts[section] = markdown([_shown(row, page, section) for row in rows])
        page.write_text(BLOCK.sub(renewed, page.read_text("utf-8")), "utf-8")
