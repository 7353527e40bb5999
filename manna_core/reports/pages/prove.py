"""The page of `prove`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

from manna_core.engine.prove.proof import Proof
from manna_core.engine.prove.statement import span
from manna_core.model.numbers import Exact
from manna_core.model.wording import counted
from manna_core.reports.blocks import Block, Bullets, Cell, Page, Paragraph, Table, Utilities

_HEADLINES = {
    "proved": "Proved:",
    "counterexample": "Counterexample: it is not true that",
    "unknown": "Unknown: it is not settled whether",
}


def prove_page(proof: Proof) -> Page:
    return Page("Proof", partial(_blocks, proof), proof.to_dict, partial(_table, proof))


def _blocks(proof: Proof) -> Iterator[Block]:
    yield Paragraph(f"{_HEADLINES[proof.status]} {proof.claim[0].lower()}{proof.claim[1:]}")
    if proof.ratio is not None:
        yield Paragraph(_ratio(proof.status, *proof.ratio))
    if (instance := proof.instance) is not None:
        size = f"{counted(instance.n_agents, 'agent')} and {counted(instance.n_items, 'item')}"
        at = f" at {proof.ratio[1]}" if proof.ratio else ""
        yield Paragraph(f"The smallest counterexample{at} has {size}:")
        yield Utilities(instance, proof.allocation)
    if proof.explanation:
        yield Paragraph(proof.explanation)
    if proof.covered and (proof.status != "proved" or proof.empty):
        yield Paragraph("It holds for:")
        yield Bullets(list(_runs(proof.covered)))
    if proof.covered and proof.empty:
        yield Paragraph("Nothing fits with:" if proof.quotas else "The domain has no instance of:")
        yield Bullets(list(_runs(proof.empty)))


def _ratio(status: str, proved: Exact, refuted: Exact | None) -> str:
    if refuted is None:
        return "So alpha may be 1, the most that it can be."
    about = f"{refuted}" + f" (about {float(refuted):.4f})" * (refuted.denominator > 10)
    if not proved:
        return f"No alpha above 0 was proved. It fails at {about}."
    so_far = "So far, it" if status == "unknown" else "It"
    return f"{so_far} holds for alpha = {proved}, and fails at {about}."


def _runs(sizes: Sequence[tuple[int, int]]) -> Iterator[str]:
    """A line for each number of agents, and for each unbroken run of numbers of items."""
    positions = enumerate(sorted(sizes))
    for (agents, _), run in groupby(positions, lambda at: (at[1][0], at[1][1] - at[0])):
        items = [size[1] for _, size in run]
        yield f"{counted(agents, 'agent')} and {span(items[0], items[-1], 'item')}"


def _table(proof: Proof) -> Table:
    """A row for each size tried or, for a counterexample, each of its utilities."""
    instance, allocation = proof.instance, proof.allocation
    rows: list[list[Cell]] = [
        [*size, status, None, None, None, None]
        for status, sizes in (("proved", proof.covered), ("empty", proof.empty))
        for size in sizes
    ]
    if instance is not None:
        rows += [
            [
                *(instance.n_agents, instance.n_items, "counterexample", agent, item),
                instance.utility(a, o),
                "; ".join(instance.agents[x] for x in allocation.holders[o])
                if allocation
                else None,
            ]
            for a, agent in enumerate(instance.agents)
            for o, item in enumerate(instance.items)
        ]
    elif proof.stopped_at is not None:
        rows.append([*proof.stopped_at, proof.status, None, None, None, None])
    return Table(["agents", "items", "status", "agent", "item", "utility", "owner"], rows)
