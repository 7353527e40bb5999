"""What a formula does, as seen on a small allocation whose utilities are variables.

No comparison of utilities is known there, so none cuts the formula short.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from attrs import frozen

from manna_core.formulas.view import Formula, View
from manna_core.model.errors import PluginError
from manna_core.model.instance import Instance
from manna_core.runtime.guard import call_plugin
from manna_core.runtime.size import TooLarge, at_most

_AGENTS = 3
"""With an item each. Formulas about a third party say nothing with fewer."""
_MOST_NODES = 50_000
"""A tenth of a second's worth, and enough for a quantifier over allocations."""


class _EntitlementRead(BaseException):
    """Ends a probe from within the formula's own code."""


@frozen(eq=False, repr=False)
class _Watching(View):
    def entitlement(self, agent: int) -> Fraction:
        raise _EntitlementRead


def ignores_entitlements(formula: Formula) -> bool:
    """Whether the formula is seen to run to its end without asking for an entitlement."""
    try:
        return probe(formula, _Watching, entitlements=list(range(1, _AGENTS + 1)))
    except _EntitlementRead:
        return False


def probe(
    formula: Formula,
    kind: type[View] = View,
    *,
    entitlements: list[int] | None = None,
    allow: tuple[type[Exception], ...] = (),
) -> bool:
    """Whether the formula ran to its end. Its faults are left for a real use to report."""
    instance = Instance(np.zeros((_AGENTS, _AGENTS), dtype=int), entitlements=entitlements)
    everyone = range(_AGENTS)
    view = kind(everyone, everyone, instance, False, [[item] for item in everyone])
    try:
        with at_most(_MOST_NODES):
            call_plugin("A formula", formula, view, allow=allow)
    except (PluginError, TooLarge):
        return False
    return True
