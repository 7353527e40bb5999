"""Every benchmark beside its baseline, as Markdown: `python -m tests.benchmarks.run`.

Baselines from other packages get environments under build/.
"""

import argparse
import compileall
import json
import os
import platform
import subprocess
import sys
import venv
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from manna_core import read_instance
from tests.benchmarks import inputs

ROOT = Path(__file__).resolve().parents[2]
SCRATCH = ROOT / "build" / "benchmarks"
LARGE = {"n_agents": 1000, "n_items": 10_000}
MILLION = {"n_agents": 1000, "n_items": 1000}
MIXED = {"n_agents": 10, "n_items": 50, "seeds": 10}
AAMAS = {"kind": "conference", "n_agents": 201, "n_items": 613, "least": 9, "most": 10}
CVPR = {"kind": "affinities", "n_agents": 2840, "n_items": 5062, "least": 2, "most": 9}


class Row(NamedTuple):
    title: str
    workload: str
    against: str
    baseline: str
    most: float
    """The target: Manna's time over the baseline's is at most this."""
    arguments: dict
    package: str | None = None


def efx_row(n_agents, n_items, kind, low, high):
    arguments = {"n_agents": n_agents, "n_items": n_items, "low": low, "high": high, "seeds": 2}
    title = f"`solve` EFX, {n_agents} × {n_items} {kind}, 2 instances"
    return Row(title, "efx", "plain CP-SAT", "efx", 1 / 50, arguments)


def audit_row(kind, **options):
    title = f"`double-round-robin` and audit, 1,000 × 10,000 {kind}"
    return Row(title, "divide_and_audit", "stable `argsort`", "argsort", 3, LARGE | options)


def csv_row(kind, **options):
    title = f"Read a CSV, 1,000 × 10,000 {kind}"
    return Row(title, "read_csv", "`numpy.loadtxt`", "loadtxt", 5, {"csv": LARGE | options})


def nash_row(n_agents, n_items, seeds):
    title = f"`max-nash-welfare`, {n_agents} × {n_items} goods, {seeds} instances"
    arguments = {"n_agents": n_agents, "n_items": n_items, "seeds": seeds}
    return Row(title, "nash_welfare", "secant MIP on HiGHS", "nash_welfare", 1, arguments, "scipy")


def bid_rows(name, bids):
    ours = f"`auto` and audit, {bids['n_agents']} × {bids['n_items']} {name}", "assign_and_audit"
    return [
        Row(*ours, "bare flow", "bare_flow", 15, bids),
        Row(*ours, "fairpyx's iterated matching", "iterated_matching", 1 / 30, bids, "fairpyx"),
    ]


def conference_rows(size, missing):
    title = f"{size:,} × {size:,} with 100 scores each, `--missing {missing}`, whole process"
    baseline, arguments = ("pandas and bare flow", "flow_on_bids"), {"bids": {"size": size}}
    arguments["missing"] = missing
    slack = 1 if size >= 20_000 else 2  # start-up, which the baseline is spared, then counts
    return [
        Row(f"`max-utilitarian`, {title}", "upload", *baseline, 4 * slack, arguments),
        Row(f"`auto`, {title}", "fair_assignment", *baseline, 30, arguments),
    ]


def save(instance, name):
    """As arrays that both sides can read. Each further quota is on a group of items."""
    groups = [limit.item_parts >= 0 for limit in instance.limits[2:]]
    limits = [instance.limits[1], instance.limits[0], *instance.limits[2:]]
    np.savez(
        path := SCRATCH / f"{name}.npz",
        scores=instance.matrix,
        forbidden=instance.forbidden,
        groups=np.reshape(groups, (len(groups), instance.n_items)),
        bounds=np.concatenate([np.stack([x.least, x.most], axis=1) for x in limits]),
    )
    return str(path)


def lowest_rows(instance, name):
    path, size = save(instance, name), f"{instance.n_agents} × {instance.n_items} real {name}"
    return [
        Row(f"`{rule}`, {size}", work, "HiGHS", work, 1, {"path": path, **side}, "scipy")
        for rule, work, side in [
            ("max-egalitarian", "lowest_under_quotas", {"side": "agents"}),
            ("best:item-egalitarian", "lowest_under_quotas", {"side": "items"}),
            ("leximin", "leximin_under_quotas", {}),
        ]
    ]


def real_bid_rows(path, labels):
    """Three reviewers a paper, with loads as even as can be."""
    instance = read_instance(path, labels=labels, missing="forbid")
    n_agents, n_items = instance.matrix.shape
    least = 3 * n_items // n_agents
    instance = instance.replace(copies=3, load=f"{least}..{least + 1}")
    bids = {"kind": save(instance, "bids"), "n_agents": n_agents, "n_items": n_items}
    bids |= {"least": least, "most": least + 1}
    title = f"`lottery` within a chance of 1/2, {n_agents} × {n_items} real bids"
    capped = Row(title, "capped", "bare LP on HiGHS", "capped", 3, {"path": bids["kind"]}, "scipy")
    return [*bid_rows("real bids", bids), *lowest_rows(instance, "bids"), capped]


def project_rows(rankings, supervisors):
    """Each student gets one of the five projects that she has ranked."""
    options = {"scoring": "5,4,3,2,1", "missing": "forbid", "load": 1, "copies": "0..1"}
    return lowest_rows(read_instance(rankings, quotas=supervisors, **options), "projects")


ROWS = [
    Row(
        "`round-robin` and envy matrix, 200 × 2,000 goods",
        *("round_robin", "fairpyx", "round_robin", 1 / 50),
        {"n_agents": 200, "n_items": 2000},
        "fairpyx",
    ),
    audit_row("mixed"),
    audit_row("chores", high=-1),
    audit_row("decimals", low=-1000, high=1000, decimals=True),
    Row(
        "`nash-max-tertiary`, 1,000 × 10,000",
        "tertiary",
        "OR-Tools flow",
        "min_cost_flow",
        1.5,
        LARGE,
    ),
    efx_row(10, 30, "mixed", -100, 100),
    efx_row(20, 60, "mixed", -100, 100),
    efx_row(10, 30, "goods", 0, 100),
    efx_row(20, 60, "goods", 0, 100),
    nash_row(10, 50, 10),
    nash_row(20, 100, 3),
    Row(
        "`max-egalitarian`, 10 × 50 mixed, 10 instances",
        *("egalitarian", "MIP on HiGHS", "egalitarian", 1, MIXED, "scipy"),
    ),
    Row(
        "`leximin`, 10 × 50 mixed, 10 instances",
        *("leximin", "MIPs on HiGHS", "leximin", 1, MIXED, "scipy"),
    ),
    *bid_rows("made-up bids", AAMAS),
    Row(
        "`max-utilitarian`, 2,840 × 5,062 scores",
        *("highest_total", "bare flow", "bare_flow", 1 / 2, CVPR),
    ),
    Row(
        "`auto` and audit, 2,840 × 5,062 scores",
        *("assign_and_audit", "bare flow", "bare_flow", 6, CVPR),
    ),
    *(row for n in (2000, 20_000) for rest in ("0", "forbid") for row in conference_rows(n, rest)),
    Row(
        "`manna audit`, 3 × 5, whole process",
        *("whole_process", "`import numpy`", "import_numpy", 3),
        {"csv": {"n_agents": 3, "n_items": 5, "decimals": False}},
    ),
    csv_row("integers", decimals=False),
    csv_row("decimals", decimals=True),
    Row(
        "Read a million `paper,reviewer,score` rows",
        *("read_csv", "`pandas.read_csv`", "pandas_csv", 10, {"scores": MILLION}),
    ),
    Row("`Instance` of a million floats", "from_floats", "`repr`", "float_reprs", 2, MILLION),
    Row(
        "EF1, EFX3 and PO, 3 × 6, 300 PO allocations",
        *("small_audits", "naive reference", "small_audits", 1 / 10),
        {"count": 300},
    ),
]

GROWTH = [
    ("`double-round-robin` and audit", "divide_and_audit", 100, 1000),
    ("`nash-max-tertiary`", "tertiary", 100, 1000),
    ("`max-min-identical`", "identical", 100, 100_000),
    ("Read a CSV of decimals", "read_csv", 100, 1000),
    ("`max-utilitarian` under quotas", "highest_total", 284, 506),
    ("The bare flow", "bare_flow", 284, 506),
]


@cache
def python_with(package):
    """An interpreter that has the package, or None if it cannot be installed."""
    if package is None:
        return sys.executable
    python = SCRATCH / package / "bin" / "python"
    if not python.exists():
        venv.create(SCRATCH / package, with_pip=True)
    install = subprocess.run([python, "-m", "pip", "install", "-q", package], stdout=sys.stderr)
    return None if install.returncode else python


def measure(name, arguments, python=sys.executable):
    """Median seconds, the process's peak bytes, and what the work returned."""
    writers = {"csv": inputs.write_csv, "scores": inputs.write_scores, "bids": inputs.write_bids}
    for layout, write in writers.items():
        if layout in arguments:
            path = SCRATCH / f"{'-'.join(map(str, [layout, *arguments[layout].values()]))}.csv"
            if not path.exists():
                write(path, **arguments[layout])
            arguments = {key: x for key, x in arguments.items() if key != layout}
            arguments["path"] = str(path)
    command = [python, "-m", "tests.benchmarks.measure", name, json.dumps(arguments)]
    return json.loads(subprocess.check_output(command, cwd=ROOT).splitlines()[-1])


def figures(seconds, peak, _):
    return f"{seconds:.3g} s, {peak / 1e6:.0f} MB"


def factor(ratio):
    return f"{ratio:.2g}× the time" if ratio >= 1 else f"{1 / ratio:,.{int(ratio > 0.1)}f}× faster"


def compare(row):
    ours = measure(f"workloads.{row.workload}", row.arguments)
    if (python := python_with(row.package)) is None:
        return [row.title, figures(*ours), f"{row.against} cannot be installed", ""]
    theirs = measure(f"baselines.{row.baseline}", row.arguments, python)
    print(f"{row.title}: returned {ours[2]}; the baseline, {theirs[2]}", file=sys.stderr)
    ratio = ours[0] / theirs[0]
    missed = f" **missed: the target is {factor(row.most)}**" * (ratio > row.most)
    return [row.title, figures(*ours), f"{row.against}: {figures(*theirs)}", factor(ratio) + missed]


def growth(title, workload, n_agents, n_items):
    cells = [f"{title}, from {n_agents:,} × {n_items:,}"]
    for more_agents, more_items in [(1, 1), (1, 10), (10, 1), (10, 10)]:
        size = {"n_agents": n_agents * more_agents, "n_items": n_items * more_items}
        if workload == "read_csv":
            size = {"csv": size | {"decimals": True}}
        elif workload in ("highest_total", "bare_flow"):
            mean = 3 * size["n_items"] // size["n_agents"]
            size |= {"kind": "affinities", "least": mean // 2, "most": 2 * mean + 1}
        side = "baselines" if workload == "bare_flow" else "workloads"
        cells.append(figures(*measure(f"{side}.{workload}", size)))
    return cells


def table(header, rows):
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for cells in rows:
        print(f"| {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition(":")[0])
    parser.add_argument("words", nargs="*", help="run only the rows with one of these in the title")
    parser.add_argument("--bids", metavar="FILE", help="add rows for a conference's real bids")
    parser.add_argument("--labels", default="Yes=2,Maybe=1,No answer=0,No=-1", help="of that file")
    parser.add_argument(
        "--projects", nargs=2, metavar=("RANKINGS", "SUPERVISORS"), help="add rows for these"
    )
    options = parser.parse_args()

    def wanted(title):
        return not options.words or any(word.lower() in title.lower() for word in options.words)

    SCRATCH.mkdir(parents=True, exist_ok=True)
    rows = ROWS + (real_bid_rows(options.bids, options.labels) if options.bids else [])
    rows += project_rows(*options.projects) if options.projects else []
    for folder in ("manna_core", "plugins"):
        compileall.compile_dir(ROOT / folder, quiet=1)  # as installing it would
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    header = ["Work", "Manna", "Baseline", "Result"]
    table(header, (compare(row) for row in rows if wanted(row.title)))
    header = ["Growth", "Base", "10× items", "10× agents", "Both"]
    table(header, (growth(*row) for row in GROWTH if wanted(f"growth {row[1]}")))


if __name__ == "__main__":
    main()
