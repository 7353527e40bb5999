"""The entry point."""

import atexit
import gc
import sys
from collections.abc import Sequence
from importlib import import_module
from itertools import pairwise
from pkgutil import iter_modules

import click

from manna_core.cli import commands
from manna_core.cli.parameters import Application
from manna_core.cli.progress import tell
from manna_core.cli.status import Status
from manna_core.cli.wiring import wired
from manna_core.text.shell import expanded

_TAKE_PATTERNS = ("--ignore-column", "--only-columns")
_OWN_FLAGS = ("-h", "--help", "--version")


def build_app(only: str | None = None) -> click.Group:
    """The application. With the name of a command, no other command's code is loaded."""
    app = Application(
        help="Divide indivisible goods and chores fairly, and check the result exactly.",
        epilog="Start with `manna allocate FILE`, where FILE has a row for each person and a "
        "column for each item. `manna COMMAND --help` gives an example and the flags.",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    click.version_option(package_name="manna", message="manna %(version)s")(app)
    modules = {info.name.replace("_", "-"): info.name for info in iter_modules(commands.__path__)}
    for name in [only] if only in modules else modules:
        app.add_command(wired(name, import_module(f"{commands.__name__}.{modules[name]}")))
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        arguments = _with_wildcards_expanded(sys.argv[1:])
        # Start-up makes many lasting objects. Collecting among them only slows it and the exit.
        gc.freeze()
        atexit.register(gc.freeze)
        gc.set_threshold(50_000)
    arguments = list(arguments)
    app = build_app(arguments[0] if arguments else None)
    if arguments[1:] and arguments[0].startswith("-") and arguments[0] not in _OWN_FLAGS:
        tell(f"{arguments[0].partition('=')[0]} must come after the command's name.")
        sys.exit(int(Status.BAD_INPUT))
    app(args=arguments, prog_name="manna")


def _with_wildcards_expanded(arguments: Sequence[str]) -> list[str]:
    """Click would also put the names of files in the place of a pattern for columns."""
    return [
        word
        for before, argument in pairwise(["", *arguments])
        for word in ([argument] if before in _TAKE_PATTERNS else expanded(argument))
    ]
