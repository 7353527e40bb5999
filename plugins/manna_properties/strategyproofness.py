"""Whether lying can pay."""

from collections import deque
from collections.abc import Iterator
from random import Random

from manna_core import Exact, Instance, Verdict, format_value, rule_property
from manna_properties.effects import Result
from manna_properties.reports import reporter, true_worth, with_report

_EXAGGERATION = 10  # a factor that outbids the others on most instances
_MOST_REPEATS = 30  # random lies in a row that are not new, after which few can be left
_MOST_CHANGES_SHOWN = 8


def lies(instance: Instance) -> Iterator[Instance]:
    """A lie by each agent in turn, the simplest first."""
    agents = range(instance.n_agents if instance.n_items else 0)
    turns = deque(_different(instance, agent) for agent in agents)
    while turns:
        stream = turns.popleft()
        if (lie := next(stream, None)) is not None:
            yield lie
            turns.append(stream)


def _different(instance: Instance, agent: int) -> Iterator[Instance]:
    truth = instance.matrix[agent].tolist()
    is_open = (~instance.forbidden[agent]).tolist()
    told, repeats = {tuple(truth)}, 0
    for row, by_chance in _reports(instance, truth, Random(agent)):
        lie = tuple(utility * allowed for utility, allowed in zip(row, is_open, strict=True))
        if lie not in told:
            told.add(lie)
            repeats = 0
            yield with_report(instance, agent, lie)
        elif (repeats := repeats + by_chance) > _MOST_REPEATS:
            return


def _reports(instance: Instance, truth: list[int], rng: Random) -> Iterator[tuple[list[int], bool]]:
    """Lies that people think of, with random ones between them, and then only those."""
    unit = instance.denominator
    rival = instance.matrix[rng.randrange(instance.n_agents)].tolist()
    values = sorted({0, unit, -unit, max(truth) + unit, min(truth) - unit, *truth, *rival})
    for number, row in enumerate(_plain_lies(truth, unit)):
        yield row, False
        # A long row has more plain lies than will ever be tried.
        if number > len(values):
            yield _random_lie(truth, values, rng), False
    while True:
        yield _random_lie(truth, values, rng), True


def _plain_lies(truth: list[int], unit: int) -> Iterator[list[int]]:
    ranking = sorted(range(len(truth)), key=lambda item: -truth[item])
    for rank, item in enumerate(ranking):
        # The same values in another order stay within most domains.
        promoted = dict(zip([item, *ranking[:rank]], sorted(truth, reverse=True), strict=False))
        yield [promoted.get(other, utility) for other, utility in enumerate(truth)]
        for value in (0, max(truth) + unit, min(truth) - unit):
            yield [*truth[:item], value, *truth[item + 1 :]]
        if rank == 0:
            yield [utility * _EXAGGERATION for utility in truth]
            yield [max(utility, utility * _EXAGGERATION) for utility in truth]


def _random_lie(truth: list[int], values: list[int], rng: Random) -> list[int]:
    items = rng.sample(range(len(truth)), min(len(truth), rng.choice([1, 2, 3, len(truth)])))
    others = rng.choice([[truth[item] for item in items], rng.choices(values, k=len(items))])
    changed = dict(zip(sorted(items), others, strict=True))
    return [changed.get(item, utility) for item, utility in enumerate(truth)]


def _gain(honest: Result, lying: Result) -> Exact:
    liar = reporter(honest.instance, lying.instance)
    return true_worth(honest.instance, lying, liar) - honest.utilities[liar]


@rule_property(
    "strategyproof",
    related=lies,
    severity=_gain,
    handles=["entitlements", "quotas"],
    aliases=["truthful"],
)
def strategyproof(honest: Result, lying: Result) -> Verdict | bool:
    """No agent gains, by her true utilities, from reporting others within the domain."""
    gain = _gain(honest, lying)
    if gain <= 0:
        return True
    truth, told = honest.instance, lying.instance
    liar = reporter(truth, told)
    name, had = truth.agents[liar], honest.utilities[liar]
    every_item = range(truth.n_items)
    items = [o for o in every_item if truth.utility(liar, o) != told.utility(liar, o)]
    changes = [
        f"{format_value(told.utility(liar, o))} for {truth.item_label(o)} "
        f"(truly {format_value(truth.utility(liar, o))})"
        for o in items[:_MOST_CHANGES_SHOWN]
    ]
    changes += [f"and {len(items) - len(changes):,} more"] * (len(items) > len(changes))
    if all(told.utility(liar, o) == _EXAGGERATION * truth.utility(liar, o) for o in every_item):
        changes = [f"{_EXAGGERATION} times their true utilities"]
    return Verdict(
        "fails",
        explanation=f"By reporting {', '.join(changes)}, {truth.agent_label(liar)} gets a bundle "
        f"that is truly worth {format_value(had + gain)}, where the truth brings "
        f"{format_value(had)}.",
        witness={
            "agent": name,
            "report": {truth.items[item]: told.utility(liar, item) for item in items},
            "honest": had,
            "lying": had + gain,
            "gain": gain,
        },
        agents=[name],
    )
