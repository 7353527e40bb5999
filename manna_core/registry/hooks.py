"""Calling hooks through pluggy, with each failure put down to its plugin.

Pluggy decides the order and runs the wrappers. Each implementation is first put inside a guard, so
that one that fails is reported, and the call goes on as if it were not there.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from contextvars import ContextVar
from functools import cache, partial
from typing import Any

import pluggy

from manna_core import hookspecs
from manna_core.kinds.entry import Entry, EntryType
from manna_core.model.errors import InputError, PluginError
from manna_core.model.wording import excerpt
from manna_core.runtime.guard import call_plugin

_refusals: ContextVar[list[InputError]] = ContextVar("refusals")


class Hooks:
    """A plugin manager. `kinds` gives the type of entry for each plural, and `report` complains."""

    def __init__(self, kinds: dict[str, type[Entry]], report: Callable[[str], None]) -> None:
        self.manager = pluggy.PluginManager(hookspecs.PROJECT)
        self.manager.add_hookspecs(hookspecs)
        self._report = report
        self._listing = {f"manna_{plural}": kind for plural, kind in kinds.items()}
        self._resolving = {f"manna_resolve_{kind.kind}": kind for kind in kinds.values()}
        self.authors: dict[Entry, str] = {}

    def register(self, plugin: object, name: str) -> None:
        """Raises `PluginError` if pluggy refuses the plugin."""
        label = f"The plugin {name}"
        try:
            call_plugin(label, self.manager.register, plugin, name)
        except PluginError:
            self.manager.unregister(name=name)
            raise
        hooks = self.manager.get_hookcallers(plugin) or []
        if not hooks:
            self._report(f"{label} has no hooks. Mark a function such as manna_rules @hookimpl.")
        for hook in dict.fromkeys(hooks):
            for implementation in hook.get_hookimpls():
                if implementation.plugin is not plugin:
                    continue
                if hook.has_spec():
                    self._guard(hook.name, implementation)
                elif not implementation.optionalhook:
                    self._report(f'{label} implements "{hook.name}", which is not a hook.')

    def listed(self, plural: str) -> list[tuple[Any, str]]:
        """Every entry of a kind, with its plugin. What pluggy calls first comes last."""
        lists = getattr(self.manager.hook, f"manna_{plural}")()
        return [(entry, self.authors[entry]) for entries in reversed(lists) for entry in entries]

    def resolved(self, kind: type[EntryType], **arguments: Any) -> EntryType | InputError | None:
        """What the plugins build for a name, or else the first of their refusals."""
        hook = getattr(self.manager.hook, f"manna_resolve_{kind.kind}", None)
        if hook is None or not hook.has_spec():
            return None
        token = _refusals.set([])
        try:
            found: EntryType | None = hook(**arguments)
            return found or next(iter(_refusals.get()), None)
        finally:
            _refusals.reset(token)

    def _guard(self, hook: str, implementation: pluggy.HookImpl) -> None:
        plugin, function = implementation.plugin_name, implementation.function
        label = f"The hook {hook} of the plugin {plugin}"
        wraps = implementation.wrapper or implementation.hookwrapper
        checked: Callable[[Any], Any]
        if hook in self._resolving:
            checked = partial(_one_entry, label, self._resolving[hook])
        else:
            checked = partial(self._entries, label, plugin, self._listing[hook])
            checked = partial(_each_list, label, checked) if wraps else checked
        guarded: Callable[..., Any]
        if wraps:
            guarded = partial(self._wrap, label, function, checked, implementation.hookwrapper)
        else:
            guarded = partial(self._call, label, function, checked)
            # A list is asked for again with each further plugin, and must keep its objects.
            guarded = partial(_copy, cache(guarded)) if hook in self._listing else guarded
        implementation.function = guarded  # type: ignore[misc]

    def _call(
        self, label: str, function: Any, checked: Callable[[Any], Any], *arguments: Any
    ) -> Any:
        """The function's result, or None if it fails or refuses."""
        refusals = _refusals.get(None) if arguments else None
        allowed = () if refusals is None else (InputError,)
        try:
            return checked(call_plugin(label, function, *arguments, allow=allowed))
        except InputError as error:
            assert refusals is not None
            refusals.append(error)
        except PluginError as error:
            self._report(str(error))
        return None

    def _wrap(
        self,
        label: str,
        function: Any,
        checked: Callable[[Any], Any],
        old_style: bool,
        *arguments: Any,
    ) -> Generator[None, Any, Any]:
        """Run a wrapper. If it fails, the result stays as it was handed in."""
        steps = function(*arguments)

        def start(*_: Any) -> bool:
            try:
                next(steps)
            except StopIteration:
                raise PluginError(f"{label} is a wrapper, but did not yield.") from None
            return True

        def finish(*_: Any) -> Any:
            try:
                steps.send(handed)
            except StopIteration as stop:
                return handed.get_result() if old_style else stop.value
            raise PluginError(f"{label} yielded twice.")

        started = self._call(label, start, bool, *arguments)
        handed = yield
        result = handed.get_result() if old_style else handed
        if isinstance(result, list):
            # The wrapper may change the lists that it is given, and then fail.
            result = [list(entries) for entries in result]
        if started and (new := self._call(label, finish, lambda r: [checked(r)], *arguments)):
            [result] = new
        if old_style:
            handed.force_result(result)
        return result

    def _entries(self, label: str, plugin: str, kind: type[Entry], result: Any) -> list[Any]:
        if not isinstance(result, list | tuple):
            raise PluginError(f"{label} returned {excerpt(repr(result))}, not a list.")
        for entry in result:
            if isinstance(entry, kind):
                self.authors.setdefault(entry, plugin)
            else:
                self._report(f"{label} listed {excerpt(repr(entry))}, which is no {kind.kind}.")
        return [entry for entry in result if isinstance(entry, kind)]


def _copy(listed: Callable[[], Any]) -> list[Any] | None:
    entries = listed()
    return None if entries is None else list(entries)


def _each_list(label: str, checked: Callable[[Any], Any], lists: Any) -> list[Any]:
    if not isinstance(lists, list) or not all(isinstance(x, list | tuple) for x in lists):
        raise PluginError(f"{label} returned {excerpt(repr(lists))}, not a list for each plugin.")
    return list(map(checked, lists))


def _one_entry(label: str, kind: type[Entry], result: Any) -> Any:
    if result is None or isinstance(result, kind):
        return result
    article = "an" if kind.kind[0] in "aeiou" else "a"
    raise PluginError(f"{label} returned {excerpt(repr(result))}, not {article} {kind.kind}.")
