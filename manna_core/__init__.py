"""Manna: divide indivisible goods and chores fairly. These names are the public API."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from manna_core.engine.allocate import allocate
from manna_core.engine.audit.audit import audit
from manna_core.engine.audit.audit_rules import audit_rules
from manna_core.engine.audit.results import Audit, AuditSet
from manna_core.engine.check import check_axiom, check_domain, measure
from manna_core.engine.lottery.lottery import lottery
from manna_core.engine.maximize_sum import maximize_sum
from manna_core.engine.read import read_allocation, read_instance
from manna_core.engine.solve import Solution, solutions, solve
from manna_core.formulas.expressions import Condition, Term
from manna_core.formulas.view import Formula, View
from manna_core.hookspecs import hookimpl
from manna_core.kinds.axiom import Axiom, agent_axiom, axiom, formula_axiom
from manna_core.kinds.domain import Domain, domain, formula_domain
from manna_core.kinds.export import Export, export
from manna_core.kinds.family import Family
from manna_core.kinds.format import Format, ReadOptions, Sheet, Source, file_format
from manna_core.kinds.metric import Hint, Metric, formula_metric, metric
from manna_core.kinds.random_model import Model, model
from manna_core.kinds.rule import Guarantee, Rule, rule
from manna_core.kinds.rule_property import RuleProperty, rule_property
from manna_core.kinds.solver import Solver, solver
from manna_core.model.allocation import Allocation
from manna_core.model.batch import Batch
from manna_core.model.errors import (
    DomainError,
    FormulaError,
    InfeasibleError,
    InputError,
    MannaError,
    MannaWarning,
    PluginError,
    UndecidedError,
    UnknownNameError,
)
from manna_core.model.instance import Instance
from manna_core.model.limits import Limit
from manna_core.model.lottery import Lottery
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact, to_exact
from manna_core.model.quota import Quota
from manna_core.model.rearranging import rearranged
from manna_core.model.roots import Root, format_value
from manna_core.model.verdict import Verdict
from manna_core.registry import Registry, current_registry
from manna_core.reports.results import render
from manna_core.runtime.clock import check_time, report_progress, time_left
from manna_core.runtime.effort import remembered, spend
from manna_core.shares.maximin import maximin_split
from manna_core.solvers.linear.programme import LinearProgramme
from manna_core.solvers.linear.shortest_paths import shortest_paths
from manna_core.solvers.linear.simplex import Simplex
from manna_core.solvers.linear.tatonnement import tatonnement
from manna_core.solvers.problem import Problem

if TYPE_CHECKING:
    from manna_core.engine.compare.compare import compare
    from manna_core.engine.compare.comparison import Comparison
    from manna_core.engine.falsify.falsify import falsify
    from manna_core.engine.falsify.findings import Falsification, Finding
    from manna_core.engine.generate.generate import generate
    from manna_core.engine.prove.proof import Proof
    from manna_core.engine.prove.prove import prove
    from manna_core.engine.relax.relax import relax
    from manna_core.engine.rotate.rotate import rotate
    from manna_core.engine.settle.settle import settle
    from manna_core.model.rotation import Rotation
    from manna_core.model.settlement import Settlement
    from manna_core.solvers.feasible_sets.draft import Draft
    from manna_core.solvers.feasible_sets.programme import IntegerProgramme

__all__ = [
    "Allocation",
    "Array",
    "Audit",
    "AuditSet",
    "Axiom",
    "Batch",
    "Comparison",
    "Condition",
    "Domain",
    "DomainError",
    "Draft",
    "Exact",
    "Export",
    "Falsification",
    "Family",
    "Finding",
    "Format",
    "Formula",
    "FormulaError",
    "Guarantee",
    "Hint",
    "InfeasibleError",
    "InputError",
    "Instance",
    "IntegerProgramme",
    "Limit",
    "LinearProgramme",
    "Lottery",
    "MannaError",
    "MannaWarning",
    "Metric",
    "Model",
    "PluginError",
    "Problem",
    "Proof",
    "Quota",
    "ReadOptions",
    "Registry",
    "Root",
    "Rotation",
    "Rule",
    "RuleProperty",
    "Settlement",
    "Sheet",
    "Simplex",
    "Solution",
    "Solver",
    "Source",
    "Term",
    "UndecidedError",
    "UnknownNameError",
    "Verdict",
    "View",
    "agent_axiom",
    "allocate",
    "audit",
    "audit_rules",
    "axiom",
    "check_axiom",
    "check_domain",
    "check_time",
    "compare",
    "current_registry",
    "domain",
    "export",
    "falsify",
    "file_format",
    "format_value",
    "formula_axiom",
    "formula_domain",
    "formula_metric",
    "generate",
    "hookimpl",
    "lottery",
    "maximin_split",
    "maximize_sum",
    "measure",
    "metric",
    "model",
    "prove",
    "read_allocation",
    "read_instance",
    "rearranged",
    "relax",
    "remembered",
    "render",
    "report_progress",
    "rotate",
    "rule",
    "rule_property",
    "settle",
    "shortest_paths",
    "solutions",
    "solve",
    "solver",
    "spend",
    "tatonnement",
    "time_left",
    "to_exact",
]

# These load on first use, so that a small audit starts quickly.
_LAZY = {
    "IntegerProgramme": "manna_core.solvers.feasible_sets.programme",
    "Draft": "manna_core.solvers.feasible_sets.draft",
    "Settlement": "manna_core.model.settlement",
    "Rotation": "manna_core.model.rotation",
    "relax": "manna_core.engine.relax.relax",
    "compare": "manna_core.engine.compare.compare",
    "Comparison": "manna_core.engine.compare.comparison",
    "falsify": "manna_core.engine.falsify.falsify",
    "Falsification": "manna_core.engine.falsify.findings",
    "Finding": "manna_core.engine.falsify.findings",
    "generate": "manna_core.engine.generate.generate",
    "prove": "manna_core.engine.prove.prove",
    "Proof": "manna_core.engine.prove.proof",
    "rotate": "manna_core.engine.rotate.rotate",
    "settle": "manna_core.engine.settle.settle",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(_LAZY[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})
