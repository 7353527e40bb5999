"""The page of `settle`: who has what, who pays whom, and why that is fair to each."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
from attrs import frozen

from manna_core.engine.settle.payments import CENTS, shares_of
from manna_core.model.numbers import Exact, ratio
from manna_core.model.settlement import Settlement, transfers_for
from manna_core.model.wording import listing, run_of
from manna_core.reports.blocks import Block, Bullets, Cell, Figure, Heading, Page, Paragraph, Table
from manna_core.reports.handouts.handout import Handout
from manna_core.reports.pages.common import what_was_read


def settle_page(settlement: Settlement, source: str | None = None) -> Page:
    bill = _Bill(settlement)
    return Page(
        "Who gets what, and who pays",
        lambda: bill.blocks(source),
        settlement.to_dict,
        lambda: bill.table(_rounded),
        settlement.allocation,
        handout=bill.handout,
    )


def in_cents(amounts: Sequence[Exact]) -> list[Exact]:
    """Rounded so that they still add up, by largest remainders.

    >>> [float(x) for x in in_cents([ratio(100, 3)] * 3)]
    [33.34, 33.33, 33.33]
    """
    cents = [math.floor(amount * CENTS) for amount in amounts]
    by_remainder = sorted(range(len(cents)), key=lambda k: cents[k] - amounts[k] * CENTS)
    for position in by_remainder[: round(sum(amounts) * CENTS) - sum(cents)]:
        cents[position] += 1
    return [ratio(amount, CENTS) for amount in cents]


def _rounded(amount: Exact) -> Exact:
    return ratio(round(amount * CENTS), CENTS)


def _money(amount: Exact) -> str:
    units, cents = divmod(abs(rounded := round(amount * CENTS)), CENTS)
    return f"{'-' * (rounded < 0)}{units:,}" + f".{cents:02}" * bool(cents)


def _paying(amount: Exact, pay: str = "paying", receive: str = "receiving") -> str:
    return (
        f"{pay if amount >= 0 else receive} {_money(max(amount, -amount)) if amount else 'nothing'}"
    )


@frozen(eq=False, repr=False, slots=False)
class _Bill:
    settlement: Settlement

    @cached_property
    def payments(self) -> list[Exact]:
        return in_cents(self.settlement.payments)

    @property
    def _by_shares(self) -> bool:
        return "entitlements" in self.settlement.allocation.instance.features

    def blocks(self, source: str | None) -> Iterator[Block]:
        settlement, allocation = self.settlement, self.settlement.allocation
        instance, how = allocation.instance, allocation.method
        divided = f"Divided by the rule {settlement.rule}{f' ({how})' if how else ''}."
        yield Paragraph(
            f"{divided if settlement.rule else 'The division is the one given.'} Every value is "
            f"taken as an amount of money. The payments add up to {_money(settlement.total)}."
        )
        yield self.table(lambda amount: Figure(_money(amount)))
        if transfers := list(self._transfers()):
            yield Heading("Who pays whom")
            yield Bullets(transfers)
        yield Heading("Why this is fair")
        yield Paragraph(" ".join(self._promises()))
        agents = range(instance.n_agents)
        yield Bullets([f"{instance.agent_label(a)}: {self._reason(a, 'their')}" for a in agents])
        yield what_was_read(instance, source)

    def table(self, shown: Callable[[Exact], Cell]) -> Table:
        allocation = self.settlement.allocation
        columns = allocation.to_dict().items(), map(_rounded, allocation.utilities), self.payments
        rows: list[list[Cell]] = [
            [name, run_of(items), *map(shown, (value, payment, value - payment))]
            for (name, items), value, payment in zip(*columns, strict=True)
        ]
        return Table(["agent", "items", "utility", "pays", "left with"], rows)

    def handout(self) -> Handout:
        allocation = self.settlement.allocation
        instance = allocation.instance
        notes = {"transfer": self._transfers(), "note": [*self._promises(), *instance.notes]}
        return Handout(
            agents=instance.agents,
            items=instance.items,
            parts={"": allocation.bundles},
            posted={"pays": self.payments},
            utilities=allocation.utilities,
            accounts=lambda: map(self._letter, range(instance.n_agents)),
            checks=[[kind, None, None, text] for kind, texts in notes.items() for text in texts],
        )

    def _transfers(self) -> Iterator[str]:
        label = self.settlement.allocation.instance.agent_label
        for payer, payee, amount in transfers_for(self.payments):
            if payer is not None:
                whom = "toward the total" if payee is None else f"to {label(payee)}"
                yield f"{label(payer)} pays {_money(amount)} {whom}."
            elif payee is not None:
                yield f"{label(payee)} takes {_money(amount)} of the money to share."

    def _promises(self) -> Iterator[str]:
        settlement, instance = self.settlement, self.settlement.allocation.instance
        limits = list(zip(settlement.payments, settlement.budgets, strict=True))
        if not self._by_shares:
            yield (
                "At these prices nobody would rather have another's items. Of all such prices, "
                "these leave the worst off with the most."
            )
        elif any(self._beyond_share(a, paid) < 0 for a, (paid, _) in enumerate(limits)):
            yield "This division is worth less than the shares, and all bear that loss by theirs."
        else:
            yield "Each gets their share of everything by their own values, and of the surplus."
        if any(budget is not None for budget in settlement.budgets):
            full = [instance.agent_label(a) for a, (x, budget) in enumerate(limits) if x == budget]
            yield f"Every budget is kept{f', and used up by {listing(full)}' * bool(full)}."
        if tuple(self.payments) != settlement.payments:
            yield "Amounts are rounded to cents, which may tip a comparison by a cent or so."

    def _beyond_share(self, agent: int, payment: Exact) -> Exact:
        allocation = self.settlement.allocation
        due = self._shares[agent] * (self._whole(agent) - self.settlement.total)
        return allocation.utilities[agent] - payment - due

    @cached_property
    def _shares(self) -> list[Exact]:
        return shares_of(self.settlement.allocation.instance)

    def _whole(self, agent: int) -> Exact:
        allocation = self.settlement.allocation
        return allocation.instance.unscale(allocation.values[agent].sum())

    @cached_property
    def _rivals(self) -> list[int]:
        """For each agent, whose lot is the next best at its price."""
        allocation = self.settlement.allocation
        prices = [int(x * CENTS) * allocation.instance.denominator for x in self.payments]
        gains = allocation.values.astype(object) * CENTS - np.array(prices, dtype=object)
        np.fill_diagonal(gains, gains.min() - 1)
        return list(map(int, gains.argmax(axis=1)))

    def _reason(self, agent: int, whose: str) -> str:
        allocation, payment = self.settlement.allocation, self.payments[agent]
        instance, value = allocation.instance, allocation.utilities[agent]
        own = f"{whose} lot is worth {_money(value)}, and {_paying(payment)} leaves"
        own += f" {_money(value - payment)}."
        if self._by_shares:
            share, whole = self._shares[agent], self._whole(agent) - self.settlement.total
            total = self.settlement.total
            less = (", less the total," if total > 0 else ", with the money,") * bool(total)
            return (
                f"{own} By {whose} values everything{less} comes to {_money(whole)}, and a share "
                f"of {share} to {_money(share * whole)}."
            )
        if (other := self._rivals[agent]) == agent:
            return own
        items = listing([instance.item_label(o) for o in allocation.bundles[other]], most=4)
        value, payment = instance.unscale(allocation.values[agent, other]), self.payments[other]
        return (
            f"{own} The next best lot ({items or 'no item'}) is worth {_money(value)}, and "
            f"{_paying(payment)} would leave {_money(value - payment)}."
        )

    def _letter(self, agent: int) -> str:
        allocation = self.settlement.allocation
        items = list(map(allocation.instance.item_label, allocation.bundles[agent]))
        return (
            f"You have {listing(items, most=len(items)) or 'no item'}, and you "
            f"{_paying(self.payments[agent], 'pay', 'receive')}. To you, "
            f"{self._reason(agent, 'your')}"
        )
