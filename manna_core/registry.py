"""The plugins in use, and look-up by name."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import Any

import pluggy

from manna_core import hookspecs
from manna_core.catalog import Catalog
from manna_core.loading import PluginNotFoundError, import_plugin, installed_plugins
from manna_core.model.axiom import Axiom
from manna_core.model.domain import Domain
from manna_core.model.errors import InputError, MannaWarning, PluginError
from manna_core.model.format import Format
from manna_core.model.guard import call_plugin
from manna_core.model.metric import Metric
from manna_core.model.random_model import Model
from manna_core.model.rule import Rule
from manna_core.model.wording import excerpt
from manna_core.solvers.evaluator import intersection

KINDS = ("rules", "axioms", "metrics", "domains", "formats", "models")


class Registry:
    """The installed plugins, unless `discover` is false, and then these `plugins`.

    A plugin is a path, a module's name, or a module or object with hooks. One that fails is
    reported in `problems` and as a warning, and the rest still works.
    """

    def __init__(self, *, plugins: Iterable[object] = (), discover: bool = True) -> None:
        self._manager = pluggy.PluginManager(hookspecs.PROJECT)
        self._manager.add_hookspecs(hookspecs)
        self._rules, self._axioms = Catalog(Rule), Catalog(Axiom)
        self._metrics, self._domains = Catalog(Metric), Catalog(Domain)
        self._formats, self._models = Catalog(Format), Catalog(Model)
        self._catalogs: list[Catalog[Any]] = [
            *(self._rules, self._axioms, self._metrics),
            *(self._domains, self._formats, self._models),
        ]
        self._resolved: dict[str, Axiom | InputError] = {}
        self._discover = discover
        self._extra_plugins: list[object] = []
        self.problems: list[str] = []
        if discover:
            for name, load in installed_plugins():
                self._register(name, load)
        for plugin in [plugins] if isinstance(plugins, str | os.PathLike) else plugins:
            self.load(plugin)

    def load(self, plugin: object) -> None:
        """Add one more plugin."""
        if isinstance(plugin, str | os.PathLike):
            name = os.fspath(plugin)
            self._register(name, partial(import_plugin, name))
        else:
            self._register(getattr(plugin, "__name__", type(plugin).__name__), lambda: plugin)
        self._extra_plugins.append(plugin)

    @property
    def rules(self) -> tuple[Rule, ...]:
        return tuple(self._rules)

    @property
    def axioms(self) -> tuple[Axiom, ...]:
        return tuple(self._axioms)

    @property
    def metrics(self) -> tuple[Metric, ...]:
        return tuple(self._metrics)

    @property
    def domains(self) -> tuple[Domain, ...]:
        return tuple(self._domains)

    @property
    def formats(self) -> tuple[Format, ...]:
        return tuple(self._formats)

    @property
    def models(self) -> tuple[Model, ...]:
        return tuple(self._models)

    def rule(self, name: str | Rule) -> Rule:
        return self._rules.get(name)

    def metric(self, name: str | Metric) -> Metric:
        return self._metrics.get(name)

    def format(self, name: str | Format) -> Format:
        return self._formats.get(name)

    def model(self, name: str | Model) -> Model:
        return self._models.get(name)

    def domain(self, name: str | Domain) -> Domain:
        """A registered domain, or the intersection of several joined by `+`."""
        if found := self._domains.find(name):
            return found
        return intersection([self._domains.get(part) for part in str(name).split("+")])

    def axiom(self, name: str | Axiom) -> Axiom:
        """A registered axiom, or one that a plugin builds for this name."""
        if found := self._axioms.find(name):
            return found
        text = str(name).strip()
        if text not in self._resolved:
            built = self._resolve_axiom(text)
            # Other spellings of one name lead to one object.
            key = built.name if isinstance(built, Axiom) else text
            if not isinstance(self._resolved.get(key), Axiom):
                self._resolved[key] = built
            self._resolved[text] = self._resolved[key]
        resolved = self._resolved[text]
        if isinstance(resolved, InputError):
            raise resolved.with_traceback(None)
        return resolved

    def _resolve_axiom(self, name: str) -> Axiom | InputError:
        offered = {"name": name, "registry": self}
        refusal = None
        # One at a time, in pluggy's order, so that a failure can be put down to its plugin.
        for hook in reversed(self._manager.hook.manna_resolve_axiom.get_hookimpls()):
            label = f"The plugin {hook.plugin_name}"
            arguments = [offered[argument] for argument in hook.argnames]
            try:
                found = call_plugin(label, hook.function, *arguments, allow=(InputError,))
            except InputError as error:
                refusal = refusal or error
            except PluginError as error:
                self._report(str(error))
            else:
                if isinstance(found, Axiom):
                    return found
                if found is not None:
                    self._report(f'{label} resolved "{name}" to something that is not an axiom.')
        return refusal or self._axioms.unknown(name)

    def _register(self, name: str, load: Callable[[], object]) -> None:
        label = f"The plugin {name}"
        try:
            plugin = call_plugin(label, load, allow=(PluginNotFoundError,))
            if self._manager.is_registered(plugin) or self._is_loaded_file(plugin):
                return
            while self._manager.has_plugin(name):
                name += "'"
            call_plugin(label, self._manager.register, plugin, name)
        except PluginError as error:
            self._manager.unregister(name=name)
            self._report(str(error))
            return
        self._resolved.clear()
        hooks = self._manager.get_hookcallers(plugin) or []
        if not hooks:
            self._report(f"{label} has no hooks. Mark a function such as manna_rules @hookimpl.")
        for hook in hooks:
            if not hook.has_spec():
                self._report(f'{label} implements "{hook.name}", which is not a hook.')
        for catalog in self._catalogs:
            self._collect(catalog, plugin, name)

    def _is_loaded_file(self, plugin: object) -> bool:
        file = getattr(plugin, "__file__", None)
        loaded = (getattr(other, "__file__", None) for other in self._manager.get_plugins())
        return file is not None and file in loaded

    def _collect(self, catalog: Catalog[Any], plugin: object, name: str) -> None:
        kind = catalog.entry_type.kind
        label = f"The hook manna_{kind}s of the plugin {name}"
        for hook in getattr(self._manager.hook, f"manna_{kind}s").get_hookimpls():
            if hook.plugin is not plugin:
                continue
            try:
                entries = call_plugin(label, hook.function)
            except PluginError as error:
                self._report(str(error))
                continue
            if not isinstance(entries, list | tuple):
                self._report(f"{label} returned {excerpt(repr(entries))}, not a list.")
                continue
            for entry in entries:
                if isinstance(entry, catalog.entry_type):
                    for clash in catalog.add(entry, name):
                        self._report(clash)
                else:
                    self._report(f"{label} listed {excerpt(repr(entry))}, which is no {kind}.")

    def _report(self, problem: str) -> None:
        if problem not in self.problems:
            self.problems.append(problem)
            warnings.warn(problem, MannaWarning, stacklevel=2)


_current: ContextVar[Registry | None] = ContextVar("registry", default=None)


@cache
def _installed_registry() -> Registry:
    return Registry()


def current_registry() -> Registry:
    """The registry of the running verb, or else the one of the installed plugins."""
    return _current.get() or _installed_registry()


@contextmanager
def using(registry: Registry | None) -> Iterator[Registry]:
    """Make a registry current, so that verbs called by plugins see the same names."""
    chosen = registry or current_registry()
    token = _current.set(chosen)
    try:
        yield chosen
    finally:
        _current.reset(token)
