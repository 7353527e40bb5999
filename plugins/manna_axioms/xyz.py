"""X-Y-Z: one axiom for all items, one for the mixed goods alone, one for the pure bads alone."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate, combinations
from typing import Any

from attrs import evolve, frozen

from manna_axioms.entitlements import EVERYTHING
from manna_axioms.envy import EFX
from manna_axioms.phrases import PAPER
from manna_core import (
    Allocation,
    Array,
    Axiom,
    Batch,
    Condition,
    Formula,
    InputError,
    Instance,
    Registry,
    Verdict,
    View,
    check_axiom,
)

_MOST_HYPHENS = 16


@frozen
class _Part:
    """An axiom, and the items that it judges: those whose `top` has this sign, or all."""

    axiom: Axiom
    title: str
    sign: int | None

    def of(self, whole: Any) -> Any:
        """An allocation or a batch, cut down to this part."""
        if self.sign is None:
            return whole
        items = whole.instance.mixed_goods if self.sign > 0 else whole.instance.pure_bads
        is_whole = len(items) == whole.instance.n_items and not whole.instance.features
        return whole if is_whole else whole.restricted_to(items)

    def reads(self, formula: Formula, view: View) -> Condition:
        if self.sign is None:
            return view.all([formula(view)])

        def belongs(item: int) -> Condition:
            utilities = [
                view.utility(agent, item) for agent in view.agents if view.may_hold(agent, item)
            ]
            if self.sign == 1:
                return view.any(utility > 0 for utility in utilities)
            return view.all(utility < 0 for utility in utilities) & bool(utilities)

        return view.restricted(belongs, formula, symmetric=self.axiom.symmetric)

    def framed(self, verdict: Verdict) -> Verdict:
        explanation = f"{self.axiom.name} on {self.title}: {verdict.explanation}"
        witness = {"part": self.title, "axiom": self.axiom.name, "witness": verdict.witness}
        cut = verdict.cut and partial(self.reads, verdict.cut)
        return evolve(verdict, explanation=explanation, witness=witness, cut=cut)


def three_parts(name: str, whole: Axiom, goods: Axiom, bads: Axiom, **options: Any) -> Axiom:
    parts = (
        _Part(whole, "all items", None),
        _Part(goods, "the mixed goods", 1),
        _Part(bads, "the pure bads", -1),
    )
    axioms = (whole, goods, bads)
    stated = all(axiom.formula for axiom in axioms)
    per_agent = all(axiom.is_per_agent for axiom in axioms)
    solvable = stated and not any(axiom.relaxation for axiom in axioms)
    return Axiom(
        name,
        description=(
            f"{whole.name} holds for all items, {goods.name} for the mixed goods alone, and "
            f"{bads.name} for the pure bads alone.\n\nEach part keeps all the agents."
        ),
        check=partial(_check, parts),
        agent_check=partial(_check_for, parts) if per_agent else None,
        agent_formula=partial(_formula_for, parts) if per_agent and stated else None,
        formula=partial(_formula, parts, lambda axiom: axiom.formula) if stated else None,
        relaxation=None if solvable else partial(_formula, parts, _formula_for_solving),
        violations=partial(_violations, parts) if all(a.violations for a in axioms) else None,
        candidates=whole.candidates,
        implies=[whole.name],
        moot=partial(_moot, parts),
        symmetric=all(axiom.symmetric for axiom in axioms),
        handles=_handled_by_all(axioms),
        undefined=partial(_undefined, axioms),
        source=f"{PAPER}, Definition 8",
        **options,
    )


def _moot(parts: Sequence[_Part], allocation: Allocation, verdict: Verdict) -> str | None:
    """It holds for nothing if each part does."""
    if verdict.status != "holds":
        return None
    reasons = (p.axiom.moot and p.axiom.moot(p.of(allocation), verdict) for p in parts)
    first = next(reasons)
    return first if first and all(reasons) else None


def _handled_by_all(axioms: Sequence[Axiom]) -> list[str] | None:
    """None if a part does not say, so that only the formulas are trusted."""
    if any(axiom.handles is None for axiom in axioms):
        return None
    return [x for x in EVERYTHING if all(x in (axiom.handles or ()) for axiom in axioms)]


def _undefined(axioms: Sequence[Axiom], instance: Instance) -> str | None:
    return next(filter(None, (axiom.refusal(instance) for axiom in axioms)), None)


def resolve(name: str, registry: Registry) -> Axiom | None:
    """Read `X-Y-Z`. A part may itself contain hyphens; brackets settle any doubt."""
    readings, refusals = [], []
    for names in _splits(name):
        try:
            readings.append([registry.axiom(part) for part in names])
        except InputError as error:
            refusals.append(error)
    spellings = ["-".join(map(_bracketed, axioms)) for axioms in readings]
    if len(readings) > 1:
        raise InputError(f'"{name}" can be read in several ways. Write {" or ".join(spellings)}.')
    if readings:
        plain = "-".join(axiom.name for axiom in readings[0])
        if "(" in name:
            return three_parts(spellings[0], *readings[0], aliases=[plain])
        return three_parts(plain, *readings[0])
    if len(refusals) == 1:
        raise type(refusals[0])(f'In "{name}": {refusals[0]}')
    return None


def _splits(name: str) -> Iterator[list[str]]:
    hyphens = [
        position
        for position, letter in enumerate(name)
        if letter == "-" and name.count("(", 0, position) == name.count(")", 0, position)
    ]
    for first, second in combinations(hyphens, 2) if len(hyphens) <= _MOST_HYPHENS else ():
        pieces = (name[:first], name[first + 1 : second], name[second + 1 :])
        yield list(map(unbracketed, pieces))


def unbracketed(name: str) -> str:
    """Without a pair of brackets that encloses it all."""
    depths = accumulate((letter == "(") - (letter == ")") for letter in name[:-1])
    return name[1:-1] if name[:1] + name[-1:] == "()" and all(depths) else name


def _bracketed(axiom: Axiom) -> str:
    return f"({axiom.name})" if "-" in axiom.name or ":" in axiom.name else axiom.name


def _check(parts: Sequence[_Part], instance: Instance, allocation: Allocation) -> Verdict | bool:
    """The first part that fails explains it. The others are asked only for whom they fail."""
    per_agent = all(part.axiom.is_per_agent for part in parts)
    verdicts: list[Verdict] = []
    failing: set[str] = set()
    for position, part in enumerate(parts):
        judged = part.of(allocation)
        if position and judged is allocation and part.axiom is parts[0].axiom:
            continue
        verdict = check_axiom(judged, part.axiom)
        verdicts += [] if verdict.status == "holds" else [part.framed(verdict)]
        failing.update(verdict.agents)
        if verdict.status == "fails" and (not per_agent or len(failing) == instance.n_agents):
            break
    if not verdicts:
        return True
    first = next((verdict for verdict in verdicts if verdict.status == "fails"), verdicts[0])
    if not per_agent:
        return evolve(first, agents=(), undecided=())
    undecided = {name for verdict in verdicts for name in verdict.undecided} - failing
    return evolve(
        first,
        agents=filter(failing.__contains__, instance.agents),
        undecided=filter(undecided.__contains__, instance.agents),
    )


def _parts_for(parts: Sequence[_Part], agent: int) -> list[_Part]:
    return [evolve(part, axiom=part.axiom.for_agent(agent)) for part in parts]


def _check_for(
    parts: Sequence[_Part], instance: Instance, allocation: Allocation, agent: int
) -> Verdict | bool:
    return _check(_parts_for(parts, agent), instance, allocation)


def _formula_for(parts: Sequence[_Part], view: View, agent: int) -> Condition:
    return view.all(
        part.reads(formula, view)
        for part in parts
        if (formula := part.axiom.for_agent(agent).formula)
    )


def _formula(
    parts: Sequence[_Part], choose: Callable[[Axiom], Formula | None], view: View
) -> Condition:
    return view.all(part.reads(formula, view) for part in parts if (formula := choose(part.axiom)))


def _formula_for_solving(axiom: Axiom) -> Formula | None:
    return axiom.relaxation or axiom.formula


def _violations(parts: Sequence[_Part], batch: Batch) -> Array:
    first, second, third = (p.axiom.violations(p.of(batch)) for p in parts if p.axiom.violations)
    if object in (first.dtype, second.dtype, third.dtype):
        # Such integers may be too large to add to a float, so only count the failing parts.
        first, second, third = ((sizes > 0) * 1.0 for sizes in (first, second, third))
    total: Array = first + second + third
    return total


EFX3 = three_parts(
    "EFX3",
    EFX,
    EFX,
    EFX,
    aliases=["EFX³", "EFX^3"],
    default=True,
    default_when=lambda instance: "quotas" not in instance.features,
)
