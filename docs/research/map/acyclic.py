"""A plugin for the search behind the two cells of the map that are left."""

from itertools import combinations

from manna_core import formula_axiom, hookimpl


@formula_axiom("ACYCLIC", symmetric=True)
def acyclic(view):
    """Envy has no cycle: in every group, someone envies no other member."""

    def has_sink(group):
        return view.any(
            view.all(view.value(a, a) >= view.value(a, b) for b in group) for a in group
        )

    sizes = range(2, view.n_agents + 1)
    return view.all(has_sink(group) for size in sizes for group in combinations(view.agents, size))


@hookimpl
def manna_axioms():
    return [acyclic]
