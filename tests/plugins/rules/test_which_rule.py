"""The pages "Rules" and "Which rule?" say what the registry says."""

import re
from pathlib import Path

from manna_core import current_registry

DOCS = Path(__file__).parents[3] / "docs"


def table_under(page, heading):
    table = (DOCS / page).read_text(encoding="utf-8").partition(heading)[2].partition("\n\n")[0]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]


def test_the_table_lists_every_rule_as_it_is_registered():
    rows = table_under("reference/rules.md", "| Rule | Domain |")
    listed = [[cell.replace("`", "") for cell in row] for row in rows]
    assert sorted(listed) == sorted(
        [
            rule.name,
            rule.domain,
            "; ".join(f"{claim}{' †' * bool(claim.handles)}" for claim in rule.guarantees)
            or "none",
            ", ".join(rule.handles),
            "fast" if rule.fast else "slow",
        ]
        for rule in current_registry().rules
    )


def test_the_advice_names_registered_rules():
    rows = table_under("dividing/which-rule.md", "| You want |")
    advised = {name for _, use in rows for name in re.findall("`(.+?)`", use)}
    assert advised
    assert advised <= {rule.name for rule in current_registry().rules}
