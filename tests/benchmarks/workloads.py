"""Manna's side of each benchmark. A function sets up, and returns the work to be timed."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from manna_core import (
    Allocation,
    Instance,
    Quota,
    allocate,
    audit,
    check_axiom,
    lottery,
    read_instance,
    solve,
)
from tests.benchmarks import inputs

LARGE_AUDIT = {"axioms": ["EF1", "EFX3", "PROP1"], "metrics": ["egalitarian"]}


def round_robin(n_agents, n_items):
    matrix = inputs.uniform(n_agents, n_items, 1, 100)

    def work():
        values = allocate(Instance(matrix), "round-robin").values
        return int((values - values.diagonal()[:, None]).max())

    return work


def divide_and_audit(n_agents, n_items, low=-100, high=100, decimals=False):
    matrix = inputs.uniform(n_agents, n_items, low, high)
    if decimals:
        matrix = matrix / 100

    def work():
        instance = Instance(matrix)
        report = audit(instance, allocate(instance, "double-round-robin"), **LARGE_AUDIT)
        return report.axioms["EF1"].status

    return work


def tertiary(n_agents, n_items):
    matrix = inputs.bids(n_agents, n_items)
    return lambda: sum(u * u for u in allocate(matrix, "nash-max-tertiary").utilities)


def identical(n_agents, n_items):
    rows = np.broadcast_to(inputs.uniform(1, n_items, -(10**6), 10**6), (n_agents, n_items))
    return lambda: len(allocate(rows, "max-min-identical").owner_array)


def efx(n_agents, n_items, low, high, seeds):
    matrices = [inputs.uniform(n_agents, n_items, low, high, seed) for seed in range(seeds)]
    return lambda: [solve(matrix, require="EFX").status for matrix in matrices].count("found")


def nash_welfare(n_agents, n_items, seeds):
    matrices = [inputs.uniform(n_agents, n_items, 0, 100, seed) for seed in range(seeds)]

    def work():
        results = [allocate(matrix, "max-nash-welfare").utilities for matrix in matrices]
        return round(float(np.log(results).sum()), 6)

    return work


def egalitarian(n_agents, n_items, seeds):
    matrices = [inputs.uniform(n_agents, n_items, seed=seed) for seed in range(seeds)]
    return lambda: [min(allocate(matrix, "max-egalitarian").utilities) for matrix in matrices]


def leximin(n_agents, n_items, seeds):
    matrices = [inputs.uniform(n_agents, n_items, seed=seed) for seed in range(seeds)]
    return lambda: [sorted(allocate(matrix, "leximin").utilities) for matrix in matrices]


def _reviewing(kind, n_agents, n_items, least, most):
    """A function that makes the instance, which is part of the work."""
    scores, forbidden = inputs.reviews(kind, n_agents, n_items)
    conflicts = np.argwhere(forbidden).tolist()
    return lambda: Instance(scores, copies=3, load=f"{least}..{most}", forbidden=conflicts)


def highest_total(**reviews):
    instance = _reviewing(**reviews)
    return lambda: sum(allocate(instance(), "max-utilitarian").utilities)


def assign_and_audit(**reviews):
    instance = _reviewing(**reviews)

    def work():
        allocation = allocate(instance())
        report = audit(allocation.instance, allocation, axioms=["EF1", "PO"], metrics=[])
        assert all(report.axioms.values())
        return allocation.method

    return work


def _assigning(path):
    """A function that makes the instance that `run.save` has saved."""
    saved = dict(np.load(path))
    (n_agents, n_items), ranges = saved["scores"].shape, [f"{x}..{y}" for x, y in saved["bounds"]]
    groups = zip(saved["groups"], saved["bounds"][n_agents + n_items :].tolist(), strict=True)
    quotas = [Quota("all", np.flatnonzero(x).tolist(), least=a, most=b) for x, (a, b) in groups]
    limits = {"load": ranges[:n_agents], "copies": ranges[n_agents : n_agents + n_items]}
    limits = {key: each[0] if len(set(each)) == 1 else each for key, each in limits.items()}
    return lambda: Instance(saved["scores"], forbidden=saved["forbidden"], quotas=quotas, **limits)


def lowest_under_quotas(path, side):
    instance = _assigning(path)
    rule, axis = {"agents": ("max-egalitarian", 1), "items": ("best:item-egalitarian", 0)}[side]

    def work():
        allocation = allocate(instance(), rule)
        return int((allocation.instance.matrix * allocation.holds).sum(axis=axis).min())

    return work


def leximin_under_quotas(path):
    instance = _assigning(path)
    return lambda: sorted(allocate(instance(), "leximin", time_limit=600).utilities)


def from_floats(n_agents, n_items):
    matrix = inputs.floats(n_agents, n_items)
    return lambda: Instance(matrix).matrix.shape


def whole_process(path):
    command = [Path(sys.executable).with_name("manna"), "audit", path]
    return lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL).returncode


def read_csv(path):
    return lambda: read_instance(path).matrix.shape


def small_audits(count):
    divisions = list(inputs.efficient_divisions(count))

    def work():
        held = 0
        for rows, bundles in divisions:
            instance = Instance(rows)
            report = audit(
                instance, Allocation(instance, bundles), axioms=["EF1", "EFX3", "PO"], metrics=[]
            )
            held += sum(map(bool, report.axioms.values()))
        return held

    return work


def capped(path):
    instance = _assigning(path)

    def work():
        found = lottery(instance(), max_chance="1/2")
        assert check_axiom(found, "EF1")
        return float(sum(found.utilities))

    return work


def upload(path, missing):
    """The whole process, from the scores to the file to upload."""
    command = [Path(sys.executable).with_name("manna"), "allocate", path, "--missing", missing]
    command += ["--copies", "3", "--load", "..6", "--rule", "max-utilitarian"]
    command += ["--format", "openreview"]

    def work():
        papers = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
        return round(sum(x["aggregate_score"] for each in papers.values() for x in each), 4)

    return work


def fair_assignment(path, missing):
    """The whole process, with the verdicts."""
    command = [Path(sys.executable).with_name("manna"), "allocate", path, "--format", "json"]
    command += ["--copies", "3", "--load", "..6", "--missing", missing]

    def work():
        result = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
        return result["method"], {name: result["axioms"][name]["status"] for name in ("EF1", "PO")}

    return work
