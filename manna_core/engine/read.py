"""Reading instances and allocations from files."""

from __future__ import annotations

import json
import os
from pathlib import Path

from manna_core.model.allocation import Allocation
from manna_core.model.errors import InputError
from manna_core.model.format import ReadOptions, Source
from manna_core.model.guard import call_plugin
from manna_core.model.instance import Instance
from manna_core.registry import Registry, using


def read_instance(path: str | os.PathLike[str], *, registry: Registry | None = None) -> Instance:
    """Read an instance in the format that the file's extension names."""
    source = _source(path)
    with using(registry) as registry:
        for found in registry.formats:
            if Path(path).suffix.lower() in found.extensions:
                instance: Instance = call_plugin(
                    found.label, found.function, source, ReadOptions(), allow=(InputError,)
                )
                return instance
    raise InputError(f"No format reads {source.name}.")


def read_allocation(path: str | os.PathLike[str], instance: Instance) -> Allocation:
    """Read what `manna allocate` writes, or a bare allocation."""
    data = json.loads(_source(path).data)
    return Allocation.from_names(instance, data.get("allocation", data))


def _source(path: str | os.PathLike[str]) -> Source:
    try:
        return Source(Path(path).name, Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
