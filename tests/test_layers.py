"""Imports and includes point one way, and only the bindings see Python."""

import ast
import re

import pytest

from tests.support import ROOT

# From the bottom up. Each may use itself and those before it.
PYTHON_LAYERS = (
    *("_errors", "_arrays", "_core", "_wording"),
    *("_models", "_tasks", "_formats", "_results", "_planning", "baselines", "_cli"),
)
C_LAYERS = ("base", "models", "text", "graph", "ltl", "chain", "solver", "python")


def layer_of(path, root):
    return path.relative_to(ROOT / root).parts[0].removesuffix(".py")


def imported(node):
    """The dotted names that a module imports. A function may import upward, as `MDP.save` does."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert node.level == 0, "imports are absolute"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not isinstance(node, ast.FunctionDef):
        for child in ast.iter_child_nodes(node):
            yield from imported(child)


def test_imports_point_down():
    paths = sorted(set(ROOT.glob("maxent/**/*.py")) - set(ROOT.glob("maxent/__*__.py")))
    uses = [
        (path, name.split(".")[1])
        for path in paths
        for name in imported(ast.parse(path.read_text("utf-8")))
        if name.startswith("maxent.")
    ]
    rank = PYTHON_LAYERS.index
    assert uses
    assert [use for use in uses if rank(use[1]) > rank(layer_of(use[0], "maxent"))] == []


@pytest.fixture(scope="module")
def includes():
    pattern = re.compile(r'(?m)^\s*#\s*include\s*(["<][^">]+)')
    paths = sorted(ROOT.glob("csrc/**/*.[ch]"))
    return [(path, name) for path in paths for name in pattern.findall(path.read_text("utf-8"))]


def test_includes_point_down(includes):
    uses = [(path, name[1:].split("/")[0]) for path, name in includes if name[0] == '"']
    rank = C_LAYERS.index
    assert uses
    assert [use for use in uses if rank(use[1]) > rank(layer_of(use[0], "csrc"))] == []


def test_only_the_bindings_see_python(includes):
    users = {layer_of(path, "csrc") for path, name in includes if name.endswith("Python.h")}
    assert users == {"python"}
