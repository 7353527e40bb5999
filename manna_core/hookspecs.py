"""The hooks that a plugin may implement.

A plugin is a module with functions of these names, each marked `@hookimpl`. A package announces
it in the entry point group `manna`; `--plugin my_file.py` loads one without packaging. Manna's own
rules, axioms, metrics and all the rest arrive the same way.

Names match without regard to case, and no two entries of one kind may share a name.

Wrappers, optional hooks, `tryfirst` and `trylast` work as pluggy documents them. A wrapper of a
hook that lists entries receives, and returns, one list for each plugin.
"""

from __future__ import annotations

from typing import Any

import pluggy

from manna_core.kinds.axiom import Axiom
from manna_core.kinds.domain import Domain
from manna_core.kinds.export import Export
from manna_core.kinds.family import Family
from manna_core.kinds.format import Format
from manna_core.kinds.metric import Metric
from manna_core.kinds.random_model import Model
from manna_core.kinds.rule import Rule
from manna_core.kinds.rule_property import RuleProperty
from manna_core.kinds.solver import Solver

# mypy: disable-error-code="empty-body"

PROJECT = "manna"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def manna_rules() -> list[Rule]:
    """Return ways to divide, made with `@rule`."""


@hookspec
def manna_axioms() -> list[Axiom]:
    """Return tests of allocations, made with `@axiom`, `@formula_axiom` or `@agent_axiom`."""


@hookspec
def manna_metrics() -> list[Metric]:
    """Return measures of allocations, made with `@metric` or `@formula_metric`."""


@hookspec
def manna_domains() -> list[Domain]:
    """Return classes of instances, made with `@domain`. Users combine them with `+`."""


@hookspec
def manna_formats() -> list[Format]:
    """Return readers of input files, made with `@file_format`."""


@hookspec
def manna_exports() -> list[Export]:
    """Return further values of `--format` for an allocation, made with `@export`."""


@hookspec
def manna_models() -> list[Model]:
    """Return ways to draw random utilities, made with `@model`."""


@hookspec
def manna_properties() -> list[RuleProperty]:
    """Return properties of rules, made with `@rule_property`."""


@hookspec
def manna_solvers() -> list[Solver]:
    """Return searches for `solve`, made with `@solver`. They take their turns in this order."""


@hookspec
def manna_families() -> list[Family]:
    """Return a `Family` for each pattern of names that the hooks below build, for `manna list`."""


@hookspec(firstresult=True)
def manna_resolve_axiom(name: str, registry: Any) -> Axiom | None:
    """Build an axiom for a name that no list holds, or return None. The first result wins.

    This is for families of names. Look up their parts in `registry`, the `Registry` that asks.
    An `InputError` raised here is shown to the user if no other plugin resolves the name.
    """


@hookspec(firstresult=True)
def manna_resolve_rule(name: str, registry: Any) -> Rule | None:
    """Build a rule for a name that no list holds, as `manna_resolve_axiom` builds an axiom."""


@hookspec(firstresult=True)
def manna_resolve_metric(name: str, registry: Any) -> Metric | None:
    """Build a metric for a name that no list holds, as `manna_resolve_axiom` builds an axiom."""


@hookspec(firstresult=True)
def manna_resolve_domain(name: str, registry: Any) -> Domain | None:
    """Build a domain for a name that no list holds, as `manna_resolve_axiom` builds an axiom."""
