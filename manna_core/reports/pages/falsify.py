"""The page of `falsify`: each finding, and how to see it again."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from manna_core.engine.falsify.findings import Falsification, Finding
from manna_core.engine.prove.statement import span
from manna_core.model.documents import quotas_of
from manna_core.model.errors import MannaError
from manna_core.model.instance import Instance
from manna_core.model.roots import format_value
from manna_core.model.wording import counted, listing
from manna_core.registry import Registry, current_registry
from manna_core.reports.blocks import (
    Block,
    Bullets,
    Cell,
    Code,
    Heading,
    Page,
    Paragraph,
    Table,
    Utilities,
)
from manna_core.reports.pages.lottery import outcome_blocks
from manna_core.reports.pages.pairs import pair_block, shown
from manna_core.text.shell import piped


def falsify_page(result: Falsification) -> Page:
    registry = current_registry()

    def document() -> dict[str, Any]:
        whole = result.to_dict()
        for finding, keys in zip(result.results, whole["results"], strict=True):
            keys["replay"] = _replay(result.rule, finding, registry)
        return whole

    blocks = partial(_blocks, result, registry)
    return Page(f"Falsifying {_tested(result)}", blocks, document, partial(_table, result))


def _blocks(result: Falsification, registry: Registry) -> Iterator[Block]:
    yield Paragraph(" ".join([_search(result), *result.notes]))
    if not any(finding.subject or finding.instance for finding in result.results):
        here = " for these quotas" if result.quotas else ""
        yield Paragraph(f"{result.rule} declares no guarantees{here}. Name an axiom with --axiom.")
    yield Bullets([_cleared(f, result) for f in result.results if f.instance is None])
    # An invalid result ends the search for every axiom at once, and is shown once.
    faults = {
        (finding.instance, finding.explanation, finding.allocation and _claim(finding)): finding
        for finding in result.results
        if finding.instance is not None
    }
    for finding in faults.values():
        yield from _fault(result.rule, finding, registry)
    if any(finding.status == "no-counterexample" for finding in result.results):
        beyond = "other values or sizes" if result.exhaustive else "the instances not tried"
        yield Paragraph(f"Finding none is no proof: it says nothing of {beyond}.")


def _tested(result: Falsification) -> str | None:
    return result.rule or result.results[0].statement


def _search(result: Falsification) -> str:
    sizes = f"up to {counted(result.max_agents, 'agent')} and {counted(result.max_items, 'item')}"
    if (result.min_agents, result.min_items) != (1, 0):
        sizes = f"{span(result.min_agents, result.max_agents, 'agent')} and "
        sizes += span(result.min_items, result.max_items, "item")
    sizes += "".join(f", {key} {_spelt(value)}" for key, value in result.quotas.items())
    among = f", utilities among {', '.join(map(format_value, result.values or ()))}"
    among = among if result.values else ""
    if result.exhaustive:
        return f"{_tested(result)}: searching every instance of {sizes}{among}."
    return f"{_tested(result)}: searching at random, {sizes}{among}, seed {result.seed}."


def _spelt(value: str | list[str]) -> str:
    return value if isinstance(value, str) else ", ".join(value)


def _cleared(finding: Finding, result: Falsification) -> str:
    drawn = finding.features and not result.quotas
    also = f", also with {listing(finding.features)}" if drawn else ""
    return f"{_claim(finding)}{also}. {finding.explanation}"


def _claim(finding: Finding) -> str:
    what = finding.subject or "A valid allocation"
    return f"{what} on {finding.domain}" if finding.domain else what


def _fault(rule: str | None, finding: Finding, registry: Registry) -> Iterator[Block]:
    instance = finding.instance
    assert instance is not None
    sizes = f"{counted(instance.n_agents, 'agent')} and {counted(instance.n_items, 'item')}"
    if finding.status == "counterexample":
        yield Heading(f"Counterexample to {_claim(finding)}: {sizes}")
    elif finding.status == "invalid":
        yield Heading(f"Invalid result: {sizes}")
    else:
        faulty = f"The {'property' if finding.property else 'axiom'} is faulty"
        trouble = "The rule did not finish" if finding.cause == "hang" else faulty
        yield Heading(f"{trouble}: {sizes}")
    if finding.declared:
        yield Paragraph(f"BROKEN GUARANTEE: {rule} declares {finding.subject} here.", "alert")
    if finding.allocation and finding.related:
        given = finding.lottery or finding.allocation
        yield pair_block(given, finding.related_lottery or finding.related)
    elif finding.lottery and instance.n_items:
        yield from (*shown(finding.lottery), *outcome_blocks(finding.lottery))
    elif instance.n_items:
        yield Utilities(instance, finding.allocation)
    yield Bullets(list(_quota_lines(instance)))
    yield Paragraph(finding.explanation)
    yield Paragraph("To see it again:")
    yield Code(_replay(rule, finding, registry) or "")


def _quota_lines(instance: Instance) -> Iterator[str]:
    for key, value in quotas_of(instance).items():
        if key == "quotas":
            yield from map(repr, instance.quotas)
        elif key in ("forbidden", "required"):
            yield f"{key}: " + ", ".join(f"agent {agent} with item {item}" for agent, item in value)
        else:
            whose = "item" if key in ("copies", "sizes") else "agent"
            how = "for each" if isinstance(value, str) else "by"
            yield f"{key}, {how} {whose}: {_spelt(value)}"


def _replay(rule: str | None, finding: Finding, registry: Registry) -> str | None:
    """A command if one can reach all that it needs by name, and otherwise Python."""
    if finding.instance is None:
        return None
    if rule is None:
        return _replay_statement(finding, registry)
    axiom, claim = (finding.axiom, finding.property) if finding.allocation else (None, None)
    domain = claim and finding.domain
    finders = (registry.rule, registry.axiom, registry.property, registry.domain)
    known = all(
        _is_name(name, find)
        for name, find in zip((rule, axiom, claim, domain), finders, strict=True)
        if name
    )
    if not known or (plugins := _plugin_flags(registry)) is None:
        return _python(finding)
    flags = {
        "--rule": rule,
        "--axiom": axiom,
        "--property": claim,
        "--require": axiom or claim,
        "--domain": domain,
        "--seed": finding.seed,
        "--time-limit": 5 if finding.cause == "hang" else None,
    }
    words = ["manna", "audit" if axiom or claim else "allocate", "-"]
    words += [str(word) for pair in flags.items() if pair[1] is not None for word in pair]
    return piped(_json(finding.instance), [*words, *plugins])


def _replay_statement(finding: Finding, registry: Registry) -> str:
    """`solve` shows that nothing meets the axioms, and `audit` what an allocation meets."""
    assert finding.instance is not None
    names, plugins, allocation = list(finding.axioms), _plugin_flags(registry), finding.allocation
    if (
        allocation is None
        and plugins is not None
        and all(_is_name(x, registry.axiom) for x in names)
    ):
        words = ["manna", "solve", "-", "--require", ",".join(names), *plugins]
        return piped(_json(finding.instance), words)
    call = f"solve(instance, require={json.dumps(names)}).status"
    if allocation is not None:
        bundles = json.dumps(allocation.bundles)
        call = f"audit(instance, {bundles}, axioms={json.dumps(names)})"
    return f"instance = {_constructor(finding.instance)}\nprint({call})"


def _plugin_flags(registry: Registry) -> list[str] | None:
    """None if a plugin was given as an object, which no command can reach."""
    named = [plugin for plugin, _ in registry.added if isinstance(plugin, str)]
    flags = [word for plugin in named for word in ("--plugin", plugin)]
    return flags if len(named) == len(registry.added) else None


def _is_name(name: str, find: Callable[[str], object]) -> bool:
    try:
        find(name)
    except MannaError:
        return False
    return True


def _python(finding: Finding) -> str:
    assert finding.instance is not None
    seed = "" if finding.seed is None else f", seed={finding.seed}"
    lines = [f"instance = {_constructor(finding.instance)}"]
    verb = "lottery" if finding.lottery else "allocate"
    lines.append(f"allocation = {verb}(instance, rule{seed})")
    if finding.related:
        lines.append(f"related = {_constructor(finding.related.instance)}")
        lines.append(f"assert the_property(allocation, {verb}(related, rule{seed}))")
    elif finding.allocation and finding.axiom:
        lines.append(f"assert check_axiom(allocation, {json.dumps(finding.axiom)})")
    return "\n".join(lines)


def _arguments(instance: Instance) -> dict[str, Any]:
    """Those that make the instance, less the names that it would have anyway."""
    rows = [list(map(instance.unscale, row)) for row in instance.matrix.tolist()]
    names = {"agents": list(instance.agents), "items": list(instance.items)}
    return {
        "utilities": [[x if isinstance(x, int) else format_value(x) for x in row] for row in rows],
        **{k: v for k, v in names.items() if v != [str(number + 1) for number in range(len(v))]},
        **quotas_of(instance),
    }


def _json(instance: Instance) -> str:
    arguments = _arguments(instance)
    return json.dumps(arguments if len(arguments) > 1 else arguments["utilities"])


def _constructor(instance: Instance) -> str:
    arguments = _arguments(instance)
    rows = json.dumps(arguments.pop("utilities"))
    return f"Instance({', '.join([rows, *(f'{k}={v!r}' for k, v in arguments.items())])})"


def _table(result: Falsification) -> Table:
    header = ["rule", "axiom", "domain", "status", "tried", "undecided"]
    rows: list[list[Cell]] = [
        [
            *(result.rule, f.axiom or f.statement, f.domain, f.status, f.tried, f.undecided),
            None if f.instance is None else _json(f.instance),
            None if f.allocation is None else json.dumps(f.allocation.to_dict()),
            f.explanation,
            f.property,
            None if f.related is None else _json(f.related.instance),
        ]
        for f in result.results
    ]
    return Table([*header, "instance", "allocation", "explanation", "property", "related"], rows)
