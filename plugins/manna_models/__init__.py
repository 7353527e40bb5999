"""The built-in ways to draw random utilities."""

from manna_core import Model, hookimpl
from manna_models.bell import correlated, normal
from manna_models.points import budget
from manna_models.signs import shares
from manna_models.uniform import uniform


@hookimpl
def manna_models() -> list[Model]:
    return [uniform, normal, correlated, budget, shares]
