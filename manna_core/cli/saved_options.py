"""A command's flags in a TOML file, for `--options` and `--save-options`."""

import json
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import click

from manna_core.model.errors import InputError
from manna_core.model.wording import excerpt, suggestion
from manna_core.reading.sources import open_source

Values = dict[str, Any]
"""By the name of a parameter: text as it would be typed, a list of such, or a truth value."""


class Flag(NamedTuple):
    option: click.Option
    names_a_file: bool

    @property
    def key(self) -> str:
        return max(self.option.opts, key=len).lstrip("-")

    def moved(self, value: Any, move: Callable[[str], str]) -> Any:
        """The value with each of its paths moved."""
        if isinstance(value, list):
            return [self.moved(each, move) for each in value]
        if self.key == "plugin":  # which also takes modules, and a comma list
            return re.sub(r"[^,\s][^,]*\.py(?=\s*,|$)", lambda file: move(file[0]), value)
        return move(value) if self.names_a_file and value != "-" else value


def read_options(path: str, flags: Mapping[str, Flag], command: str) -> Values:
    """Paths count from the file's folder."""
    import tomllib

    source = open_source(path, None)
    try:
        document = tomllib.loads(re.sub(r"\r(?!\n)", "\n", source.text), parse_float=str)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source.name}: this is not valid TOML ({error}). Write a flag a line, with its text "
            "in single quotes, as in load = '2..3'."
        ) from None
    spellings = {
        spelling.lstrip("-"): (name, spelling in flag.option.opts)
        for name, flag in flags.items()
        for spelling in (*flag.option.opts, *flag.option.secondary_opts)
    }
    values: Values = {}
    for key, value in document.items():
        if (spelling := key.strip("- ").lower().replace("_", "-")) not in spellings:
            hint = suggestion(spelling, spellings) or f" `manna {command} --help` lists its flags."
            raise InputError(f'{source.name}: {command} has no flag "{excerpt(key)}".{hint}')
        name, is_positive = spellings[spelling]
        if name in values:
            raise InputError(f"{source.name}: {flags[name].key} is given twice. Keep one.")
        typed = _as_typed(value, flags[name].option, f"{source.name}: {key}")
        typed = typed if is_positive else not typed
        values[name] = flags[name].moved(typed, lambda x: os.path.join(os.path.dirname(path), x))
    return values


def _as_typed(value: object, option: click.Option, place: str) -> bool | str | list[str]:
    if option.is_flag != isinstance(value, bool):
        wanted = "true or false" if option.is_flag else f"a value, as {option.opts[0]} does"
        raise InputError(f"{place} takes {wanted}.")
    if isinstance(value, bool):
        return value
    parts = value if isinstance(value, list) else [value]
    if isinstance(value, dict):
        if "=" not in (option.metavar or "") + (option.help or ""):
            raise InputError(f"{place} takes no table. Write its value as on the command line.")
        parts = [f"{name}={worth}" for name, worth in value.items()]
    if any(isinstance(part, list | dict | bool) for part in parts):
        raise InputError(f"{place} takes text or numbers, as on the command line.")
    if option.multiple:
        return list(map(str, parts))
    if len(parts) != 1 and ",..." not in (option.metavar or ""):
        raise InputError(f"{place} takes one value. Write it as on the command line.")
    return ",".join(map(str, parts))


def options_text(values: Values, flags: Mapping[str, Flag], path: Path) -> str:
    """What `read_options` reads back from this path."""

    def relative(file: str) -> str:
        try:
            return Path(os.path.relpath(file, path.parent.resolve())).as_posix()
        except ValueError:  # on another drive
            return os.path.abspath(file)

    lines = (
        f"{flag.key} = {_toml(flag.moved(values[name], relative))}\n"
        for name, flag in flags.items()
        if name in values
    )
    return "# Flags for manna --options. Paths count from this file.\n" + "".join(lines)


def _toml(value: bool | str | list[str]) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str) and re.fullmatch("0|-?[1-9][0-9]{0,17}", value):
        return value
    # JSON's strings and truth values are TOML's too, but for this one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
