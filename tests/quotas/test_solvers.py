"""Counts, optima and "nothing fits" equal the naive definition, by every engine."""

import random
import re
from functools import partial

import numpy as np
import pytest

from manna_core import (
    Allocation,
    Draft,
    InfeasibleError,
    InputError,
    Instance,
    Quota,
    UndecidedError,
    allocate,
    maximize_sum,
    solutions,
    solve,
)
from manna_core.model.feasible import are_feasible, region_of
from manna_core.solvers.feasible_sets import conflicts, flow
from manna_core.solvers.feasible_sets.network import network_of
from manna_core.solvers.feasible_sets.optimum import best_of_all, some_pairs
from manna_core.solvers.feasible_sets.programme import best_by_programming
from tests import reference
from tests.quotas.cases import case, seeds, values


@pytest.mark.slow
def test_exactly_the_feasible_allocations_are_admitted_listed_and_counted():
    for seed in seeds(150):
        instance, setting = case(seed, feasible=None)
        assert sorted(found.bundles for found in solutions(instance)) == sorted(setting.feasible)
        solution = solve(instance, count=True)
        assert (solution.count, bool(solution)) == (len(setting.feasible), bool(setting.feasible))
        rng = random.Random(seed)
        for _ in range(5):
            bundles = [rng.choice(reference.subsets(setting.items)) for _ in setting.agents]
            pairs = np.array([(a, o) for a, own in enumerate(bundles) for o in own], int).reshape(
                -1, 2
            )
            assert are_feasible(region_of(instance), *pairs.T[:, None])[0] == setting.is_feasible(
                bundles
            )
            if not setting.is_feasible(bundles):
                with pytest.raises(InputError):
                    Allocation(instance, bundles)


def by_flow(region, gains, start, **effort):
    return flow.best_flow(network_of(region.limits), region, gains, start, **effort)


@pytest.mark.slow
@pytest.mark.parametrize("engine", [by_flow, best_by_programming, best_of_all])
def test_each_engine_finds_the_highest_sum_or_that_nothing_fits(engine):
    tried = 0
    for seed in seeds(200):
        instance, setting = case(seed, feasible=None)
        if engine is by_flow and network_of(instance.limits) is None:
            continue
        tried += 1
        gains = instance.matrix
        start = setting.feasible and seed % 2 and Allocation(instance, setting.feasible[0])
        holds = engine(region_of(instance), gains, start.holds if start else None)
        assert (holds is None) == (not setting.feasible), seed
        if holds is not None:
            best = max(sum(reference.utilities(setting.u, A)) for A in setting.feasible)
            assert sum(Allocation.from_holds(instance, holds).utilities) == best, seed
            assert engine(region_of(instance), gains, holds) is holds, seed
    assert tried > 100


@pytest.mark.slow
def test_the_engines_agree_where_the_flow_starts_from_few_pairs():
    for seed in seeds(20):
        rng = random.Random(seed)
        value = values(rng)
        rows = [[value() * (1 + a % 3) for _ in range(20)] for a in range(20)]
        groups = [Quota("each", range(5), most=1), Quota(range(6), "each", least=seed % 2, most=1)]
        instance = Instance(rows, copies=2, load="1..4", quotas=groups, forbidden=[(0, 0), (7, 3)])
        found = [
            engine(region_of(instance), instance.matrix, None)
            for engine in (partial(by_flow, few=0), best_by_programming)
        ]
        assert len({sum(Allocation.from_holds(instance, holds).utilities) for holds in found}) == 1


@pytest.mark.parametrize(
    ("quotas", "is_flow"),
    [
        ([Quota("each", [0, 1], most=1), Quota("each", [0, 1, 2], most=2)], True),
        ([Quota("all", [0, 1], most=3), Quota([0, 1], "each", most=1)], True),
        ([Quota("each", [0, 1], most=1), Quota("each", [1, 2], most=1)], False),
        ([Quota([0, 1], [0, 1], most=1)], False),
        ([Quota("each", [0, 1], most=2), Quota("each", [1, 2], most=1)], True),
        ([Quota("each", "all", most=3, sized=True)], False),
    ],
)
def test_the_shape_of_the_quotas_chooses_the_engine(quotas, is_flow):
    instance = Instance(
        np.ones((3, 4), int),
        copies="1..2",
        sizes=[1, 2, 1, 1],
        quotas=[Quota("each", "all", most=3), *quotas],
    )
    assert (network_of(instance.limits) is not None) == is_flow


@pytest.mark.slow
@pytest.mark.parametrize("solver", [None, "enumeration", "cp-sat"])
def test_solve_equals_brute_force(solver):
    statuses = set()
    for seed in seeds(70):
        instance, setting = case(seed)
        rng = random.Random(seed)
        names = [
            x
            for x in rng.sample(sorted(reference.UNDER_QUOTAS), rng.randint(0, 2))
            if setting.is_defined(x)
        ]
        metric, pick = rng.choice(sorted(reference.METRICS)), rng.choice([max, max, min])
        fitting = [A for A in setting.feasible if all(setting.holds(x, A) for x in names)]
        scores = [x for A in fitting if (x := setting.measure(metric, A)) is not None]
        goal = {"maximize" if pick is max else "minimize": metric}
        solution = solve(instance, require=names, solver=solver, count=True, **goal)
        statuses.add(solution.status)
        assert solution.status == ("optimal" if scores else "none"), seed
        if scores:
            assert solution.allocation.bundles in fitting, seed
            found = setting.measure(metric, solution.allocation.bundles)
            assert (found, solution.count) == (pick(scores), scores.count(found)), seed
    assert statuses == {"optimal", "none"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "metric", ["utilitarian", "egalitarian", "nash", "nash-mean", "disutility-nash-mean"]
)
def test_the_weighted_bounds_cut_off_no_optimum(metric):
    for seed in seeds(25):
        instance, setting = case(seed)
        scores = [x for A in setting.feasible if (x := setting.measure(metric, A)) is not None]
        solution = solve(instance, maximize=metric, solver="bounds")
        best = solve(instance, maximize=metric, solver="enumeration")
        found = best.allocation
        assert (found and setting.measure(metric, found.bundles)) == max(scores, default=None), seed
        assert not (scores and solution.bound is not None) or solution.bound >= best.value, seed


@pytest.mark.slow
def test_local_search_stays_feasible_and_finds_what_exists():
    for seed in seeds(25):
        instance, setting = case(seed)
        exists = any(setting.holds("EFX", A) for A in setting.feasible)
        found = solve(
            instance, require="EFX", solver="local-search", effort=5 if exists else 0.1
        ).allocation
        assert (found is not None) == exists, seed
        assert not exists or (
            setting.is_feasible(found.bundles) and setting.holds("EFX", found.bundles)
        )


@pytest.mark.slow
def test_a_pick_is_the_best_that_leaves_a_completion():
    for seed in seeds(120):
        instance, setting = case(seed)
        draft, rng, taken = Draft(instance), random.Random(seed), set(setting.required)
        floors = [
            (setting.agents, [o], *setting.copies[o], False) for o in setting.items
        ] + setting.blocks
        for agent in rng.choices(setting.agents, k=6):
            held = [[o for a, o in taken if a == b] for b in setting.agents]
            options = [
                o
                for o in setting.items
                if (agent, o) not in taken
                and any(all(x in A[a] for a, x in {*taken, (agent, o)}) for A in setting.feasible)
                and (
                    setting.u[agent][o] > 0
                    or any(
                        agent in agents
                        and o in items
                        and (setting.sizes[o] or not sized)
                        and not setting.meets(held, agents, items, least, None, sized)
                        for agents, items, least, _, sized in floors
                    )
                )
            ]
            best = max(options, key=setting.u[agent].__getitem__, default=None)
            assert draft.pick(agent) == best, seed
            taken |= {(agent, best)} - {(agent, None)}
        assert all(draft.allocation().holds[pair] for pair in taken)


@pytest.mark.slow
def test_the_conflict_named_is_a_least_one_and_the_change_is_the_least():
    for seed in seeds(80):
        instance, _ = case(seed, feasible=False)
        with pytest.raises(
            InfeasibleError, match=r"^No allocation meets the quotas: .*\. [A-Z].*\.$"
        ) as caught:
            allocate(instance, "auto")
        assert solve(instance).explanation == str(caught.value)
        region = region_of(instance)
        if conflicts.hopeless_blocks(region):
            continue
        conflict = conflicts.small_conflict(region)
        assert some_pairs(conflicts.with_only(region, conflict)) is None
        for position, bounds in enumerate(conflict):
            for block in bounds.blocks:
                rest = [*conflict[:position], *conflict[position + 1 :]]
                rest.append(bounds._replace(blocks=bounds.blocks[bounds.blocks != block]))
                assert some_pairs(conflicts.with_only(region, rest)) is not None, seed


def test_advice_on_the_load_works_and_is_the_least():
    for n_agents, n_items, copies, load in [(7, 23, 3, 4), (9, 40, 2, 1), (201, 613, 3, 9)]:
        instance = Instance(np.zeros((n_agents, n_items), int), copies=copies, load=f"..{load}")
        advised = int(re.search(r"Raise the load to (\d+)", solve(instance).explanation)[1])
        assert solve(instance.replace(load=f"..{advised}"))
        assert not solve(instance.replace(load=f"..{advised - 1}"))


PAPERS = {"agents": ["Ann", "Ben", "Cy"], "items": ["p1", "p2", "p3"]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("instance", "reason"),
    [
        (
            Instance(np.zeros((201, 613), int), copies=3, load=9),
            "613 items × 3 need 1,839 holders, but 201 agents at 9 each give 1,809. "
            "Raise the load to 10 (write 9..10), or lower the copies to 2 (write 2..3).",
        ),
        (
            Instance([[1] * 3] * 3, **PAPERS, copies=3, forbidden=[("Cy", "p2")]),
            '"p2" needs 3 holders, and only Ann and Ben may hold it. '
            'Lower the copies of "p2" to 2 (write 2..3).',
        ),
        (
            Instance(
                [[1] * 3] * 3,
                **PAPERS,
                load="..1",
                forbidden=[(a, o) for a in (1, 2) for o in (0, 1)],
            ),
            '"p1" and "p2" need 2 holders, but Ann gives a load of at most 1, and the forbidden '
            "pairs leave no other way. Raise the load of Ann to 2 (write ..2).",
        ),
        (
            Instance([[1] * 3] * 3, **PAPERS, load="..1", required=[(0, 0), (0, 1)]),
            "Ann gives a load of at most 1, but the required pairs come to 2. "
            "Raise the load of Ann to 2 (write ..2).",
        ),
        (
            Instance(
                [[1] * 3] * 3,
                **PAPERS,
                copies=2,
                quotas=[Quota("each", ["p1", "p3"], most=1, name="Monday")],
            ),
            '"p1" and "p3" × 2 need 4 holders, but the quota "Monday" for Ann, Ben and Cy allows '
            'at most 1 each. Raise the quota "Monday" to 2, '
            'or lower the copies of "p1" and "p3" to 1 (write 1..2).',
        ),
        (
            Instance([[1] * 3] * 2, items=PAPERS["items"], sizes=[3, 2, 2], copies="..1", load=3),
            "the load of agent 1 and agent 2 must be exactly 3, but no sets of the items add up to "
            'that while "p1" takes at most 1 holder. Raise the copies of "p1" to 2 (write ..2), '
            "or raise the "
            "load to 4 (write 3..4), or lower the load to 2 (write 2..3).",
        ),
    ],
    ids=["totals", "one item", "a crowd", "required", "a clash", "sizes"],
)
def test_why_nothing_fits(instance, reason):
    solution = solve(instance, require="EF1")
    said, _ = solution.explanation.split(" Or pass --soft ")
    assert (solution.status, said) == ("none", f"No allocation meets the quotas: {reason}")
    assert solutions(instance) == []


@pytest.mark.slow
def test_a_search_that_runs_out_of_effort_says_so_and_keeps_its_best():
    rng = np.random.default_rng(0)
    sizes = rng.integers(50, 200, 60)
    instance = Instance(
        sizes + rng.integers(0, 9, (12, 60)), sizes=sizes, load="..401", copies="0..1"
    )
    with pytest.raises(UndecidedError) as caught:
        maximize_sum(instance, instance.matrix, effort=1)
    solution = solve(instance, maximize="utilitarian", effort=1.5)
    assert solution.status == "unknown"
    assert min(solution.value, sum(caught.value.allocation.utilities)) > 4000


@pytest.mark.parametrize("gains", [[[1, 2]], [[0.5, 1], [1, 1]], np.ones((2, 2)), None])
def test_gains_must_be_whole_and_of_the_right_shape(gains):
    with pytest.raises(InputError, match="whole number for each agent and item"):
        maximize_sum(Instance([[1, 2], [2, 1]]), gains)
