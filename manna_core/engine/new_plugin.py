"""Writing a plugin package to start from."""

from __future__ import annotations

import keyword
import os
import re
import sys
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, distribution
from importlib.util import find_spec
from pathlib import Path
from string import Template

from manna_core.model.errors import InputError, UnknownNameError
from manna_core.registry import Registry, using

_TEMPLATE = Path(__file__).parent.parent / "template"
_NAME = re.compile(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*", re.ASCII | re.IGNORECASE)


def new_plugin(folder: str | os.PathLike[str], *, registry: Registry | None = None) -> list[Path]:
    """Write a package with a rule, a formula axiom, a metric and tests, and return its files.

    The folder must be new or empty. Its name is the package's and the rule's.
    """
    root = Path(folder)
    name = os.path.basename(os.path.abspath(root))
    package = name.lower().replace("-", "_")
    # The axiom's name has no hyphen, so that it can stand inside the name of a family.
    fields = {"name": name, "package": package, "axiom": f"{package.upper()}_BALANCED"}
    try:
        if root.exists() and (not root.is_dir() or any(root.iterdir())):
            raise InputError(f"{root} exists, and is not an empty folder. Choose another name.")
        with using(registry) as registry:
            _check_name(name, package, registry)
        written = []
        for source in sorted(_TEMPLATE.rglob("*.tmpl")):
            parts = source.relative_to(_TEMPLATE).with_suffix("").parts
            path = root.joinpath(*(package if part == "package" else part for part in parts))
            text = Template(source.read_text("utf-8")).substitute(fields)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "utf-8")
            written.append(path)
    except OSError as error:
        raise InputError(f"Cannot write {error.filename}: {error.strerror}.") from None
    return written


def _check_name(name: str, package: str, registry: Registry) -> None:
    if not _NAME.fullmatch(name) or keyword.iskeyword(package):
        raise InputError(
            f'"{name}" cannot name a Python package. Use letters, digits and hyphens, with a '
            "letter first, as in my-rule."
        )
    # A bare folder counts as a package without an origin, as the empty one to be filled does.
    module = package in sys.modules or getattr(find_spec(package), "origin", None)
    taken = "a Python module" if module or package in sys.stdlib_module_names else None
    with suppress(PackageNotFoundError):
        distribution(name)
        taken = "an installed package"
    with suppress(UnknownNameError):
        registry.rule(name)
        taken = "a rule"
    if taken:
        raise InputError(f'"{name}" is already the name of {taken}. Choose another.')
