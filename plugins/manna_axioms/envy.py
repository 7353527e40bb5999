"""Envy-freeness and its relaxations by one item."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial

from attrs import evolve

from manna_axioms.entitlements import per_share, shown, times_entitlements, witnessed
from manna_axioms.moot import out_of_reach
from manna_axioms.phrases import PAPER, sentence, series
from manna_axioms.repairs import Gap, Tolerance, compared, others, single_items
from manna_axioms.stand_ins import limits_differ
from manna_core import (
    Allocation,
    Array,
    Batch,
    Condition,
    Instance,
    Term,
    Verdict,
    View,
    format_value,
    solve,
)

_EFFORT_FOR_A_GUESS = 3
_MOST_FOR_OTHER_WAYS = 10**6  # utilities, past which none of them ends within the time limit


def _gap(view: View, a: int, b: int) -> Term:
    return per_share(view, view.value(a, b), b) - per_share(view, view.value(a, a), a)


def content(tolerance: Tolerance, view: View, a: int, b: int) -> Condition:
    return tolerance.forgives(view, _gap(view, a, b), a, a, [b])


def _formula(tolerance: Tolerance, view: View, a: int) -> Condition:
    return view.all(content(tolerance, view, a, b) for b in others(view, a))


def _gaps(batch: Batch) -> Array:
    """By allocation and comparison: a's envy of b, times both their entitlements."""
    instance, pairs = batch.instance, batch.comparisons
    own = times_entitlements(instance, batch.utilities[:, pairs.agents], pairs.others)
    gaps: Array = times_entitlements(instance, pairs.values, pairs.agents) - own
    return gaps


def excess(tolerance: Tolerance, batch: Batch) -> Array:
    envy = _gaps(batch)
    if tolerance.repairs == "none" or envy.max() <= 0:
        return envy
    neutral = tolerance.neutral(envy)
    sizes = tolerance.envied_good_sizes(batch, neutral), tolerance.chore_sizes(batch, neutral)
    return tolerance.less_repairs(batch.instance, compared(batch), envy, *sizes)


def explain(
    tolerance: Tolerance,
    allocation: Allocation,
    agent: int,
    other: int,
    part: Sequence[int] | None = None,
) -> Verdict:
    """The agent's envy of the other's bundle, or of a `part` of it."""
    instance, bundle = allocation.instance, allocation.bundles[other]
    seen = bundle if part is None else tuple(part)
    own, theirs = (
        allocation.utilities[agent],
        instance.unscale(instance.stored.matrix[agent, list(seen)].sum()),
    )
    envious, envied = instance.agent_label(agent), instance.agent_label(other)
    whose = again = f"{envied}'s"
    if seen != bundle:
        items = series(list(map(instance.item_label, seen))) or "nothing"
        whose, again = f"the part of {envied}'s that they could hold ({items})", "that part"
    mine, yours = shown(instance, own, agent), shown(instance, theirs, other)
    by = ", over the entitlements," * ("entitlements" in instance.features)
    text = f"{envious} envies {envied}: {envious} values{by} their own bundle at {mine}"
    text += f" and {whose} at {yours}"
    witness = {
        "agent": instance.agents[agent],
        "other": instance.agents[other],
        "own_value": own,
        "other_value": theirs,
        **witnessed(instance, agent, other),
    }
    if repair := tolerance.deciding_repair(allocation, agent, agent, seen, other):
        text += f", and {tolerance.even}without {instance.item_label(repair.item)} "
        if repair.is_chore:
            text += (
                f"would have {shown(instance, own + repair.size, agent)}, still less than {yours}"
            )
        else:
            mended = shown(instance, theirs - repair.size, other)
            text += f"{again} would be worth {mended}, still more than {mine}"
        witness |= {"item": instance.items[repair.item], "repair": repair.size}
    return Verdict("fails", explanation=sentence(f"{text}."), witness=witness)


def _formula_for_both(_: Tolerance, view: View, a: int) -> Condition:
    def largest(sign: int, holder: int) -> Term:
        held = (
            view.if_else(view.owns(holder, o), sign * view.utility(a, o), 0) for o in view.items
        )
        return per_share(view, view.max([0, *held]), holder)

    chore = largest(-1, a)
    return view.all(_gap(view, a, b) <= chore + largest(1, b) for b in others(view, a))


def _excess_after_both(tolerance: Tolerance, batch: Batch) -> Array:
    a, b = compared(batch)
    goods = times_entitlements(batch.instance, tolerance.envied_good_sizes(batch, 0), a)
    chores = times_entitlements(batch.instance, tolerance.chore_sizes(batch, 0)[:, a], b)
    left: Array = _gaps(batch) - goods - chores
    return left


def _explain_both(tolerance: Tolerance, allocation: Allocation, agent: int, other: int) -> Verdict:
    instance, row = allocation.instance, allocation.instance.stored.matrix[agent].tolist()
    chore = min(allocation.bundles[agent], key=row.__getitem__, default=None)
    good = max(allocation.bundles[other], key=row.__getitem__, default=None)
    if chore is None or good is None or row[chore] >= 0 or row[good] <= 0:
        return explain(tolerance, allocation, agent, other)
    plain = explain(Tolerance("none"), allocation, agent, other)
    own = shown(instance, allocation.utilities[agent] - instance.utility(agent, chore), agent)
    rest = sum(row[item] for item in allocation.bundles[other]) - row[good]
    theirs = shown(instance, instance.unscale(rest), other)
    return Verdict(
        "fails",
        explanation=(
            f"{plain.explanation[:-1]}, and even without {instance.item_label(chore)} in the one "
            f"and {instance.item_label(good)} in the other they would be worth {own} and {theirs}."
        ),
        witness={
            **(plain.witness or {}),
            "chore": instance.items[chore],
            "good": instance.items[good],
        },
    )


def _is_a_mix_under_quotas(instance: Instance) -> bool:
    rows = instance.stored.rows
    return "quotas" in instance.features and rows.min(initial=0) < 0 < rows.max(initial=0)


def moot(
    left: Callable[[Tolerance, Batch], Array],
    tolerance: Tolerance,
    allocation: Allocation,
    verdict: Verdict,
) -> str | None:
    """`left` gives the envy that is left after the repairs."""
    if verdict.status == "fails" and "quotas" in allocation.instance.features:
        return out_of_reach(allocation, left(tolerance, allocation.batch)[0] > 0)
    return single_items(tolerance, allocation, verdict)


def ways_out(allocation: Allocation, verdict: Verdict, *, feasible: bool = False) -> str | None:
    """How much envy is left. Where agents' limits differ, only the `feasible` kind is told."""
    instance, found = allocation.instance, verdict.witness
    if found is None or feasible != limits_differ(instance):
        return None
    a, b = (instance.agents.index(found[key]) for key in ("agent", "other"))
    rate = Fraction(instance.entitlements[a]) / instance.entitlements[b]
    amount = format_value(found["other_value"] * rate - found["own_value"], spoken=True)
    count = len(verdict.agents)
    among = f", and {count:,} of the {instance.n_agents:,} agents envy someone" * (count > 1)
    ways = " `manna lottery`, `manna rotate` or `manna settle` may end it."
    return (
        f"Envy is left: {instance.agent_label(a)} envies {instance.agent_label(b)} by {amount}"
        f"{among}.{ways * (instance.n_agents * instance.n_items <= _MOST_FOR_OTHER_WAYS)}"
    )


_ENVY = Gap(_formula, excess, explain, partial(moot, excess), is_envy=True)

EFX = _ENVY.axiom(
    "EFX",
    Tolerance("every"),
    "Any envy ends when any one good leaves the envied bundle, or any one chore leaves one's own."
    "\n\nEnvy-free up to any item. Items worth 0 to the envious agent do not count.",
    aliases=["WEFX"],
    implies=["EF1"],
    default=True,
    source=f"{PAPER}, Definition 3",
)

_EFX0G = _ENVY.axiom(
    "EFX0g",
    Tolerance("every", zero_goods=True),
    "EFX, where items worth 0 in the envied bundle count too.",
    implies=["EFX"],
)
_EFX0 = _ENVY.axiom(
    "EFX0",
    Tolerance("every", zero_goods=True, zero_chores=True),
    "EFX, where items worth 0 in either bundle count too.\n\nMost papers on goods mean EFX0g by "
    "this name.",
    implies=["EFX0g", "EFX0c"],
    namesake="EFX0g",
)


def _check_efx0(instance: Instance, allocation: Allocation) -> Verdict | bool:
    verdict: Verdict | bool = _EFX0(instance, allocation)
    if isinstance(verdict, bool) or not _EFX0G(instance, allocation):
        return verdict
    remark = "EFX0g holds, which is what most papers on goods mean by EFX0."
    return evolve(verdict, explanation=f"{verdict.explanation} {remark}")


_EF = _ENVY.axiom(
    "EF",
    Tolerance("none"),
    "Nobody envies anyone.\n\nEnvy-free: each values her own bundle at least as any other.",
    aliases=["envy-free", "WEF"],
    implies=["EFX0", "PROP", "EFable"],
    advice=ways_out,
    default=True,
    source=f"{PAPER}, Definition 1",
)


def envy_free_guess(instance: Instance) -> Iterator[Allocation]:
    """Where one is quickly found, it gives everyone every share, in every group."""
    if found := solve(instance, require=_EF, effort=_EFFORT_FOR_A_GUESS).allocation:
        yield found


AXIOMS = [
    _EF,
    _ENVY.axiom(
        "EF1",
        Tolerance("some"),
        "Nobody envies anyone by more than one item.\n\nEnvy-free up to one item: any envy ends "
        "when some good leaves the envied bundle, or some chore leaves one's own.",
        aliases=["WEF1"],
        implies=["PROP1", "EF1+1"],
        default=True,
        source=f"{PAPER}, Definition 2",
    ),
    EFX,
    _EFX0G,
    _ENVY.axiom(
        "EFX0c",
        Tolerance("every", zero_chores=True),
        "EFX, where items worth 0 in one's own bundle count too.",
        implies=["EFX"],
    ),
    evolve(_EFX0, check=_check_efx0),
    Gap(
        _formula_for_both,
        _excess_after_both,
        _explain_both,
        partial(moot, _excess_after_both),
        is_envy=True,
    ).axiom(
        "EF1+1",
        Tolerance("some"),
        "Nobody envies anyone by more than one good and one chore together.\n\nAny envy ends when "
        "some chore leaves one's own bundle and some good leaves the envied one. Under loads this "
        "may be all that can be had.",
        default_when=_is_a_mix_under_quotas,
        source="After Shoshan, Hazon and Segal-Halevi, who also tie the two items to one category",
    ),
]
