"""Imports run one way, from the core up."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import nlstools

PACKAGE = Path(nlstools.__file__).parent


def imports(path):
    """The files of the package that a file imports, wherever it does so."""
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            base = PACKAGE.parent.joinpath(*module.split("."))
            for alias in node.names:
                files = (
                    base / f"{alias.name}.py",
                    base.with_suffix(".py"),
                    base / "__init__.py",
                )
                yield from [file for file in files if file.exists()][:1]


GRAPH = {path: set(imports(path)) for path in PACKAGE.rglob("*.py")}
# A folder imports only from those before it. A solution draws and saves itself.
ORDER = ["hints", "checks", "errors", "parts", "core", "grids", "problem", "steppers"]
ORDER += ["corrections", "compiled", "solver", "analysis", "storage", "plots"]
ORDER += ["old_names", "__init__", "book"]
FACADE = PACKAGE / "solver" / "solution.py"


def layer(path):
    return ORDER.index(Path(path.relative_to(PACKAGE).parts[0]).stem)


def test_there_is_no_circle():
    assert len([*TopologicalSorter(GRAPH).static_order()]) == len(GRAPH)


@pytest.mark.parametrize("path", sorted(GRAPH.keys() - {FACADE}), ids=lambda p: p.stem)
def test_a_module_imports_only_from_below(path):
    assert all(layer(other) <= layer(path) for other in GRAPH[path])
