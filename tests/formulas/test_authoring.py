"""What a formula's author may write, and what she is told."""

import warnings
from fractions import Fraction

import pytest

from manna_core import (
    Allocation,
    Axiom,
    InputError,
    Instance,
    MannaWarning,
    PluginError,
    Registry,
    agent_axiom,
    check_axiom,
    check_domain,
    falsify,
    formula_axiom,
    formula_domain,
    generate,
    hookimpl,
    prove,
    solve,
)
from manna_core.reports.pages.catalog import show_page
from tests.formulas.random_formulas import every_allocation, random_instance

HOME = Instance([[4, 3, -1], [1, 1, -2]], agents=["Ann", "Ben"], items=["piano", "cat", "dishes"])
UNFAIR = Allocation(HOME, [[2], [0, 1]])
WEIGHTED = Allocation(HOME.replace(entitlements=[3, 1]), UNFAIR.bundles)


@agent_axiom("BLIND-EF", symmetric=True)
def blind(view, a):
    return view.all(view.value(a, a) >= view.value(a, b) for b in view.agents)


@formula_axiom("MY-EFX", symmetric=True)
def my_efx(view):
    def content(a, b):
        own, other = view.value(a, a), view.value(a, b)
        w, v = view.entitlement(a), view.entitlement(b)

        def good(o):
            return view.implies(view.utility(a, o) > 0, own / w >= (other - view.utility(a, o)) / v)

        def chore(o):
            return ~((view.utility(a, o) < 0) & ((own - view.utility(a, o)) / w < other / v))

        return view.every_item(good, of=b) & view.every_item(chore, of=a)

    return view.all(content(a, b) for a, b in view.pairs)


@agent_axiom("MY-MMS", symmetric=True)
def my_mms(view, a):
    return view.maximin(a) <= view.value(a, a)


class Plugin:
    @hookimpl
    def manna_axioms(self):
        return [blind, my_efx, my_mms]


REGISTRY = Registry(plugins=[Plugin()])


def explanation(formula):
    return check_axiom(UNFAIR, Axiom("mine", formula=formula)).explanation


@pytest.mark.parametrize(
    "name",
    ["BLIND-EF", "epistemic:BLIND-EF", "pairwise:BLIND-EF", "1/2-BLIND-EF", "(BLIND-EF)-EF1-EF1"],
)
def test_a_formula_that_never_reads_entitlements_draws_a_warning(name):
    with pytest.warns(MannaWarning, match="BLIND-EF never reads the entitlements"):
        assert check_axiom(WEIGHTED, name, registry=REGISTRY).status == "fails"
    with pytest.warns(MannaWarning, match="BLIND-EF never reads the entitlements"):
        solve(WEIGHTED.instance, require=name, registry=REGISTRY)


def test_no_warning_where_entitlements_are_equal_or_read_or_declared():
    declared = Axiom("sure", agent_formula=blind.agent_formula, handles=["entitlements"])
    # On this allocation its first clause is false, so the entitlements are never reached.
    late = Axiom("late", formula=lambda v: v.all(f(v) for f in (blind.formula, my_efx.formula)))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert not check_axiom(UNFAIR, blind)
        assert not any(check_axiom(WEIGHTED, each) for each in (declared, late, my_efx, my_mms))


def test_show_does_not_say_that_such_a_formula_handles_entitlements():
    handled = [each["handles"] for each in show_page([blind, my_efx]).document()["entries"]]
    assert handled == [["quotas"], ["entitlements", "quotas"]]


def test_lists_may_be_given_part_by_part():
    assert explanation(lambda v: v.value(0, 0) >= v.min(4, v.total(0))).endswith("-1 >= min(4, 6).")
    assert explanation(lambda v: v.max([1, 2], 3, v.size(1)) < v.sum(1, 2)).endswith("< 1 + 2.")
    assert explanation(lambda v: v.all(True, v.any(v.owns(0, 0)))).startswith("It needs owns(Ann")


def test_a_call_that_does_not_fit_names_the_view():
    with pytest.raises(PluginError, match=r"View\.value\(\) missing"):
        explanation(lambda v: v.value(0) > 0)


def envy_free_up_to_two(view):
    def content(a, b):
        envy = view.value(a, b) - view.value(a, a)
        return view.some_subset(lambda goods: view.utility(a, goods) >= envy, of=b, most=2)

    return view.all(content(a, b) for a, b in view.pairs)


@pytest.mark.slow
def test_subsets_state_envy_freeness_up_to_two_goods():
    mine = Axiom("mine", formula=envy_free_up_to_two)
    for pair in ((mine, "EF2"), ("EF2", mine)):
        assert prove("implies", *pair, domain="goods", max_agents=2, max_items=4)
    instance = Instance([[5, 4, 3, 1, 1], [1, 2, 2, 2, 0]])
    counts = {solve(instance, require=each, count=True).count for each in (mine, "EF2")}
    assert len(counts) == 1
    assert 0 < counts.pop() < 2**5


def test_a_witness_leads_with_the_clauses_own_words():
    def formula(view):
        def content(a, b):
            own, other = view.value(a, a), view.value(a, b)
            words = f"{view.agent_label(a)} envies {view.agent_label(b)} by {other - own}"
            return (own >= other).because(words)

        return view.all(content(a, b) for a, b in view.pairs)

    assert explanation(formula) == (
        "Ann envies Ben by 8. It needs value(Ann, Ann) >= value(Ann, Ben), but here that reads "
        "-1 >= 7."
    )
    assert solve(HOME, require=Axiom("mine", formula=formula), count=True).count == (
        solve(HOME, require="EF", count=True).count
    )
    assert explanation(lambda v: v.any([]).because("nobody came")) == "Nobody came."
    # Words on why something is false say nothing of why it is true.
    assert "small" not in explanation(lambda v: ~(v.size(1) > 1).because("it is small"))


def test_a_term_reads_as_its_value_in_any_text():
    def formula(view):
        third = view.value(0, 0) / 3
        return (third > 0).because(f"{third!s}, {third:>5}, {third:.2f} or {third:.0%}")

    assert explanation(formula).startswith("-1/3,  -1/3, -0.33 or -33%.")
    assert solve(HOME, require=Axiom("mine", formula=formula))


def test_a_long_list_of_ways_is_told_by_its_nearest_miss():
    instance = Instance([[9, 8, 7, 6, 5, 4, 3]] * 2, agents=["Ann", "Ben"], items=list("abcdefg"))
    verdict = check_axiom(
        Allocation(instance, [[], range(7)]), Axiom("mine", formula=envy_free_up_to_two)
    )
    assert verdict.explanation == (
        'It needs utility(Ann, "a") + utility(Ann, "b") >= value(Ann, Ben) - value(Ann, Ann), but '
        "here that reads 9 + 8 >= 42 - 0. That is the nearest of 29 ways to meet it, which all "
        "fail."
    )


@pytest.mark.slow
@pytest.mark.parametrize(("mine", "theirs"), [("MY-EFX", "EFX"), ("MY-MMS", "MMS")])
def test_a_factor_means_in_a_strangers_formula_what_it_does_in_ours(mine, theirs):
    loosened = 0
    for seed in range(25):
        for allocation in every_allocation(random_instance(seed)):
            names = (f"2/3-{mine}", f"2/3-{theirs}", theirs)
            new, known, exact = (check_axiom(allocation, x, registry=REGISTRY) for x in names)
            assert new.status == known.status, allocation
            loosened += new.status != exact.status
    assert loosened
    assert prove(
        "implies", f"1/2-{theirs}", f"1/2-{mine}", max_agents=2, max_items=2, registry=REGISTRY
    )


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        (None, "has no formula"),
        (lambda v: v.size(0) >= 1, "never compares"),
        (lambda v: v.value(0, 0) - v.value(0, 1) >= 0, "on the same side"),
        (lambda v: v.value(0, 1) - v.value(0, 0) <= 3, "subtracts her own value"),
        (lambda v: ~(v.value(0, 0) >= 3), "asks for it to be low"),
        (lambda v: v.value(0, 0) == 3, "by =="),
        (lambda v: v.max(v.value(0, 0), 1) >= 3, "inside a max"),
    ],
)
def test_a_factor_says_what_it_needs(formula, words):
    axiom = Axiom("mine", check=lambda *_: True, formula=formula)
    with pytest.raises(InputError, match=f"half needs a formula that .* but mine .*{words}"):
        axiom.within_factor(Fraction(1, 2), "half")


def test_a_factor_says_what_it_needs_at_a_size_that_it_did_not_sample():
    def formula(view):
        own, other = view.value(0, 0), view.value(0, 1)
        return own - other >= 0 if view.n_agents == 2 else own >= other

    half = Axiom("mine", formula=formula).within_factor(Fraction(1, 2), "half")
    with pytest.raises(PluginError, match="A factor has no place in a formula that has her own"):
        check_axiom(UNFAIR, half)


@formula_domain("points")
def points(view):
    def spreads_points(a):
        spent = view.utility(a, view.items)
        return (spent == 100).because(f"{view.agent_label(a)} spends {spent}")

    return view.all(
        spreads_points(a) & view.every_item(lambda o, a=a: view.utility(a, o) >= 0)
        for a in view.agents
    )


@pytest.mark.slow
def test_a_domain_gets_its_test_and_its_instances_from_its_formula():
    assert check_domain(HOME, points).explanation == "Ann spends 6"
    negative = check_domain(Instance([[101, -1]]), points)
    assert negative.explanation == "utility(agent 1, item 2) >= 0 reads -1 >= 0"
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        drawn = [generate(3, 5, domain=points, seed=seed) for seed in (0, 1, 2, 0)]
    assert all(check_domain(instance, points) for instance in drawn)
    assert drawn[0] == drawn[3]
    assert len({tuple(row) for each in drawn for row in each.matrix.tolist()}) == 9
    (finding,) = falsify(exists="EF", domain=points, max_agents=2, max_items=2, tries=10).results
    assert check_domain(finding.instance, points)
