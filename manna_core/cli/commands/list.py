from typing import Annotated

from manna_core.cli.output import Output
from manna_core.cli.parameters import Argument
from manna_core.cli.status import Status
from manna_core.model.errors import InputError
from manna_core.model.wording import listing
from manna_core.registry import KINDS, current_registry
from manna_core.reports.pages.catalog import list_page

GROUP = "Look up and extend"
EXAMPLE = "manna list rules"


def command(
    kind: Annotated[
        str | None,
        Argument(
            metavar="[KIND]", help=f"Only {listing(list(KINDS), most=len(KINDS), last='or')}."
        ),
    ] = None,
    *,
    output: Output,
) -> Status:
    """List the rules, axioms, metrics and more that plugins offer."""
    output.check()
    kinds = [
        plural
        for plural, entry in KINDS.items()
        if kind is None or kind.lower() in (plural, entry.kind)
    ]
    if not kinds:
        raise InputError(
            f'There is no list of "{kind}". Ask for {listing(list(KINDS), last="or")}.'
        )
    registry = current_registry()
    groups = {name: getattr(registry, name) for name in kinds}
    singulars = {KINDS[name].kind for name in kinds}
    groups.setdefault("families", [f for f in registry.families if f.of in singulars])
    output.write(list_page(groups))
    return Status.DONE
