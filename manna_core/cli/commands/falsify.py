from functools import partial
from typing import Annotated, Any

from manna_core.cli.options import Axioms, DomainName, Properties, Seed, TimeLimit, split_commas
from manna_core.cli.output import Output
from manna_core.cli.parallel import Jobs, Scheduler
from manna_core.cli.parameters import Argument, Option
from manna_core.cli.quotas import Quotas
from manna_core.cli.status import Status
from manna_core.engine.falsify.falsify import (
    GRID_SIZE,
    GRID_VALUES,
    RANDOM_SIZE,
    RANDOM_SIZE_IF_SLOW,
    TRIES,
    TRIES_IF_SLOW,
    falsify,
)
from manna_core.engine.prove.statement import KINDS, read_statement
from manna_core.model.errors import InputError
from manna_core.registry import current_registry
from manna_core.reports.pages.falsify import falsify_page

_AGENTS, _ITEMS = (
    f"At most so many. [default: {usual}; {slow} for a slow rule; {grid} if exhaustive]"
    for usual, slow, grid in zip(RANDOM_SIZE, RANDOM_SIZE_IF_SLOW, GRID_SIZE, strict=True)
)
_TRIES = f"Instances to try on each domain. [default: {TRIES} in all, {TRIES_IF_SLOW} if slow]"
_DRAW = "entitlements, quotas or none. [default: what the rule handles and a guarantee covers]"
_VALUES = f"Use only these utilities. [default if exhaustive: {','.join(map(str, GRID_VALUES))}]"
_which = partial(Option, heading="Which instances to try")

GROUP = "Research"
EXAMPLE = "manna falsify {rule} --axiom {axiom} --agents 2 --items 3 --tries 20"


def command(
    rule: Annotated[
        str, Argument(metavar="RULE|exists|implies", help="The rule or the statement to test.")
    ],
    premises: Annotated[
        str, Argument(metavar="[A,B...]", help="For a statement: the axioms that must all hold.")
    ] = "",
    conclusions: Annotated[
        str, Argument(metavar="[C]", help="For implies: what should follow.")
    ] = "",
    *,
    axioms: Axioms = None,
    properties: Properties = None,
    domain: DomainName = None,
    agents: Annotated[int | None, _which("--agents", "N", _AGENTS)] = None,
    items: Annotated[int | None, _which("--items", "M", _ITEMS)] = None,
    min_agents: Annotated[int, _which("--min-agents", "N", "At least so many.")] = 1,
    min_items: Annotated[int, _which("--min-items", "M", "At least so many.")] = 0,
    quotas: Quotas,
    draw: Annotated[list[str] | None, _which("--draw", "WHAT", _DRAW)] = None,
    tries: Annotated[int | None, _which("--tries", "K", _TRIES)] = None,
    exhaustive: Annotated[
        bool, _which("--exhaustive", help="Try every instance of the grid of --values.")
    ] = False,
    values: Annotated[list[str] | None, _which("--values", "V,...", _VALUES)] = None,
    seed: Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    time_limit: TimeLimit = None,
    output: Output,
) -> Status:
    """Look for a small instance that breaks a rule's promise, or a statement about axioms.

    RULE: does it keep its guarantees, or meet an --axiom or a --property?

    exists A,B: does every instance have an allocation that meets A and B?

    implies A,B C: does every allocation that meets A and B meet C?
    """
    output.check()
    result = falsify(
        **_tested(rule, premises, conclusions),
        axioms=axioms or None,
        properties=properties or None,
        domain=domain,
        min_agents=min_agents,
        min_items=min_items,
        **quotas.keywords,
        draw=split_commas(draw) if draw else None,
        max_agents=agents,
        max_items=items,
        tries=tries,
        exhaustive=exhaustive,
        values=split_commas(values) if values else None,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        time_limit=time_limit,
    )
    output.write(falsify_page(result))
    if any(finding.cause == "error" for finding in result.results):
        return Status.FAILED
    statuses = {"no-counterexample": Status.DONE, "unknown": Status.UNDECIDED}
    return statuses.get(result.status, Status.NO)


def _tested(word: str, premises: str, conclusions: str) -> dict[str, Any]:
    """A plugin may have a rule called `exists`, and then that word alone means the rule."""
    registry, kind = current_registry(), word.lower()
    is_rule = any(kind in map(str.lower, (rule.name, *rule.aliases)) for rule in registry.rules)
    if not premises and (is_rule or kind not in KINDS):
        return {"rule": word}
    if is_rule and kind not in KINDS:
        raise InputError(f"Name the axioms of a rule with a flag, as in: --axiom {premises}")
    statement = read_statement(kind, premises, conclusions, registry)
    lists = statement.axioms, statement.conclusions
    return {kind: lists if conclusions else lists[0]}
