"""What a competent user would write without Manna. Shaped like `workloads`.

Some run in environments of their own, so each imports what it needs.
"""

import subprocess
import sys
import time

import numpy as np

from tests import reference
from tests.benchmarks import inputs

CP_SAT_SECONDS = 30
MIP_SECONDS = 30
ASSIGNMENT_SECONDS = 600  # for all the programmes of one answer


def round_robin(n_agents, n_items):
    import fairpyx

    matrix = inputs.uniform(n_agents, n_items, 1, 100)
    valuations = {agent: dict(enumerate(row)) for agent, row in enumerate(matrix.tolist())}

    def work():
        instance = fairpyx.Instance(valuations=valuations)
        bundles = fairpyx.divide(fairpyx.algorithms.round_robin, instance=instance)
        values = fairpyx.AgentBundleValueMatrix(instance, bundles, normalized=False)
        values.make_envy_matrix()
        return int(values.max_envy())

    return work


def argsort(n_agents, n_items, low=-100, high=100, decimals=False):
    matrix = inputs.uniform(n_agents, n_items, low, high)
    if decimals:
        matrix = matrix / 100
    return lambda: np.argsort(matrix, axis=1, kind="stable").shape


def min_cost_flow(n_agents, n_items):
    """Goods flow to those who like them, and an agent's k-th good costs k."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    matrix = inputs.bids(n_agents, n_items)

    def work():
        agents, goods = np.nonzero(matrix > 0)
        degrees, sink = np.bincount(agents, minlength=n_agents), n_items + n_agents
        ranks = np.arange(len(agents)) - np.repeat(degrees.cumsum() - degrees, degrees)
        flow = SimpleMinCostFlow()
        arcs = flow.add_arcs_with_capacity_and_unit_cost(
            np.concatenate([goods, n_items + agents]),
            np.concatenate([n_items + agents, np.full(len(agents), sink)]),
            np.ones(2 * len(agents), dtype=int),
            np.concatenate([0 * ranks, ranks]),
        )
        liked = np.unique(goods)
        flow.set_nodes_supplies(np.append(liked, sink), np.append(np.ones_like(liked), -len(liked)))
        flow.solve()
        loads = np.bincount(agents, flow.flows(arcs[: len(agents)]))
        return int((loads**2).sum())

    return work


def efx(n_agents, n_items, low, high, seeds):
    """The plain model, on all cores. A run that hits its limit counts as that long."""
    from ortools.sat.python import cp_model

    def found(rows):
        model, agents = cp_model.CpModel(), range(n_agents)
        owns = [[model.new_bool_var("") for _ in range(n_items)] for _ in agents]
        for column in zip(*owns, strict=True):
            model.add_exactly_one(column)
        for a, row in enumerate(rows):
            bound = sum(map(abs, row))
            values = [model.new_int_var(-bound, bound, "") for _ in agents]
            for b in agents:
                model.add(values[b] == cp_model.LinearExpr.weighted_sum(owns[b], row))
                for item, utility in enumerate(row if b != a else ()):
                    if utility:
                        repaired = model.add(values[a] + abs(utility) >= values[b])
                        repaired.only_enforce_if(owns[b if utility > 0 else a][item])
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = CP_SAT_SECONDS
        return solver.solve(model) == cp_model.OPTIMAL

    matrices = [inputs.uniform(n_agents, n_items, low, high, seed) for seed in range(seeds)]
    return lambda: sum(found(matrix.tolist()) for matrix in matrices)


def nash_welfare(n_agents, n_items, seeds):
    """The logarithm as secants between whole numbers, on HiGHS with its default tolerances."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    def log_welfare(matrix):
        # The variables: who owns what, each agent's utility, and its logarithm.
        n_owns, each = matrix.size, sparse.identity(n_agents)
        points = np.arange(1, matrix.sum(axis=1).max(), 2)
        slopes = np.log(points + 1) - np.log(points)
        blocks = [
            [sparse.kron(np.ones((1, n_agents)), sparse.identity(n_items)), None, None],
            [sparse.block_diag(matrix[:, None]), -each, None],
            [
                None,
                sparse.kron(each, -slopes[:, None]),
                sparse.kron(each, np.ones((len(points), 1))),
            ],
        ]
        fixed = np.append(np.ones(n_items), np.zeros(n_agents))
        secants = np.tile(np.log(points) - slopes * points, n_agents)
        counts = [n_owns, n_agents, n_agents]
        result = milp(
            np.repeat([0, 0, -1], counts),
            integrality=np.repeat([1, 0, 0], counts),
            bounds=Bounds(np.repeat([0, 1, 0], counts), np.repeat([1, np.inf, np.inf], counts)),
            constraints=LinearConstraint(
                sparse.bmat(blocks), np.append(fixed, secants - np.inf), np.append(fixed, secants)
            ),
            options={"time_limit": MIP_SECONDS},
        )
        return np.log((result.x[:n_owns].round().reshape(matrix.shape) * matrix).sum(axis=1)).sum()

    matrices = [inputs.uniform(n_agents, n_items, 0, 100, seed) for seed in range(seeds)]
    return lambda: round(float(sum(map(log_welfare, matrices))), 6)


def import_numpy(path):
    return lambda: subprocess.run([sys.executable, "-c", "import numpy"], check=True).returncode


def loadtxt(path):
    with open(path) as file:
        columns = range(1, file.readline().count(",") + 1)
        kind = float if "." in file.readline() else int
    return lambda: np.loadtxt(path, kind, delimiter=",", skiprows=1, usecols=columns).shape


def small_audits(count):
    divisions = list(inputs.efficient_divisions(count))
    return lambda: sum(
        reference.holds(name, rows, bundles)
        for rows, bundles in divisions
        for name in ("EF1", "EFX3", "PO")
    )


def bare_flow(kind, n_agents, n_items, least, most):
    """One flow on every pair that is allowed, with three reviewers a paper."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    scores, forbidden = inputs.reviews(kind, n_agents, n_items)

    def work():
        agents, items = np.nonzero(~forbidden)
        flow, everyone, source = SimpleMinCostFlow(), np.arange(n_agents), n_agents + n_items
        arcs = flow.add_arcs_with_capacity_and_unit_cost(
            agents, n_agents + items, np.ones_like(agents), -scores[agents, items]
        )
        flow.add_arcs_with_capacity_and_unit_cost(
            np.full(n_agents, source), everyone, np.full(n_agents, most - least), 0 * everyone
        )
        supplies = [least] * n_agents + [-3] * n_items + [3 * n_items - least * n_agents]
        flow.set_nodes_supplies(np.arange(source + 1), np.array(supplies))
        assert flow.solve() == flow.OPTIMAL
        return int(flow.flows(arcs) @ scores[agents, items])

    return work


def iterated_matching(kind, n_agents, n_items, least, most):
    """fairpyx has no least load."""
    import fairpyx

    scores, forbidden = inputs.reviews(kind, n_agents, n_items)
    # It takes no negative values.
    rows = (scores - scores.min()).tolist()

    def work():
        instance = fairpyx.Instance(
            valuations={f"a{a}": {f"o{o}": x for o, x in enumerate(r)} for a, r in enumerate(rows)},
            agent_capacities=most,
            item_capacities=3,
            agent_conflicts={
                f"a{a}": {f"o{o}" for o in np.flatnonzero(row)} for a, row in enumerate(forbidden)
            },
        )
        bundles = fairpyx.divide(fairpyx.algorithms.iterated_maximum_matching, instance=instance)
        return sum(int(scores[int(a[1:]), int(o[1:])]) for a, own in bundles.items() for o in own)

    return work


def pandas_csv(path):
    import pandas as pd

    return lambda: pd.read_csv(path, header=None).shape


def float_reprs(n_agents, n_items):
    values = inputs.floats(n_agents, n_items).ravel().tolist()
    return lambda: len(list(map(repr, values)))


def _ownership(matrix):
    """The rows that give each item one owner, and those that add up each agent's utility."""
    from scipy import sparse

    n_agents, n_items = matrix.shape
    one_owner = sparse.kron(np.ones((1, n_agents)), sparse.identity(n_items))
    return one_owner, sparse.block_diag(matrix[:, None])


def _highest_sum_of_lowest(matrix, kept):
    """The utilities, if the k lowest keep the sum `kept[k - 1]` and one more add up to the most.

    The sum of the k lowest is the highest k * t - Σ d with d ≥ t - u, d ≥ 0 (Ogryczak).
    """
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    (n_agents, n_items), n_sums = matrix.shape, len(kept) + 1
    one_owner, utilities = _ownership(matrix)
    each = sparse.hstack([-np.ones((n_agents, 1)), sparse.identity(n_agents)])
    sums = sparse.block_diag([[[k + 1] + [-1] * n_agents] for k in range(n_sums)]).toarray()
    blocks = [
        [one_owner, None],
        [sparse.vstack([utilities] * n_sums), sparse.block_diag([each] * n_sums)],
        [None, sums],
    ]
    least = [1] * n_items + [0] * (n_agents * n_sums) + [*kept, -np.inf]
    # With one sum there is nothing to fall short by, which leaves the plain max-min programme.
    shortfalls = [[np.inf] + [np.inf if k else 0] * n_agents for k in range(n_sums)]
    result = milp(
        np.append(np.zeros(matrix.size), -sums[-1]),
        integrality=np.arange(matrix.size + sums.shape[1]) < matrix.size,
        bounds=Bounds(
            [0] * matrix.size + ([-np.inf] + [0] * n_agents) * n_sums,
            np.append(np.ones(matrix.size), shortfalls),
        ),
        constraints=LinearConstraint(
            sparse.bmat(blocks), least, [1] * n_items + [np.inf] * (len(least) - n_items)
        ),
        options={"time_limit": MIP_SECONDS},
    )
    if result.x is None:
        return None
    return np.sort(utilities @ result.x[: matrix.size].round()).astype(int)


def egalitarian(n_agents, n_items, seeds):
    matrices = [inputs.uniform(n_agents, n_items, seed=seed) for seed in range(seeds)]
    return lambda: [int(_highest_sum_of_lowest(matrix, [])[0]) for matrix in matrices]


def leximin(n_agents, n_items, seeds):
    """A programme for each rank. One that hits its limit ends the sequence there."""

    def levels(matrix):
        kept = []
        for rank in range(n_agents):
            if (utilities := _highest_sum_of_lowest(matrix, kept)) is None:
                break
            kept.append(int(utilities[: rank + 1].sum()))
        return np.diff([0, *kept]).tolist()

    matrices = [inputs.uniform(n_agents, n_items, seed=seed) for seed in range(seeds)]
    return lambda: list(map(levels, matrices))


class _Assignment:
    """A variable for each allowed pair, the rows of the quotas, and those that add up utilities."""

    def __init__(self, path):
        from scipy import sparse

        saved, self.end = np.load(path), time.monotonic() + ASSIGNMENT_SECONDS
        agents, items = np.nonzero(~saved["forbidden"])
        scores, pairs = saved["scores"][agents, items], np.arange(len(agents))
        by_agent, by_item = (sparse.csr_array((1 + 0 * x, (x, pairs))) for x in (agents, items))
        by_item.resize(saved["scores"].shape[1], len(pairs))
        groups = sparse.csr_array(saved["groups"].astype(int)) @ by_item
        self.quotas = sparse.vstack([by_agent, by_item, groups])
        self.least, self.most = saved["bounds"].T
        self.sums = {"agents": by_agent.multiply(scores), "items": by_item.multiply(scores)}

    def solve(self, costs, lowest, rows, least):
        """The pairs' values, at the least cost of further variables, with further rows."""
        from scipy import sparse
        from scipy.optimize import Bounds, LinearConstraint, milp

        n_pairs = self.quotas.shape[1]
        result = milp(
            np.append(np.zeros(n_pairs), costs),
            integrality=np.ones(n_pairs + len(costs)),
            bounds=Bounds(
                np.repeat([0, lowest], [n_pairs, len(costs)]),
                np.repeat([1, np.inf], [n_pairs, len(costs)]),
            ),
            constraints=LinearConstraint(
                sparse.bmat([[self.quotas, None], *rows]),
                np.append(self.least, least),
                np.append(self.most, np.full(len(least), np.inf)),
            ),
            options={"time_limit": max(0, self.end - time.monotonic()), "mip_rel_gap": 0},
        )
        return result.x[:n_pairs].round() if result.status == 0 else None

    def highest_minimum(self, side):
        sums = self.sums[side]
        held = self.solve(
            [-1], -np.inf, [[sums, -np.ones((sums.shape[0], 1))]], [0] * sums.shape[0]
        )
        return None if held is None else (sums @ held).astype(int)


def lowest_under_quotas(path, side):
    def work():
        sums = _Assignment(path).highest_minimum(side)
        return "out of time" if sums is None else int(sums.min())

    return work


def leximin_under_quotas(path):
    """The minimum, then the least total shortfall from each level (Ogryczak and Śliwiński).

    That takes far fewer programmes than one for each rank. The time limit ends it early.
    """
    from scipy import sparse

    def work():
        model = _Assignment(path)
        sums, utilities = model.sums["agents"], model.highest_minimum("agents")
        if utilities is None:
            return "out of time"
        n, lowest, kept = len(utilities), utilities.min(), []
        while utilities.max() >= lowest + len(kept):  # somebody reached the last level
            k = len(kept) + 1
            level = lowest + k
            totals = sparse.kron(sparse.eye(k - 1, k), -np.ones((1, n)))
            rows = [
                [sums, None],
                [sparse.vstack([sums] * k), sparse.identity(n * k)],
                [None, totals],
            ]
            least = [*np.repeat(np.arange(lowest, level + 1), n), *(-x for x in kept)]
            held = model.solve(np.repeat([0, 1], [n * (k - 1), n]), 0, rows, least)
            if held is None:
                return f"out of time at the level {level}"
            utilities = (sums @ held).astype(int)
            kept.append(np.maximum(level - utilities, 0).sum())
        return sorted(utilities.tolist())

    return work


def capped(path):
    """Only the best chances: no outcomes, and no fairness."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    def work():
        model = _Assignment(path)
        quotas = LinearConstraint(model.quotas, model.least, model.most)
        return -milp(
            -model.sums["agents"].sum(axis=0), constraints=quotas, bounds=Bounds(0, 0.5)
        ).fun

    return work


def flow_on_bids(path, missing):
    """pandas reads the scores, and one flow runs on just those pairs, whatever is `missing`."""
    import pandas as pd
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    def work():
        table = pd.read_csv(path, header=None)
        (items, papers), (agents, reviewers) = (pd.factorize(table[side]) for side in (0, 1))
        n_agents, n_items = len(reviewers), len(papers)
        flow, everyone, source = SimpleMinCostFlow(), np.arange(n_agents), n_agents + n_items
        costs = -np.rint(table[2].to_numpy() * 10_000).astype(int)
        flow.add_arcs_with_capacity_and_unit_cost(
            agents, n_agents + items, np.ones_like(agents), costs
        )
        flow.add_arcs_with_capacity_and_unit_cost(
            np.full(n_agents, source), everyone, np.full(n_agents, 6), 0 * everyone
        )
        supplies = [0] * n_agents + [-3] * n_items + [3 * n_items]
        flow.set_nodes_supplies(np.arange(source + 1), np.array(supplies))
        assert flow.solve() == flow.OPTIMAL
        return -flow.optimal_cost() / 10_000

    return work
