"""The options that say which instances to generate."""

from collections.abc import Iterable
from typing import Annotated

from typer import Option

from manna_core.cli.options import split_commas
from manna_core.model.errors import InputError

DomainName = Annotated[
    str | None, Option("--domain", metavar="D", help="Keep to this domain. Join several with +.")
]
ModelName = Annotated[
    str | None, Option("--model", metavar="M", help="How to draw utilities: `manna list models`.")
]
Parameters = Annotated[
    list[str] | None,
    Option("--parameter", metavar="NAME=VALUE", help="Set a parameter of the model. Repeat it."),
]


def parameters_from(settings: Iterable[str] | None) -> dict[str, str]:
    parameters = {}
    for setting in split_commas(settings):
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not (name and equals):
            raise InputError(f'--parameter takes NAME=VALUE, not "{setting}".')
        if name in parameters:
            raise InputError(f'--parameter sets "{name}" twice. Give it once.')
        parameters[name] = value
    return parameters
