"""How much envy there is, and what it costs to end."""

from manna_core import Allocation, Array, Exact, Instance, Term, Verdict, View, check_axiom, metric


def _max_envy_formula(view: View) -> Term:
    return view.max([0, *(view.value(a, b) - view.value(a, a) for a, b in view.pairs)])


@metric(
    "max-envy",
    formula=_max_envy_formula,
    lower_is_better=True,
    symmetric=True,
    default=True,
    handles=["quotas"],
)
def max_envy(instance: Instance, allocation: Allocation) -> Exact:
    """The most by which anyone prefers another's bundle to their own; 0 if nobody envies."""
    return instance.unscale(_envy(allocation).max())


def _envy(allocation: Allocation) -> Array:
    pairs = allocation.batch.comparisons
    envy: Array = pairs.values[0] - allocation.batch.utilities[0, pairs.agents]
    return envy


def _envious_pairs_formula(view: View) -> Term:
    return view.sum(view.if_else(view.value(a, b) > view.value(a, a), 1, 0) for a, b in view.pairs)


@metric(
    "envious-pairs",
    formula=_envious_pairs_formula,
    lower_is_better=True,
    symmetric=True,
    handles=["quotas"],
)
def envious_pairs(instance: Instance, allocation: Allocation) -> int:
    """How often one agent envies another. Two who envy each other count twice."""
    return int(((_envy(allocation) > 0) * allocation.batch.comparisons.counts).sum())


def _payments(allocation: Allocation) -> Verdict:
    if "entitlements" in allocation.instance.features:
        allocation = Allocation(allocation.instance.replace(entitlements=None), allocation.bundles)
    return check_axiom(allocation, "EFable")


@metric(
    "subsidy",
    note=lambda allocation: _payments(allocation).explanation,
    lower_is_better=True,
    symmetric=True,
    handles=["quotas"],
)
def subsidy(instance: Instance, allocation: Allocation) -> Exact | None:
    """The least total payment from outside that ends all envy; undefined if no payments can."""
    verdict = _payments(allocation)
    if not verdict or verdict.witness is None:
        return None
    total: Exact = sum(verdict.witness["payments"].values())
    return total
