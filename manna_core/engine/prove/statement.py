"""What `prove` is asked: as formulas for Z3, and as checks for the exact evaluator."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from attrs import evolve, frozen

from manna_core.engine.prove.shapes import Types
from manna_core.formulas.expressions import TRUE, Condition, Term, as_condition, conjunction
from manna_core.formulas.view import all_bundles, view_of
from manna_core.kinds.axiom import Axiom
from manna_core.kinds.domain import Domain
from manna_core.model.allocation import Allocation
from manna_core.model.errors import InputError, PluginError, UndecidedError
from manna_core.model.instance import Instance
from manna_core.model.verdict import Verdict
from manna_core.model.wording import counted, excerpt, listing, suggestion
from manna_core.registry import Registry
from manna_core.registry.scope import Names, look_up
from manna_core.runtime.clock import check_time
from manna_core.runtime.guard import call_plugin
from manna_core.solvers.readers.evaluator import judge, membership

KINDS = ("exists", "implies")

Owners: TypeAlias = tuple[int, ...]
Bundles: TypeAlias = tuple[tuple[int, ...], ...]


class Size(NamedTuple):
    agents: int
    items: int

    def __str__(self) -> str:
        return f"{self.agents} × {self.items}"

    def allocations(self) -> Iterator[Owners]:
        for owners in product(range(self.agents), repeat=self.items):
            check_time()
            yield owners

    def bundles(self, owners: Owners) -> Bundles:
        return tuple(tuple(o for o, x in enumerate(owners) if x == a) for a in range(self.agents))


@frozen
class Statement:
    """Some allocation meets the `axioms` or, if there are `conclusions`, each that does meets them.

    The claim is made of every instance in the domain.
    """

    axioms: tuple[Axiom, ...]
    conclusions: tuple[Axiom, ...]
    domain: Domain | None
    quotas: tuple[tuple[str, tuple[Any, ...]], ...] = ()
    """Keywords of `Instance` for the largest size. A smaller one has the first of each value."""
    types: Types = Types()  # noqa: RUF009
    trusts_symmetry: bool = True
    """Whether a formula about some of the items may take the short cut that `symmetric` allows."""

    @property
    def kind(self) -> Literal["exists", "implies"]:
        return "implies" if self.conclusions else "exists"

    @property
    def name(self) -> str:
        """As it is typed: `exists A,B` or `implies A,B C`."""
        lists = (",".join(each.name for each in x) for x in (self.axioms, self.conclusions) if x)
        return " ".join([self.kind, *lists])

    @property
    def label(self) -> str:
        return f'The statement "{self.name}"'

    @property
    def symmetric(self) -> bool:
        """Whether all its parts declare it."""
        return all(entry.symmetric for entry in self.entries)

    def refusal(self, instance: Instance) -> str | None:
        """Why one of its axioms cannot be asked of this instance, or None."""
        reasons = (axiom.refusal(instance) for axiom in self.every_axiom)
        return next(filter(None, reasons), None)

    def breach(self, allocation: Allocation) -> Verdict | None:
        """Why the allocation refutes the implication, if it does."""
        if first_failure(self.axioms, allocation):
            return None
        if (failure := first_failure(self.conclusions, allocation)) is None:
            return None
        axiom, verdict = failure
        text = f"This allocation meets {names_of(self.axioms)} but not {axiom.name}."
        return evolve(verdict, explanation=f"{text} {verdict.explanation}".rstrip(), cut=None)

    @property
    def every_axiom(self) -> tuple[Axiom, ...]:
        return (*self.axioms, *self.conclusions)

    @property
    def entries(self) -> list[Axiom | Domain]:
        return [*self.every_axiom, *([self.domain] if self.domain else [])]

    def blank(self, size: Size) -> Instance:
        """An instance of this size with the quotas, whose utilities mean nothing."""
        return blank(size, self.quotas)

    def instance(self, utilities: Instance) -> Instance:
        """These utilities under the quotas."""
        return utilities.replace(**self.blank(Size(*utilities.matrix.shape)).keywords)

    def allocations(self, size: Size) -> Iterator[Bundles]:
        return all_bundles(self.blank(size), size.items)

    def in_domain(self, size: Size) -> Condition:
        return TRUE if self.domain is None else self.formula(self.domain, size, None)

    def formula(self, entry: Axiom | Domain, size: Size, bundles: Bundles | None) -> Condition:
        return formula_of(entry, self.blank(size), bundles, trusts_symmetry=self.trusts_symmetry)

    def fails_for(self, size: Size, bundles: Bundles) -> Condition:
        """Whether an allocation is of no use to the claim that one exists, or breaks the other.

        A counterexample makes this true of every allocation, or of one.
        """
        meets = conjunction(self.formula(axiom, size, bundles) for axiom in self.axioms)
        if not self.conclusions:
            return ~meets
        return meets & ~conjunction(self.formula(each, size, bundles) for each in self.conclusions)

    def weight(self, size: Size) -> int:
        """The number of nodes in the formula of a typical allocation."""
        in_turn = size.bundles(tuple(item % size.agents for item in range(size.items)))
        formula = self.fails_for(size, next(self.allocations(size)) if self.quotas else in_turn)
        seen: set[int] = set()
        waiting: list[Condition | Term] = [formula]
        while waiting:
            node = waiting.pop()
            if id(node) not in seen:
                seen.add(id(node))
                waiting += [part for part in node.args if isinstance(part, Condition | Term)]
        return len(seen)

    def admits(self, instance: Instance) -> bool:
        in_domain = self.domain is None or bool(membership(self.domain, instance))
        return in_domain and self.types.admit(instance)


def read_statement(
    kind: str, axioms: Names[Axiom], conclusions: Names[Axiom], registry: Registry
) -> Statement:
    """The statement that these words make, of any instance."""
    if kind not in KINDS:
        raise InputError(
            f'A statement starts with "exists" or "implies", not "{excerpt(str(kind))}".'
            f"{suggestion(str(kind), KINDS)}"
        )
    given, following = (tuple(look_up(names, registry.axiom)) for names in (axioms, conclusions))
    if not given:
        raise InputError(f'"{kind}" needs at least one axiom.')
    if kind == "exists" and following:
        joined = ",".join(axiom.name for axiom in (*given, *following))
        raise InputError(f'"exists" takes one list of axioms. Join them with commas: {joined}')
    if kind == "implies" and not following:
        raise InputError('"implies" needs the axiom that should follow, as in: implies A,B C')
    return Statement(given, following, None)


def names_of(axioms: Sequence[Axiom]) -> str:
    return listing([axiom.name for axiom in axioms], most=len(axioms))


def span(least: int, most: int, noun: str) -> str:
    return counted(most, noun) if least == most else f"{least:,} to {counted(most, noun)}"


@lru_cache(maxsize=16)
def blank(size: Size, quotas: tuple[tuple[str, tuple[Any, ...]], ...] = ()) -> Instance:
    keywords: dict[str, Any] = {
        key: values[: size.items if key == "copies" else size.agents] for key, values in quotas
    }
    return Instance(np.zeros(size, dtype=int), **keywords)


def formula_of(
    entry: Axiom | Domain,
    setting: Instance,
    bundles: Bundles | None,
    *,
    trusts_symmetry: bool = True,
) -> Condition:
    formula = entry.formula
    assert formula is not None
    view = evolve(view_of(setting, bundles, utilities=False), trusts_symmetry=trusts_symmetry)
    condition: Condition = call_plugin(entry.label, lambda: as_condition(formula(view)))
    return condition


def disagreement(
    entries: Sequence[Axiom | Domain], instance: Instance, allocation: Allocation | None = None
) -> PluginError:
    names = listing([f'"{entry.name}"' for entry in entries], last="or")
    bundles = (
        "" if allocation is None else f" with the bundles {list(map(list, allocation.bundles))}"
    )
    return PluginError(
        f"The formula of {names} disagrees with its check on {instance!r}{bundles}. "
        "Make the two say the same."
    )


def first_failure(axioms: Sequence[Axiom], allocation: Allocation) -> tuple[Axiom, Verdict] | None:
    """The first axiom that the evaluator finds broken."""
    for axiom in axioms:
        verdict = judge(axiom, allocation)
        if verdict.status == "unknown":
            raise UndecidedError(verdict.explanation or f"{axiom.name} could not be checked.")
        if verdict.status == "fails":
            return axiom, verdict
    return None
