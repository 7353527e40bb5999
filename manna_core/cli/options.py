"""Options that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from manna_core.cli.parameters import FOR_ALL, Option

Axioms = Annotated[
    list[str] | None,
    Option("--axiom", metavar="A", help="An axiom to check. Repeat it, or give a comma list."),
]
Metrics = Annotated[
    list[str] | None,
    Option("--metric", metavar="M", help="A metric to report. Repeat it, or give a comma list."),
]
Properties = Annotated[
    list[str] | None,
    Option("--property", metavar="P", help="A property of rules to test: `manna list properties`."),
]
DomainName = Annotated[
    str | None, Option("--domain", metavar="D", help="Keep to this domain. Join several with +.")
]
Required = Annotated[
    list[str] | None,
    Option("--require", metavar="A", help="An axiom that must hold. Repeat it, or give a list."),
]
Maximize = Annotated[
    str | None, Option("--maximize", metavar="M", help="Find the highest value of a metric.")
]
Minimize = Annotated[
    str | None, Option("--minimize", metavar="M", help="Find the lowest value of a metric.")
]
Plugins = Annotated[
    list[str] | None,
    Option("--plugin", "P", "A Python file or a module to load as a plugin.", heading=FOR_ALL),
]
OptionsFile = Annotated[
    str | None,
    Option("--options", "FILE", "Read flags from a TOML file. Those typed win.", heading=FOR_ALL),
]
SavedOptions = Annotated[
    Path | None,
    Option("--save-options", "FILE", "Write this run's flags, for --options.", heading=FOR_ALL),
]
TimeLimit = Annotated[
    float | None,
    Option("--time-limit", metavar="SECONDS", help="When to give up. inf is never. [default: 60]"),
]
Seed = Annotated[int, Option("--seed", metavar="S", min=0, help="The same seed, the same result.")]


def split_commas(values: Iterable[str] | None) -> list[str]:
    return [part.strip() for value in values or () for part in value.split(",") if part.strip()]
