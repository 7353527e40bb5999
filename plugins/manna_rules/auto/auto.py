"""The default rule: as fair and as efficient as a fixed amount of work can make it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from manna_core import Allocation, Guarantee, Instance, MannaError, UndecidedError, check_time, rule
from manna_rules.auto import guarantees, searching, ties, trades, weighing
from manna_rules.auto.progress import Progress, warn

_ALL, _NO_QUOTAS = ("entitlements", "quotas"), ("entitlements",)


class Step(NamedTuple):
    """It improves on the progress if it can. Like a rule, it says what it handles."""

    run: Callable[[Progress], None]
    handles: tuple[str, ...] = _ALL
    is_quick: bool = False
    """Whether it runs even when the time is up."""


STEPS = (
    # First a feasible allocation,
    Step(searching.any_allocation),
    # then one that is fair and Pareto optimal,
    Step(guarantees.picking_sequence, is_quick=True),
    Step(guarantees.promising_rule),
    Step(searching.enumeration, _NO_QUOTAS),
    Step(searching.augmenting_paths, _NO_QUOTAS),
    Step(searching.fairness_alone, _NO_QUOTAS),
    Step(weighing.highest_total),
    Step(weighing.raising_the_envious),
    # then a better one.
    Step(weighing.winning_back_the_total),
    Step(weighing.lifting_the_worst_off),
    Step(searching.less_envy, _NO_QUOTAS),
    Step(searching.every_solver),
    Step(trades.trading, _NO_QUOTAS),
    Step(ties.ties_for_the_worst_off),
    Step(ties.spreading_ties, is_quick=True),
)


@rule(
    "auto",
    domain="additive",
    guarantees=[
        "EF1",
        *(Guarantee("EF1", domain=d, handles=["entitlements"]) for d in ("goods", "bads")),
    ],
    handles=_ALL,
    default=True,
)
def auto(instance: Instance, steps: Sequence[Step] = STEPS) -> Allocation:
    """Find a division that is EF1 and, nearly always, Pareto optimal too.

    It secures a feasible result, then a fair one, then a better one, and returns the best so far
    when time runs out. The result's `method` says how it was found. On small instances without
    quotas it prefers one that is also EF, or else EFX.

    Under quotas it promises only a feasible result. It seeks PO with EF1, FEF1 or EF1+1, failing
    that the least envy, and `method` says which it reached and how much of the best total it kept.

    >>> from manna_core import check_axiom
    >>> allocation = auto(Instance([[4, -5, -1, -1], [3, -3, -1, -1], [3, -3, -1, -1]]))
    >>> check_axiom(allocation, "EF1").status, check_axiom(allocation, "PO").status
    ('holds', 'holds')
    """
    progress = Progress(instance)
    for step in steps:
        if instance.features <= {*step.handles} and (step.is_quick or not progress.is_cut_short):
            try:
                step.run(progress)
                check_time()
            except MannaError as error:
                if not progress.is_started:
                    raise
                if isinstance(error, UndecidedError):
                    progress.is_cut_short = True
                else:  # a plugin has failed, or an axiom is missing
                    warn(str(error))
    return progress.result()
