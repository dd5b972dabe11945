"""A page's examples run in order in one empty folder. A block that starts with a file's name is saved as that file."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import ROOT

import fsplse
from fsplse.estimators.registry import ESTIMATORS
from fsplse.model.design import Design
from fsplse.model.equations import EQUATIONS
from fsplse.sampling.designs import DESIGNS
from fsplse.scenario.catalogue import all_keys

PAGES = [
    *(ROOT / folder / "README.md" for folder in ("", "benchmarks", "results")),
    *sorted((ROOT / "docs").rglob("*.md")),
]
EXAMPLE = re.compile(r"^```(sh|python|yaml)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text())], ids=lambda page: page.name
)
@pytest.mark.slow
def test_the_examples_run(page, cli):
    for language, code in EXAMPLE.findall(page.read_text()):
        if named := re.match(r"# (\S+\.(yaml|py))\n", code):
            Path(named[1]).write_text(code)
        elif language == "python":
            result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
            assert result.returncode == 0, f"{code}\n{result.stderr}"
        else:  # In this process, which saves the imports.
            for command, _, target in (line.partition(" > ") for line in code.splitlines()):
                program, *arguments = shlex.split(command, comments=True)
                assert program == "fsplse"
                Path(target or os.devnull).write_text(cli(*arguments).stdout)
    for name in re.findall(r"[/`]((?:figures|tables)/[a-z_]+-[a-z]+\.(?:pdf|tex))", page.read_text()):
        assert list(Path().rglob(name))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, section in (link.partition("#") for link in re.findall(r'(?:\]\(|src=")([^)"]+)', page.read_text())):
        linked = page.parent / target if target else page
        assert linked.exists()
        assert not section or f"# {section}".replace("-", " ") in re.sub(
            "['’]", "", linked.read_text().lower().replace("-", " ")
        )


def key_row(key):
    owners = [kind.name for kind in (*EQUATIONS.values(), *DESIGNS) if key in kind.keys and key not in Design.keys][:1]
    spellings = " or ".join([f"`{key.name}`" + "*" * key.swept, *(f"`{alias.upper()}`" for alias in key.aliases)])
    default = "required" if key.example else key.default_text
    if not default:
        shown = key.kind.shown(key.default)
        default = f"`{shown}`" if isinstance(shown, str) else f"{np.ravel(shown).item():g}"
    return f"| {spellings} | {default} | {''.join(f'{owner}: ' for owner in owners)}{key.help} |"


def test_the_table_of_keys_is_what_their_declarations_say():
    rows = "\n".join(["| Key | Default | Meaning |", "|---|---|---|", *map(key_row, all_keys())])
    assert f"\n{rows}\n\n" in (ROOT / "docs" / "scenarios.md").read_text(), f"Put this in docs/scenarios.md:\n{rows}"


def test_every_equation_estimator_and_python_name_is_documented():
    for page, names in ("scenarios", [*EQUATIONS, *ESTIMATORS]), ("python", set(fsplse.__all__) - {"__version__"}):
        text = (ROOT / "docs" / f"{page}.md").read_text()
        assert [name for name in names if f"`{name}`" not in text] == []


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == fsplse.__version__
