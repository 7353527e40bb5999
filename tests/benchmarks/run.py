"""Every benchmark beside its baseline, as Markdown: `python -m tests.benchmarks.run [WORD...]`.

Words select rows by title. Baselines from other packages get environments under build/.
"""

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

from tests.benchmarks import inputs

ROOT = Path(__file__).resolve().parents[2]
SCRATCH = ROOT / "build" / "benchmarks"
LARGE = {"n_agents": 1000, "n_items": 10_000}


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
    Row(
        "`max-nash-welfare`, 10 × 50, 10 instances",
        *("nash_welfare", "secant MIP on HiGHS", "nash_welfare", 1),
        {"n_agents": 10, "n_items": 50, "seeds": 10},
        "scipy",
    ),
    Row(
        "`manna audit`, 3 × 5, whole process",
        *("whole_process", "`import numpy`", "import_numpy", 4),
        {"csv": {"n_agents": 3, "n_items": 5, "decimals": False}},
    ),
    csv_row("integers", decimals=False),
    csv_row("decimals", decimals=True),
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
    if "csv" in arguments:
        path = SCRATCH / f"{'-'.join(map(str, arguments['csv'].values()))}.csv"
        if not path.exists():
            inputs.write_csv(path, **arguments["csv"])
        arguments = {"path": str(path)}
    command = [python, "-m", "tests.benchmarks.measure", name, json.dumps(arguments)]
    return json.loads(subprocess.check_output(command, cwd=ROOT).splitlines()[-1])


def figures(seconds, peak, _):
    return f"{seconds:.3g} s, {peak / 1e6:.0f} MB"


def factor(ratio):
    return f"{ratio:.2g}× the time" if ratio >= 1 else f"{1 / ratio:,.{int(ratio > 0.1)}f}× faster"


def compare(row):
    ours = measure(f"workloads.{row.workload}", row.arguments)
    if (python := python_with(row.package)) is None:
        return [row.title, figures(*ours), f"{row.against} cannot be installed", "", "", ""]
    theirs = measure(f"baselines.{row.baseline}", row.arguments, python)
    print(f"{row.title}: returned {ours[2]}; the baseline, {theirs[2]}", file=sys.stderr)
    ratio = ours[0] / theirs[0]
    verdict = "met" if ratio <= row.most else "**missed**"
    return [
        row.title,
        figures(*ours),
        f"{row.against}: {figures(*theirs)}",
        factor(ratio),
        factor(row.most),
        verdict,
    ]


def growth(title, workload, n_agents, n_items):
    cells = [f"{title}, from {n_agents:,} × {n_items:,}"]
    for more_agents, more_items in [(1, 1), (1, 10), (10, 1), (10, 10)]:
        size = {"n_agents": n_agents * more_agents, "n_items": n_items * more_items}
        arguments = {"csv": size | {"decimals": True}} if workload == "read_csv" else size
        cells.append(figures(*measure(f"workloads.{workload}", arguments)))
    return cells


def table(header, rows):
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for cells in rows:
        print(f"| {' | '.join(cells)} |", flush=True)


def main(words):
    def wanted(title):
        return not words or any(word.lower() in title.lower() for word in words)

    SCRATCH.mkdir(parents=True, exist_ok=True)
    for folder in ("manna_core", "plugins"):
        compileall.compile_dir(ROOT / folder, quiet=1)  # as installing it would
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    header = ["Work", "Manna", "Baseline", "Result", "Target", ""]
    table(header, (compare(row) for row in ROWS if wanted(row.title)))
    header = ["Growth", "Base", "10× items", "10× agents", "Both"]
    table(header, (growth(*row) for row in GROWTH if wanted(f"growth {row[1]}")))


if __name__ == "__main__":
    main(sys.argv[1:])
