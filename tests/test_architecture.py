"""The core names no plugin, plugins use only the public API, and imports run one way."""

import ast
import graphlib
import re
from pathlib import Path

import manna_core
from manna_core import current_registry

ROOT = Path(__file__).parent.parent
LAYERS = {
    "model": 0,
    "solvers": 1,
    "hookspecs": 2,
    "catalog": 2,
    "loading": 2,
    "registry": 2,
    "engine": 3,
    "testing": 4,
    "reports": 4,
    "cli": 5,
    "__init__": 6,
    "__main__": 6,
}


def modules(folder, base):
    for path in sorted((ROOT / folder).rglob("*.py")):
        name = ".".join(path.relative_to(ROOT / base).with_suffix("").parts)
        yield name, ast.parse(path.read_text(encoding="utf-8"))


CORE = dict(modules("manna_core", "."))
PLUGINS = dict(modules("plugins", "plugins"))


def imports(node):
    """The dotted names imported at run time."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def imported_modules(tree):
    known = CORE.keys() | PLUGINS.keys()
    return {m for name in imports(tree) for m in (name, name.rpartition(".")[0]) if m in known}


def test_imports_run_one_way():
    for name, tree in CORE.items():
        for target in imported_modules(tree):
            assert target in CORE, f"{name} imports the plugin {target}"
            assert LAYERS[target.split(".")[1]] <= LAYERS[name.split(".")[1]], f"{name}: {target}"
        assert not [each for each in imports(tree) if re.match("manna_(?!core)|plugins", each)]
    graph = {name: imported_modules(tree) for name, tree in (CORE | PLUGINS).items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_plugins_use_only_what_a_stranger_can():
    public = {f"manna_core.{name}" for name in manna_core.__all__}
    for name, tree in PLUGINS.items():
        own = name.partition(".")[0]
        for target in imports(tree):
            if target.startswith("manna_"):
                assert target in public or target.startswith(f"{own}."), f"{name}: {target}"


def test_the_core_names_no_rule_axiom_metric_or_domain():
    registry = current_registry()
    entries = [*registry.rules, *registry.axioms, *registry.metrics, *registry.domains]
    names = {name for entry in entries for name in (entry.name, *entry.aliases)}
    # Ordinary words such as "goods" may appear in a sentence, but never alone.
    unmistakable = {name for name in names if not re.fullmatch("[a-z]+", name)}
    for module, tree in CORE.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                assert node.value not in names, f"{module} names {node.value}"
                assert not unmistakable & set(re.findall(r"[\w-]+", node.value)), module
