"""What a competent user would write without Manna. Shaped like `workloads`.

Some run in environments of their own, so each imports what it needs.
"""

import subprocess
import sys

import numpy as np

from tests import reference
from tests.benchmarks import inputs

CP_SAT_SECONDS = 30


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
