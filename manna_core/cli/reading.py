"""The options that say how to read an input file."""

from dataclasses import dataclass
from typing import Annotated

from typer import Argument

from manna_core.engine.read import read_instance
from manna_core.model.instance import Instance

File = Annotated[str, Argument(metavar="FILE", help="The utilities. - is standard input.")]


@dataclass(frozen=True)
class Reading:
    def instance(self, file: str) -> Instance:
        return read_instance(file)
