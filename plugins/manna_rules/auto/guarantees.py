"""The steps of `auto` that choose among rules by what they declare."""

from collections.abc import Iterable
from contextvars import ContextVar

from manna_core import (
    Allocation,
    Axiom,
    InputError,
    Instance,
    MannaError,
    PluginError,
    Rule,
    UnknownNameError,
    allocate,
    check_axiom,
    check_domain,
    check_time,
    current_registry,
    time_left,
)
from manna_rules.auto.progress import Progress, holds, warn
from manna_rules.double_round_robin import double_round_robin
from manna_rules.weighted_picking import weighted_picking

PROOF_EFFORT = 6  # for one check of PO, as in `solve`; one that takes longer seldom ends

_running: ContextVar[frozenset[Rule]] = ContextVar("running", default=frozenset())


def picking_sequence(progress: Progress) -> None:
    """These rules need no search, so EF1 is secured however little time there is."""
    rules = (double_round_robin, weighted_picking)
    if picking := next((x for x in rules if progress.instance.features <= {*x.handles}), None):
        progress.keep(picking(progress.instance), picking.name, "EF1", is_efficient=False)
        if not holds(progress.best, "EF1"):  # as may be with entitlements on a mix
            progress.fairness = None


def promising_rule(progress: Progress) -> None:
    """A registered rule that guarantees EF1 and PO here. Its result is checked."""
    for other in _promising_rules(progress.instance, "EF1", "PO"):
        if (allocation := _result_of(other, progress.instance)) is None:
            continue
        verdict = check_axiom(allocation, "EF1")
        if verdict.status == "holds":
            verdict = check_axiom(allocation, "PO", effort=PROOF_EFFORT)
            if verdict.status != "fails":
                progress.keep(allocation, other.name, "EF1", is_efficient=verdict.status == "holds")
        if verdict.status == "fails":
            warn(f"{other.label} broke its guarantee. {verdict.explanation}")
        if progress.is_efficient:
            return


def _result_of(other: Rule, instance: Instance) -> Allocation | None:
    # A plugin's rule may itself call `auto`.
    if other in _running.get():
        return None
    token = _running.set(_running.get() | {other})
    try:
        return allocate(instance, other, time_limit=time_left() / 2)
    except MannaError as error:
        check_time()
        warn(str(error))
        return None
    finally:
        _running.reset(token)


def _promising_rules(instance: Instance, fairness: str, efficiency: str) -> list[Rule]:
    """The fast rules that promise both axioms on this instance, the fairest first.

    Of equally fair ones, that which promises more comes first, and then the earlier.
    """
    registry = current_registry()
    fair, efficient = registry.axiom(fairness), registry.axiom(efficiency)
    strengths = {}
    for rule in (x for x in registry.rules if x.fast and instance.features <= {*x.handles}):
        try:
            # Names alone rule out most, and cost less than a look at the instance.
            hoped = _with_implied(claim.axiom for claim in rule.guarantees)
            if not ({fair, efficient} <= hoped and _fits(instance, rule.domain)):
                continue
            claims = [
                c for c in rule.guarantees if instance.features <= {*c.handles} & {*rule.handles}
            ]
            promised = _with_implied(c.axiom for c in claims if _fits(instance, c.domain))
            fairer = [axiom for axiom in promised if fair in _with_implied([axiom])]
        except (InputError, PluginError):
            continue  # its declaration is at fault, which an audit of that rule reports
        if fairer and efficient in promised:
            strengths[rule] = (len(_with_implied(fairer)), len(promised))
    return sorted(strengths, key=strengths.__getitem__, reverse=True)


def _fits(instance: Instance, domain: str | None) -> bool:
    return domain is None or check_domain(instance, domain).status == "holds"


def _with_implied(names: Iterable[str | Axiom]) -> set[Axiom]:
    reached: set[Axiom] = set()
    waiting = list(names)
    while waiting:
        try:
            axiom = current_registry().axiom(name := waiting.pop())
        except UnknownNameError:
            current_registry().property(str(name))  # a guarantee may name one of these instead
            continue
        if axiom not in reached:
            reached.add(axiom)
            waiting += axiom.implies
    return reached
