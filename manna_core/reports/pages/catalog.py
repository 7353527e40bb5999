"""The pages of `list` and `show`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from manna_core.kinds.axiom import Axiom
from manna_core.kinds.criterion import Criterion
from manna_core.kinds.entry import Entry
from manna_core.kinds.family import Family
from manna_core.kinds.format import Format
from manna_core.kinds.random_model import Model
from manna_core.kinds.rule import Rule
from manna_core.kinds.rule_property import RuleProperty
from manna_core.model.documents import SCHEMA, jsonable
from manna_core.model.wording import listing
from manna_core.registry import KINDS
from manna_core.reports.blocks import Block, Bullets, Code, Heading, Page, Paragraph, Table

_YES_OR_NO = {
    ("fast", True): "Speed: fast, so `manna audit` runs it wherever it applies",
    ("fast", False): "Speed: may take long, so it runs only when named",
    ("formula", True): "Formula: yes, so `manna solve` and `manna prove` can reason about it",
    ("formula", False): "Formula: none",
    ("reads_entitlements", False): "Entitlements: its formula never reads them",
    ("per_agent", True): "Asked of: each agent, and a verdict says for whom it fails",
    ("per_agent", False): "Asked of: the whole allocation",
}


def list_page(groups: Mapping[str, Sequence[Entry]]) -> Page:
    """People see each family in the table of its kind, after the single names."""

    def blocks() -> Iterator[Block]:
        families = [entry for entry in groups.get("families", ()) if isinstance(entry, Family)]
        for title, entries in groups.items():
            if title != "families" or len(groups) == 1:
                patterns = [family for family in families if family.of == KINDS[title].kind]
                yield Heading(title.capitalize())
                yield Table(
                    ["name", "summary"], [(e.name, _gist(e)) for e in (*entries, *patterns)]
                )
        yield Paragraph("`manna show NAME` describes any of these in full.")

    def document() -> dict[str, Any]:
        listed = {title: list(map(_facts, entries)) for title, entries in groups.items()}
        return {"schema": SCHEMA, **listed}

    every = [entry for entries in groups.values() for entry in entries]
    return Page("What is registered", blocks, document, partial(_table, every))


def show_page(entries: Sequence[Entry]) -> Page:
    def blocks() -> Iterator[Block]:
        for entry in entries:
            yield Heading(f"{entry.name} ({entry.kind})")
            for part in filter(None, entry.description.split("\n\n")):
                verbatim = part.startswith((">>>", "- ", " "))
                yield Code(part) if verbatim else Paragraph(" ".join(part.split()))
            yield Bullets(list(_remarks(entry)))

    def document() -> dict[str, Any]:
        described = [{**_facts(entry), "description": entry.description} for entry in entries]
        return {"schema": SCHEMA, "entries": described}

    return Page(entries[0].name, blocks, document, partial(_table, entries))


def _gist(entry: Entry) -> str:
    example = f" Such as {entry.example}." if isinstance(entry, Family) else ""
    return entry.summary + example


def _facts(entry: Entry) -> dict[str, Any]:
    facts: dict[str, Any] = {"name": entry.name, "kind": entry.kind, "summary": entry.summary}
    if isinstance(entry, Rule):
        claims = [
            {"axiom": claim.axiom, "domain": claim.domain, "handles": list(claim.handles)}
            for claim in entry.guarantees
        ]
        facts |= {"domain": entry.domain, "guarantees": claims, "fast": entry.fast}
    elif isinstance(entry, Axiom):
        facts |= {"implies": list(entry.implies), "formula": entry.formula is not None}
        facts |= {"per_agent": entry.is_per_agent}
    elif isinstance(entry, Family):
        facts |= {"of": entry.of, "example": entry.example}
    elif isinstance(entry, Format):
        facts |= {"extensions": list(entry.extensions)}
    elif isinstance(entry, Model):
        facts |= {"parameters": jsonable(entry.parameters)}
    if isinstance(entry, Rule | RuleProperty):
        facts |= {"handles": list(entry.handles)}
    elif isinstance(entry, Axiom) and entry._overlooks_entitlements:
        facts |= {"handles": ["quotas"], "reads_entitlements": False}
    elif isinstance(entry, Criterion):
        facts |= {"handles": list(entry.handled)}
    return facts | {"aliases": list(entry.aliases), "source": entry.source}


def _remarks(entry: Entry) -> Iterator[str]:
    for key, fact in _facts(entry).items():
        if isinstance(fact, bool):
            yield _YES_OR_NO[key, fact]
        elif fact and key == "parameters":
            yield f"Parameters: {', '.join(f'{name}={value}' for name, value in fact.items())}"
        elif key == "handles":
            yield f"Handles: {listing(fact) or 'plain instances only'}"
        elif key == "of":
            yield f"Each of its names is of the kind: {fact}"
        elif fact and key not in ("name", "kind", "summary"):
            yield f"{key.capitalize()}: {_plain(fact)}"


def _plain(fact: Any) -> str:
    if isinstance(fact, dict):
        also = f" (also with {listing(fact['handles'])})" if fact["handles"] else ""
        return " on ".join(filter(None, [fact["axiom"], fact["domain"]])) + also
    return ", ".join(map(_plain, fact)) if isinstance(fact, list) else str(fact)


def _table(entries: Sequence[Entry]) -> Table:
    return Table(["kind", "name", "summary"], [(e.kind, e.name, e.summary) for e in entries])
