"""Any axiom or metric before the draw, and after it."""

from functools import partial
from typing import Any, NoReturn

import numpy as np
from attrs import evolve

from manna_core import (
    Allocation,
    Axiom,
    DomainError,
    Family,
    Instance,
    Lottery,
    Metric,
    Registry,
    Verdict,
    check_axiom,
    measure,
)

FAMILIES = [
    Family(
        "ex-ante:F",
        of="axiom",
        example="ex-ante:EF",
        description="F holds of what the agents expect, before the draw.\n\nF's formula must speak "
        "only of whole bundles' values, as those of EF, PROP and EQ do.",
    ),
    Family(
        "ex-post:F",
        of="axiom",
        example="ex-post:EF1",
        description="Every outcome of a lottery meets F.\n\nF alone means the same.",
    ),
    Family(
        "ex-ante:M",
        of="metric",
        example="ex-ante:egalitarian",
        description="The metric M of what the agents expect.",
    ),
    Family(
        "expected:M",
        of="metric",
        example="expected:max-envy",
        description="The mean of the metric M over the outcomes.\n\nM alone means the same.",
    ),
]

# Their own functions read only values and totals, and are quicker and clearer than a formula.
_BY_VALUES = ("EF", "PROP", "EQ", "subsidy")


def resolve_axiom(name: str, registry: Registry) -> Axiom | None:
    family, rest = _split(name)
    if family not in ("ex-ante", "ex-post"):
        return None
    inner = registry.axiom(rest)
    name = f"{family}:{f'({inner.name})' if inner.name.count('-') > 1 else inner.name}"
    if family == "ex-post":
        return _ex_post(name, inner)
    # A plugin may say for itself what its axiom means before the draw.
    own = (each for each in registry.axioms if name in (each.name, *each.aliases))
    is_on_lotteries = inner.ex_ante or _split(inner.name)[0] == "ex-post"
    return inner if is_on_lotteries else next(own, None) or _ex_ante(name, inner)


def resolve_metric(name: str, registry: Registry) -> Metric | None:
    family, rest = _split(name)
    if family not in ("ex-ante", "expected"):
        return None
    inner = registry.metric(rest)
    names: dict[str, Any] = {"name": f"{family}:{inner.name}", "aliases": (), **_NO_DEFAULT}
    if inner.ex_ante:
        return inner if family == "ex-ante" else None
    if _split(inner.name)[0] == "expected":
        return inner
    if family == "expected":
        return evolve(inner, description=f"The mean over the outcomes of: {inner.summary}", **names)
    function = None if inner.formula else partial(_of_expectations, inner)
    described = f"Of what the agents expect: {inner.summary}"
    return evolve(inner, description=described, function=function, note=None, ex_ante=True, **names)


_NO_DEFAULT: dict[str, Any] = {"default": False, "default_when": None}


def _split(name: str) -> tuple[str, str]:
    family, colon, rest = name.partition(":")
    rest = rest.strip()
    is_bracketed = rest.startswith("(") and rest.endswith(")") and "(" not in rest[1:]
    return family.lower() if colon else "", rest[1:-1] if is_bracketed else rest


def _ex_post(name: str, inner: Axiom) -> Axiom:
    changes: dict[str, Any] = {"name": name, "aliases": (), "namesake": None, **_NO_DEFAULT}
    if inner.ex_ante:
        changes |= {"ex_ante": False, "check": lambda _, allocation: check_axiom(allocation, inner)}
    implied = [inner.name] * (not inner.ex_ante) + [f"ex-post:{x}" for x in inner.implies]
    return evolve(
        inner, description=f"In every outcome: {inner.summary}", implies=implied, **changes
    )


def _ex_ante(name: str, inner: Axiom) -> Axiom:
    common: dict[str, Any] = {
        "description": f"In expectation, before the draw: {inner.summary}",
        "symmetric": inner.symmetric,
        "handles": inner.handled,
        "ex_ante": True,
    }
    if inner.formula is None:
        reason = f"{inner.name} has no formula in which expectations could stand."
        return Axiom(name, check=inner, undefined=lambda _: reason, **common)
    formulas: dict[str, Any] = {"formula": inner.formula, "agent_formula": inner.agent_formula}
    stated = Axiom(name, undefined=inner.undefined, **formulas, **common)
    return evolve(stated, check=partial(_on_shares, inner)) if inner.name in _BY_VALUES else stated


def _on_shares(inner: Axiom, instance: Instance, lottery: Lottery) -> Verdict:
    verdict = check_axiom(_as_allocation(lottery), inner)
    explanation = verdict.explanation and f"In expectation: {verdict.explanation}"
    return evolve(verdict, explanation=explanation, cut=None)


def _of_expectations(inner: Metric, instance: Instance, lottery: Lottery) -> Any:
    """A function that asks for more than the bundles' values would see made-up items."""
    shares = _as_allocation(lottery)
    if inner.name in _BY_VALUES or (inner.hint and inner.hint.utilities_only):
        return measure(shares, inner)
    agents = _Only(shares.instance, inner, {"n_agents", "agents", "entitlements", "unscale"})
    return inner(agents, _Only(shares, inner, {"utilities", "values"}))


class _Only:
    def __init__(self, whole: object, metric: Metric, names: set[str]) -> None:
        self._name = metric.name
        vars(self).update({name: getattr(whole, name) for name in names})

    def __getattr__(self, name: str) -> NoReturn:
        raise DomainError(
            f"ex-ante:{self._name} is not defined: {self._name} reads `{name}`, which is more than "
            f"whole bundles' values. Ask for expected:{self._name}."
        )


def _as_allocation(lottery: Lottery) -> Allocation:
    """Each agent holds one item, which is worth to everyone what they expect of her bundle."""
    instance = lottery.instance
    shares = Instance(
        lottery.values,
        denominator=instance.denominator * lottery.denominator,
        agents=instance.agents,
        items=[f"the share of {name}" for name in instance.agents],
        entitlements=instance.entitlements,
    )
    return Allocation.from_owners(shares, np.arange(instance.n_agents))
