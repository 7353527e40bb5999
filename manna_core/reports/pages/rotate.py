"""The page of `rotate`: a grid of rounds by people, and what holds over all of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from manna_core.engine.allocate import declared
from manna_core.engine.check import check_axiom
from manna_core.model.documents import jsonable
from manna_core.model.numbers import Exact
from manna_core.model.roots import format_value
from manna_core.model.rotation import (
    COLUMNS,
    Rotation,
    as_allocations,
    at_equal_chances,
    envy_before,
    rows_of,
    unscaled,
)
from manna_core.model.verdict import Verdict
from manna_core.model.wording import counted, listing, run_of
from manna_core.registry import Registry
from manna_core.reports.blocks import Block, Bullets, Heading, Page, Paragraph, Table
from manna_core.reports.handouts.handout import Handout
from manna_core.reports.pages.common import what_was_read

_MOST_ACROSS = 8  # people, side by side on a page


def rotate_page(rotation: Rotation, registry: Registry, source: str | None = None) -> Page:
    plan = _Plan(rotation, registry)
    return Page(
        "Who gets what, round by round",
        lambda: plan.blocks(source),
        plan.document,
        lambda: Table(COLUMNS, list(rows_of(rotation))),
        handout=plan.handout,
    )


@frozen(eq=False, repr=False, slots=False)
class _Plan:
    rotation: Rotation
    registry: Registry

    @cached_property
    def _verdicts(self) -> Mapping[str, Verdict]:
        """On the rule's aims. Those on all rounds together need a history of whole allocations."""
        rotation, rule = self.rotation, self.registry.rule(self.rotation.rule)
        is_whole = len(as_allocations(rotation.instance, rotation.history)) == len(rotation.history)
        aims = (declared(rule, self.registry.axiom, name) for name in rule.aims)
        new = at_equal_chances(rotation.rounds)
        return {
            aim.name: check_axiom(
                rotation.lottery if aim.ex_ante else new, aim, registry=self.registry
            )
            for aim in aims
            if is_whole or not aim.ex_ante
        }

    def document(self) -> dict[str, Any]:
        agents = self.rotation.instance.agents
        envy = zip(agents, map(max, self.rotation.envy), strict=True)
        return {
            **self.rotation.to_dict(),
            "envy": jsonable(dict(envy)),
            "axioms": {name: verdict.to_dict() for name, verdict in self._verdicts.items()},
        }

    def blocks(self, source: str | None) -> Iterator[Block]:
        rotation, instance = self.rotation, self.rotation.instance
        how = f" ({rotation.method})" if rotation.method else ""
        after = f", after {len(rotation.history):,} earlier" * bool(rotation.history)
        rounds = counted(len(rotation.rounds), "round")
        yield Paragraph(f"{rounds}{after}, by the rule {rotation.rule}{how}.")
        yield self._grid()
        yield Bullets(list(self._findings()))
        yield Heading("Each person's rounds")
        yield Bullets(
            [
                f"{instance.agent_label(a)}: {self._account(a, 'their')}"
                for a in range(instance.n_agents)
            ]
        )
        yield what_was_read(instance, source)
        yield from map(Paragraph, rotation.notes)

    def handout(self) -> Handout:
        rotation, instance = self.rotation, self.rotation.instance
        notes = [*self._findings(), *instance.notes, *rotation.notes]
        return Handout(
            agents=instance.agents,
            items=instance.items,
            parts={f"round {k}": each.bundles for k, each in enumerate(rotation.rounds, 1)},
            utilities=rotation.utilities,
            accounts=lambda: (
                f"You have {self._account(a, 'your')}" for a in range(instance.n_agents)
            ),
            checks=[["note", None, None, note] for note in notes],
        )

    def _grid(self) -> Table:
        agents = self.rotation.instance.agents
        cells = [
            [run_of(x) or "-" for x in each.to_dict().values()] for each in self.rotation.rounds
        ]
        if len(agents) <= max(_MOST_ACROSS, len(cells)):
            return Table(["round", *agents], [[k, *row] for k, row in enumerate(cells, 1)])
        header = ["agent", *(f"round {k}" for k in range(1, len(cells) + 1))]
        return Table(header, list(zip(agents, *cells, strict=True)))

    def _findings(self) -> Iterator[str]:
        rotation, instance = self.rotation, self.rotation.instance
        over = "Over all rounds together" + ", the earlier ones included" * bool(rotation.history)
        amount, a, b = max(
            (x, -a, -b) for a, row in enumerate(rotation.envy) for b, x in enumerate(row)
        )
        if amount:
            envious, envied = instance.agent_label(-a), instance.agent_label(-b)
            yield (
                f"{over}, envy is left: {envious} envies {envied} by "
                f"{format_value(amount, spoken=True)}, and nobody envies by more. Another number "
                "of rounds may end it, or these rounds as the --history of the next."
            )
            if instance.forbidden[-a].any():
                yield f"An item that {envious} may not hold counts as 0 in that comparison."
        else:
            yield f"{over}, nobody envies anyone."
        for name, verdict in self._verdicts.items():
            if (aim := self.registry.axiom(name)).ex_ante:
                continue  # The sentence on envy says it in a household's words.
            if verdict.status == "holds":
                yield f"{aim.summary.replace('In every outcome', 'In each round')} ({name})"
            else:
                checks = (check_axiom(x, aim, registry=self.registry) for x in rotation.rounds)
                faults = [(k, x) for k, x in enumerate(checks, 1) if x.status != "holds"] or [
                    (1, verdict)
                ]
                how = "fails" if verdict.status == "fails" else "is not settled"
                yield (
                    f"{name} {how} in {counted(len(faults), 'round')}, as in round {faults[0][0]}: "
                    f"{faults[0][1].explanation}"
                )
        if rotation.repeats is not None:
            unless = ", unless it is required" * bool(instance.required.any())
            yield f"Nobody gets an item more than {counted(rotation.repeats, 'time')}{unless}."
        yield from self._on_repeats()

    def _on_repeats(self) -> Iterator[str]:
        rotation, instance = self.rotation, self.rotation.instance
        chores = np.array([x.holds for x in rotation.rounds]) & (instance.matrix < 0)
        running = (chores[1:] & chores[:-1] & ~instance.required).sum(axis=0)
        if running.any():
            agent, item = divmod(int(running.argmax()), instance.n_items)
            times = int(chores[:, agent, item].sum())
            fewest = -(
                -len(chores) * instance.copies[item].least // (~instance.forbidden[:, item]).sum()
            )
            can_be_fewer = times > fewest and rotation.repeats is None
            yield (
                f"Some have a chore twice running: {instance.agent_label(agent)} has "
                f"{instance.item_label(item)} in {times:,} of the {len(chores):,} rounds."
                + f" --repeats {times - 1} asks for fewer."
                * bool(can_be_fewer)
            )
        elif chores[1:].any() and not instance.required.any():
            yield "In these rounds nobody has a chore twice running."

    @cached_property
    def _owed(self) -> list[Exact]:
        instance = self.rotation.instance
        return list(map(max, unscaled(instance, envy_before(instance, self.rotation.history))))

    def _account(self, agent: int, whose: str) -> str:
        rotation, instance = self.rotation, self.rotation.instance
        counts = Counter(item for each in rotation.rounds for item in each.bundles[agent])
        items = [f"{instance.item_label(o)} {_times(n)}" for o, n in counts.most_common()]
        own = format_value(rotation.utilities[agent], spoken=True)
        sentences = [
            f"{listing(items, most=len(items)) or 'no item'}.",
            f"By {whose} own scores that comes to {own}.",
        ]
        if owed := self._owed[agent]:
            sentences.append(
                f"Before these rounds, another was ahead by {format_value(owed, spoken=True)}."
            )
        others = [x for other, x in enumerate(rotation.envy[agent]) if other != agent]
        if (envy := max(others, default=None)) is not None:
            gap = format_value(max(envy, -envy), spoken=True)
            lead = f"{gap} {'more' if envy > 0 else 'less'}" if envy else "the same"
            scaled = ", allowing for entitlements" * ("entitlements" in instance.features)
            counting = "With the earlier rounds, the" if rotation.history else "The"
            sentences.append(f"{counting} best that anyone else has would be worth {lead}{scaled}.")
        return " ".join(sentences)


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")
