"""Envy-freeness and its relaxations by one item."""

from manna_axioms.phrases import PAPER, sentence
from manna_axioms.repairs import Family, Tolerance
from manna_core import Allocation, Array, Batch, Condition, Verdict, View, format_value


def _formula(tolerance: Tolerance, view: View) -> Condition:
    return view.all(
        tolerance.forgives(view, view.value(a, b) - view.value(a, a), a, a, [b])
        for a, b in view.pairs
    )


def _excess(tolerance: Tolerance, batch: Batch) -> Array:
    envy: Array = batch.values - batch.utilities[:, :, None]
    if tolerance.repairs == "none" or envy.max() <= 0:
        return envy
    neutral = tolerance.neutral(envy)
    chores = tolerance.chore_sizes(batch, neutral)[:, :, None]
    envy -= tolerance.pick(tolerance.good_sizes(batch, neutral), chores)
    return envy


def _explain(tolerance: Tolerance, allocation: Allocation, agent: int, other: int) -> Verdict:
    instance = allocation.instance
    own, theirs = allocation.utilities[agent], instance.unscale(allocation.values[agent, other])
    envious, envied = instance.agent_label(agent), instance.agent_label(other)
    text = (
        f"{envious} envies {envied}: {envious} values their own bundle at {format_value(own)} "
        f"and {envied}'s at {format_value(theirs)}"
    )
    witness = {
        "agent": instance.agents[agent],
        "other": instance.agents[other],
        "own_value": own,
        "other_value": theirs,
    }
    if repair := tolerance.deciding_repair(allocation, agent, agent, allocation.bundles[other]):
        text += f", and {tolerance.even}without {instance.item_label(repair.item)} "
        if repair.is_chore:
            mended = format_value(own + repair.size)
            text += f"would have {mended}, still less than {format_value(theirs)}"
        else:
            mended = format_value(theirs - repair.size)
            text += f"{envied}'s would be worth {mended}, still more than {format_value(own)}"
        witness |= {"item": instance.items[repair.item], "repair": repair.size}
    return Verdict("fails", explanation=sentence(f"{text}."), witness=witness)


_ENVY = Family(_formula, _excess, _explain)

EFX = _ENVY.axiom(
    "EFX",
    Tolerance("every"),
    "Any envy ends when any one good leaves the envied bundle, or any one chore leaves one's own."
    "\n\nEnvy-free up to any item. Items worth 0 to the envious agent do not count.",
    implies=["EF1"],
    default=True,
    source=f"{PAPER}, Definition 3",
)

AXIOMS = [
    _ENVY.axiom(
        "EF",
        Tolerance("none"),
        "Nobody envies anyone.\n\nEnvy-free: each values her own bundle at least as any other.",
        aliases=["envy-free"],
        implies=["EFX0", "PROP", "EFable"],
        default=True,
        source=f"{PAPER}, Definition 1",
    ),
    _ENVY.axiom(
        "EF1",
        Tolerance("some"),
        "Nobody envies anyone by more than one item.\n\nEnvy-free up to one item: any envy ends "
        "when some good leaves the envied bundle, or some chore leaves one's own.",
        implies=["PROP1"],
        default=True,
        source=f"{PAPER}, Definition 2",
    ),
    EFX,
    _ENVY.axiom(
        "EFX0g",
        Tolerance("every", zero_goods=True),
        "EFX, where items worth 0 in the envied bundle count too.",
        implies=["EFX"],
    ),
    _ENVY.axiom(
        "EFX0c",
        Tolerance("every", zero_chores=True),
        "EFX, where items worth 0 in one's own bundle count too.",
        implies=["EFX"],
    ),
    _ENVY.axiom(
        "EFX0",
        Tolerance("every", zero_goods=True, zero_chores=True),
        "EFX, where items worth 0 in either bundle count too.",
        implies=["EFX0g", "EFX0c"],
    ),
]
