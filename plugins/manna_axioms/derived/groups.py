"""`pairwise:F` and `groupwise:F`: F within each group, in the instance of them and their items."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import Any

from attrs import frozen

from manna_axioms.cuts import not_these_bundles
from manna_axioms.derived.guesses import is_trusted, meeting
from manna_axioms.phrases import series
from manna_core import (
    Allocation,
    Axiom,
    Condition,
    Instance,
    Verdict,
    View,
    check_axiom,
    rearranged,
    solve,
    spend,
)

Group = tuple[int, ...]

_SECONDS_A_GROUP = 2e-4
_EFFORT_TO_MEND = 10
_MENDINGS_AN_AGENT = 10


def pairwise(name: str, axiom: Axiom, **options: Any) -> Axiom:
    return _Groups(axiom, only_pairs=True).made(name, "every two agents", **options)


def groupwise(name: str, axiom: Axiom, **options: Any) -> Axiom:
    return _Groups(axiom, only_pairs=False).made(name, "every group of two or more", **options)


@frozen
class _Groups:
    axiom: Axiom
    only_pairs: bool

    def made(self, name: str, whom: str, **options: Any) -> Axiom:
        axiom = self.axiom
        if axiom.is_per_agent:
            options |= {
                "agent_check": self._check,
                "agent_formula": axiom.agent_formula and self._formula,
            }
        else:
            options |= {"check": self._check, "formula": axiom.formula and self._formula}
        has_weaker = axiom.relaxation or (axiom.formula and not self.only_pairs)
        return Axiom(
            name,
            description=f"{axiom.name} holds for {whom}, in the instance of just them and their "
            "items.\n\nThe witness of a failure is the group.",
            relaxation=self._relaxation if has_weaker else None,
            candidates=self._candidates,
            symmetric=axiom.symmetric,
            handles=[feature for feature in axiom.handled if feature != "quotas"],
            undefined=axiom.refusal,
            **options,
        )

    def _groups(self, n_agents: int, agent: int | None = None) -> Iterator[Group]:
        """Smallest first: all of them, or those that have this agent."""
        given = () if agent is None else (agent,)
        rest = [other for other in range(n_agents) if other != agent]
        for size in range(2, 3 if self.only_pairs else n_agents + 1):
            yield from (tuple(sorted(given + x)) for x in combinations(rest, size - len(given)))

    def _asked_in(self, group: Group, agent: int | None) -> Axiom:
        return self.axiom if agent is None else self.axiom.for_agent(group.index(agent))

    def _formula(self, view: View, agent: int | None = None) -> Condition:
        return view.all(
            view.among(group, formula, symmetric=self.axiom.symmetric)
            for group in self._groups(view.n_agents, agent)
            if (formula := self._asked_in(group, agent).formula)
        )

    def _relaxation(self, view: View) -> Condition:
        axiom = self.axiom
        weaker = (is_trusted(axiom, view.features) and axiom.relaxation) or axiom.formula
        return view.all(
            view.among(pair, weaker, symmetric=axiom.symmetric)
            for pair in combinations(view.agents, 2)
            if weaker
        )

    def _check(
        self, instance: Instance, allocation: Allocation, agent: int | None = None
    ) -> Verdict | bool:
        undecided = None
        for group in self._groups(instance.n_agents, agent):
            verdict = check_axiom(_among(allocation, group), self._asked_in(group, agent))
            if verdict.status == "fails":
                return self._framed(verdict, allocation, group)
            if verdict.status == "unknown" and undecided is None:
                undecided = self._framed(verdict, allocation, group)
        return True if undecided is None else undecided

    def _framed(self, verdict: Verdict, allocation: Allocation, group: Group) -> Verdict:
        instance, name = allocation.instance, self.axiom.name
        who = series(list(map(instance.agent_label, group)))
        return Verdict(
            verdict.status,
            explanation=f"{name} among {who}, with only their items: {verdict.explanation}",
            witness={
                "group": [instance.agents[agent] for agent in group],
                "axiom": name,
                "witness": verdict.witness,
            },
            cut=partial(not_these_bundles, {a: allocation.bundles[a] for a in group}),
        )

    def _candidates(self, instance: Instance) -> Iterator[Allocation]:
        return map(self._mended, meeting(self.axiom, instance))

    def _mended(self, allocation: Allocation) -> Allocation:
        """Let the first group that fails divide its items anew, while that leads somewhere new."""
        instance = allocation.instance
        seen: set[Allocation] = set()
        while allocation not in seen and len(seen) < _MENDINGS_AN_AGENT * instance.n_agents:
            seen.add(allocation)
            for group in self._groups(instance.n_agents):
                part = _among(allocation, group)
                if check_axiom(part, self.axiom).status == "fails":
                    solution = solve(part.instance, require=self.axiom, effort=_EFFORT_TO_MEND)
                    bundles = allocation.to_dict() | (solution.allocation or part).to_dict()
                    allocation = Allocation.from_names(instance, bundles)
                    break
        return allocation


def _among(allocation: Allocation, group: Group) -> Allocation:
    spend(_SECONDS_A_GROUP)
    owners = {item: k for k, agent in enumerate(group) for item in allocation.bundles[agent]}
    items = sorted(owners)
    instance = rearranged(allocation.instance, agents=group, items=items)
    return Allocation.from_owners(instance, [owners[item] for item in items])
