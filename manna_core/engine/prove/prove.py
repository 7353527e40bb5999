"""Settling a statement for all real utilities, size by size."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import partial
from numbers import Integral
from typing import Any, Literal

import numpy as np
from attrs import evolve

from manna_core.engine.prove.proof import Proof
from manna_core.engine.prove.ratio import Template, worst_case
from manna_core.engine.prove.script import Script
from manna_core.engine.prove.shapes import Types
from manna_core.engine.prove.sizes import Counterexample, Prover
from manna_core.engine.prove.statement import Size, Statement, names_of, read_statement, span
from manna_core.engine.solve import on_namesakes
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.domain import Domain
from manna_core.model.allocation import Allocation
from manna_core.model.errors import DomainError, InputError, UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.wording import counted, listing
from manna_core.parallel.workers import check_workers, run_jobs
from manna_core.registry import Registry
from manna_core.registry.scope import Names, require_whole, verb_scope
from manna_core.runtime.clock import check_time, progress_to, sole_progress


def prove(
    statement: Literal["exists", "implies"],
    axioms: Names[Axiom],
    conclusions: Names[Axiom] = (),
    *,
    max_agents: int,
    max_items: int,
    domain: str | Domain | None = None,
    min_agents: int = 1,
    min_items: int = 1,
    agent_types: int | None = None,
    item_types: int | None = None,
    copies: Any = None,
    load: Any = None,
    entitlements: Any = None,
    smtlib: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    time_limit: float | None = None,
    registry: Registry | None = None,
) -> Proof:
    """Settle a statement for every instance of the domain with at most these agents and items.

    - `"exists"`: some allocation meets all the `axioms`.
    - `"implies"`: every allocation that meets all the `axioms` meets all the `conclusions`.

    Sizes go by agents plus items, then by agents: a counterexample is the smallest in that order.
    With `smtlib`, the result holds the query as text for another solver.

    `agent_types` and `item_types` keep to instances with at most so many distinct rows and columns.
    With `alpha` for the number in a name, it seeks the largest that holds: see `Proof.ratio`.

    `copies`, `load` and `entitlements` are those of `Instance` at the largest size. A smaller size
    has the first of each, and one that no allocation fits is left out.
    """
    smallest, largest = _bounds(min_agents, max_agents, min_items, max_items)
    check_workers(jobs, scheduler)
    given = {"copies": copies, "load": load, "entitlements": entitlements}
    setting = None
    if any(value is not None for value in given.values()):
        setting = Instance(np.broadcast_to(0, largest), **given)
    types = _types(agent_types, item_types, setting, smtlib)
    with verb_scope(registry, time_limit) as registry:
        premises, following = Template(axioms, registry), Template(conclusions, registry)
        if premises.open and statement == "implies":
            raise InputError(
                f"A larger number makes {premises.open[0]} imply more, so there is no largest to "
                "seek. Give a number there. alpha belongs in what should follow."
            )
        within = None if domain is None else registry.domain(domain)
        quotas = tuple(setting.keywords.items()) if setting else ()
        run = partial(run_jobs, jobs=jobs, scheduler=scheduler, registry=registry)

        def settle(alpha: Fraction, *, is_final: bool = True) -> Proof:
            stated = read_statement(statement, premises.at(alpha), following.at(alpha), registry)
            stated = evolve(stated, domain=within, quotas=quotas, types=types)
            prover = Prover(stated, run, is_final=is_final)
            return _proof(prover, smallest, largest, smtlib=smtlib and is_final)

        def probe(alpha: Fraction) -> Proof:
            with sole_progress() as report, progress_to(lambda x: report(f"at {alpha}, {x}")):
                return settle(alpha, is_final=False)

        return worst_case(probe, settle) if premises.open or following.open else settle(Fraction(1))


def _proof(prover: Prover, smallest: Size, largest: Size, *, smtlib: bool) -> Proof:
    stated = prover.statement
    _require_formulas(stated)
    setting = stated.blank(largest if stated.quotas else smallest)
    if reason := stated.refusal(setting):
        raise DomainError(reason)
    script = Script(stated) if smtlib else None
    findings = _settle(prover, _sizes(smallest, largest), script)
    document = setting.to_dict() if stated.quotas else {}
    quotas = {key: document[key] for key, _ in stated.quotas}
    claim = _claim(stated, smallest, largest, quotas)
    return Proof(
        statement=stated.kind,
        axioms=tuple(axiom.name for axiom in stated.axioms),
        conclusions=tuple(axiom.name for axiom in stated.conclusions),
        domain=None if stated.domain is None else stated.domain.name,
        smallest=(smallest.agents, smallest.items),
        largest=(largest.agents, largest.items),
        claim=claim,
        quotas=quotas,
        agent_types=stated.types.agents,
        item_types=stated.types.items,
        smtlib=None if script is None else script.text(claim),
        **findings,
    )


def _settle(prover: Prover, sizes: Iterator[Size], script: Script | None) -> dict[str, Any]:
    """The fields of a `Proof` that say what was found."""
    covered: list[tuple[int, ...]] = []
    empty: list[tuple[int, ...]] = []

    def result(status: str, **details: Any) -> dict[str, Any]:
        return {"status": status, "covered": tuple(covered), "empty": tuple(empty), **details}

    for size in sizes:
        try:
            check_time()
            if not prover.has_instances(size):
                empty.append(tuple(size))
                continue
            if script is not None:
                script.add(size)
            if found := prover.counterexample(size):
                details = _described(prover.statement, found)
                return result("counterexample", stopped_at=tuple(size), **details)
        except UndecidedError as error:
            return result("unknown", stopped_at=tuple(size), explanation=f"At {size}: {error}")
        covered.append(tuple(size))
    if covered:
        return result("proved")
    lacking = (
        "No instance meets the quotas" if prover.statement.quotas else "The domain has no instance"
    )
    explanation = f"{lacking} within these bounds, so nothing is proved."
    return result("unknown", explanation=explanation)


def _described(statement: Statement, found: Counterexample) -> dict[str, Any]:
    instance, wanted = found.instance, names_of(statement.axioms)
    if found.case.bundles is None:
        size = found.case.size
        count = sum(1 for _ in statement.allocations(size)) if statement.quotas else pow(*size)
        text = f"This instance has {counted(count, 'allocation')}, and none that meets {wanted}."
        text = f"{text} {on_namesakes(instance, statement.axioms)}".rstrip()
        return {"instance": instance, "explanation": text}
    allocation = Allocation(instance, found.case.bundles)
    breach = statement.breach(allocation)
    assert breach is not None
    return {"instance": instance, "allocation": allocation, "explanation": breach.explanation}


def _sizes(smallest: Size, largest: Size) -> Iterator[Size]:
    """By agents plus items, then by agents. The bounds may be far beyond what is reached."""
    waiting = {smallest}
    while waiting:
        size = min(waiting, key=lambda size: (sum(size), size))
        waiting.remove(size)
        yield size
        if size.items < largest.items:
            waiting.add(Size(size.agents, size.items + 1))
        if size.items == smallest.items and size.agents < largest.agents:
            waiting.add(Size(size.agents + 1, size.items))


def _bounds(min_agents: int, agents: int, min_items: int, items: int) -> tuple[Size, Size]:
    for noun, least, most in (("agents", min_agents, agents), ("items", min_items, items)):
        for flag, number in ((noun, most), (f"min-{noun}", least)):
            if not isinstance(number, Integral) or isinstance(number, bool) or number < 1:
                raise InputError(f"--{flag} must be a whole number of 1 or more, not {number!r}.")
        if least > most:
            raise InputError(f"--min-{noun} is {least}, so --{noun} must be {least} or more.")
    return Size(int(min_agents), int(min_items)), Size(int(agents), int(items))


def _types(agents: int | None, items: int | None, setting: Instance | None, smtlib: bool) -> Types:
    asked = {"--agent-types": agents, "--item-types": items}
    types = Types(*(x if x is None else require_whole(f, x, least=1) for f, x in asked.items()))
    if any(types) and setting is not None and setting.keywords:
        raise InputError("Types are for plain instances: without --copies, --load, --entitlements.")
    if any(types) and smtlib:
        raise InputError("--smtlib lists every instance. Leave out --agent-types and --item-types.")
    return types


def _require_formulas(statement: Statement) -> None:
    for entry in statement.entries:
        if entry.formula is None:
            remedy = "with @formula_axiom" if entry.kind == "axiom" else "as @domain(formula=...)"
            raise InputError(
                f"{entry.label} is a plain function, or is built on one, and prove can read only "
                f'formulas. Write it {remedy}: see "Formulas" in the manual. '
                f"`manna falsify {statement.name}` can test it as it is."
            )


def _claim(statement: Statement, smallest: Size, largest: Size, quotas: Mapping[str, Any]) -> str:
    domain = statement.domain
    utilities = "any real utilities" if domain is None else f"utilities in the domain {domain.name}"
    agents = span(smallest.agents, largest.agents, "agent")
    items = span(smallest.items, largest.items, "item")
    agents, items = (
        text if most is None else f"{text} of at most {counted(most, 'type')}"
        for text, most in zip((agents, items), statement.types, strict=True)
    )
    terms = [f"{key} {x if isinstance(x, str) else ':'.join(x)}" for key, x in quotas.items()]
    scope = f"every instance with {listing([agents, items, *terms, utilities])}"
    wanted = names_of(statement.axioms)
    if not statement.conclusions:
        return f"In {scope}, some allocation meets {wanted}."
    return (
        f"In {scope}, every allocation that meets {wanted} meets {names_of(statement.conclusions)}."
    )
