"""Earlier rounds, from whatever holds them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

from manna_core.engine.read import contents_of, placed_in
from manna_core.model.allocation import Allocation
from manna_core.model.errors import InputError
from manna_core.model.instance import Instance
from manna_core.model.rotation import Earlier, Rotation
from manna_core.model.tables import is_ordered
from manna_core.model.wording import excerpt, listing
from manna_core.reading.bundles import bundles_in_document
from manna_core.reading.grid import Grid
from manna_core.reading.names import spelt_out
from manna_core.reading.rounds import Known, rounds_in_grid
from manna_core.reading.saved_lottery import are_rounds
from manna_core.reading.sources import open_beside
from manna_core.registry import Registry


def earlier_rounds(
    history: Any, gone: str | Iterable[str], instance: Instance, registry: Registry
) -> tuple[list[Earlier], list[str]]:
    """Oldest first, and the notes on reading them."""
    known = Known(instance, spelt_out([gone] if isinstance(gone, str) else gone))
    rounds: list[Earlier] = []
    notes: list[str] = []
    for part in history if is_ordered(history) else [] if history is None else [history]:
        if isinstance(part, str | os.PathLike):
            source = open_beside(part, instance.agents + instance.items, None)
            with placed_in(source):
                contents = contents_of(source, registry, several=True)
                if isinstance(contents[0], Grid):
                    rounds += _in_sheets(contents, known, notes)
                else:
                    _add_document(rounds, contents[0], known)
        elif isinstance(part, Rotation):
            _add_document(rounds, part.to_dict(), known)
        elif isinstance(part, Allocation):
            rounds.append(part.to_dict())
        elif isinstance(part, Mapping):
            with_lists = {str(k): list(x) if is_ordered(x) else x for k, x in part.items()}
            _add_document(rounds, with_lists, known)
        elif is_ordered(part):
            rounds.append(Allocation(instance, part).to_dict())
        else:
            raise InputError(
                'An earlier round is an Allocation, a file, or names: {"Ann": ["bins"], "Ben": []}.'
            )
    return rounds, [*notes, *_on_what_is_gone(rounds, instance)]


def _add_document(rounds: list[Earlier], document: Any, known: Known) -> None:
    """A saved rotation has its own history, which counts once if its files are given too."""
    is_own = isinstance(document, dict) and type(document.get("schema")) is int
    finders = known.finders(is_typed=not is_own, guarded=False)

    def read(listed: Any) -> list[Earlier]:
        return [bundles_in_document(each, *finders) for each in listed]

    if isinstance(document, dict) and are_rounds(document.get("rounds")):
        before = read(document["history"]) if are_rounds(document.get("history")) else []
        if before[-len(rounds) :] == rounds:  # it has all that was read so far, and maybe more
            rounds[:] = before
        elif rounds[-len(before) :] != before:
            rounds += before
        document = document["rounds"]
    rounds += read(document if isinstance(document, list) else [document])


def _in_sheets(grids: list[Grid], known: Known, notes: list[str]) -> list[Earlier]:
    first, *others = (rounds_in_grid(x, known, notes, is_own=len(grids) > 1) for x in grids)

    def pairs(rounds: list[Earlier]) -> list[set[tuple[str, str]]]:
        return [{(agent, x) for agent, items in each.items() for x in items} for each in rounds]

    if any(pairs(other) != pairs(first) for other in others):
        raise InputError(
            "its two sheets of who did what differ. Make them agree, or delete the one that you "
            "did not edit."
        )
    return first


def _on_what_is_gone(rounds: list[Earlier], instance: Instance) -> Iterable[str]:
    agents = dict.fromkeys(agent for each in rounds for agent in each)
    items = dict.fromkeys(x for each in rounds for bundle in each.values() for x in bundle)
    for named, present in ((agents, set(instance.agents)), (items, set(instance.items))):
        if gone := [f'"{excerpt(name)}"' for name in named if name not in present]:
            yield f"Of the history, what is gone since does not count: {listing(gone)}."
    if new := [agent for agent in instance.agents if rounds and agent not in agents]:
        if len(new) == instance.n_agents:
            raise InputError(
                "The history names none of the agents. Check that it is the right one."
            )
        yield f"The history does not name {listing(new)}, to whom and by whom nothing is owed."
