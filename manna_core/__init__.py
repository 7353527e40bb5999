"""Manna: divide indivisible goods and chores fairly. These names are the public API."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from manna_core.engine.allocate import allocate
from manna_core.engine.audit import Audit, AuditSet, audit, audit_rules
from manna_core.engine.check import check_axiom, check_domain, measure
from manna_core.engine.read import read_allocation, read_instance
from manna_core.engine.solve import Solution, solutions, solve
from manna_core.hookspecs import hookimpl
from manna_core.model.allocation import Allocation
from manna_core.model.axiom import Axiom, axiom, formula_axiom
from manna_core.model.batch import Batch
from manna_core.model.clock import check_time, time_left
from manna_core.model.domain import Domain, domain
from manna_core.model.errors import (
    DomainError,
    FormulaError,
    InputError,
    MannaError,
    MannaWarning,
    PluginError,
    UndecidedError,
    UnknownNameError,
)
from manna_core.model.expressions import Condition, Term
from manna_core.model.format import Format, ReadOptions, Sheet, Source, file_format
from manna_core.model.instance import Instance
from manna_core.model.matrices import Array
from manna_core.model.metric import Hint, Metric, formula_metric, metric
from manna_core.model.numbers import Exact, to_exact
from manna_core.model.random_model import Model, model
from manna_core.model.roots import Root, format_value
from manna_core.model.rule import Guarantee, Rule, rule
from manna_core.model.verdict import Verdict
from manna_core.model.view import Formula, View
from manna_core.registry import Registry, current_registry
from manna_core.reports.results import render
from manna_core.solvers.effort import remembered

if TYPE_CHECKING:
    from manna_core.engine.compare import compare
    from manna_core.engine.comparing.comparison import Comparison
    from manna_core.engine.falsify import falsify
    from manna_core.engine.falsifying.findings import Falsification, Finding
    from manna_core.engine.generate import generate
    from manna_core.engine.prove import prove
    from manna_core.engine.proving.proof import Proof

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
    "Exact",
    "Falsification",
    "Finding",
    "Format",
    "Formula",
    "FormulaError",
    "Guarantee",
    "Hint",
    "InputError",
    "Instance",
    "MannaError",
    "MannaWarning",
    "Metric",
    "Model",
    "PluginError",
    "Proof",
    "ReadOptions",
    "Registry",
    "Root",
    "Rule",
    "Sheet",
    "Solution",
    "Source",
    "Term",
    "UndecidedError",
    "UnknownNameError",
    "Verdict",
    "View",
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
    "falsify",
    "file_format",
    "format_value",
    "formula_axiom",
    "formula_metric",
    "generate",
    "hookimpl",
    "measure",
    "metric",
    "model",
    "prove",
    "read_allocation",
    "read_instance",
    "remembered",
    "render",
    "rule",
    "solutions",
    "solve",
    "time_left",
    "to_exact",
]

# These load on first use, so that a small audit starts quickly.
_LAZY = {
    "compare": "manna_core.engine.compare",
    "Comparison": "manna_core.engine.comparing.comparison",
    "falsify": "manna_core.engine.falsify",
    "Falsification": "manna_core.engine.falsifying.findings",
    "Finding": "manna_core.engine.falsifying.findings",
    "generate": "manna_core.engine.generate",
    "prove": "manna_core.engine.prove",
    "Proof": "manna_core.engine.proving.proof",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(_LAZY[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})
