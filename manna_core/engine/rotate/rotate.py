"""Who gets what in each round, so that the rounds together are fair?"""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from manna_core.engine.allocate import default_rule, require_applicable
from manna_core.engine.lottery.capped import require_within_reach
from manna_core.engine.lottery.lottery import by_rule, lottery
from manna_core.engine.rotate.history import earlier_rounds
from manna_core.engine.rotate.ordering import in_order
from manna_core.kinds.rule import Rule
from manna_core.model.errors import InfeasibleError, InputError, PluginError, UndecidedError
from manna_core.model.instance import Instance, as_instance
from manna_core.model.lottery import Lottery
from manna_core.model.numbers import ratio
from manna_core.model.rotation import Rotation, envy_before, unscaled
from manna_core.model.wording import counted
from manna_core.registry import Registry
from manna_core.registry.scope import require_whole, verb_scope
from manna_core.runtime.effort import metered
from manna_core.solvers.feasible_sets.choice import require_feasible

_MOST_ROUNDS = 10_000  # each day for 27 years; more is a slip of the finger
_EFFORT_FOR_ADVICE = 20  # about two seconds for each limit that is tried


def rotate(
    instance: Instance | Any,
    rounds: int,
    *,
    repeats: int | None = None,
    history: Any = (),
    gone: str | Iterable[str] = (),
    seed: int = 0,
    time_limit: float | None = None,
    registry: Registry | None = None,
) -> Rotation:
    """Divide the same items in each of so many rounds. The quotas hold in each.

    - `repeats`: the most times that one agent gets one item in them, required pairs aside.
    - `history`: earlier rounds, oldest first: each an `Allocation`, the items of everyone who took
      part by name, a `Rotation` or a file. Whoever did more is owed.
    - `gone`: agents and items in a typed history that are no longer there, and no slip of the pen.

    >>> chores = {"Ann": {"bins": -3}, "Ben": {"bins": -1}}
    >>> rotation = rotate(chores, 3, history=[{"Ann": ["bins"], "Ben": []}])
    >>> [each.owners for each in rotation.rounds]
    [(1,), (0,), (1,)]
    """
    instance, seed = as_instance(instance), require_whole("The seed", seed, least=0)
    if (rounds := require_whole("The number of rounds", rounds, least=1)) > _MOST_ROUNDS:
        raise InputError(f"Ask for at most {_MOST_ROUNDS:,} rounds, and repeat them.")
    if repeats is not None:
        repeats = require_whole("The limit on repeats", repeats, least=1)
    _ = instance.matrix  # which refuses at once what is too large
    with verb_scope(registry, time_limit) as registry, metered(None):
        rule = default_rule(registry, "rotate")
        require_applicable(rule, instance, registry)
        earlier, notes = earlier_rounds(history, gone, instance, registry)
        require_feasible(instance)
        options = {"rounds": rounds, "owed": unscaled(instance, envy_before(instance, earlier))}
        if repeats is None or repeats >= rounds:
            found = by_rule(rule, instance, seed, None, **options)
        else:
            found = _within(repeats, rule, instance, seed, options)
        if rounds % found.denominator:
            raise PluginError(f"{rule.label} gave chances that no {counted(rounds, 'round')} have.")
        counts = Counter({each: int(chance * rounds) for each, chance in found.outcomes})
        return Rotation(
            tuple(in_order(counts, earlier)),
            history=tuple(earlier),
            repeats=repeats,
            rule=rule.name,
            method=found.method,
            notes=tuple(notes),
        )


def _within(
    repeats: int, rule: Rule, instance: Instance, seed: int, options: dict[str, Any]
) -> Lottery:
    rounds = options["rounds"]
    try:
        require_within_reach(instance, cap := ratio(repeats, rounds))
        return by_rule(rule, instance, seed, cap, **options)
    except InfeasibleError:
        raise InfeasibleError(
            f"In {rounds:,} rounds somebody must get some item more than "
            f"{counted(repeats, 'time')}. Give --repeats {_fewest(instance, rounds, repeats)}, or "
            "fewer rounds."
        ) from None


def _fewest(instance: Instance, rounds: int, too_few: int) -> int:
    """The lowest limit on repeats that is seen to work."""

    def works(repeats: int) -> bool:
        with suppress(InfeasibleError, UndecidedError):
            cap = ratio(repeats, rounds)
            lottery(instance, max_chance=cap, tickets=rounds, effort=_EFFORT_FOR_ADVICE)
            return True
        return False

    return bisect_left(range(rounds), True, lo=too_few + 1, key=works)
