"""A command's annotated parameters, as Click's options and arguments."""

import inspect
from collections.abc import Callable
from types import NoneType, UnionType
from typing import Any, NamedTuple, get_args, get_origin

import click

FOR_ALL = "For every command"
_GROUPS = ("Divide", "Check", "Research", "Look up and extend")  # any other comes after these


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
