"""The maximin share, a fraction of it, and the share out of a given number of parts."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from attrs import frozen

from manna_axioms.cuts import at_least
from manna_axioms.entitlements import EVERYTHING
from manna_axioms.envy import envy_free_guess
from manna_axioms.optimum import approaches
from manna_axioms.phrases import braced, sentence, series
from manna_axioms.shares import Factor, proportional_share
from manna_core import (
    Allocation,
    Axiom,
    Condition,
    Hint,
    Instance,
    Metric,
    Verdict,
    View,
    check_axiom,
    format_value,
    maximin_split,
    remembered,
    to_exact,
)

_MOST_ITEMS_TOLD = 20
_EFFORT_TO_SPLIT = 20
_WORST_PART = Metric(
    "worst-part",
    function=lambda _, allocation: min(allocation.utilities),
    hint=Hint("min", utilities_only=True),
    symmetric=True,
)


@frozen
class MaximinShare:
    """A factor of an agent's best worst part: out of so many, or with one for each agent."""

    factor: Factor
    parts: int | None = None

    def axiom(self, name: str, description: str, **options: Any) -> Axiom:
        return Axiom(
            name,
            description=description,
            agent_check=self._check,
            agent_formula=self._formula,
            relaxation=self._relaxation,
            candidates=split_or_envy_free,
            symmetric=True,
            handles=EVERYTHING if self.parts is None else (),
            **options,
        )

    def _formula(self, view: View, agent: int) -> Condition:
        return self.factor.meets(view.value(agent, agent), view.maximin(agent, self.parts))

    def _relaxation(self, view: View) -> Condition:
        """Some split has parts that differ by no more than the largest item."""
        parts = self.parts or view.n_agents

        def reaches_bound(agent: int) -> Condition:
            largest = view.max_item(lambda item: abs(view.utility(agent, item)))
            bound = (view.total(agent) - (parts - 1) * largest) / parts
            return self.factor.meets(view.value(agent, agent), bound)

        return view.all(() if view.features else map(reaches_bound, view.agents))

    def _check(self, instance: Instance, allocation: Allocation, agent: int) -> Verdict | bool:
        enough = self.factor.most_met_by(allocation.utilities[agent])
        # Where every item is held once, no worst part is above the mean.
        if "copies" not in instance.keywords and enough >= proportional_share(
            instance, agent, self.parts
        ):
            return True
        if "quotas" not in instance.features:
            split = maximin_split(instance, agent, self.parts, above=enough)
            return split is None or self._short_of_share(allocation, agent, split)
        for solution in approaches(_seen_by(instance, agent), _WORST_PART, None):
            if solution.allocation is not None and min(solution.allocation.utilities) > enough:
                return self._short_of_share(allocation, agent, solution.allocation.bundles)
            if solution.bound is not None and solution.bound <= enough:
                return True
        return Verdict(
            "unknown",
            explanation=f"{solution.explanation} The share of {instance.agent_label(agent)} "
            "is not settled.",
            witness={
                "agent": instance.agents[agent],
                "low": solution.value,
                "high": solution.bound,
            },
        )

    def _short_of_share(
        self, allocation: Allocation, agent: int, split: tuple[tuple[int, ...], ...]
    ) -> Verdict:
        instance, own = allocation.instance, allocation.utilities[agent]
        worths = [instance.unscale(instance.matrix[agent, list(part)].sum()) for part in split]
        if "entitlements" in instance.features:
            weights = instance.entitlements
            worths = [
                to_exact(Fraction(x * weights[agent], w))
                for x, w in zip(worths, weights, strict=True)
            ]
        parts, worst = [[instance.items[item] for item in part] for part in split], min(worths)
        told = instance.n_items <= _MOST_ITEMS_TOLD
        how = f"into {series(list(map(braced, parts)))}" if told else "as in the witness"
        shown = series(list(map(format_value, worths)))
        shown += " at their own entitlement" * ("entitlements" in instance.features)
        return Verdict(
            "fails",
            explanation=sentence(
                f"{instance.agent_label(agent)} has {format_value(own)}, but could split the items "
                f"{how}, worth {shown}, and be sure of {format_value(worst)}"
                f"{self.factor.remark(worst)}."
            ),
            witness={
                "agent": instance.agents[agent],
                "own_value": own,
                "worst_part": worst,
                "partition": parts,
                **self.factor.witness(worst),
            },
            cut=partial(at_least, agent, self.factor.of(worst)),
        )


def split_or_envy_free(instance: Instance) -> Iterator[Allocation]:
    """Where all agree, the best split gives each her share, and a failure shows a better one."""
    if "quotas" in instance.features or (instance.stored_rows != instance.matrix[0]).any():
        yield from envy_free_guess(instance)
        return
    split = Allocation.from_owners(instance, np.zeros(instance.n_items, dtype=int))
    while (verdict := check_axiom(split, maximin_share, effort=_EFFORT_TO_SPLIT)).status == "fails":
        assert verdict.witness is not None
        parts = zip(instance.agents, verdict.witness["partition"], strict=True)
        split = Allocation.from_names(instance, dict(parts))
    yield split


@remembered
def _seen_by(instance: Instance, agent: int) -> Instance:
    """Everyone has the agent's utilities, over their own entitlement as a multiple of hers."""
    row, weights = instance.matrix[agent], instance.entitlements
    rows = np.broadcast_to(row, instance.shape)
    if "entitlements" in instance.features:
        rows = np.outer(
            [Fraction(weights[agent], weight) for weight in weights], row.astype(object)
        )
    return instance.replace(rows, denominator=instance.denominator, entitlements=None)


maximin_share = MaximinShare(Factor(1)).axiom(
    "MMS",
    "Everyone gets at least what they could ensure by making the bundles and choosing last."
    "\n\nThe maximin share is an agent's best worst part over all partitions into n parts, empty "
    "parts allowed. It may be zero or negative. The witness of a failure is the partition. Under "
    "quotas the partitions are the feasible allocations, and each part counts over its "
    "entitlement.",
)
