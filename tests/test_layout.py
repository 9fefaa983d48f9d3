"""Imports point down the layers, never up or in a circle."""

import ast
import graphlib
from pathlib import Path

import tailwave

PACKAGE = Path(tailwave.__file__).parent
LAYERS = [
    {"__main__"},
    {"cli"},
    {"report", "plot", "paper"},
    {"files", "fitting"},
    {"reinsurance"},
    {"models"},
    {"risk"},
    {"solver"},
    {"transform"},
    {"recursion", "simulation"},
    {"dependence"},
    {"frequency", "severity"},
    {"special"},
    {"base"},
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}
MODULES = {".".join(p.relative_to(PACKAGE).with_suffix("").parts): p for p in PACKAGE.rglob("*.py")}


def imports(nodes):
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("tailwave"):
            source = node.module.removeprefix("tailwave").lstrip(".")
            for alias in node.names:
                yield from [name for name in (f"{source}.{alias.name}".lstrip("."), source) if name in MODULES][:1]


def test_no_module_imports_from_a_layer_above_it():
    for name, path in MODULES.items():
        for target in imports(ast.walk(ast.parse(path.read_text("utf-8")))):
            assert name == "__init__" or DEPTH[target.split(".")[0]] >= DEPTH[name.split(".")[0]], (name, target)


def test_there_is_no_circle_between_files_even_inside_a_function():
    graph = {name: set(imports(ast.walk(ast.parse(path.read_text("utf-8"))))) for name, path in MODULES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_the_references_and_the_transforms_do_not_import_each_other():
    for name, path in MODULES.items():
        used = {target.split(".")[0] for target in imports(ast.walk(ast.parse(path.read_text("utf-8"))))}
        assert not (name.startswith("transform") and used & {"recursion", "simulation"}), name
        assert not (name.startswith("recursion") and used & {"transform", "special"}), name


def defined_in(tree):
    """The names that a module's own functions, classes and assignments bring in."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr


def test_no_module_uses_the_underscored_names_of_another():
    """A class may use those of its own bases, and a named tuple's methods and `os._exit` are public."""
    for name, path in MODULES.items():
        tree = ast.parse(path.read_text("utf-8"))
        allowed = {*defined_in(tree), "_replace", "_asdict", "_fields", "_exit"}
        for node in ast.walk(tree):
            used = [alias.name for alias in node.names] if isinstance(node, ast.ImportFrom) else []
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "cls", "super()"):
                used = [node.attr]
            assert not [x for x in used if x.startswith("_") and not x.endswith("__") and x not in allowed], name
