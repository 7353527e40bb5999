"""Pareto optimality against feasible allocations, and against lotteries over them."""

import numpy as np

from manna_axioms.pareto.improvements import dominated, supported_by
from manna_axioms.pareto.market import market_weights
from manna_axioms.pareto.supporting_weights import supporting_weights
from manna_axioms.pareto.weighted_sums import better_under, gains_from, in_whole_numbers
from manna_axioms.phrases import series
from manna_core import Allocation, Lottery, Simplex, Verdict, format_value, maximize_sum, spend

# Up to so many agents, the search in fractions is quicker than loading a solver in floats.
FEW_AGENTS = 8
_MOST_ITEMS_SHOWN = 20
_SECONDS_A_CELL = 1e-6  # of the methods that look at every pair


def quick_verdict(allocation: Allocation) -> Verdict | None:
    """What settles both kinds of Pareto optimality in a few flows, if anything does."""
    instance = allocation.instance
    for weights in filter(None, [allocation.weights, (1,) * instance.n_agents]):
        better = better_under(allocation, weights)
        if better is None:
            return supported_by(instance, weights)
        if min(gains_from(allocation, better)) >= 0:
            return dominated(allocation, better)
    if instance.n_agents <= FEW_AGENTS:
        return None
    if (found := market_weights(allocation)) and better_under(allocation, found) is None:
        return supported_by(instance, found)
    spend(_SECONDS_A_CELL * instance.matrix.size)
    if better := improvement_by_exchanges(allocation):
        return dominated(allocation, better)
    found = supporting_weights(allocation)
    return None if found is None else supported_by(instance, found)


def verdict_on_lotteries(allocation: Allocation) -> Verdict:
    alone = Lottery(allocation.instance, [(allocation, 1)])
    if isinstance(found := weights_or_rivals(alone), list):
        return supported_by(allocation.instance, found)
    if len(found.outcomes) == 1:
        return dominated(allocation, found.outcomes[0][0])
    return beaten_by(alone, found)


def weights_or_rivals(lottery: Lottery) -> list[int] | Lottery:
    """By Farkas's lemma, either a lottery helps and never hurts, or some weights rule that out.

    This is column generation on: the most total gain in expectation, while nobody's is negative.
    """
    instance, rivals, expected = lottery.instance, [], lottery.values.diagonal()
    simplex, best = Simplex([0] * instance.n_agents + [1]), lottery.outcomes[0][0]
    while not simplex.value:
        weights = in_whole_numbers([simplex.scale + price for price in simplex.prices[:-1]])
        best = better_under(best, weights) or best
        gains = best.batch.utilities[0].astype(object) * lottery.denominator - expected
        if gains @ np.array(weights, dtype=object) <= 0:
            return weights
        if min(gains) >= 0:
            return Lottery(instance, [(best, 1)])
        rivals.append(best)
        simplex.add([*-gains, 1], sum(gains))
    return Lottery(instance, [(rivals[k], chance) for k, chance in simplex.amounts.items()])


def improvement_by_exchanges(allocation: Allocation) -> Allocation | None:
    """Each agent has a bar, gives up only items up to it, and takes only items from it up.

    If her number of items also moves the right way for the bar's sign, she cannot lose. So the
    highest sum among such allocations is an improvement, or the same.
    """
    instance, holds = allocation.instance, allocation.holds
    matrix, counts = instance.matrix, holds.sum(axis=1).tolist()
    own = [sorted(row[held].tolist()) or [0] for row, held in zip(matrix, holds, strict=True)]
    choices = [[0] * instance.n_agents]
    if "sizes" not in instance.keywords:
        choices += [[row[(len(row) - 1) * part // 2] for row in own] for part in range(3)]
    for bars in choices:
        loads = [
            f"{'0 or ' * (bar <= 0 and load.least < load.threshold)}"
            f"{count if bar > 0 else format_value(load.threshold)}.."
            f"{count if bar < 0 else '' if load.most is None else format_value(load.most)}"
            for bar, count, load in zip(bars, counts, instance.load, strict=True)
        ]
        column = np.array(bars, dtype=matrix.dtype)[:, None]
        narrowed = instance.replace(
            load=loads,
            forbidden=instance.forbidden | (~holds & (matrix < column)),
            required=instance.required | (holds & (matrix > column)),
        )
        best = maximize_sum(narrowed, matrix, start=allocation.bundles)
        if best.bundles != allocation.bundles:
            return Allocation(instance, best.bundles)
    return None


def beaten_by(lottery: Lottery, better: Lottery, cut: object = None) -> Verdict:
    instance, chances, expected = lottery.instance, dict(better.outcomes), better.utilities
    gains = [
        f"{instance.agent_label(agent)} from {format_value(old)} to {format_value(new)}"
        for agent, (old, new) in enumerate(zip(lottery.utilities, expected, strict=True))
        if new > old
    ]
    draws = [
        f"{' | '.join(', '.join(items) or 'nothing' for items in rival.to_dict().values())} "
        f"with chance {chance}"
        for rival, chance in chances.items()
    ]
    how = "The witness's lottery"
    if instance.n_agents + instance.n_items <= _MOST_ITEMS_SHOWN:
        how = f"Drawing the bundles {series([f'({draw})' for draw in draws])}"
    return Verdict(
        "fails",
        explanation=f"{how} takes {series(gains)} on average, and nobody loses.",
        witness={
            "lottery": [
                {"chance": x, "allocation": rival.to_dict()} for rival, x in chances.items()
            ],
            "utilities": dict(zip(instance.agents, expected, strict=True)),
        },
        cut=cut,
    )
