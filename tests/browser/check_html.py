"""Lay real reports out in headless Chromium, and check what only a browser can tell.

    python tests/browser/check_html.py [FOLDER]

It needs `chromium` on PATH. Given a folder, it leaves the reports there to be looked at.
"""

import html
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from manna_core import Allocation, Instance, allocate, audit, audit_rules, render
from manna_core.engine.compare.compare import compare
from manna_core.engine.falsify.falsify import falsify

HERE = Path(__file__).parent
MARKUP = '<img src=x onerror="document.title=1"><b id="injected">'
NAMES = [MARKUP, "</style></svg>&amp;", "שרה", "李娜", "Wolfeschlegelsteinhausenbergerdorff" * 2]
WIDTHS = {"desktop": 1280, "phone": 320, "paper": 673}  # A4 less its margins, in CSS pixels
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def dealt(n_agents, n_items, values, **names):
    """A seeded instance with its items dealt in turn, so that there is envy to draw."""
    matrix = np.random.default_rng(1).integers(-values, values + 1, (n_agents, n_items))
    return Allocation.from_owners(Instance(matrix, **names), np.arange(n_items) % n_agents)


def reports():
    allocations = {
        "names": dealt(5, 5, 9, agents=NAMES, items=NAMES),
        "pair": dealt(2, 3, 9),
        "ten": dealt(10, 100, 999),
        "thirty": dealt(30, 60, 9, agents=[f"Reviewer {k}" for k in range(30)]),
        "committee": dealt(201, 613, 1),
        "digits": Allocation(Instance([[10**60, "1/3"], [10**61, -1]]), [[0], [1]]),
    }
    for name, allocation in allocations.items():
        checked = audit(allocation.instance, allocation, axioms=["EF", "EF1", "EFX3", "PROP"])
        yield name, render(checked)
    for name, n_agents, n_items in (("rota", 5, 5), ("conference", 700, 500)):
        names = NAMES + [f"reviewer{k}@example.org" for k in range(n_agents - len(NAMES))]
        plain = dealt(n_agents, n_items, 2, agents=names).instance
        limited = plain.replace(copies="2..3", load="2..3", forbidden=[(0, 0)])
        old = {names[0]: ["2"], MARKUP + "gone": ["1", MARKUP]}
        result = allocate(limited, "max-utilitarian", keep=old)
        yield name, render(audit(limited, result, axioms=["EF1"], metrics=[], keep=old))
    yield "roster of names", render(allocations["names"], format="roster")
    days = [f"{day}/3 {hour}:00" for day in range(2, 9) for hour in range(8, 20)]
    people = NAMES + [f"Volunteer number {k}" for k in range(55)]
    week = Instance(np.zeros((60, 84), int), agents=people, items=days, copies=3, load="4..5")
    yield "roster", render(allocate(week, "max-utilitarian"), format="roster")
    yield "audit", render(audit_rules(dealt(4, 9, 1).instance))
    yield "compare", render(compare(count=5, axioms=["EF", "EF1", "EFX", "PO"]))
    swept = {"n_agents": [2, 3], "n_items": "2..6", "axioms": ["EF"], "metrics": ["nash"]}
    yield "sweep", render(compare(rules=["round-robin", "max-utilitarian"], count=20, **swept))
    yield "pair of instances", render(falsify("round-robin", properties=["anonymous"]))
    grid = {"exhaustive": True, "values": [-1, 1], "max_agents": 2, "max_items": 2}
    yield "falsify", render(falsify("round-robin", axioms=["EF1"], domain="additive", **grid))
    yield "matrix", render(dealt(40, 40, 999).instance)


def frames(documents):
    for name, document in documents.items():
        for medium, width in WIDTHS.items():
            shown = document
            if medium == "paper":
                shown = shown.replace("@media print", "@media all")
            yield (
                f'<iframe name="{name} on {medium}" width="{width}" height="800" '
                f'srcdoc="{html.escape(shown)}"></iframe>'
            )


def faults_in(documents, browser):
    """What inspect.js finds wrong, by report and medium."""
    script = (HERE / "inspect.js").read_text(encoding="utf-8")
    page = f'<!DOCTYPE html><meta charset="utf-8"><script>{script}</script>'
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        harness = Path(folder, "harness.html")
        harness.write_text(page + "".join(frames(documents)), encoding="utf-8")
        options = [*FLAGS, *["--no-sandbox"] * as_root, f"--user-data-dir={folder}/profile"]
        command = [browser, *options, "--hide-scrollbars", "--dump-dom", harness.as_uri()]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300)
    found = re.search('<pre id="faults">(.*)</pre>', done.stdout, re.DOTALL)
    if not found:
        sys.exit(f"Chromium gave no result:\n{done.stderr}")
    return json.loads(html.unescape(found[1]))


def main():
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if browser is None:
        sys.exit("This check needs chromium on PATH.")
    documents = dict(reports())
    for folder in sys.argv[1:]:
        for name, document in documents.items():
            Path(folder, f"{name}.html").write_text(document, encoding="utf-8")
    # One report is spoilt on purpose, to show that the checks can fail.
    spoilt = f'{MARKUP}<p style="width:2000px;color:#ccc">faint</p></main>'
    faults = faults_in(
        {**documents, "spoilt": documents["pair"].replace("</main>", spoilt)}, browser
    )
    for medium in WIDTHS:
        caught = " ".join(faults.pop(f"spoilt on {medium}"))
        expected = ["became markup", "did not load", "wider than", "contrast"]
        faults[f"the checks on {medium}"] = [f"missed: {e}" for e in expected if e not in caught]
    for place, found in faults.items():
        for fault in found:
            print(f"{place}: {fault}")
    failed = sum(map(bool, faults.values()))
    print(f"browser: {len(faults) - failed} passed, {failed} failed")
    sys.exit(1 if failed else 0)


if __name__ == "__main__":
    main()
