"""The registry of the running verb."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

from manna_core.registry.registry import Registry

_current: ContextVar[Registry | None] = ContextVar("registry", default=None)


@cache
def installed_registry() -> Registry:
    return Registry()


def current_registry() -> Registry:
    """The registry of the running verb, or else the one of the installed plugins."""
    return _current.get() or installed_registry()


@contextmanager
def using(registry: Registry | None) -> Iterator[Registry]:
    """Make a registry current, so that verbs called by plugins see the same names."""
    chosen = registry or current_registry()
    token = _current.set(chosen)
    try:
        yield chosen
    finally:
        _current.reset(token)
