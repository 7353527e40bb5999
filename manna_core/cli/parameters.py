"""A command's annotated parameters, as Click's options and arguments."""

import inspect
import re
from collections import Counter
from collections.abc import Callable
from types import NoneType, UnionType
from typing import Any, NamedTuple, get_args, get_origin

import click

from manna_core.cli.progress import tell
from manna_core.cli.saved_options import Flag, read_options
from manna_core.cli.status import Status
from manna_core.model.errors import InputError

FOR_ALL = "For every command"
_GROUPS = ("Divide", "Check", "Research", "Look up and extend")  # any other comes after these
_FILES = ("FILE", "OLD", "PATH")  # the metavars of paths
_NOT_SAVED = ("options_file", "saved_options")
# Whoever repeats one of these expects both to count.
_NEVER_TWICE = re.compile(
    "--(allocation|domain|maximize|minimize|model|rule|(agent|item)-table|columns|copies|load"
    "|entitlements|options|max-chance)"
)


class Argument(NamedTuple):
    metavar: str
    help: str


class Option(NamedTuple):
    flag: str
    metavar: str | None = None
    help: str = ""
    short: str | None = None
    min: int | None = None
    parser: Callable[[str], Any] | None = None
    heading: str = "Options"
    """Under which `--help` shows it."""


class Command(click.Command):
    """Its help gives an example, explains the arguments, and puts the flags under headings."""

    def __init__(
        self,
        name: str,
        callback: Callable[..., None],
        parameters: list[inspect.Parameter],
        group: str,
        example: Callable[[], str],
    ) -> None:
        params = list(map(_for_click, parameters))
        super().__init__(name, callback=callback, params=params, help=callback.__doc__)
        self.group, self.example = group, example
        self._marks = {each.name: get_args(each.annotation)[1] for each in parameters}

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Leave in `ctx.obj` the flags that were given, whether typed or in `--options`."""
        typed, _, order = self.make_parser(ctx).parse_args(list(args))
        try:
            for option, count in Counter(order).items():
                if count > 1 and isinstance(option, click.Option):
                    self._check_repeated(option)
            if (path := typed.get("options_file")) and "help" not in typed:
                ctx.default_map = read_options(path, self.flags, self.name or "")
        except InputError as error:
            tell(str(error))
            ctx.exit(int(Status.BAD_INPUT))
        ctx.obj = {**(ctx.default_map or {}), **typed}
        return super().parse_args(ctx, args)

    @property
    def flags(self) -> dict[str, Flag]:
        """Those that a file of options may hold, by the name of their parameter."""
        return {
            name: Flag(option, option.metavar in _FILES)
            for option in self.params
            if isinstance(option, click.Option) and (name := option.name or "") not in _NOT_SAVED
        }

    def _check_repeated(self, option: click.Option) -> None:
        flag = "/".join([option.opts[0], *option.secondary_opts])
        if option.multiple or (option.is_flag and not option.secondary_opts):
            return
        if _NEVER_TWICE.fullmatch(flag):
            raise InputError(f"{flag} is given more than once, but {self.name} takes only one.")
        tell(f"Warning: {flag} is given more than once. Only the last one counts.")

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Example"):
            formatter.write(f"  {self.example()}\n")
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            mark = self._marks.get(parameter.name or "", Option("--help", heading=FOR_ALL))
            if isinstance(mark, Argument):
                sections["Arguments"].append(mark)
            elif record := parameter.get_help_record(ctx):
                sections.setdefault(mark.heading, []).append(record)
        _write_sections(formatter, sections)


class Application(click.Group):
    """Its help puts the commands in their groups."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {group: [] for group in _GROUPS}
        for name, command in sorted(self.commands.items()):
            assert isinstance(command, Command)
            summary = (command.help or "").partition("\n")[0]
            sections.setdefault(command.group, []).append((name, summary))
        _write_sections(formatter, sections)


def _write_sections(
    formatter: click.HelpFormatter, sections: dict[str, list[tuple[str, str]]]
) -> None:
    for heading, rows in sections.items():
        if rows:
            with formatter.section(heading):
                formatter.write_dl(rows)


def _for_click(parameter: inspect.Parameter) -> click.Parameter:
    """Of `name: Annotated[type, Option(...)] = default`. A list may be given several times."""
    kind, mark = get_args(parameter.annotation)
    if isinstance(kind, UnionType):
        (kind,) = set(get_args(kind)) - {NoneType}
    settings: dict[str, Any] = {"metavar": mark.metavar, "required": True}
    if parameter.default is not parameter.empty:
        settings |= {"required": False, "default": parameter.default}
    if is_list := get_origin(kind) is list:
        (kind,) = get_args(kind)
        settings["callback"] = lambda _, __, values: list(values) or None
        del settings["default"]
    if isinstance(mark, Argument):
        return click.Argument([parameter.name], nargs=-1 if is_list else 1, **settings)
    if kind is not bool:
        settings["type"] = mark.parser or (kind if mark.min is None else click.IntRange(mark.min))
    return click.Option(
        [parameter.name, mark.flag, *filter(None, [mark.short])],
        help=mark.help,
        multiple=is_list,
        is_flag=kind is bool or None,
        show_default=kind is not bool,
        **settings,
    )
