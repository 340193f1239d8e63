"""No import runs back up, or in a circle. Imports inside functions and for types count too."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = {"plh": "model", "plh_hdl": "hdl", "plh_sim": "sim", "plh_cli": "cli"}
FILES = {
    ".".join(path.relative_to(ROOT / folder).with_suffix("").parts).removesuffix(".__init__"): path
    for package, folder in PACKAGES.items()
    for path in (ROOT / folder / package).rglob("*.py")
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else node.module for name in names)


GRAPH = {module: set(imported(path)) & FILES.keys() for module, path in FILES.items()}


def test_no_modules_import_each_other():
    assert len(list(TopologicalSorter(GRAPH).static_order())) > 200


def test_no_folders_import_each_other():
    def folder(module):
        return ".".join(FILES[module].parent.relative_to(ROOT).parts[1:])

    graph = {}
    for module, others in GRAPH.items():
        # A package's own top holds both its smallest helpers and its public face.
        if folder(module) not in PACKAGES:
            below = {folder(other) for other in others} - PACKAGES.keys() - {folder(module)}
            below = {one for one in below if not folder(module).startswith(f"{one}.")}
            graph.setdefault(folder(module), set()).update(below)
    assert len(list(TopologicalSorter(graph).static_order())) > 20


def test_a_package_imports_only_those_before_it():
    rank = {package: place for place, package in enumerate(PACKAGES)}
    upward = [
        (module, other)
        for module, others in GRAPH.items()
        for other in others
        if rank[other.split(".")[0]] > rank[module.split(".")[0]]
    ]
    assert upward == []
