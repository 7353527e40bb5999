"""What a question about an allocation becomes when it is asked of a lottery's outcomes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from copy import copy

from manna_core.model.allocation import Allocation
from manna_core.model.lottery import Lottery
from manna_core.model.numbers import format_brief, to_exact
from manna_core.model.roots import Root, Value
from manna_core.model.verdict import HOLDS, Verdict

_MOST_KEPT_CELLS = 10**7  # of the tables that outcomes keep for the next question: 80 MB
_MOST_JUDGED_AFTER_A_FAILURE = 100  # outcomes, only to name all the agents for whom it fails


def in_every_outcome(
    lottery: Lottery, judge: Callable[[Allocation], Verdict], *, is_quick: bool
) -> Verdict:
    """The witness of a failure is the first outcome that fails, numbered from 1, and its own."""
    count, verdicts = len(lottery.outcomes), []
    if count == 1:
        return judge(lottery.outcomes[0][0])
    for allocation in _outcomes(lottery):
        verdicts.append(judge(allocation))
        if verdicts[-1].status == "fails" and not (
            is_quick and count <= _MOST_JUDGED_AFTER_A_FAILURE
        ):
            break
    statuses = [verdict.status for verdict in verdicts]
    if (status := next((x for x in ("fails", "unknown") if x in statuses), None)) is None:
        return HOLDS
    number = statuses.index(status)
    first, (allocation, chance) = verdicts[number], lottery.outcomes[number]
    failing = {name for verdict in verdicts for name in verdict.agents}
    unsure = {name for verdict in verdicts for name in verdict.undecided}
    if failing and len(verdicts) < count:
        unsure = set(lottery.instance.agents)
    shown = str(chance) if chance.denominator < 10**6 else format_brief(chance)
    place = f"outcome {number + 1:,} of {count:,}"
    witness = {"outcome": number + 1, "chance": chance, "allocation": allocation.to_dict()}
    return Verdict(
        first.status,
        explanation=f"In {place}, with chance {shown}: {first.explanation}",
        witness=witness | {"witness": first.witness},
        agents=[name for name in lottery.instance.agents if name in failing],
        undecided=[name for name in lottery.instance.agents if name in unsure - failing],
    )


def mean_over_outcomes(
    lottery: Lottery, measure: Callable[[Allocation], Value | None]
) -> Value | None:
    """None if an outcome has no value, or if they are different roots, whose mean is not exact."""
    values = list(map(measure, _outcomes(lottery)))
    if all(value == values[0] for value in values):
        return values[0]
    numbers = [x for x in values if x is not None and not isinstance(x, Root)]
    if len(numbers) < len(values):
        return None
    return to_exact(
        sum(x * chance for x, (_, chance) in zip(numbers, lottery.outcomes, strict=True))
    )


def _outcomes(lottery: Lottery) -> Iterator[Allocation]:
    """A copy of an allocation has none of its tables, and takes those that it gets with it."""
    n_agents, n_items = lottery.instance.shape
    is_small = len(lottery.outcomes) * n_agents * (n_agents + n_items) <= _MOST_KEPT_CELLS
    return (allocation if is_small else copy(allocation) for allocation, _ in lottery.outcomes)
