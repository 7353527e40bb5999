"""The registered entries of one kind, by name."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Generic

from manna_core.model.entry import EntryType
from manna_core.model.errors import InputError, PluginError, UnknownNameError
from manna_core.model.wording import excerpt, suggestion


class Catalog(Generic[EntryType]):
    """Iterates in the order of registration, and looks names up without regard to case."""

    def __init__(self, entry_type: type[EntryType]) -> None:
        self.entry_type = entry_type
        self._plugins: dict[EntryType, str] = {}
        self._claims: dict[str, list[EntryType]] = {}

    def add(self, entry: EntryType, plugin: str) -> list[str]:
        """Register an entry, and describe each clash of names that this causes."""
        if entry in self._plugins:
            return []
        self._plugins[entry] = plugin
        names = {name.casefold(): name for name in (entry.name, *entry.aliases)}
        for key in names:
            self._claims.setdefault(key, []).append(entry)
        return [self._clash(name) for key, name in names.items() if len(self._claims[key]) > 1]

    def __iter__(self) -> Iterator[EntryType]:
        return (entry for entry in self._plugins if len(self._claims[entry.name.casefold()]) == 1)

    def find(self, wanted: str | EntryType) -> EntryType | None:
        if isinstance(wanted, self.entry_type):
            return wanted
        if not isinstance(wanted, str):
            kind = self.entry_type.kind
            raise InputError(
                f"{excerpt(repr(wanted))} is no {kind}. Give a registered name, or a function "
                f"decorated as a {kind}."
            )
        claims = self._claims.get(wanted.strip().casefold(), [])
        if len(claims) > 1:
            raise PluginError(self._clash(wanted.strip()))
        return claims[0] if claims else None

    def get(self, wanted: str | EntryType) -> EntryType:
        found = self.find(wanted)
        if found is None:
            raise self.unknown(str(wanted))
        return found

    def unknown(self, name: str) -> UnknownNameError:
        kind = self.entry_type.kind
        known = [alias for entry in self for alias in (entry.name, *entry.aliases)]
        return UnknownNameError(
            f'No {kind} is called "{excerpt(name)}".{suggestion(name, known)} '
            f"`manna list {kind}s` shows them all."
        )

    def _clash(self, name: str) -> str:
        plugins = " and ".join(self._plugins[entry] for entry in self._claims[name.casefold()])
        return (
            f'The plugins {plugins} both claim the {self.entry_type.kind} name "{name}". '
            "Rename it in one of them."
        )
