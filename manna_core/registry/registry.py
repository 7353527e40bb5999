"""The plugins in use, and look-up by name."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from manna_core.kinds.axiom import Axiom
from manna_core.kinds.domain import Domain
from manna_core.kinds.entry import Entry, EntryType
from manna_core.kinds.export import Export
from manna_core.kinds.family import Family
from manna_core.kinds.format import Format
from manna_core.kinds.metric import Metric
from manna_core.kinds.random_model import Model
from manna_core.kinds.rule import Rule
from manna_core.kinds.rule_property import RuleProperty
from manna_core.kinds.solver import Solver
from manna_core.model.errors import MannaWarning, PluginError
from manna_core.registry.catalog import Catalog
from manna_core.registry.discovery import (
    PluginNotFoundError,
    built_in_plugins,
    import_plugin,
    installed_plugins,
)
from manna_core.registry.hooks import Hooks
from manna_core.runtime.guard import call_plugin
from manna_core.solvers.readers.evaluator import intersection

KINDS: dict[str, type[Entry]] = {
    "rules": Rule,
    "axioms": Axiom,
    "metrics": Metric,
    "properties": RuleProperty,
    "domains": Domain,
    "formats": Format,
    "exports": Export,
    "models": Model,
    "solvers": Solver,
    "families": Family,
}
"""The hook `manna_PLURAL` lists a kind, and `manna_resolve_KIND`, if there is one, builds more."""


class Registry:
    """The installed plugins, unless `discover` is false, and then these `plugins`.

    A plugin is a path, a module's name, or a module or object with hooks. One that fails is
    reported in `problems` and as a warning, and the rest still works.
    """

    def __init__(self, *, plugins: Iterable[object] = (), discover: bool = True) -> None:
        self.problems: list[str] = []
        self._hooks = Hooks(KINDS, self._report)
        self._catalogs: dict[type[Entry], Catalog[Any]] = {}
        self._added: list[tuple[object, object | None]] = []
        self._discover = discover
        for name, load in installed_plugins() if discover else ():
            self._register(name, load)
        self._collect()
        for plugin in [plugins] if isinstance(plugins, str | os.PathLike) else plugins:
            self.load(plugin)

    def load(self, plugin: object) -> None:
        """Add one more plugin."""
        if isinstance(plugin, str | os.PathLike):
            plugin = os.fspath(plugin)
            loaded = self._register(plugin, partial(import_plugin, plugin))
        else:
            name = getattr(plugin, "__name__", type(plugin).__name__)
            loaded = self._register(name, lambda: plugin)
        self._added.append((plugin, loaded))
        self._collect()

    @property
    def discover(self) -> bool:
        """Whether the installed plugins were loaded."""
        return self._discover

    @property
    def added(self) -> tuple[tuple[object, object | None], ...]:
        """Each further plugin as it was given, with what that loaded. None is nothing new."""
        return tuple(self._added)

    def name_of(self, entry: Entry) -> str | None:
        """A name that finds this very entry, if one does."""
        catalogs = (c for kind, c in self._catalogs.items() if isinstance(entry, kind))
        return next((catalog.name_of(entry) for catalog in catalogs), None)

    def is_built_in(self, entry: Entry) -> bool:
        """Whether one of the plugins that ship with Manna registered it."""
        return self._hooks.authors.get(entry) in built_in_plugins()

    @property
    def rules(self) -> tuple[Rule, ...]:
        return tuple(self._catalogs[Rule])

    @property
    def axioms(self) -> tuple[Axiom, ...]:
        return tuple(self._catalogs[Axiom])

    @property
    def metrics(self) -> tuple[Metric, ...]:
        return tuple(self._catalogs[Metric])

    @property
    def domains(self) -> tuple[Domain, ...]:
        return tuple(self._catalogs[Domain])

    @property
    def formats(self) -> tuple[Format, ...]:
        return tuple(self._catalogs[Format])

    @property
    def exports(self) -> tuple[Export, ...]:
        return tuple(self._catalogs[Export])

    @property
    def models(self) -> tuple[Model, ...]:
        return tuple(self._catalogs[Model])

    @property
    def properties(self) -> tuple[RuleProperty, ...]:
        return tuple(self._catalogs[RuleProperty])

    @property
    def solvers(self) -> tuple[Solver, ...]:
        return tuple(self._catalogs[Solver])

    @property
    def families(self) -> tuple[Family, ...]:
        return tuple(self._catalogs[Family])

    def rule(self, name: str | Rule) -> Rule:
        return self._get(Rule, name)

    def axiom(self, name: str | Axiom) -> Axiom:
        """A registered axiom, or one that a plugin builds for this name."""
        return self._get(Axiom, name)

    def metric(self, name: str | Metric) -> Metric:
        return self._get(Metric, name)

    def format(self, name: str | Format) -> Format:
        return self._get(Format, name)

    def export(self, name: str | Export) -> Export:
        return self._get(Export, name)

    def model(self, name: str | Model) -> Model:
        return self._get(Model, name)

    def domain(self, name: str | Domain) -> Domain:
        """A registered domain, or the intersection of several joined by `+`."""
        if isinstance(name, str) and "+" in name and not self._catalogs[Domain].find(name):
            return intersection([self._get(Domain, part) for part in name.split("+")])
        return self._get(Domain, name)

    def solver(self, name: str | Solver) -> Solver:
        return self._get(Solver, name)

    def family(self, name: str | Family) -> Family:
        return self._get(Family, name)

    # From here on this name hides the decorator.
    def property(self, name: str | RuleProperty) -> RuleProperty:
        return self._get(RuleProperty, name)

    def _get(self, kind: type[EntryType], name: str | EntryType) -> EntryType:
        found: EntryType = self._catalogs[kind].get(
            name, lambda text: self._hooks.resolved(kind, name=text, registry=self)
        )
        return found

    def _register(self, name: str, load: Callable[[], object]) -> object | None:
        manager = self._hooks.manager
        try:
            plugin: object = call_plugin(f"The plugin {name}", load, allow=(PluginNotFoundError,))
            file = getattr(plugin, "__file__", None)
            files = (getattr(other, "__file__", None) for other in manager.get_plugins())
            if manager.is_registered(plugin) or (file is not None and file in files):
                return None
            while manager.has_plugin(name):
                name += "'"
            self._hooks.register(plugin, name)
        except PluginError as error:
            self._report(str(error))
            return None
        return plugin

    def _collect(self) -> None:
        """Ask for every list anew, since a further plugin may wrap those before it."""
        for plural, kind in KINDS.items():
            catalog = Catalog(kind, plural)
            for entry, plugin in self._hooks.listed(plural):
                for clash in catalog.add(entry, plugin):
                    self._report(clash)
            self._catalogs[kind] = catalog

    def _report(self, problem: str) -> None:
        if problem not in self.problems:
            self.problems.append(problem)
            warnings.warn(problem, MannaWarning, stacklevel=2)
