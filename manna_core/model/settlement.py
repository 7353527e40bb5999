"""An allocation with payments."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

from attrs import field, frozen

from manna_core.model.allocation import Allocation
from manna_core.model.display import Displayed
from manna_core.model.documents import division_keys, jsonable
from manna_core.model.numbers import Exact, ratio

_SCHEMA = 3


class Transfer(NamedTuple):
    """By position. None is whoever is owed the total, or holds it if it is negative."""

    payer: int | None
    payee: int | None
    amount: Exact


@frozen(slots=False)
class Settlement(Displayed):
    """Who gets what, and what each pays. She receives money if that is negative."""

    allocation: Allocation
    payments: tuple[Exact, ...]
    budgets: tuple[Exact | None, ...] = field(kw_only=True)
    """The most that each could pay, or None."""
    rule: str | None = field(kw_only=True)
    """None if the allocation was given."""

    @property
    def total(self) -> Exact:
        return ratio(sum(self.payments), 1)

    @cached_property
    def transfers(self) -> tuple[Transfer, ...]:
        """Who pays whom. They are fewer than the parties, whoever is owed the total included."""
        return transfers_for(self.payments)

    def to_dict(self) -> dict[str, Any]:
        agents = self.allocation.instance.agents
        names: dict[int | None, str] = dict(enumerate(agents))
        budgets = zip(agents, self.budgets, strict=True)
        money = {
            "total": self.total,
            "payments": dict(zip(agents, self.payments, strict=True)),
            "budgets": {name: budget for name, budget in budgets if budget is not None},
            "transfers": [
                {"payer": names.get(payer), "payee": names.get(payee), "amount": amount}
                for payer, payee, amount in self.transfers
            ],
        }
        division = {"rule": self.rule, "method": self.allocation.method}
        return {"schema": _SCHEMA, **division, **division_keys(self.allocation), **jsonable(money)}


def transfers_for(payments: Sequence[Exact]) -> tuple[Transfer, ...]:
    """The largest debt goes to the largest claim, so that each transfer squares one party.

    >>> [tuple(transfer) for transfer in transfers_for([7, -2, 1])]
    [(0, None, 6), (0, 1, 1), (2, 1, 1)]
    """
    left: dict[int | None, Exact] = {None: -sum(payments)}
    left.update(enumerate(payments))
    order = sorted(left, key=left.__getitem__)
    payers, payees = [x for x in order if left[x] > 0], [x for x in order[::-1] if left[x] < 0]
    transfers = []
    while payers:
        payer, payee = payers[-1], payees[-1]
        transfers.append(Transfer(payer, payee, amount := ratio(min(left[payer], -left[payee]), 1)))
        left[payer] -= amount
        left[payee] += amount
        for parties in (payers, payees):
            if not left[parties[-1]]:
                parties.pop()
    return tuple(sorted(transfers, key=lambda transfer: transfer.payer or 0))
