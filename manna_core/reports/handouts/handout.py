"""The one description of a result from which the roster, the workbook and the letters are made."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeAlias

from attrs import field, frozen

from manna_core.model.instance import Instance
from manna_core.model.roots import Value

Bundles: TypeAlias = Sequence[Sequence[int]]
"""For each agent, the positions of her items."""
Rows: TypeAlias = Sequence[Sequence[str | Value | None]]


@frozen(eq=False, repr=False, kw_only=True)
class Handout:
    """All may see the `parts` and the `posted` figures, so no utility belongs in those."""

    agents: Sequence[str]
    items: Sequence[str]
    parts: Mapping[str, Bundles]
    """Who holds what, by heading: a round, an outcome or a chance. A lone part is headed ""."""
    posted: Mapping[str, Sequence[str | Value]] = field(factory=dict)
    """Further columns, with a cell for each agent, such as what she pays."""
    utilities: Sequence[Value | None]
    accounts: Callable[[], Iterable[str]]
    """For each agent, a few sentences to her. They may rest on no utilities but her own."""
    checks: Rows = ()
    """For the organiser, a row each: the name, the result, what it asks, and the evidence."""

    @classmethod
    def public(cls, instance: Instance, parts: Mapping[str, Bundles], checks: Rows = ()) -> Handout:
        """One with no utility anywhere."""
        return cls(
            agents=instance.agents,
            items=instance.items,
            parts=parts,
            utilities=[None] * instance.n_agents,
            accounts=lambda: [""] * instance.n_agents,
            checks=checks,
        )

    def headings(self, lone: str) -> list[str]:
        return [heading or lone for heading in self.parts]

    def by_agent(self) -> list[list[list[str]]]:
        """For each agent and part, the names of her items."""
        return [
            [[self.items[item] for item in bundles[agent]] for bundles in self.parts.values()]
            for agent in range(len(self.agents))
        ]

    def by_item(self) -> list[list[list[str]]]:
        """For each item and part, the names of its holders."""
        holders: list[list[list[str]]] = [[[] for _ in self.parts] for _ in self.items]
        for part, bundles in enumerate(self.parts.values()):
            for name, bundle in zip(self.agents, bundles, strict=True):
                for item in bundle:
                    holders[item][part].append(name)
        return holders

    def posted_of(self, agent: int) -> list[str | Value]:
        return [column[agent] for column in self.posted.values()]
