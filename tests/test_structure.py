"""The rules of docs/architecture.md that import-linter's layers do not cover."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path
from typing import NamedTuple

import pytest

import ctrlalg

ROOT = Path(ctrlalg.__file__).parents[1]


class Names(NamedTuple):
    imported: set
    defined: set
    used: set


@pytest.fixture(scope="module")
def modules():
    found = {}
    for path in (ROOT / "ctrlalg").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        found[module] = Names(set(imported(nodes)), set(defined(nodes)), set(used(nodes)))
    return found


def is_private(name):
    """The methods of a named tuple, such as `_replace`, are public."""
    return name.startswith("_") and not name.endswith("__") and not hasattr(Names, name)


def imported(nodes):
    """The dotted names of all that is imported, also inside functions."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def defined(nodes):
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "self":
            yield node.attr


def used(nodes):
    yield from (node.attr for node in nodes if isinstance(node, ast.Attribute))
    yield from (name.rpartition(".")[2] for name in imported(nodes) if name.startswith("ctrlalg."))


def test_no_import_goes_in_a_circle(modules):
    graph = {module: names.imported & modules.keys() for module, names in modules.items()}
    assert any(graph.values())
    TopologicalSorter(graph).prepare()  # Its CycleError names the circle.


def test_no_folder_reads_the_private_names_of_another(modules):
    owners = {}
    for module, names in modules.items():
        for name in filter(is_private, names.defined):
            owners.setdefault(name, set()).add(module.rpartition(".")[0])
    trespasses = {
        (module, name)
        for module, names in modules.items()
        for name in names.used
        if name in owners and module.rpartition(".")[0] not in owners[name]
    }
    assert not trespasses


def test_no_two_classes_share_a_name():
    """The verifier stands alone, and so has names of its own."""
    homes = {}
    for path in (ROOT / "ctrlalg").rglob("*.py"):
        if "verifier" not in path.parts:
            for node in ast.parse(path.read_bytes()).body:
                if isinstance(node, ast.ClassDef):
                    homes.setdefault(node.name, []).append(path)
    assert homes
    assert not {name: paths for name, paths in homes.items() if len(paths) > 1}
