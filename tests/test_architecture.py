"""The order of the layers, as docs/architecture.md gives it, and the examples in docstrings."""

import ast
import doctest
import graphlib
import re
from pathlib import Path

import pytest

import tsfast
from tsfast.models.catalog import MODELS

ROOT = Path(tsfast.__file__).parent
PATHS = {".".join(p.relative_to(ROOT.parent).with_suffix("").parts): p for p in ROOT.rglob("*.py")}


def imports_of(path):
    found = set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            found |= {node.module, *(f"{node.module}.{each.name}" for each in node.names)}
        elif isinstance(node, ast.Import):
            found |= {each.name for each in node.names}
    return found & PATHS.keys()


def test_no_import_cycle():
    imports = {name: imports_of(path) for name, path in PATHS.items()}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(PATHS)


def test_each_layer_imports_only_from_those_above_it():
    page = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text("utf-8")
    table = page.partition("\n## ")[0]
    rows = [
        re.findall(r"`(\w+)(?:/|\.py)`", row.split("|")[1])
        for row in table.splitlines()
        if row.startswith("| `")
    ]
    depth = {name: number for number, names in enumerate(rows) for name in names}
    depth |= dict.fromkeys(["__init__", "__main__"], len(rows))
    upward = [
        (name, other)
        for name, path in PATHS.items()
        for other in imports_of(path)
        if depth[other.split(".")[1]] > depth[name.split(".")[1]]
    ]
    assert upward == []


@pytest.mark.parametrize("public", [*MODELS, tsfast.TurnForecaster, tsfast.Forecast])
def test_the_example_in_each_docstring(public):
    example = doctest.DocTestParser().get_doctest(public.__doc__, {}, public.__name__, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried > 1 and not failed
