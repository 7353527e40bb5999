"""Test the built-in rules for their properties, and write the table in "Rules".

    python docs/dividing/properties/build.py [RULE]...

It searches anew for the rules named, and for those that results.json lacks. Where that finds
nothing, it tries the counterexamples of the other rules.
"""

import json
import re
import sys
from pathlib import Path

from manna_core import DomainError, Instance, current_registry, falsify, lottery

HERE = Path(__file__).parent
RESULTS, PAGE = HERE / "results.json", HERE.parents[1] / "reference" / "rules.md"
TRIES, TRIES_IF_SLOW = 300, 100
# Few instances have a related one for these, so a try is cheap and more are needed.
MORE_TRIES = {"resource-monotone": 3, "population-monotone": 5}
MOST_AGENTS, MOST_ITEMS = 4, 6


def search(rule, name):
    tries = (TRIES if rule.fast else TRIES_IF_SLOW) * MORE_TRIES.get(name, 1)
    sizes = {"max_agents": MOST_AGENTS, "max_items": MOST_ITEMS}
    [finding] = falsify(rule, properties=[name], tries=tries, time_limit=600, **sizes).results
    if finding.status == "counterexample":
        pair = {"instance": finding.instance, "related": finding.related.instance}
        return {key: instance.to_dict() for key, instance in pair.items()}
    assert finding.status == "no-counterexample" or finding.cause == "empty", finding
    return {"tried": finding.tried, "pairs": finding.pairs}


def breaks(rule, name, result):
    """Whether the result is a pair on which the rule fails the property."""
    if "instance" not in result:
        return False
    instances = Instance(**result["instance"]), Instance(**result["related"])
    try:
        pair = [lottery(instance, rule) for instance in instances]
    except DomainError:
        return False
    return not current_registry().property(name)(*pair)


def borrow(results):
    for rule, row in results.items():
        for name, result in row.items():
            if "instance" not in result:
                others = (other[name] for other in results.values())
                row[name] = next((pair for pair in others if breaks(rule, name, pair)), result)


def cell(result):
    if "instance" in result:
        return f"no: {len(result['instance']['agents'])} × {len(result['instance']['items'])}"
    return f"none in {result['tried']:,}" if result["pairs"] else "n/a"


def unrefuted(results, name):
    """The rules without a counterexample to the property, grouped by how far they were tried."""
    groups = {}
    for rule, row in results.items():
        if "instance" not in row[name]:
            groups.setdefault(cell(row[name]), []).append(f"`{rule}`")
    return "; ".join(f"{', '.join(rules)} ({tried})" for tried, rules in groups.items())


def table(results):
    names = [claim.name for claim in current_registry().properties]
    rows = (f"| `{name}` | {unrefuted(results, name)} |\n" for name in names)
    return "".join(["| Property | Rules without a counterexample |\n|---|---|\n", *rows])


def as_json(results):
    """A line for each cell, so that a change is easy to read."""
    blocks = []
    for rule, row in results.items():
        lines = ",\n".join(f'  "{name}": {json.dumps(result)}' for name, result in row.items())
        blocks.append(f' "{rule}": {{\n{lines}\n }}')
    return "{\n" + ",\n".join(blocks) + "\n}\n"


def main(again):
    stored = json.loads(RESULTS.read_text(encoding="utf-8")) if RESULTS.exists() else {}
    registry, results = current_registry(), {}
    for rule in registry.rules:
        known = {} if rule.name in again else stored.get(rule.name, {})
        names = [claim.name for claim in registry.properties]
        results[rule.name] = {name: known.get(name) or search(rule, name) for name in names}
        print(rule.name, *map(cell, results[rule.name].values()), sep="\t", flush=True)
    borrow(results)
    RESULTS.write_text(as_json(results), encoding="utf-8")
    old = re.compile(r"^\| Property \|.*?\n(?!\|)", re.MULTILINE | re.DOTALL)
    PAGE.write_text(old.sub(table(results), PAGE.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
