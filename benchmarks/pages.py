"""The benchmarks' tables in the docs. Each stands between the lines `<!-- bench NAME -->` and `<!-- end -->`."""

import platform
import re
import subprocess
from pathlib import Path

import numpy as np
import psutil

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "docs" / "performance.md", ROOT / "docs" / "accuracy.md"]
BLOCK = re.compile(r"(?s)(<!-- bench (\S+) -->\n).*?(<!-- end -->)")
Row = dict[str, str]  # by column. Under HEADLINE, it may also hold a row for the README, with | between the cells.
HEADLINE, MACHINE = "headline", "machine"


def markdown(rows: list[Row]) -> str:
    columns = list(dict.fromkeys(name for row in rows for name in row if name != HEADLINE))
    lines = [columns, ["---"] * len(columns), *([row.get(name, "") for name in columns] for row in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def block_names() -> set[str]:
    return {found[2] for page in PAGES for found in BLOCK.finditer(page.read_text("utf-8"))}


def commit() -> str:
    found = subprocess.run(["git", "describe", "--always", "--dirty"], cwd=ROOT, capture_output=True, text=True)
    return found.stdout.strip() or "unknown"


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.processor()


def refresh(tables: dict[str, list[Row]], commit: str, seconds: float) -> None:
    headlines = [row[HEADLINE].split("|") for rows in tables.values() for row in rows if HEADLINE in row]
    texts = {name: markdown(rows) for name, rows in tables.items()}
    texts[HEADLINE] = markdown([{"What": what, "Measured": value} for what, value in headlines])
    texts[MACHINE] = (
        f"The figures are from one run of `make bench` at commit `{commit}`, which took {seconds / 60:.0f} minutes.\n"
        f"The machine had {psutil.cpu_count()} cores ({_processor()}), Python {platform.python_version()} and numpy "
        f"{np.__version__}."
    )
    for page in PAGES:
        text = BLOCK.sub(lambda found: f"{found[1]}\n{texts[found[2]]}\n\n{found[3]}", page.read_text("utf-8"))
        page.write_text(text, "utf-8")
