"""The steps by which an instance sheds its quotas and entitlements, or keeps them in less."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from attrs import asdict

from manna_core.model.constraints import ANY_LOAD, ONE_COPY
from manna_core.model.instance import Instance
from manna_core.model.quota import ALL, Quota
from manna_core.model.ranges import Range
from manna_core.model.rearranging import keywords_by_position

Keywords = dict[str, Any]
Rows = list[list[int]]

_DEFAULTS = {"entitlements": 1, "sizes": 1, "copies": ONE_COPY, "load": ANY_LOAD}


def quota_complexity(instance: Instance) -> tuple[Any, ...]:
    """Fewer kinds come first, then those that are the same for all, then fewer bounds."""
    keywords = keywords_by_position(instance)
    uneven = sum(len(set(keywords[key])) > 1 for key in keywords.keys() & _DEFAULTS.keys())
    bounds = sum(_bounds(key, entry) for key, entries in keywords.items() for entry in entries)
    text = repr(keywords)
    return len(keywords), uneven, bounds, len(text), text


def _bounds(key: str, entry: Any) -> int:
    if entry == _DEFAULTS.get(key):
        return 0
    return 1 + (
        bool(entry.least) + (entry.most is not None) if isinstance(entry, Range | Quota) else 0
    )


def with_less(instance: Instance) -> Iterator[tuple[Rows, Keywords]]:
    """Utilities and keywords with a kind of quota, an agent, an item or one bound gone."""
    keywords, rows = keywords_by_position(instance), instance.matrix.tolist()
    if not keywords:
        return
    yield rows, {}
    for gone in keywords:
        yield rows, {key: entries for key, entries in keywords.items() if key != gone}
    every_agent, every_item = range(instance.n_agents), range(instance.n_items)
    for agent, item in product([None, *every_agent], [None, *every_item]):
        agents, items = [a for a in every_agent if a != agent], [o for o in every_item if o != item]
        if agents:
            part = [[rows[a][o] for o in items] for a in agents]
            kept = keywords_by_position(instance, agents, items)
            yield part, kept
            # With fewer agents or items, the bounds may fit only if they come down too.
            for key in sorted(kept.keys() & {"copies", "load", "quotas"}):
                yield part, kept | {key: list(map(_lowered, kept[key]))}
    for key, entries in keywords.items():
        yield from ((rows, keywords | {key: simpler}) for simpler in _simpler_lists(key, entries))
    if "copies" in keywords:
        yield from _with_a_taker(rows, keywords)


def _with_a_taker(rows: Rows, keywords: Keywords) -> Iterator[tuple[Rows, Keywords]]:
    """A further agent, bound by nothing, takes the items that the copies let stay over."""
    kept = {key: entries for key, entries in keywords.items() if key != "copies"}
    kept |= {key: [*kept[key], _DEFAULTS[key]] for key in kept.keys() & {"load", "entitlements"}}
    if "quotas" in kept:
        former = {"agents": range(len(rows))}
        kept["quotas"] = [_changed(q, former) if q.agents == ALL else q for q in kept["quotas"]]
    beyond = 1 + max((abs(utility) for row in rows for utility in row), default=0)
    for utility in (0, beyond, -beyond):
        yield [*rows, [utility] * len(rows[0])], kept


def _simpler_lists(key: str, entries: list[Any]) -> Iterator[list[Any]]:
    if key in _DEFAULTS:
        for entry in dict.fromkeys(entries):
            yield from ([other] * len(entries) for other in (entry, *_simpler_entries(key, entry)))
    for position, entry in enumerate(entries):
        before, after = entries[:position], entries[position + 1 :]
        if key not in _DEFAULTS:
            yield before + after
        yield from ([*before, other, *after] for other in _simpler_entries(key, entry))


def _simpler_entries(key: str, entry: Any) -> Sequence[Any]:
    if isinstance(entry, Range):
        return [_DEFAULTS[key], Range(0, entry.most), Range(entry.least, None), _lowered(entry)]
    if isinstance(entry, Quota):
        changes: list[Keywords] = [{"least": 0}, {"most": None}, {"agents": ALL}, {"items": ALL}]
        return [*(_changed(entry, change) for change in changes), _lowered(entry)]
    return [1, 2, 3] if key in _DEFAULTS else []


def _changed(quota: Quota, change: Keywords) -> Quota:
    return Quota(**asdict(quota, recurse=False) | change)


def _lowered(bounds: Range | Quota) -> Range | Quota:
    lower = Range(max(bounds.least - 1, 0), bounds.most and max(bounds.most - 1, 0))
    return _changed(bounds, lower._asdict()) if isinstance(bounds, Quota) else lower
