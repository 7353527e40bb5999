from contextlib import suppress
from typing import Annotated

from manna_core.cli.output import Output
from manna_core.cli.parameters import Argument
from manna_core.cli.status import Status
from manna_core.kinds.entry import Entry
from manna_core.model.errors import UnknownNameError
from manna_core.model.wording import suggestion
from manna_core.registry import KINDS, current_registry
from manna_core.reports.pages.catalog import show_page

GROUP = "Look up and extend"
EXAMPLE = "manna show {axiom}"


def command(
    name: Annotated[str, Argument(metavar="NAME", help="A rule, an axiom, a metric or the like.")],
    *,
    output: Output,
) -> Status:
    """Describe one rule, axiom, metric, or other name that a plugin offers."""
    output.check()
    registry = current_registry()
    # A hook would take the pattern itself for one of its names, badly written.
    entries: list[Entry] = [f for f in registry.families if f.name.casefold() == name.casefold()]
    for entry_type in () if entries else KINDS.values():
        with suppress(UnknownNameError):
            entries.append(getattr(registry, entry_type.kind)(name))
    if not entries:
        known = [entry.name for kind in KINDS for entry in getattr(registry, kind)]
        raise UnknownNameError(
            f'Nothing is called "{name}".{suggestion(name, known)} `manna list` shows every name.'
        )
    output.write(show_page(entries))
    return Status.DONE
