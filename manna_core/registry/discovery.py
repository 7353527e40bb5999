"""Finding plugin modules: installed ones, files, and modules named by the user."""

from __future__ import annotations

import importlib
import importlib.util
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import cache
from importlib.metadata import distribution, entry_points
from pathlib import Path
from types import ModuleType

from manna_core.hookspecs import PROJECT
from manna_core.model.errors import InputError


def installed_plugins() -> Iterator[tuple[str, Callable[[], object]]]:
    """Each installed plugin's name and loader. Manna's own come first, so that order repeats."""
    points = entry_points(group=PROJECT)
    for point in sorted(points, key=lambda x: (x.value not in built_in_plugins(), x.value)):
        yield point.value, point.load


@cache
def built_in_plugins() -> frozenset[str]:
    """The names of the plugins that ship with Manna."""
    return frozenset(p.value for p in distribution(PROJECT).entry_points.select(group=PROJECT))


def is_file_name(plugin: str) -> bool:
    return plugin.endswith(".py") or Path(plugin).name != plugin


def import_plugin(plugin: str) -> ModuleType:
    """Import a Python file, or a module by name, also one in the working directory."""
    if is_file_name(plugin):
        return _import_file(Path(plugin))
    top = plugin.partition(".")[0]
    if top.isidentifier() and (top in sys.modules or importlib.util.find_spec(top)):
        module = importlib.import_module(plugin)
        # A bare folder on the path imports as an empty package.
        if getattr(module, "__file__", None) or not Path(plugin).is_dir():
            return module
    return _import_file(Path(plugin if Path(plugin).is_dir() else f"{plugin}.py"))


def _import_file(path: Path) -> ModuleType:
    if path.is_dir():
        packages = [*path.glob("__init__.py"), *sorted(path.glob("src/*/__init__.py"))]
        file = (packages[0] if packages else path).resolve()
    else:
        file = path.resolve()
    # A name of its own, so that a file called random.py hides no real module.
    name = f"manna_plugin_{zlib.crc32(bytes(file)):08x}"
    spec = importlib.util.spec_from_file_location(name, file) if file.is_file() else None
    if spec is None or spec.loader is None:
        raise PluginNotFoundError(
            f'There is no plugin "{path}". Give a Python file, or the name of an installed module.'
        )
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


class PluginNotFoundError(InputError):
    """The user's mistake, where any other failure to import is the plugin's."""
