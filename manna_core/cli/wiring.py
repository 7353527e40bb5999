"""What every command gets without asking: `--plugin`, `--options`, progress, and tidy errors."""

import dataclasses
import inspect
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import click

from manna_core.cli.destination import check_destination, saved_file
from manna_core.cli.options import OptionsFile, Plugins, SavedOptions, split_commas
from manna_core.cli.parameters import Command
from manna_core.cli.progress import showing_progress, tell
from manna_core.cli.saved_options import options_text
from manna_core.cli.status import Status, status_for
from manna_core.engine.allocate import default_rule
from manna_core.model.errors import InputError, MannaError, MannaWarning, UnknownNameError
from manna_core.registry import Registry, using
from manna_core.runtime.printing import owning_process

_KEYWORD = inspect.Parameter.KEYWORD_ONLY
_MOST_WARNINGS = 20


def wired(typed: str, module: ModuleType) -> Command:
    """Make a command of a module's function.

    A parameter whose type is a dataclass is a group of options: its fields become flags, and the
    command receives them as one object.
    """
    command: Callable[..., Status] = module.command
    parameters, groups = [], {}
    for name, parameter in inspect.signature(command).parameters.items():
        if dataclasses.is_dataclass(group := parameter.annotation) and isinstance(group, type):
            groups[name] = group
            parameters += [
                inspect.Parameter(
                    f"{name}_{f.name}", _KEYWORD, default=f.default, annotation=f.type
                )
                for f in dataclasses.fields(group)
            ]
        else:
            parameters.append(parameter)
    for_all = {"options_file": OptionsFile, "saved_options": SavedOptions, "plugins": Plugins}
    parameters += [
        inspect.Parameter(name, _KEYWORD, default=None, annotation=kind)
        for name, kind in for_all.items()
    ]

    def callback(
        options_file: str | None,
        saved_options: Path | None,
        plugins: list[str] | None,
        **values: Any,
    ) -> None:
        def run() -> Status:
            with _keeping_options(result, values, options_file, saved_options):
                for name, group in groups.items():
                    fields = dataclasses.fields(group)
                    values[name] = group(**{f.name: values.pop(f"{name}_{f.name}") for f in fields})
                return command(**values)

        sys.exit(int(_run(run, split_commas(plugins))))

    callback.__doc__ = command.__doc__
    result = Command(typed, callback, parameters, module.GROUP, partial(_filled_in, module.EXAMPLE))
    return result


@contextmanager
def _keeping_options(
    command: Command, values: dict[str, Any], read: str | None, path: Path | None
) -> Iterator[None]:
    """Save the flags once they have worked. No other file is lost to them, nor they to a result."""
    for name, value in values.items() if read else ():
        if isinstance(value, Path) and value.resolve() == Path(read or "").resolve():
            key = command.flags[name].key
            raise InputError(f"Writing {value} would overwrite the options. Give --{key} another.")
    if path is None:
        yield
        return
    given = click.get_current_context().obj
    files = [
        file
        for name, value in given.items()
        if name not in ("options_file", "saved_options")
        for file in (value if isinstance(value, list | tuple) else [value])
        if isinstance(file, str)
    ]
    if path.suffix.lower() != ".toml" or os.path.realpath(path) in map(os.path.realpath, files):
        raise InputError("--save-options needs a file of its own, whose name ends in .toml.")
    try:
        check_destination(path, files)
    except InputError as error:
        raise InputError(re.sub(r" -o\b", " --save-options", str(error))) from None
    yield
    with saved_file(path, marked=False) as write:
        write(options_text(given, command.flags, path))


def _filled_in(example: str) -> str:
    registry = Registry()
    return example.format(
        rule=default_rule(registry).name,
        axiom=registry.axioms[0].name,
        metric=registry.metrics[0].name,
    )


def _run(command: Callable[[], Status], plugins: list[str]) -> Status:
    broken_plugin = False
    with owning_process(), warnings.catch_warnings():
        warnings.simplefilter("always", MannaWarning)
        warnings.showwarning = _warning_printer()
        try:
            registry = Registry()
            installed_problems = len(registry.problems)
            for plugin in plugins:
                registry.load(plugin)
            broken_plugin = len(registry.problems) > installed_problems
            with using(registry), showing_progress():
                status = command()
        except KeyboardInterrupt:
            tell("Interrupted.")
            return Status.INTERRUPTED
        except MannaError as error:
            tell(str(error))
            # A name may be unknown only because its plugin did not load.
            excused = isinstance(error, UnknownNameError) and broken_plugin
            return Status.FAILED if excused else status_for(error)
        except Exception as error:
            if os.environ.get("MANNA_DEBUG"):
                raise
            tell(f"Manna failed: {error!r}. Set MANNA_DEBUG=1 for a traceback to report.")
            return Status.FAILED
    return Status.FAILED if broken_plugin else status


def _warning_printer() -> Callable[..., None]:
    """Prints each warning once, and only so many: a plugin may print at every call."""
    seen: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in seen and len(seen) <= _MOST_WARNINGS:
            seen.add(str(message))
            enough = len(seen) > _MOST_WARNINGS
            tell("Further warnings are not shown." if enough else f"Warning: {message}")

    return show
