"""Compute the map, and write its page. Run it from the top of a checkout.

    python -m docs.research.map.build              rewrite map.md and its pictures from results.json
    python -m docs.research.map.build --compute    first settle whatever results.json lacks

Results are saved as they come, so an interrupted run goes on where it stopped. The pictures need
Graphviz.
"""

import argparse
import re
import subprocess
from pathlib import Path

from docs.research.map.implications import LARGER, as_dot, unproved_by_the_survey
from docs.research.map.results import (
    CONCEPT_SIZES,
    CONCEPTS,
    DOMAINS,
    IMPLICATION_SIZES,
    PARTS,
    RESULTS,
    WITHOUT_EFX,
    Results,
    implications,
    in_order,
    label,
    refutes,
    rule_for,
    size_of,
    up_to,
)

PAGE = Path(__file__).parent.with_suffix(".md")


def reach(results, name, sizes):
    """The largest sizes up to which a statement is proved at every size, as text."""
    boxes = [size for size in sizes if all(results.holds(name, s) for s in up_to(*size))]
    largest = [box for box in boxes if not any(box in up_to(*b) and b != box for b in boxes)]
    return ", ".join(label(box) for box in sorted(largest) if box[1] > 2 or box[0] == 2)


def table(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def concept_tables(results):
    refuted = [record for c in CONCEPTS if "utilities" in (record := results.records[c])]
    refuted.append(large := {"utilities": WITHOUT_EFX})
    examples = sorted({((sum(size_of(r)), size_of(r)), str(r["utilities"])) for r in refuted})
    letters = {text: chr(ord("A") + position) for position, (_, text) in enumerate(examples)}

    def cell(concept):
        record = results.records[concept]
        if "utilities" in record:
            return f"fails at {label(size_of(record))} ({letters[str(record['utilities'])]})"
        if rule := rule_for(concept):
            return f"always: `{rule}`"
        _, y, z = concept.split("-")
        if z == "EFX":
            return f"fails by {label(size_of(large))} ({letters[str(WITHOUT_EFX)]})"
        return "open, as for goods" if y == "EFX" else "open"

    rows = [[f"{x}-{y}-", *(cell(f"{x}-{y}-{z}") for z in PARTS)] for x in PARTS for y in PARTS]
    legend = [[letter, f"`{text}`"] for text, letter in letters.items()]
    concepts = table(["X-Y-", *(f"Z = {z}" for z in PARTS)], rows)
    [sizes] = {reach(results, c, CONCEPT_SIZES) for c in CONCEPTS if "fails at" not in cell(c)}
    proved = f'Every cell that does not say "fails at" is proved up to {sizes}.'
    return "\n\n".join(
        [concepts, proved, table(["Counterexample", "Utilities, a row an agent"], legend)]
    )


def difference_table(results):
    """A row for each larger counterexample, with what it alone explains."""
    left, rows = unproved_by_the_survey(results), []
    for record in LARGER:
        explained = [name for name in left if refutes(record, name)]
        left = [name for name in left if name not in explained]
        shown = f"`{record['utilities']}`, owners `{record['owners']}`"
        rows.append([in_words(explained), label(size_of(record)), shown])
    rows.append([in_words(left), "open", ""])
    return table(["Holds to 3×5", "Fails at", "Counterexample"], rows)


def in_words(names):
    parts = (name.split() for name in names)
    return "; ".join(f"{a} ⇒ {b} on {DOMAINS[domain].lower()}" for domain, a, b in parts)


def page(results):
    """map.md with what stands between its markers written anew."""
    text = PAGE.read_text("utf-8")
    for name, tables in (("concepts", concept_tables), ("differences", difference_table)):
        before, _, after = re.split(f"<!-- (?:end of )?{name} -->", text)
        text = f"{before}<!-- {name} -->\n\n{tables(results)}\n\n<!-- end of {name} -->{after}"
    return text


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--compute", action="store_true", help="settle what is not yet stored")
    parser.add_argument("--time-limit", type=float, default=3600, help="for one size of one cell")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    results = Results(RESULTS, time_limit=options.time_limit, jobs=options.jobs)
    if options.compute:
        try:
            for size in in_order(CONCEPT_SIZES + IMPLICATION_SIZES):
                if size in CONCEPT_SIZES:
                    results.settle_concepts(size)
                if size in IMPLICATION_SIZES:
                    results.settle_implications(size, implications())
        finally:
            results.save()
    PAGE.write_text(page(results), "utf-8")
    for domain in DOMAINS:
        command = ["dot", "-Tsvg", "-o", RESULTS.with_name(f"{domain}.svg")]
        subprocess.run(command, input=as_dot(results, domain), encoding="utf-8", check=True)


if __name__ == "__main__":
    main()
