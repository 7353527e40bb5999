"""Does a rule keep its promise, or is a statement true? If not, which small instance shows it?"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from manna_core.engine.falsify.claims import Claim, Request, claims_of
from manna_core.engine.falsify.counterexample_search import CounterexampleSearch
from manna_core.engine.falsify.findings import Falsification, Finding
from manna_core.engine.falsify.space import Space
from manna_core.engine.falsify.statements import StatementExaminer
from manna_core.engine.falsify.strategies import AnyExaminer, GridSearch, RandomSearch, Search
from manna_core.engine.falsify.trials import Examiner, Subject
from manna_core.engine.judged import why_sampled
from manna_core.engine.properties import RELATED
from manna_core.engine.prove.statement import Statement, read_statement
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.domain import Domain
from manna_core.kinds.rule import Rule
from manna_core.kinds.rule_property import RuleProperty
from manna_core.model.constraints import FEATURES
from manna_core.model.documents import quotas_of
from manna_core.model.errors import DomainError, InputError
from manna_core.model.instance import Instance
from manna_core.model.numbers import Exact, to_exact
from manna_core.model.wording import counted, listing
from manna_core.parallel.workers import check_workers
from manna_core.registry import Registry
from manna_core.registry.scope import Names, look_up, require_whole, verb_scope
from manna_core.runtime.clock import time_left
from manna_core.runtime.time_box import time_box

# The defaults keep a search to seconds. A slow rule or a statement may try all n ** m allocations.
RANDOM_SIZE, RANDOM_SIZE_IF_SLOW = (5, 10), (4, 7)
GRID_SIZE = (3, 3)
GRID_VALUES = (-1, 0, 1)
TRIES, TRIES_IF_SLOW = 4000, 600
_PROPERTY_COST = 8  # a property gets so many times fewer tries, since each runs the rule often
_FEATURE_COST = 4  # likewise for the half of the tries with features, which often call a solver
_FEW_WITH_FEATURES = 100  # tries; about as few as show each kind of quota several times
_RELATED_A_TRY = 30  # enough for every plain lie of a small instance
_RELATED_UNDER_QUOTAS = 8  # where each run may call a solver
_MOST_CELLS = 2500  # shrinking tries changes to each utility, and runs the rule for each
_LEAST_SHARE = 4  # each group of claims gets one try in so many at least, and so does shrinking


def falsify(
    rule: str | Rule | None = None,
    *,
    exists: Names[Axiom] | None = None,
    implies: tuple[Names[Axiom], Names[Axiom]] | None = None,
    axioms: Names[Axiom] | None = None,
    properties: Names[RuleProperty] | None = None,
    domain: str | Domain | None = None,
    min_agents: int = 1,
    max_agents: int | None = None,
    min_items: int = 0,
    max_items: int | None = None,
    copies: Any = None,
    load: Any = None,
    entitlements: Any = None,
    draw: str | Iterable[str] | None = None,
    tries: int | None = None,
    exhaustive: bool = False,
    values: str | Iterable[Any] | None = None,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    time_limit: float | None = None,
    registry: Registry | None = None,
) -> Falsification:
    """Find and shrink instances that break a rule's guarantees, or these axioms and properties.

    In place of a rule, give a statement of `prove`, with any axioms: `exists=["A", "B"]` says that
    some allocation meets both, and `implies=(["A", "B"], "C")` that each which does meets C.

    The search keeps to `domain` and to the rule's own. It makes `tries` random tries or, if
    `exhaustive`, covers every instance with utilities among `values`. Finding none is no proof.

    `copies`, `load` and `entitlements` are those of `Instance` at the largest size. A smaller size
    has the first of each. Without them, a random search draws the quotas and entitlements that the
    rule handles and a guarantee covers. `draw` says which to draw instead, or `"none"`.
    """
    check_workers(jobs, scheduler)
    seed = require_whole("The seed", seed, least=0)
    if exhaustive and tries is not None:
        raise InputError("An exhaustive search covers its whole grid. Leave out --tries.")
    if tries is not None:
        tries = require_whole("The number of tries", tries, least=1)
    levels = _levels(GRID_VALUES if exhaustive and values is None else values)
    given = {"copies": copies, "load": load, "entitlements": entitlements}
    given = {key: value for key, value in given.items() if value is not None}
    features = _features(draw, exhaustive, given)
    with verb_scope(registry, time_limit) as registry:
        chosen = None if rule is None else registry.rule(rule)
        asked = None if domain is None else registry.domain(domain)
        subjects: list[Subject] = [
            *look_up(axioms or (), registry.axiom),
            *look_up(properties or (), registry.property),
        ]
        statement = _statement(chosen, subjects, exists, implies, registry)
        subjects = [statement] if statement else subjects
        claims, notes = claims_of(chosen, Request(subjects, asked, None, features), registry)
        # A declared lottery is what gets judged, and takes far longer than a draw.
        is_fast = chosen is not None and chosen.fast and chosen.lottery is None
        usual = GRID_SIZE if exhaustive else RANDOM_SIZE if is_fast else RANDOM_SIZE_IF_SLOW
        agents, items = _bounds(
            claims, (min_agents, max_agents), (min_items, max_items), usual, given
        )
        setting = Instance(np.zeros((agents[-1], items[-1]), dtype=int), **given) if given else None
        _require_defined(chosen, subjects, setting, features)
        if setting:
            claims, notes = claims_of(chosen, Request(subjects, asked, setting, features), registry)
        if chosen and chosen.random and chosen.lottery is None:
            notes.append(f"{why_sampled(chosen)} Each try judges one draw.")
        groups = _groups(claims)
        findings: dict[Claim, Finding] = {}
        for position, group in enumerate(groups):
            within = group[0].domain
            counts = agent_counts(within, agents[-1], agents[0])
            space = Space(within, counts, items, levels, setting)
            budget = TRIES if is_fast else TRIES_IF_SLOW
            budget //= _PROPERTY_COST if isinstance(group[0].subject, RuleProperty) else 1
            share = tries or max(budget // len(groups), budget // _LEAST_SHARE)
            plain = share // 2
            if group[0].features and not tries:
                share = min(share, plain + max(plain // _FEATURE_COST, _FEW_WITH_FEATURES))
            search: Search = RandomSearch(space, group[0].features, share, plain, seed, statement)
            if exhaustive:
                search = GridSearch(space, not setting and _is_symmetric(chosen, group), seed)
            dear = "quotas" in (*group[0].features, *(setting.features if setting else ()))
            related = RELATED if exhaustive else _RELATED_UNDER_QUOTAS if dear else _RELATED_A_TRY
            examiner: AnyExaminer = (
                Examiner(chosen, space.limited, related)
                if chosen
                else StatementExaminer(subjects[0].name)
            )
            # A fair share each, so that one hard question cannot starve those after it.
            with time_box(time_left() / (len(groups) - position)):
                leaps = budget // _LEAST_SHARE
                seeker = CounterexampleSearch(examiner, group, search, leaps, registry)
                findings |= seeker.run(jobs, scheduler)
    results = [findings[claim] for claim in claims]
    if asked is not None:
        results = _within_reach(results, notes)
    return Falsification(
        rule=chosen.name if chosen else None,
        results=tuple(_worth_telling(results, notes)),
        min_agents=agents[0],
        max_agents=agents[-1],
        min_items=items[0],
        max_items=items[-1],
        quotas=quotas_of(setting),
        exhaustive=exhaustive,
        values=None if levels is None else tuple(sorted(levels)),
        seed=seed,
        notes=tuple(notes),
    )


def _statement(
    rule: Rule | None,
    subjects: list[Subject],
    exists: Names[Axiom] | None,
    implies: tuple[Names[Axiom], Names[Axiom]] | None,
    registry: Registry,
) -> Statement | None:
    if sum(each is not None for each in (rule, exists, implies)) != 1:
        raise InputError("falsify tests one thing: a rule, or exists A,B, or implies A,B C.")
    if rule is not None:
        return None
    if subjects:
        raise InputError("--axiom and --property are for a rule. A statement names its own axioms.")
    if exists is not None:
        return read_statement("exists", exists, (), registry)
    if not isinstance(implies, tuple | list) or len(implies) != 2:
        raise InputError('implies= takes the axioms and what follows, as in (["A", "B"], "C").')
    return read_statement("implies", *implies, registry)


def agent_counts(domain: Domain | None, most: int, least: int = 1) -> range:
    if domain is None or domain.agents is None:
        return range(least, most + 1)
    if not least <= domain.agents <= most:
        bound = f"{most}. Raise" if domain.agents > most else f"{least}. Lower"
        raise InputError(
            f'The domain "{domain.name}" has {counted(domain.agents, "agent")}, but the bound is '
            f"{bound} it."
        )
    return range(domain.agents, domain.agents + 1)


def _groups(claims: list[Claim]) -> list[list[Claim]]:
    """The claims that one search can test together."""
    groups: dict[Any, list[Claim]] = {}
    for claim in claims:
        key = claim.domain, claim.features, isinstance(claim.subject, RuleProperty)
        groups.setdefault(key, []).append(claim)
    return list(groups.values())


def _is_symmetric(rule: Rule | None, group: list[Claim]) -> bool:
    """A symmetric rule says nothing of its properties, which may depend on the order still."""
    parts = [rule, group[0].domain, *(claim.subject for claim in group)]
    return all(not isinstance(part, RuleProperty) and part.symmetric for part in parts if part)


def _features(
    draw: str | Iterable[str] | None, exhaustive: bool, given: Mapping[str, Any]
) -> tuple[str, ...] | None:
    if draw is None:
        return () if exhaustive or given else None
    words = {w.strip().lower() for w in (draw.split(",") if isinstance(draw, str) else draw)}
    if words != {"none"} and not words <= set(FEATURES):
        raise InputError("--draw takes entitlements, quotas or both, or else none.")
    features = tuple(feature for feature in FEATURES if feature in words)
    if exhaustive and features:
        raise InputError(
            "An exhaustive search draws nothing. Give --copies, --load or --entitlements."
        )
    return features


def _require_defined(
    rule: Rule | None,
    subjects: list[Subject],
    setting: Instance | None,
    draw: tuple[str, ...] | None,
) -> None:
    features = {*(setting.features if setting else ()), *(draw or ())}
    if rule and (lacking := listing(sorted(features.difference(rule.handles)), last="or")):
        raise DomainError(f"{rule.name} does not handle {lacking}. Test it without them.")
    for subject in subjects:
        if reason := setting and subject.refusal(setting):
            raise DomainError(reason)


def _bounds(
    claims: list[Claim],
    agents: tuple[int, int | None],
    items: tuple[int, int | None],
    usual: tuple[int, int],
    given: Mapping[str, Any],
) -> tuple[range, range]:
    """The sizes to search. By default, a list of quotas or entitlements sets the largest."""
    usual_agents = max((claim.domain and claim.domain.agents) or usual[0] for claim in claims)
    usual_agents = _length(given.get("entitlements")) or _length(given.get("load")) or usual_agents
    counts = _sizes("agents", *agents, usual_agents, floor=1)
    lengths = _sizes("items", *items, _length(given.get("copies")) or usual[1], floor=0)
    if counts[-1] * lengths[-1] > _MOST_CELLS:
        raise InputError(
            f"falsify searches instances of up to {_MOST_CELLS:,} utilities. Lower --agents or "
            "--items, or test larger instances with compare."
        )
    return counts, lengths


def _sizes(what: str, least: int, most: int | None, usual: int, *, floor: int) -> range:
    least = require_whole(f"The least number of {what}", least, least=floor)
    most = max(usual, least) if most is None else most
    return range(least, require_whole(f"The number of {what}", most, least=max(least, 1)) + 1)


def _length(value: Any) -> int | None:
    if isinstance(value, str):
        return value.count(",") + 1 if "," in value and "=" not in value else None
    return len(value) if type(value) in (list, tuple, np.ndarray) else None


def _levels(values: str | Iterable[Any] | None) -> list[Exact] | None:
    """The values without repeats, the plainest first."""
    if values is None:
        return None
    try:
        levels = set(map(to_exact, values.split(",") if isinstance(values, str) else values))
    except InputError as error:
        raise InputError(f"--values: {error}. Give numbers, as in --values=-1,0,1.") from None
    if not levels:
        raise InputError("--values needs at least one number, as in --values=-1,0,1.")
    return sorted(levels, key=lambda value: (abs(value), value < 0))


def _within_reach(results: list[Finding], notes: list[str]) -> list[Finding]:
    """Set aside the guarantees that say nothing about the domain that was asked for."""
    reached = [result for result in results if result.cause != "empty"]
    if not any(result.subject for result in reached):
        return results
    notes += [f"{r.subject}: {r.explanation}" for r in results if r.cause == "empty"]
    return reached


def _worth_telling(results: list[Finding], notes: list[str]) -> list[Finding]:
    """That the rule returns allocations goes without saying, unless nothing else is said."""
    told = [result for result in results if result.subject or result.instance]
    for result in results:
        if told and result not in told and result.features:
            features = listing(result.features)
            notes.append(f"It was also run with {features}. {result.explanation}")
    return told or results
