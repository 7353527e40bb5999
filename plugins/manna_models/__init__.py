"""The built-in ways to draw random utilities."""

from manna_core import Model, hookimpl
from manna_models.uniform import uniform


@hookimpl
def manna_models() -> list[Model]:
    return [uniform]
