"""The rules of docs/architecture.md that import-linter cannot check."""

import ast
import inspect
from collections import Counter
from pathlib import Path

import pytest
from helpers import ROOT

from fsplse.estimators.registry import ESTIMATORS
from fsplse.model.equations import EQUATIONS
from fsplse.sampling.designs import DESIGNS

VARIANTS = {kind.name: kind for kind in (*EQUATIONS.values(), *DESIGNS, *map(type, ESTIMATORS.values()))}
CLASSES = {kind.__name__ for kind in VARIANTS.values()}
# The same words with other meanings: a value of `noise_fit`, and one of `steps`.
HOMONYMS = {"whittle": "fit.py", "continuous": "design.py"}


def names_a_variant(node):
    if isinstance(node, ast.Attribute) and node.attr != "name":
        return False  # one of its keys
    children = ast.iter_child_nodes(node)
    return node.id in CLASSES if isinstance(node, ast.Name) else any(map(names_a_variant, children))


def offences(source, own=()):
    for node in ast.walk(ast.parse(source)):
        compared = [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("isinstance", "issubclass"):
            compared = node.args[1:]
        spelt = isinstance(node, ast.Constant) and node.value in VARIANTS.keys() - set(own)
        if spelt or any(map(names_a_variant, compared)):
            yield ast.unparse(node)


def test_no_module_compares_anothers_name():
    found = {}
    for path in (ROOT / "fsplse").rglob("*.py"):
        own = [name for name, kind in VARIANTS.items() if Path(inspect.getfile(kind)) == path]
        own += [name for name, file in HOMONYMS.items() if path.name == file]
        found[path.relative_to(ROOT)] = list(offences(path.read_text(), own))
    assert {path: texts for path, texts in found.items() if texts} == {}


@pytest.mark.parametrize("source", ["x == 'heat'", "x in (Whittle.name, y)", "isinstance(x, GridModes)", "x is Heat"])
def test_a_comparison_would_be_seen(source):
    assert list(offences(source))


def test_public_functions_and_modules_are_documented():
    bare = []
    for path in (ROOT / "fsplse").rglob("*.py"):
        module = ast.parse(path.read_text())
        functions = [node for node in module.body if isinstance(node, ast.FunctionDef) and node.name[0] != "_"]
        bare += [f"{path.name}: {node.name}" for node in functions if not ast.get_docstring(node)]
        bare += [path.name] * (not ast.get_docstring(module) and path.stem not in ("__main__", "version"))
    assert bare == []


def test_no_two_classes_share_a_name():
    nodes = (node for path in (ROOT / "fsplse").rglob("*.py") for node in ast.walk(ast.parse(path.read_text())))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert len(names) > 200 and [name for name, times in names.items() if times > 1] == []


def test_no_folder_is_crowded():
    assert max(Counter(path.parent for path in (ROOT / "fsplse").rglob("[!_]*.py")).values()) <= 12
