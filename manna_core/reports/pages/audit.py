"""The page of `audit`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

from manna_core.engine.audit.results import Audit, AuditSet, Skipped, result_rows, title_of
from manna_core.model.allocation import Allocation
from manna_core.model.lottery import Lottery
from manna_core.model.wording import counted, listing
from manna_core.registry import Registry, current_registry
from manna_core.reports.blocks import (
    Abridged,
    Block,
    Bullets,
    Cell,
    Chances,
    Division,
    Finding,
    Heading,
    Mark,
    Page,
    Paragraph,
    Table,
    Verdicts,
)
from manna_core.reports.handouts.handout import Handout
from manna_core.reports.organiser.choices import Labels
from manna_core.reports.organiser.overview import overview
from manna_core.reports.pages.common import (
    alerts,
    chance_in,
    findings,
    metric_meanings,
    set_aside,
    weaker_than,
    what_was_read,
    without_repeats,
)
from manna_core.reports.pages.handout import audited_handout, check_rows
from manna_core.reports.pages.lottery import expectations, lottery_handout, outcome_blocks
from manna_core.reports.pages.pairs import property_blocks
from manna_core.reports.spread import MOST_AGENTS_LISTED, QUARTILES, quartiles

_MOST_TOLD_IN_FULL = 3
"""With more allocations than this, text lets one witness speak for all the axioms it breaks."""


def audit_page(result: AuditSet, source: str | None = None, labels: Labels | None = None) -> Page:
    registry = current_registry()
    only = result.audits[0] if len(result.audits) == 1 else None
    return Page(
        "Audit",
        partial(_blocks, result, source, registry, labels),
        result.to_dict,
        lambda: Table(
            ["rule", "kind", "name", "result", "explanation"],
            list(result_rows(result.audits, result.skipped)),
        ),
        # Only a rule's own draw is a result. A lottery that was given is not drawn yet.
        only.allocation if only and (only.rule or not only.lottery) else None,
        handout=partial(_handout, only, registry, labels) if only else None,
        figures=lambda: _side_by_side(result.audits, registry) if result.audits else [],
    )


def _handout(audit: Audit, registry: Registry, labels: Labels | None) -> Handout:
    if audit.lottery:
        return lottery_handout(audit.lottery, labels, check_rows(audit, registry))
    return audited_handout(audit, registry, labels)


def _blocks(
    result: AuditSet, source: str | None, registry: Registry, labels: Labels | None
) -> Iterator[Block]:
    yield what_was_read(result.instance, source)
    for audit in result.audits:
        yield from alerts(audit)
    for skip in result.skipped:
        if skip.cause in ("error", "time"):
            yield Paragraph(skip.reason, "alert")
    same_result: dict[Allocation | Lottery, list[Audit]] = {}
    for audit in result.audits:
        same_result.setdefault(audit.lottery or audit.allocation, []).append(audit)
    groups = list(same_result.values())
    crowded = len(groups) > _MOST_TOLD_IN_FULL
    verdicts = list(_side_by_side(result.audits, registry)) if result.audits else []
    sections = [block for group in groups for block in _section(group, registry, briefly=crowded)]
    if len(groups) == 1 and (lottery := groups[0][0].lottery):
        sections += outcome_blocks(lottery)
    elif len(groups) == 1:
        sections += overview(groups[0][0].allocation, labels)
    unfit = [skip for skip in result.skipped if skip.cause in ("domain", "slow")]
    more = [Paragraph("--rule R or --format html gives every detail.")]
    if crowded and not verdicts:
        short: list[Block] = []
    elif crowded and result.instance.n_agents > MOST_AGENTS_LISTED:
        short = [*verdicts, *_digest(groups, registry), *more]
    elif crowded and unfit:
        # Nobody named a rule, so the one that `allocate` would use speaks for all.
        defaults = {rule.name for rule in registry.rules if rule.default}
        first = max(groups, key=lambda group: any(audit.rule in defaults for audit in group))
        rest = Heading("All the rules that apply")
        short = [*_section(first, registry, briefly=False), rest, *verdicts, *more]
    else:
        short = [*verdicts, *sections, *more * crowded]
    yield Abridged(short, [*verdicts, *sections])
    yield from property_blocks(result.audits)
    if unfit:
        summary = (
            f"Skipped: {counted(len(unfit), 'rule')} that may take long or cannot apply here. "
            "--format html, json or csv says which and why."
        )
        yield Abridged([Paragraph(summary)], [Heading("Skipped"), Bullets(list(_reasons(unfit)))])


def _titles(group: Sequence[Audit]) -> str:
    return listing(list(map(title_of, group)), most=len(group))


def _section(group: Sequence[Audit], registry: Registry, *, briefly: bool) -> Iterator[Block]:
    """All that is said of one allocation, which several rules may have made."""
    lottery = group[0].lottery
    verdicts = without_repeats(group[0].axioms, registry) if lottery else group[0].axioms
    found = findings(verdicts, registry)
    untold = {n: v for n, v in verdicts.items() if briefly or v.status == "holds"}
    lines = [*_told(found, registry, briefly=briefly), *set_aside(untold)]
    notes = list(dict.fromkeys(line for audit in group for line in _notes(audit)))
    yield Heading(_titles(group))
    if lottery:
        yield from (Chances(lottery), *expectations(lottery))
    else:
        yield Division(group[0].allocation, summed_up=True)
    yield Abridged([Bullets([*lines, *notes])], [Verdicts(found), Bullets(notes)])


def _digest(groups: Sequence[Sequence[Audit]], registry: Registry) -> Iterator[Block]:
    """Many large allocations side by side, in place of a section each."""
    rows: list[list[Cell]] = [
        [title_of(a), *quartiles(a.lottery or a.allocation)] for g in groups for a in g
    ]
    yield Table(["agents' utilities", *QUARTILES], rows)
    lines = [
        f"{_titles(group)}: {line}"
        for group in groups
        for line in _told(findings(group[0].axioms, registry), registry, briefly=True)
    ]
    same_note: dict[str, list[Audit]] = {}
    for audit in chain.from_iterable(groups):
        for note in _notes(audit):
            same_note.setdefault(note, []).append(audit)
    yield Bullets([*lines, *(f"{_titles(group)}: {note}" for note, group in same_note.items())])


def _side_by_side(audits: Sequence[Audit], registry: Registry) -> Iterator[Block]:
    axioms = {name: verdict for audit in audits for name, verdict in audit.axioms.items()}
    if all(audit.lottery for audit in audits):
        axioms = without_repeats(axioms, registry)
    if axioms:
        marks: list[list[Cell]] = [
            [title_of(a), *(Mark.of(a.axioms[x]) if x in a.axioms else None for x in axioms)]
            for a in audits
        ]
        yield Table(["rule", *axioms], marks)
    if metrics := audits[0].metrics:
        yield Table(["rule", *metrics], [[title_of(a), *a.metrics.values()] for a in audits])
        meanings = metric_meanings(metrics, registry).items()
        yield Abridged([], [Bullets([f"{name}: {text}" for name, text in meanings if text])])


def _told(found: Sequence[Finding], registry: Registry, *, briefly: bool) -> Iterator[str]:
    """A line for each verdict that has something to say."""
    failing = [finding.name for finding in found if finding.mark == Mark.fails]
    followers = _followers(failing, registry) if briefly else {}
    covered = {name for names in followers.values() for name in names}
    for finding in found:
        name, explanation = finding.name, finding.explanation
        is_dull = finding.mark == Mark.holds and (briefly or not explanation)
        is_aside = finding.mark == Mark.trivial or (briefly and finding.mark == Mark.moot)
        if is_dull or is_aside or name in covered:
            continue
        state = "is unknown" if finding.mark == Mark.unknown else finding.mark.lower()
        if followers.get(name):
            state += f", and with it {listing(followers[name], most=len(failing))}"
        yield f"{name} {state}. {explanation}".rstrip()


def _followers(failing: Sequence[str], registry: Registry) -> dict[str, list[str]]:
    """For each of the weakest axioms that fail, the stronger ones that fail with it."""
    weaker = {name: weaker_than(name, registry).intersection(failing) for name in failing}
    followers: dict[str, list[str]] = {name: [] for name in failing if not weaker[name]}
    for name in failing:
        if leader := next((leader for leader in followers if leader in weaker[name]), None):
            followers[leader].append(name)
    return followers


def _notes(audit: Audit) -> Iterator[str]:
    yield from filter(None, [chance_in(audit)])
    if audit.lottery and len(audit.lottery.outcomes) > 1:
        count, before = (
            counted(len(audit.lottery.outcomes), "outcome"),
            [name for name in audit.axioms if name in audit.ex_ante],
        )
        but = f", but {listing(before, most=len(before))} of the expectations" * bool(before)
        means = " Metrics are averages." * bool(audit.metrics)
        yield f"This is a lottery of {count}. Axioms are asked of each{but}.{means}"
    for name, verdict in audit.guarantees.items():
        if verdict.status == "unknown" and name not in audit.axioms:
            yield f"The guarantee {name} is not settled here. --axiom {name} tries for longer."
    for name, note in audit.notes.items():
        yield f"{name}: {note}"


def _reasons(skipped: Sequence[Skipped]) -> Iterator[str]:
    """Why rules were not run. Those that need the same share a line."""
    same_need: dict[str, list[str]] = {}
    for skip in skipped:
        if skip.cause == "domain":
            need = skip.reason.removeprefix(f"{skip.rule} needs ")
            same_need.setdefault(need, []).append(skip.rule)
    for need, rules in same_need.items():
        yield f"{listing(rules, most=len(rules))} {'need' if rules[1:] else 'needs'} {need}"
    if slow := [skip.rule for skip in skipped if skip.cause == "slow"]:
        yield f"May take long, so run only when named with --rule: {', '.join(slow)}."
