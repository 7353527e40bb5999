"""The core names no plugin, plugins use only the public API, and imports run one way."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

import manna_core
from manna_core import current_registry

ROOT = Path(__file__).parent.parent
ORDER = [
    "model",
    "runtime",
    "text",
    "shares",
    "formulas",
    "kinds",
    "solvers",
    "hookspecs",
    "registry",
    "parallel",
    "reading",
    "engine",
    "reports",
    "cli",
    "testing",
    "__init__",
    "__main__",
]
LAYERS = {name: height for height, name in enumerate(ORDER)}


def modules(folder, base):
    for path in sorted((ROOT / folder).rglob("*.py")):
        name = ".".join(path.relative_to(ROOT / base).with_suffix("").parts)
        yield name, ast.parse(path.read_text(encoding="utf-8"))


CORE = dict(modules("manna_core", "."))
PLUGINS = dict(modules("plugins", "plugins"))


def imports(tree):
    """Every dotted name imported, also inside functions and for type checkers only."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import would slip past these tests"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imported_modules(tree):
    """For each import, the module that it names or else the one that it takes a name from."""
    known = CORE.keys() | PLUGINS.keys()
    for name in imports(tree):
        home = name.rpartition(".")[0]
        options = (name, f"{name}.__init__", home, f"{home}.__init__")
        yield from [module for module in options if module in known][:1]


@pytest.mark.slow
def test_imports_run_one_way():
    for name, tree in CORE.items():
        for target in imported_modules(tree):
            assert target in CORE, f"{name} imports the plugin {target}"
            assert LAYERS[target.split(".")[1]] <= LAYERS[name.split(".")[1]], f"{name}: {target}"
        assert not [each for each in imports(tree) if re.match("manna_(?!core)|plugins", each)]
    graph = {name: set(imported_modules(tree)) for name, tree in (CORE | PLUGINS).items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_plugins_use_only_what_a_stranger_can():
    public = {f"manna_core.{name}" for name in manna_core.__all__}
    for name, tree in PLUGINS.items():
        own = name.partition(".")[0]
        for target in imports(tree):
            if target.startswith("manna_"):
                assert target in public or target.startswith(f"{own}."), name


def test_each_folder_says_its_job_and_no_file_stands_beside_its_folder():
    for name, tree in (CORE | PLUGINS).items():
        assert name.endswith(".__init__") or f"{name}.__init__" not in CORE | PLUGINS
        assert not name.endswith(".__init__") or ast.get_docstring(tree), name


@pytest.mark.slow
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
