"""The options that give every agent or every item a quota, and the entitlements."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Annotated, Any

from manna_core.cli.parameters import Option

limit = partial(Option, heading="Limits")


@dataclass(frozen=True, eq=False, repr=False)
class Quotas:
    copies: Annotated[
        str | None,
        limit("--copies", metavar="R", help="Holders of each item: 3, 0..1, ..30, 0 or 3..8."),
    ] = None
    load: Annotated[
        str | None,
        limit("--load", metavar="R", help="What each agent takes: 1, 9..10, ..4."),
    ] = None
    entitlements: Annotated[
        str | None,
        limit("--entitlements", metavar="W,...", help="Unequal shares: 2,1,1 or Ann=2,Ben=1."),
    ] = None

    @property
    def keywords(self) -> dict[str, Any]:
        """Those that were given, as `Instance` and the verbs take them."""
        return {name: value for name, value in asdict(self).items() if value is not None}
