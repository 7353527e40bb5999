"""What the map claims, and the stored proofs and counterexamples behind it."""

import json
import sys
import time
from functools import cache, partial
from itertools import permutations, product
from pathlib import Path

from manna_core import (
    Allocation,
    Instance,
    check_axiom,
    check_domain,
    current_registry,
    prove,
    solve,
)

RESULTS = Path(__file__).with_name("results.json")

PARTS = ("EF1", "EFX", "PROP1", "PROPX")
CONCEPTS = ["-".join(parts) for parts in product(PARTS, repeat=3)]
DOMAINS = {"additive": "A mix", "goods": "Goods", "bads": "Bads"}
# The map is of plain instances, and these are made for quotas.
FOR_QUOTAS = ("EF1+1", "FEF", "FEF1")
OF_FAMILIES = ["PPROP", "GPROP", "PMMS", "GMMS", "EEF", "EEFX", "EEF1", "MEFS", "MXS", "M1S"]
OF_FAMILIES += ["EF2", "3/4-MMS"]

# These hold at every size. The page gives the proofs.
THEOREMS = {("EFX", "EF1"), ("EF1", "PROP1"), ("EFX", "PROP1"), ("PROPX", "PROP1")}
THEOREMS_FOR_PURE_BADS = THEOREMS | {("EFX", "PROPX")}

# What the proof by types in prove.md finds. They are pure bads, so no concept with Z = EFX holds.
WITHOUT_EFX = [
    *[[-1] * 5 + [-13] * 5 + [-36] * 3] * 2,
    *[[-12] * 5 + [-1] * 5 + [-32] * 3] * 2,
]


def in_order(sizes):
    return sorted(set(sizes), key=lambda size: (sum(size), size))


def up_to(agents, items):
    return in_order(product(range(2, agents + 1), range(1, items + 1)))


# Every size with at most 8 agents and items in all, and larger ones for the concepts still open.
CONCEPT_SIZES = in_order(
    [(n, m) for n, m in up_to(7, 6) if n + m <= 8]
    + up_to(2, 8)
    + up_to(3, 7)
    + up_to(4, 5)
    + up_to(5, 4)
)
IMPLICATION_SIZES = up_to(3, 5)


def label(size):
    return f"{size[0]}×{size[1]}"


def size_of(record):
    return len(record["utilities"]), len(record["utilities"][0])


def is_stronger(concept, other):
    """Whether each allocation that meets one concept meets the other, by the theorems."""
    theorems = (THEOREMS, THEOREMS, THEOREMS_FOR_PURE_BADS)
    parts = zip(concept.split("-"), other.split("-"), theorems, strict=True)
    return all(mine == theirs or (mine, theirs) in known for mine, theirs, known in parts)


def rule_for(concept):
    """A rule that declares this concept, or a stronger one, for all instances."""
    for rule in reversed(current_registry().rules):
        for guarantee in rule.guarantees:
            everywhere = {rule.domain, guarantee.domain} <= {None, "additive"}
            if everywhere and guarantee.axiom in CONCEPTS and is_stronger(guarantee.axiom, concept):
                return rule.name
    return None


def formula_axioms():
    listed = [
        axiom.name for axiom in current_registry().axioms if axiom.formula and not axiom.ex_ante
    ]
    return [name for name in listed if name not in FOR_QUOTAS] + OF_FAMILIES


def implications():
    """Each as "domain premise conclusion"."""
    pairs = list(permutations(formula_axioms(), 2))
    return [
        f"{domain} {premise} {conclusion}" for domain in DOMAINS for premise, conclusion in pairs
    ]


class Results:
    """For each statement, the sizes at which it is `proved`, and any counterexample."""

    def __init__(self, path=None, **options):
        self.path, self.options = path, options
        self.records = json.loads(path.read_text("utf-8")) if path and path.exists() else {}

    def holds(self, name, size):
        return label(size) in self.records.get(name, {}).get("proved", "").split()

    def is_refuted(self, name):
        return "utilities" in self.records.get(name, {})

    def settle_concepts(self, size):
        strongest_first = sorted(CONCEPTS, key=lambda c: sum(is_stronger(o, c) for o in CONCEPTS))
        for concept in self._open(strongest_first, size):
            if any(is_stronger(other, concept) and self.holds(other, size) for other in CONCEPTS):
                self._add_size(concept, size)
            elif not self._reuse(concept, size, CONCEPTS):
                self._prove(concept, size, "exists", concept)

    def settle_implications(self, size, names):
        axioms = formula_axioms()

        def steps_between(name):
            domain, premise, conclusion = name.split()
            ways = ((f"{domain} {premise} {x}", f"{domain} {x} {conclusion}") for x in axioms)
            count = sum(not any(map(self.is_refuted, way)) for way in ways)
            return list(DOMAINS).index(domain), count

        # Direct ones come first, since the rest follow from them.
        for name in self._open(sorted(names, key=steps_between), size):
            domain, premise, conclusion = name.split()
            if self.holds(f"additive {premise} {conclusion}", size) or any(
                self.holds(f"{domain} {premise} {step}", size)
                and self.holds(f"{domain} {step} {conclusion}", size)
                for step in axioms
            ):
                self._add_size(name, size)
            elif not self._reuse(name, size, names):
                self._prove(name, size, "implies", premise, conclusion, domain=domain)

    def save(self):
        if self.path:
            lines = [
                f"{json.dumps(name)}: {json.dumps(record, ensure_ascii=False)}"
                for name, record in sorted(self.records.items())
            ]
            draft = self.path.with_suffix(".tmp")
            draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
            draft.replace(self.path)

    def _open(self, names, size):
        for name in names:
            record = self.records.setdefault(name, {"proved": ""})
            if "utilities" not in record and not self.holds(name, size):
                yield name

    def _add_size(self, name, size):
        self.records[name]["proved"] = f"{self.records[name]['proved']} {label(size)}".strip()

    def _reuse(self, name, size, others):
        """Take over another statement's counterexample of this size, if one serves."""
        records = (self.records[other] for other in others if self.is_refuted(other))
        distinct = {
            str([r["utilities"], r.get("owners")]): r for r in records if size_of(r) == size
        }
        for record in distinct.values():
            if refutes(record, name):
                self.records[name] = record | {"proved": self.records[name]["proved"]}
                return True
        return False

    def _prove(self, name, size, *statement, **options):
        (n, m), start = size, time.monotonic()
        bounds = {"min_agents": n, "max_agents": n, "min_items": m, "max_items": m}
        proof = prove(*statement, **bounds, **options, **self.options)
        if proof.status == "proved":
            self._add_size(name, size)
        elif proof.status == "counterexample":
            self.records[name]["utilities"] = proof.instance.matrix.tolist()
            if proof.allocation is not None:
                self.records[name]["owners"] = list(proof.allocation.owners)
        if (seconds := time.monotonic() - start) > 2 and self.path:
            print(f"{name} at {label(size)}: {proof.status}, {seconds:.0f} s", file=sys.stderr)
            self.save()


def refutes(record, name):
    rows = tuple(map(tuple, record["utilities"]))
    if name in CONCEPTS:
        return solve(Instance(rows), require=name).status == "none"
    domain, premise, conclusion = name.split()
    meets = partial(is_met, rows, tuple(record["owners"]))
    return meets(domain) and meets(premise) and not meets(conclusion)


@cache
def is_met(rows, owners, name):
    allocation = Allocation.from_owners(Instance(rows), owners)
    if name in DOMAINS:
        return bool(check_domain(allocation.instance, name))
    return bool(check_axiom(allocation, name))
