"""What `falsify` is to test, and on which instances."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from attrs import frozen

from manna_core.engine.allocate import declared, subject_of
from manna_core.engine.falsify.trials import Subject
from manna_core.engine.generate.projection import is_member, probe_members
from manna_core.kinds.criterion import unhandled
from manna_core.kinds.domain import Domain
from manna_core.kinds.rule import Rule
from manna_core.kinds.rule_property import RuleProperty
from manna_core.model.errors import PluginError
from manna_core.model.instance import Instance
from manna_core.registry import Registry
from manna_core.solvers.readers.evaluator import intersection


@frozen
class Claim:
    """The subject holds on the domain. With none: the rule returns an allocation there."""

    subject: Subject | None
    domain: Domain | None
    where: str | None
    """The domain's name for people, without parts that narrow nothing."""
    features: tuple[str, ...]
    """Which of entitlements and quotas to draw."""


@frozen
class Request:
    """What the user asked to test."""

    subjects: Sequence[Subject]
    domain: Domain | None
    setting: Instance | None
    """Has the quotas that were given for every instance."""
    draw: tuple[str, ...] | None
    """The features to draw, or None for all that a claim speaks of."""


def claims_of(
    rule: Rule | None, request: Request, registry: Registry
) -> tuple[list[Claim], list[str]]:
    """Those asked for, or else the rule's guarantees, within the domain; and any remarks."""
    if rule is None:
        domain, drawn = request.domain, request.draw or ()
        return [Claim(subject, domain, _name(domain), drawn) for subject in request.subjects], []
    own = None if rule.domain is None else declared(rule, registry.domain, rule.domain)
    asked, drawable = request.domain, rule.handles if request.draw is None else request.draw
    named, notes = [asked], []
    if asked is not None and _narrows(own, asked):
        named.append(own)
        notes.append(
            f"{rule.name} accepts only the domain {rule.domain}, so the search keeps to it."
        )
    whole = _common(asked, own)
    where = _name(*named) or rule.domain
    if request.subjects:
        return [
            Claim(s, whole, where, _reach(rule, s, registry) if request.draw is None else drawable)
            for s in request.subjects
        ], notes
    claims = []
    narrower: dict[str | None, tuple[Domain | None, str | None]] = {None: (whole, where)}
    for guarantee in rule.guarantees:
        subject = subject_of(rule, guarantee, registry)
        if request.setting and (lacking := unhandled(request.setting, guarantee.handles)):
            notes.append(f"{guarantee} is not promised with {lacking}, so it is set aside.")
            continue
        if guarantee.domain not in narrower:
            assert guarantee.domain is not None
            part = declared(rule, registry.domain, guarantee.domain)
            shown = [part, *(other for other in (asked, own) if _narrows(other, part))]
            narrower[guarantee.domain] = _common(part, asked, own), _name(*shown)
        features = tuple(feature for feature in drawable if feature in guarantee.handles)
        claims.append(Claim(subject, *narrower[guarantee.domain], features))
    if not any(claim.domain is whole and claim.features == drawable for claim in claims):
        claims.append(Claim(None, whole, where, drawable))
    return list(dict.fromkeys(claims)), notes


def _reach(rule: Rule, subject: Subject, registry: Registry) -> tuple[str, ...]:
    """All that the rule handles, unless it declares the subject for less."""
    if isinstance(subject, RuleProperty):
        return ()  # under quotas, its many runs a try would each call a solver
    reaches = []
    for guarantee in rule.guarantees:
        with suppress(PluginError):
            reaches += [guarantee.handles] * (subject_of(rule, guarantee, registry) is subject)
    return tuple(f for f in rule.handles if not reaches or any(f in reach for reach in reaches))


def _common(*domains: Domain | None) -> Domain | None:
    parts = list(dict.fromkeys(filter(None, domains)))
    return intersection(parts) if len(parts) > 1 else next(iter(parts), None)


def _name(*domains: Domain | None) -> str | None:
    parts = (part for domain in domains if domain for part in domain.name.split("+"))
    return "+".join(dict.fromkeys(parts)) or None


def _narrows(domain: Domain | None, other: Domain) -> bool:
    """Whether a sample of the other domain strays outside this one. It only guides wording."""
    if domain is None or domain is other:
        return False
    members = probe_members(other, [other.agents] if other.agents else [2, 3], [4])
    return not all(is_member(member, domain) for member in members)
